"""Finding the simplices that hold given points, and P1 functions there."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from anisophase.base.arrays import Flags, Floats, Ints

_SLACK = 1e-6  # of a cell's size, so that a point on a side of the domain is in it
_PAIRS = 100_000  # of a point and a cell, compared at once


@dataclass(frozen=True)
class Located:
    """For each point, the corners of a simplex and their weights."""

    corners: Ints
    weights: Floats
    is_found: Flags

    def values(self, field: Floats) -> Floats:
        """They are nan at the points that no simplex holds."""
        values, found = np.full(len(self.corners), np.nan), self.is_found
        values[found] = (field[self.corners[found]] * self.weights[found]).sum(axis=1)
        return values

    def nearest_values(self, field: Floats) -> Floats:
        """Those at the corners of the greatest weight."""
        corners = self.corners[np.arange(len(self.corners)), self.weights.argmax(axis=1)]
        return np.where(self.is_found, field[corners], np.nan)


def locate(targets: Floats, *, points: Floats, cells: NDArray[Any]) -> Located:
    """`targets` and `points` have the shape (n, d). The targets must be finite."""
    target, cell = _candidates(targets, points, cells)
    corners = points[cells[cell]]
    edges = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
    shares = np.linalg.solve(edges, (targets[target] - corners[:, 0])[:, :, None])[:, :, 0]
    weights = np.column_stack([1 - shares.sum(axis=1), shares])
    depths = weights.min(axis=1)
    deepest_first = np.argsort(-depths)
    found, places = np.unique(target[deepest_first], return_index=True)
    best, shape = deepest_first[places], (len(targets), cells.shape[1])
    result = Located(np.zeros(shape, np.int64), np.zeros(shape), np.zeros(len(targets), bool))
    result.corners[found], result.weights[found] = cells[cell[best]], weights[best]
    result.is_found[found] = depths[best] >= -_SLACK
    return result


def _candidates(targets: Floats, points: Floats, cells: NDArray[Any]) -> Ints:
    """Two rows: a target, and a cell whose bounding box holds it. The targets are bisected."""
    low = reduce(np.minimum, (points[corner] for corner in cells.T))
    high = reduce(np.maximum, (points[corner] for corner in cells.T))
    slack = _SLACK * (high - low)
    low, high = low - slack, high + slack
    pairs = [np.zeros((2, 0), dtype=np.int64)]
    groups = [(np.arange(len(targets)), np.arange(len(cells)))] if len(targets) else []
    while groups:
        group, near = groups.pop()
        places = targets[group]
        near = near[((low[near] <= places.max(0)) & (high[near] >= places.min(0))).all(axis=1)]
        if len(group) > 1 and len(group) * len(near) > _PAIRS:
            order = np.argsort(places[:, np.ptp(places, axis=0).argmax()])
            groups += [(half, near) for half in np.array_split(group[order], 2)]
        else:
            holds = (low[near] <= places[:, None]) & (high[near] >= places[:, None])
            rows, columns = np.nonzero(holds.all(axis=2))
            pairs.append(np.array([group[rows], near[columns]]))
    return np.concatenate(pairs, axis=1)
