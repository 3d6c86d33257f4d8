"""Bodies to be traced: where a function or a picture is positive, and within a surface."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from anisophase.base.arrays import Flags, Floats
from anisophase.shapes.enclosure import Enclosure
from anisophase.shapes.setting import Setting
from anisophase.shapes.traced import Sieve, sieve_near

_LEAST_CELLS = {2: 256**2, 3: 32**3}  # a formula is sampled at least this densely everywhere
_MOST_SAMPLES = 2_000_000


@dataclass(frozen=True)
class LevelSet:
    function: Callable[[Floats], Floats]
    setting: Setting

    def holds(self, x: Floats) -> Flags:
        return self.function(x) > 0

    def sieve(self) -> Sieve:
        """Keeps the cells in which the function varies enough to reach 0 between its samples."""
        setting, dim = self.setting, self.setting.dim
        offsets = np.indices((3,) * dim).reshape(dim, 1, -1) / 2 - 0.5

        def sieve(centres: Floats, side: float) -> Flags:
            if np.prod(np.ceil(setting.lengths / side)) < _LEAST_CELLS[dim]:
                return np.ones(centres.shape[1], dtype=bool)
            points = (centres[:, :, None] + side * offsets).reshape(dim, -1)
            values = self.function(setting.within(points)).reshape(-1, 3**dim).clip(-1e300, 1e300)
            low, high = values.min(axis=1), values.max(axis=1)
            may_vanish = np.abs(values).min(axis=1) < 0.6 * (high - low)
            return np.asarray(may_vanish | ((low > 0) != (high > 0)))

        return sieve


@dataclass(frozen=True)
class Raster:
    """Pixels that fill a box, indexed by x, y and z. Between their centres values are linear."""

    values: np.ndarray
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    setting: Setting

    @property
    def _origin(self) -> Floats:
        return np.array(self.lower)[:, None]

    @property
    def _pixel(self) -> Floats:
        return np.asarray((np.subtract(self.upper, self.lower) / self.values.shape)[:, None])

    def holds(self, x: Floats) -> Flags:
        from scipy.ndimage import map_coordinates  # slow to import

        inside = np.zeros(x.shape[1], dtype=bool)
        halves = np.array(self.values.shape)[:, None] / 2
        # The margin puts an edge that lies on a mesh's wall just outside the mesh.
        margin = self.setting.slack / 2 / self._pixel
        for shift in self.setting.shifts():
            places = (x + shift - self._origin) / self._pixel
            covered = (np.abs(places - halves) <= halves + margin).all(axis=0)
            values = map_coordinates(self.values, places[:, covered] - 0.5, order=1, mode="nearest")
            inside[covered] |= values > 0
        return inside

    def sieve(self) -> Sieve:
        from scipy.ndimage import binary_erosion

        inside = self.values > 0
        rim = inside & ~binary_erosion(inside, np.ones((3,) * inside.ndim))
        # Pixels that are much finer than the mesh are gathered in blocks.
        block = np.maximum(self.setting.spacing / 2 // self._pixel, 1).astype(int)
        for axis, count in enumerate(block[:, 0]):
            rim = np.logical_or.reduceat(rim, np.arange(0, rim.shape[axis], count), axis)
        centres = self._origin + (np.array(np.nonzero(rim)) + 0.5) * block * self._pixel
        gap = float(np.linalg.norm((block + 1) / 2 * self._pixel))
        return sieve_near(centres, gap, self.setting)


@dataclass(frozen=True)
class Enclosed:
    """The inside of a closed surface whose points p are placed at scale·p + offset."""

    enclosure: Enclosure
    scale: float
    offset: tuple[float, ...]
    setting: Setting

    def holds(self, x: Floats) -> Flags:
        offset = np.array(self.offset)[:, None]
        copies = ((x + shift - offset) / self.scale for shift in self.setting.shifts())
        return np.asarray(np.any([self.enclosure.holds(copy) for copy in copies], axis=0))

    def sieve(self) -> Sieve:
        setting, corners = self.setting, self.scale * self.enclosure.corners + self.offset
        margin = setting.periods[:, 0] + setting.spacing
        is_near = (corners.max(axis=1) > setting.lower - margin) & (
            corners.min(axis=1) < setting.upper + margin
        )
        points, gap = _samples(corners[is_near.all(axis=1)], setting.spacing / 2)
        return sieve_near(points, gap, setting)


def _samples(triangles: Floats, spacing: float) -> tuple[Floats, float]:
    """Points (3, n) on triangles, and a distance that no place on them exceeds to the nearest."""
    sides = np.linalg.norm(triangles - np.roll(triangles, 1, axis=1), axis=2)
    # The tip lies opposite the shortest side, so that a sliver takes one row of points.
    order = (sides.argmin(axis=1)[:, None] + np.arange(1, 4)) % 3
    tip, left, right = np.take_along_axis(triangles, order[:, :, None], axis=1).swapaxes(0, 1)
    extents = np.array([sides.max(axis=1), sides.min(axis=1)])
    while np.ceil(extents / spacing).prod(axis=0).sum() > len(triangles) + _MOST_SAMPLES:
        spacing *= 2
    rows, columns = np.ceil(extents / spacing).astype(np.int64)
    counts = rows * columns
    owner = np.repeat(np.arange(len(counts)), counts)
    row, column = np.divmod(
        np.arange(len(owner)) - (counts.cumsum() - counts)[owner], columns[owner]
    )
    down, across = (row + 0.5) / rows[owner], (column + 0.5) / columns[owner]
    base = left[owner].T + across * (right - left)[owner].T
    return tip[owner].T + down * (base - tip[owner].T), spacing
