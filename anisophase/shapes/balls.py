"""Many balls as one shape, and their placing at random with gaps between them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import log1p, sqrt
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from anisophase.base.arrays import Flags, Floats, Ints
from anisophase.shapes.fields import hashed, shares
from anisophase.shapes.setting import Setting

if TYPE_CHECKING:
    from scipy.spatial import KDTree

_FIRST_NEIGHBOURS = 2
_MOST_ROUNDS = 40  # in a row without a new ball, before the placing gives up
_LEAST_TRIES = 1000  # in a round


@dataclass(frozen=True, eq=False)
class Balls:
    """Balls that do not overlap, in a box that may be periodic."""

    centres: Floats  # of shape (d, count)
    radii: Floats
    setting: Setting

    @cached_property
    def _tree(self) -> "KDTree":
        return self.setting.tree(self.centres)

    def signed_distance(self, x: Floats) -> Floats:
        return self.nearest(x)[0]

    def nearest(self, x: Floats) -> tuple[Floats, Ints]:
        """The signed distance to the nearest surface, and the index of that ball."""
        distances, indices = np.full(x.shape[1], -np.inf), np.zeros(x.shape[1], dtype=np.int64)
        unsure, count = np.arange(x.shape[1] * bool(len(self.radii))), _FIRST_NEIGHBOURS
        while len(unsure):  # until no ball with a farther centre can have a nearer surface
            count = min(count, len(self.radii))
            apart, balls = self._tree.query(
                (x[:, unsure] - self.setting.origin).T, [*range(1, count + 1)]
            )
            best = np.arange(len(unsure)), (self.radii[balls] - apart).argmax(axis=1)
            distances[unsure], indices[unsure] = self.radii[balls[best]] - apart[best], balls[best]
            is_open = self.radii.max() - apart[:, -1] > distances[unsure]
            unsure, count = unsure[is_open & (count < len(self.radii))], 4 * count
        return distances, indices


def log_normal_radii(count: int, *, mean: float, deviation: float) -> Floats:
    """Evenly spaced quantiles of a log-normal distribution, from the largest, with that mean."""
    spread = sqrt(log1p((deviation / mean) ** 2))
    radii = np.exp([-spread * NormalDist().inv_cdf((n + 0.5) / count) for n in range(count)])
    return np.asarray(radii * mean / radii.mean())


def scattered(
    radii: Floats,
    setting: Setting,
    *,
    gap: float,
    seed: int,
    has_room: Callable[[Floats, Floats], Flags],
) -> Balls:
    """Balls at random places, by random sequential addition. They are fewer if no more fit.

    The `radii` must fall. `has_room` tells for centres (d, n) and their radii which are allowed.
    """
    balls, drawn, idle = Balls(np.empty((setting.dim, 0)), radii[:0], setting), 0, 0
    while (placed := len(balls.radii)) < len(radii) and idle < _MOST_ROUNDS:
        # A round places a few more balls, at sites that have room for the largest of them.
        wanted, radius = min(1 + placed // 8, len(radii) - placed), radii[placed]
        names = hashed(drawn + np.arange(_LEAST_TRIES + 8 * placed), seed)
        sites = setting.origin + shares(names, setting.dim).T * setting.lengths
        sites = sites[:, balls.signed_distance(sites) <= -(radius + gap)]
        sites = sites[:, has_room(sites, np.full(sites.shape[1], radius))][:, :wanted]
        is_free = np.ones(sites.shape[1], dtype=bool)
        for first, second in sorted(setting.tree(sites).query_pairs(2 * radius + gap)):
            is_free[second] &= not is_free[first]
        drawn, idle = drawn + len(names), 0 if is_free.any() else idle + 1
        if is_free.any():
            centres = np.hstack([balls.centres, sites[:, is_free]])
            balls = Balls(centres, radii[: centres.shape[1]], setting)
    return balls
