"""Which points lie inside closed surfaces, or curves, by counting the crossings of a ray.

Normals may point either way.
"""

import numpy as np

from anisophase.base.arrays import Flags, Floats, Ints

# Rays start this far aside, as a share of the extent, so that they meet no edge or corner.
_ASIDE = 1e-10 * np.sqrt([2.0, 3.0, 5.0])
_PAIRS = 200_000  # of a ray and a facet, at a time
_MOST_SAMPLES = 2_000_000


class Enclosure:
    """Facets with `corners` (facet, corner, axis), each in one of the closed `shells`.

    A point lies in a shell that a ray from it crosses an odd number of times. In one that
    `is_oriented` it lies where the shell winds round it, so that parts which overlap unite.
    """

    def __init__(
        self, corners: Floats, shells: Ints | None = None, is_oriented: Flags | None = None
    ) -> None:
        self.corners = corners
        self._shells = np.zeros(len(corners), dtype=np.int64) if shells is None else shells
        self._is_oriented = np.zeros(1, dtype=bool) if is_oriented is None else is_oriented
        self.lower, self.upper = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
        self._scaled = np.ascontiguousarray(self._to_unit(corners).transpose(2, 1, 0))
        self._sort_into_columns()

    def holds(self, x: Floats) -> Flags:
        inside = np.zeros(x.shape[1], dtype=bool)
        inside[self.containing(x)[0]] = True
        return inside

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

    def containing(self, x: Floats) -> tuple[Ints, Ints]:
        """The pairs of a point and a shell that it lies in."""
        count, found = len(self._is_oriented), []
        scaled = (self._to_unit(x.T) + _ASIDE[: len(x)]).T
        boxed = np.flatnonzero(((scaled > 0) & (scaled < 1)).all(axis=0))
        bins = self._bins(scaled[:-1, boxed])
        columns = np.ravel_multi_index(tuple(bins), (self._side,) * len(bins))
        sizes = self._sizes[columns]
        for batch in np.array_split(np.arange(len(boxed)), 1 + sizes.sum() // _PAIRS):
            owner, place = _expanded(sizes[batch])
            points = boxed[batch][owner]
            facets = self._members[self._starts[columns[batch]][owner] + place]
            signs = _crossings(self._scaled.take(facets, axis=2) - scaled[:, None, points])
            hit = signs != 0
            pairs = points[hit] * count + self._shells[facets[hit]]
            pairs, places = np.unique(pairs, return_inverse=True)
            windings = np.bincount(places, signs[hit])
            found.append(
                pairs[np.where(self._is_oriented[pairs % count], windings, windings % 2) != 0]
            )
        return np.divmod(np.concatenate(found), count)


def points_on(triangles: Floats, spacing: float) -> tuple[Floats, Ints, float]:
    """Points (3, n), their triangles, and a distance within which each place there has one."""
    sides = np.linalg.norm(triangles - np.roll(triangles, 1, axis=1), axis=2)
    # The tip lies opposite the shortest side, so that a sliver takes one row of points.
    order = (sides.argmin(axis=1)[:, None] + np.arange(1, 4)) % 3
    tip, left, right = np.take_along_axis(triangles, order[:, :, None], axis=1).swapaxes(0, 1)
    extents = np.array([sides.max(axis=1), sides.min(axis=1)])
    while np.ceil(extents / spacing).prod(axis=0).sum() > len(triangles) + _MOST_SAMPLES:
        spacing *= 2
    rows, columns = np.ceil(extents / spacing).astype(np.int64)
    owner, place = _expanded(rows * columns)
    row, column = np.divmod(place, columns[owner])
    down, across = (row + 0.5) / rows[owner], (column + 0.5) / columns[owner]
    base = left[owner].T + across * (right - left)[owner].T
    return tip[owner].T + down * (base - tip[owner].T), owner, spacing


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


def _crossings(corners: Floats) -> Ints:
    """For facets (axis, corner, facet): ±1 by their turn if they cross the last axis above 0."""
    if len(corners) == 2:
        weights = np.array([corners[0, 1], -corners[0, 0]])
    else:  # Two facets get exactly opposite weights from their common edge, so no ray slips by.
        x, y = corners[:2]
        weights = np.array([x[i] * y[j] - x[j] * y[i] for i, j in ((1, 2), (2, 0), (0, 1))])
    heights = (weights * corners[-1]).sum(axis=0)
    upright, flipped = (weights > 0).all(axis=0), (weights < 0).all(axis=0)
    return np.subtract(upright & (heights > 0), flipped & (heights < 0), dtype=np.int64)
