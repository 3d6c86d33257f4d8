"""The Wulff shape of an anisotropy, at a given volume."""

import numpy as np

from anisophase.anisotropy import SurfaceEnergy, unit_vectors
from anisophase.base.arrays import Floats

_NORMALS = 1024
_BATCH = 256
_DESCENTS = 6


class Wulff:
    """It is convex, so its signed distance is the least λγ(n) − n·x over unit vectors n."""

    def __init__(self, anisotropy: SurfaceEnergy, center: tuple[float, ...], volume: float) -> None:
        self.center, self._anisotropy, dim = center, anisotropy, anisotropy.dim
        self._scale = (volume / anisotropy.wulff_volume()) ** (1 / dim)
        count = max(_NORMALS // anisotropy.normals(1).shape[1], 32)
        self._normals = np.hstack([anisotropy.normals(count), unit_vectors(dim, _NORMALS // 4)])
        self._planes = np.vstack([-self._normals, anisotropy.gamma(self._normals)])

    @property
    def half_sizes(self) -> tuple[float, ...]:
        return tuple(self._scale * self._anisotropy.gamma(np.eye(len(self.center))))

    def signed_distance(self, x: Floats) -> Floats:
        """Takes the best of many normals, and improves it by descent along the sphere."""
        y, gamma = (x - np.array(self.center)[:, None]) / self._scale, self._anisotropy.gamma
        rows = np.vstack([y, np.ones(y.shape[1])]).T
        batches = np.array_split(rows, 1 + len(rows) // _BATCH)
        best = np.concatenate([(batch @ self._planes).argmin(axis=1) for batch in batches])
        n = self._normals[:, best]
        distance = self._planes[-1, best] - (n * y).sum(axis=0)
        step = 1 / np.maximum(np.linalg.norm(y, axis=0), self._planes[-1].min() / 4)
        for _ in range(_DESCENTS):
            slope = self._anisotropy.gradient(n) - y
            trial = n - step * (slope - n * (slope * n).sum(axis=0))
            trial /= np.linalg.norm(trial, axis=0)
            value = gamma(trial) - (trial * y).sum(axis=0)
            is_better = value < distance
            n, distance = np.where(is_better, trial, n), np.minimum(value, distance)
            step = np.where(is_better, step, step / 4)
        return np.asarray(self._scale * distance)
