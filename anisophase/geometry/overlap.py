"""How far a shape reaches into another, and into a box, a wedge or a mesh file."""

from collections.abc import Callable
from itertools import combinations, permutations
from math import factorial

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.config.schema.root import Config
from anisophase.geometry.placing import placed
from anisophase.shapes import Union

_MOST_SIMPLICES = 256  # bisected at a time: the simplices with the largest upper bounds
_MOST_BISECTIONS = 120


class Region:
    """The domain as simplices, with corners of shape (simplex, d + 1, d)."""

    def __init__(self, config: Config) -> None:
        domain, dim = config.domain, config.dim
        if coarse := domain.coarse:
            self._corners = coarse.points[coarse.cells]
            self._spacings = (factorial(dim) * coarse.volumes) ** (1 / dim) / 2**config.levels
        else:
            # Each order of the axes is a path along the edges of the box, and spans a simplex.
            orders = list(permutations(range(dim)))
            orders = [o for o in orders if not domain.wedge or o.index(0) < o.index(1)]
            paths = np.cumsum(np.diag(domain.lengths)[orders], axis=1)
            self._corners = np.array(domain.lower) + np.pad(paths, ((0, 0), (1, 0), (0, 0)))
            self._spacings = np.full(len(orders), config.fine_spacing)
        self._centres, self._radii = _balls_around(self._corners)

    @property
    def least_spacing(self) -> float:
        return float(self._spacings.min())

    def spacing_near(self, point: tuple[float, ...]) -> float:
        """The size of the fine cells near a point. In a mesh file, the size varies in space."""
        return float(self._spacings[np.linalg.norm(self._centres - point, axis=1).argmin()])

    def depth(self, distance: Callable[[Floats], Floats], enough: float) -> float:
        """The largest signed `distance` in the domain, or the first value found above `enough`.

        This is a branch and bound: it bisects the simplices that may still hold a larger value, to
        a tolerance of a twentieth of `enough`. A negative result is only a lower bound.
        """
        corners, centres, radii, best = self._corners, self._centres, self._radii, -np.inf
        for _ in range(_MOST_BISECTIONS):
            values = distance(centres.T)
            best, upper_bounds = max(best, float(values.max())), values + radii
            order = np.argsort(-upper_bounds)[:_MOST_SIMPLICES]
            order = order[upper_bounds[order] > max(best + enough / 20, 0)]
            if best > enough or not len(order):
                break
            corners = _bisected(corners[order])
            centres, radii = _balls_around(corners)
        return best


def contact_depth(config: Config) -> float | None:
    """The greatest depth at which a point of the domain lies in two shapes, in fine cells.

    The search stops at a depth of about 1. The depth is near 0 for shapes that just touch, and None
    if no two shapes come within half a cell of each other.
    """
    if (count := len(config.initial.shapes)) < 2:
        return None
    union, region = Union(tuple(placed(config, index) for index in range(count))), Region(config)
    cell = region.least_spacing
    depth = region.depth(lambda x: union.two_largest(x, down_to=-np.inf)[1] + cell / 4, cell)
    return depth / cell - 1 / 4 if depth > 0 else None


def _balls_around(corners: Floats) -> tuple[Floats, Floats]:
    centres = corners.mean(axis=1)
    return centres, np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)


def _bisected(corners: Floats) -> Floats:
    """Both halves of each simplex, cut across its longest edge."""
    edges = np.array(list(combinations(range(corners.shape[1]), 2)))
    lengths = np.linalg.norm(corners[:, edges[:, 0]] - corners[:, edges[:, 1]], axis=2)
    first, second = edges[lengths.argmax(axis=1)].T
    rows, halves = np.arange(len(corners)), (corners.copy(), corners.copy())
    middles = (corners[rows, first] + corners[rows, second]) / 2
    halves[0][rows, first] = halves[1][rows, second] = middles
    return np.concatenate(halves)
