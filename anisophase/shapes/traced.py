"""The signed distance to a body of which we know only which points it holds.

Its surface is traced through a grid at least as fine as the mesh, and stands as one flat disc
in each cell that it crosses. The sign is the body's own. The distance is off by O(κs²) where the
surface has curvature κ and the grid has spacing s, and by up to about s at a sharp edge.
"""

from collections.abc import Callable
from math import ceil, log2
from typing import Protocol

import numpy as np

from anisophase.base.arrays import Flags, Floats, Ints
from anisophase.shapes.setting import Setting

_FINER = {2: 4, 3: 2}  # than the mesh, if that takes no more than _FEW_CELLS
_FEW_CELLS = 200_000
_MOST_CELLS = 3_000_000
_BATCH = 50_000
_BISECTIONS = 12

# False for those cells, given by their centres and their side, that the surface surely misses.
type Sieve = Callable[[Floats, float], Flags]


class Body(Protocol):
    @property
    def setting(self) -> Setting: ...

    def holds(self, x: Floats) -> Flags: ...

    def sieve(self) -> Sieve: ...


def sieve_near(points: Floats, gap: float, setting: Setting) -> Sieve:
    """For a surface that is nowhere farther than `gap` from one of `points`."""
    tree = setting.tree(points)

    def sieve(centres: Floats, side: float) -> Flags:
        limit = side * setting.dim**0.5 / 2 + gap + 2 * setting.slack
        return np.isfinite(setting.nearest(tree, centres, limit)[0])

    return sieve


class Traced:
    """The part of a body that lies in the domain. Walls cut it, and make no interface."""

    def __init__(self, body: Body) -> None:
        setting = body.setting
        self._body, self._setting = body, setting
        cells, self.spacing = _cells_near_surface(body.sieve(), setting)
        batches = np.array_split(cells, 1 + cells.shape[1] // _BATCH, axis=1)
        discs = np.concatenate([self._discs(batch) for batch in batches], axis=2)
        if setting.holds:
            discs = discs[:, :, setting.holds(discs[0])]
        self._centres, self._normals = discs
        self._radius = self.spacing * (setting.dim / 4) ** 0.5
        self._reach = setting.reach + 2 * self._radius
        self._tree = setting.tree(self._centres)
        # Far points are nearly as far from very many discs, so they search one in each block.
        self._block = self._reach / 2
        blocks = np.floor((self._centres - setting.origin) / self._block).astype(np.int64)
        self._sparse_tree = setting.tree(self._centres[:, _distinct_columns(blocks)[0]])

    def holds(self, x: Floats) -> Flags:
        return self._body.holds(self._setting.within(x))

    def signed_distance(self, x: Floats) -> Floats:
        """Beyond the setting's reach its size is a lower bound."""
        setting = self._setting
        far = setting.nearest(self._sparse_tree, x)[0] - self._block * setting.dim**0.5
        distance = np.maximum(far, self._reach) - self._radius
        near = np.flatnonzero(far < self._reach)
        gaps, discs = setting.nearest(self._tree, x[:, near], self._reach)
        near, discs = near[np.isfinite(gaps)], discs[np.isfinite(gaps)]
        steps = setting.shortest(x[:, near] - self._centres[:, discs])
        across = (steps * self._normals[:, discs]).sum(axis=0)
        along = np.linalg.norm(steps - across * self._normals[:, discs], axis=0)
        distance[near] = np.hypot(across, np.maximum(along - self._radius, 0))
        return np.where(self.holds(x), distance, -distance)

    def _discs(self, cells: Ints) -> Floats:
        """Centres and normals (2, d, n) of the planes that fit the crossings of cells' edges."""
        dim, offsets = len(cells), _corners(len(cells))
        corners = (cells[:, :, None] + offsets[:, None, :]).reshape(dim, -1)
        first, numbers = _distinct_columns(corners)
        numbers = numbers.reshape(-1, 2**dim)
        points = self._setting.origin + self.spacing * corners[:, first]
        inside = self.holds(points)
        numbers = numbers[inside[numbers].any(axis=1) & ~inside[numbers].all(axis=1)]

        is_edge = np.abs(offsets[:, :, None] - offsets[:, None, :]).sum(axis=0) == 1
        starts, ends = (numbers[:, end] for end in np.nonzero(np.triu(is_edge)))
        crossed = inside[starts] != inside[ends]
        edges = np.array([starts[crossed], ends[crossed]])
        edges = np.where(inside[edges[0]], edges, edges[::-1])
        first, repeats = _distinct_columns(edges)
        crossings = np.zeros((dim, *crossed.shape))
        inner, outer = edges[:, first]
        crossings[:, crossed] = self._crossings(points[:, inner], points[:, outer])[:, repeats]

        centres = crossings.sum(axis=2) / crossed.sum(axis=1)
        spokes = (crossings - centres[:, :, None]) * crossed / self.spacing
        spreads, axes = np.linalg.eigh(np.einsum("ice,jce->cij", spokes, spokes))
        # A cell that is only grazed has no plane, and its neighbours' discs cover it.
        return np.array([centres, axes[:, :, 0].T])[:, :, spreads[:, 1] > 1e-3]

    def _crossings(self, inner: Floats, outer: Floats) -> Floats:
        for _ in range(_BISECTIONS):
            middle = (inner + outer) / 2
            inside = self.holds(middle)
            inner, outer = np.where(inside, middle, inner), np.where(inside, outer, middle)
        return (inner + outer) / 2


def _cells_near_surface(sieve: Sieve, setting: Setting) -> tuple[Ints, float]:
    """The integer corners of grid cells, and their side. Halves the cells that pass the sieve."""
    dim, lengths = setting.dim, setting.lengths
    side = setting.spacing * 2.0 ** ceil(log2(lengths.max() / setting.spacing))
    cells = np.zeros((dim, 1), dtype=np.int64)
    while side > setting.spacing / _FINER[dim] and cells.size:
        if cells.shape[1] * 2**dim > (_MOST_CELLS if side > setting.spacing else _FEW_CELLS):
            break
        side /= 2
        cells = (2 * cells[:, :, None] + _corners(dim)[:, None, :]).reshape(dim, -1)
        cells = cells[:, (cells * side < lengths - setting.slack).all(axis=0)]
        batches = np.array_split(cells, 1 + cells.shape[1] // _BATCH, axis=1)
        kept = [sieve(setting.origin + side * (batch + 0.5), side) for batch in batches]
        cells = cells[:, np.concatenate(kept)]
    return cells, side


def _corners(dim: int) -> Ints:
    return np.indices((2,) * dim).reshape(dim, -1)


def _distinct_columns(columns: Ints) -> tuple[Ints, Ints]:
    """One index for each distinct column, and for each column its place among those."""
    order = np.lexsort(columns)
    is_new = np.ones(len(order), dtype=bool)
    is_new[1:] = np.diff(columns[:, order], axis=1).any(axis=0)
    places = np.empty_like(order)
    places[order] = np.cumsum(is_new) - 1
    return order[is_new], places
