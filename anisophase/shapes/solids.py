"""Signed distances to shapes.

Points x have shape (d, n). Distances are positive inside and 1-Lipschitz, so one value at a
cell's centre tells whether the interface can reach that cell.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import repeat
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
_FEW_SHAPES, _FEW_POINTS = 8, 2000  # with fewer, every shape is asked about every point


class Shape(Hashable, Protocol):
    def signed_distance(self, x: Array) -> Array:
        """The distance from each point to the surface, positive inside."""


def _column(values: tuple[float, ...]) -> Array:
    return np.array(values, dtype=np.float64)[:, None]


@dataclass(frozen=True)
class Ball:
    center: tuple[float, ...]
    radius: float

    def signed_distance(self, x: Array) -> Array:
        return np.asarray(self.radius - np.linalg.norm(x - _column(self.center), axis=0))


@dataclass(frozen=True)
class Box:
    """A box along the axes; `size` holds its full side lengths."""

    center: tuple[float, ...]
    size: tuple[float, ...]

    def signed_distance(self, x: Array) -> Array:
        excess = np.abs(x - _column(self.center)) - _column(self.size) / 2
        outside = np.linalg.norm(np.maximum(excess, 0), axis=0)
        return np.asarray(np.maximum(-excess.max(axis=0), 0) - outside)


@dataclass(frozen=True)
class Ellipsoid:
    """An ellipse or ellipsoid along the axes; `radii` holds its semi-axes."""

    center: tuple[float, ...]
    radii: tuple[float, ...]

    def signed_distance(self, x: Array) -> Array:
        """In units of the least radius, the surface point nearest to y is a²y / (s + a² − 1).

        The multiplier s > 0 is the one root of |a y / (s + a² − 1)| = 1.
        """
        unit = min(self.radii)
        radii = _column(self.radii) / unit
        gaps = radii**2 - 1
        # On a symmetry plane the root can be s = 0. Stepping off it costs only round-off.
        y = np.maximum(np.abs(x - _column(self.center)) / unit, 1e-16)
        scaled = radii * y
        low, high = (scaled - gaps).max(axis=0), np.linalg.norm(scaled, axis=0)
        for _ in range(60):
            root = np.sqrt(low * high)  # The bracket can span many decades.
            too_small = ((scaled / (root + gaps)) ** 2).sum(axis=0) > 1
            low, high = np.where(too_small, root, low), np.where(too_small, high, root)
        return np.asarray(unit * (1 - root) * np.linalg.norm(y / (root + gaps), axis=0))


@dataclass(frozen=True)
class Union:
    """The largest of the shapes' distances, and -inf if there are none.

    This is the true distance except near where shapes meet, where it is a lower bound. `Fused`
    has the true one there too.
    """

    shapes: tuple[Shape, ...]

    def signed_distance(self, x: Array) -> Array:
        return self.nearest(x)[0]

    def nearest(self, x: Array) -> tuple[Array, NDArray[np.int64]]:
        """The distance, and the index of the first shape that has it."""
        distance, indices = np.full(x.shape[1], -np.inf), np.zeros(x.shape[1], dtype=np.int64)
        for index, (shape, near) in enumerate(zip(self.shapes, self._contests(x), strict=True)):
            if len(near):
                own = shape.signed_distance(x[:, near])
                wins = own > distance[near]
                distance[near[wins]], indices[near[wins]] = own[wins], index
        return distance, indices

    def two_largest(self, x: Array, *, down_to: float) -> tuple[Array, Array]:
        """The largest distance, and the next one. That may be too low if it is below `down_to`."""
        first, second = np.full((2, x.shape[1]), -np.inf)
        for shape, near in zip(self.shapes, self._contests(x, down_to), strict=True):
            if len(near):
                own = shape.signed_distance(x[:, near])
                second[near] = np.maximum(second[near], np.minimum(first[near], own))
                first[near] = np.maximum(first[near], own)
        return first, second

    def _contests(self, x: Array, down_to: float = np.inf) -> Iterator[NDArray[np.intp]]:
        """For each shape, the points at which it may be nearest or reach `down_to`, by a grid."""
        count, dim = x.shape[1], len(x)
        if len(self.shapes) < _FEW_SHAPES or count < _FEW_POINTS:
            yield from repeat(np.arange(count), len(self.shapes))
            return
        lower, cells = x.min(axis=1, keepdims=True), min(count / 16, 2 * len(self.shapes))
        extent = np.ptp(x, axis=1)
        side = max(extent.prod() / cells, (extent.max() / cells) ** dim, 1e-300) ** (1 / dim)
        corners = ((x - lower) / side).astype(np.intp)
        numbers = np.ravel_multi_index(tuple(corners), corners.max(axis=1) + 1)
        order = np.argsort(numbers, kind="stable")
        starts = np.flatnonzero(np.diff(numbers[order], prepend=-1))
        centres, points = lower + side * (corners[:, order[starts]] + 0.5), np.split(order, starts)
        best, hopes = np.full(len(starts), -np.inf), []
        for shape in self.shapes:
            own = shape.signed_distance(centres)
            np.maximum(best, np.minimum(own, down_to), out=best)
            near = np.flatnonzero((hope := own + side * dim**0.5) >= best)
            hopes.append((near, hope[near]))
        for near, hope in hopes:
            yield np.concatenate([order[:0], *(points[n + 1] for n in near[hope >= best[near]])])
