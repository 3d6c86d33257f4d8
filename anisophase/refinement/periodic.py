"""The hierarchy of meshes on a box whose opposite sides are glued together.

The cells are those of the plain box. A vertex on a *seam* has one key, that of its copy on the
lower side, and makes cells around each of its copies. So the two sides are always refined alike.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anisophase.base.arrays import Indices, Ints
from anisophase.refinement.lattice import Lattice


@dataclass(frozen=True)
class PeriodicLattice(Lattice):
    """Each of the `axes` needs three coarse cells, so that an edge is known by its ends."""

    axes: tuple[int, ...] = ()

    @property
    def periodic(self) -> tuple[int, ...]:
        return self.axes

    @cached_property
    def box(self) -> Lattice:
        return Lattice(self.lower, self.upper, self.coarse_cells, self.levels, self.wedge)

    def folded(self, coordinates: Ints) -> Ints:
        folded = coordinates.copy()
        for axis in self.axes:
            folded[axis][folded[axis] == self.fine_cells[axis]] = 0
        return folded

    def keys(self, coordinates: Ints) -> Ints:
        return super().keys(self.folded(coordinates))

    def copies(self, keys: Ints) -> Ints:
        copies = self.coordinates(keys)
        for axis in self.axes:
            opposite = copies.compress(copies[axis] == 0, axis=1)
            opposite[axis] = self.fine_cells[axis]
            copies = np.concatenate([copies, opposite], axis=1)
        return copies

    def laid_out(self, keys: Ints, cells: Indices) -> tuple[Ints, Indices, Indices]:
        coordinates = self.coordinates(keys)
        on_seam = (coordinates[list(self.axes)] == 0).any(axis=0)
        touching = np.flatnonzero(on_seam[cells].any(axis=1))
        nodes = cells[touching]
        corners = coordinates[:, nodes]
        for axis in self.axes:
            along, period = corners[axis], self.fine_cells[axis]
            is_upper = 2 * along.max(axis=1, keepdims=True) > period
            along[is_upper & (along == 0)] = period
        is_moved = (corners != coordinates[:, nodes]).any(axis=0)
        moved = corners[:, is_moved]
        _, first, numbers = np.unique(self.box.keys(moved), return_index=True, return_inverse=True)
        repeated = nodes[is_moved][first]
        nodes[is_moved] = len(keys) + numbers
        cell_points = cells.copy()
        cell_points[touching] = nodes
        return np.concatenate([coordinates, moved[:, first]], axis=1), cell_points, repeated

    def _stepped(self, axis: int, up: Ints, down: Ints) -> tuple[Ints, Ints]:
        if axis not in self.axes:
            return super()._stepped(axis, up, down)
        bits, top = self._key_bits[axis]
        up = ((up | ~bits) + 1) & bits
        return np.where(up == top, 0, up), (np.where(down == 0, top, down) - 1) & bits
