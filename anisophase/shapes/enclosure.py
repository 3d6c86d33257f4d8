"""Which points lie inside closed surfaces, or curves, by counting the crossings of a ray.

Normals play no part, so they may point either way.
"""

from collections.abc import Iterator

import numpy as np

from anisophase.base.arrays import Flags, Floats, Ints

# Rays start this far aside, as a share of the extent, so that they meet no edge or corner.
_ASIDE = 1e-10 * np.sqrt([2.0, 3.0, 5.0])
_PAIRS = 200_000  # of a ray and a facet, at a time


class Enclosure:
    """Facets with `corners` (facet, corner, axis), each in one of the closed `shells`.

    Shells that overlap unite. One that lies wholly in another is a cavity, and one in that is
    a body again.
    """

    def __init__(self, corners: Floats, shells: Ints | None = None) -> None:
        self.corners = corners
        self._shells = np.zeros(len(corners), dtype=np.int64) if shells is None else shells
        self._count = int(self._shells.max()) + 1
        self.lower, self.upper = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
        self._scaled = np.ascontiguousarray(self._to_unit(corners).transpose(2, 1, 0))
        self._sort_into_columns()
        self._depths = self._nesting()

    def holds(self, x: Floats) -> Flags:
        deepest = np.zeros(x.shape[1], dtype=np.int64)
        for points, shells in self._containing(x):
            np.maximum.at(deepest, points, self._depths[shells])
        return np.asarray(deepest % 2 == 1)

    def _to_unit(self, rows: Floats) -> Floats:
        return np.asarray((rows - self.lower) / (self.upper - self.lower))

    def _bins(self, scaled: Floats) -> Ints:
        return np.clip((scaled * self._side).astype(np.int64), 0, self._side - 1)

    def _sort_into_columns(self) -> None:
        """List the facets that a ray along the last axis may meet, for each column of a grid."""
        across, count = self._scaled[:-1], len(self.corners)
        least, most = across.min(axis=1), across.max(axis=1)
        self._side = int(count ** (1 / len(across))) + 64
        while True:
            low = self._bins(least)
            widths = self._bins(most) - low + 1
            if widths.prod(axis=0).sum() <= 4 * count + 2_000_000:
                break
            self._side //= 2
        facets, rest = _expanded(widths.prod(axis=0))
        bins = low[:, facets]
        for along, width in zip(bins, widths, strict=True):
            rest, step = np.divmod(rest, width[facets])
            along += step
        if len(bins) == 2:  # CAD programs write slivers, which fill little of their bounding box
            is_met = _may_overlap(self._side * across, facets, bins + np.float64(0.5))
            facets, bins = facets[is_met], bins[:, is_met]
        columns = np.ravel_multi_index(tuple(bins), (self._side,) * len(bins))
        self._members = facets[np.argsort(columns)]
        self._sizes = np.bincount(columns, minlength=self._side ** len(across))
        self._starts = self._sizes.cumsum() - self._sizes

    def _containing(self, x: Floats) -> Iterator[tuple[Ints, Ints]]:
        """Batches of the pairs of a point and a shell that it lies in."""
        scaled = (self._to_unit(x.T) + _ASIDE[: len(x)]).T
        boxed = np.flatnonzero(((scaled > 0) & (scaled < 1)).all(axis=0))
        bins = self._bins(scaled[:-1, boxed])
        columns = np.ravel_multi_index(tuple(bins), (self._side,) * len(bins))
        sizes = self._sizes[columns]
        for batch in np.array_split(np.arange(len(boxed)), 1 + sizes.sum() // _PAIRS):
            owner, place = _expanded(sizes[batch])
            points = boxed[batch][owner]
            facets = self._members[self._starts[columns[batch]][owner] + place]
            hit = _is_overhead(self._scaled.take(facets, axis=2) - scaled[:, None, points])
            pairs = points[hit] * self._count + self._shells[facets[hit]]
            pairs, crossings = np.unique(pairs, return_counts=True)
            yield np.divmod(pairs[crossings % 2 == 1], self._count)

    def _nesting(self) -> Ints:
        """For each shell 1 more than for the deepest one that it lies in."""
        depths = np.ones(self._count, dtype=np.int64)
        if self._count == 1:
            return depths
        found = []
        for facets, outer in self._containing(self.corners.mean(axis=1).T):
            found.append(
                (self._shells[facets] * self._count + outer)[self._shells[facets] != outer]
            )
        pairs, counts = np.unique(np.concatenate(found), return_counts=True)
        inner, outer = np.divmod(pairs, self._count)
        is_nested = counts == np.bincount(self._shells)[inner]
        for _ in range(np.bincount(inner[is_nested]).max(initial=0)):
            np.maximum.at(depths, inner[is_nested], depths[outer[is_nested]] + 1)
        return depths


def _expanded(counts: Ints) -> tuple[Ints, Ints]:
    """For each i and each j below counts[i]: i and j."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (counts.cumsum() - counts)[owner]


def _may_overlap(triangles: Floats, chosen: Ints, centres: Floats) -> Flags:
    """False where an edge parts a chosen triangle (axis, corner, i) from its unit square."""
    overlaps = np.ones(len(chosen), dtype=bool)
    for corner in range(3):
        start, end, tip = np.roll(triangles, corner, axis=1).swapaxes(0, 1)
        normal = np.array([end[1] - start[1], start[0] - end[0]])
        normal *= np.where((normal * (tip - start)).sum(axis=0) < 0, -1, 1)
        least = (normal * start).sum(axis=0) - 0.501 * np.abs(normal).sum(axis=0)
        overlaps &= (normal[:, chosen] * centres).sum(axis=0) >= least[chosen]
    return overlaps


def _is_overhead(corners: Floats) -> Flags:
    """Whether facets (axis, corner, facet) cross the positive half of the last axis."""
    if len(corners) == 2:
        weights = np.array([corners[0, 1], -corners[0, 0]])
    else:  # Two facets get exactly opposite weights from their common edge, so no ray slips by.
        x, y = corners[:2]
        weights = np.array([x[i] * y[j] - x[j] * y[i] for i, j in ((1, 2), (2, 0), (0, 1))])
    heights = (weights * corners[-1]).sum(axis=0)
    upright, flipped = (weights > 0).all(axis=0), (weights < 0).all(axis=0)
    return np.asarray((upright & (heights > 0)) | (flipped & (heights < 0)))
