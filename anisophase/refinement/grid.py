"""The fine part of a box's mesh as a regular grid, for finite differences."""

from itertools import combinations, product

import numpy as np

from anisophase.base.arrays import Flags, Ints
from anisophase.refinement.mesh import AdaptiveMesh, localized


def stencil_steps(dim: int, *, with_diagonals: bool) -> Ints:
    """The steps to a node's neighbours, in rows: −x, +x, −y and so on, and then the diagonals."""
    axes = np.eye(dim, dtype=np.int64)
    steps = [sign * axis for axis in axes for sign in (-1, 1)]
    for first, second in combinations(axes, 2) if with_diagonals else ():
        steps += [a * first + b * second for a, b in product((-1, 1), repeat=2)]
    return np.array(steps)


class Grid:
    """The neighbours of a mesh's owned nodes, one fine cell away. It has ghosts of its own.

    A node stands in for each neighbour that it lacks, beyond a side or among the coarse cells.
    No two neighbours have the same bit in `colours`, whatever the number of ranks. Construction
    and `widened` are collective.
    """

    def __init__(self, mesh: AdaptiveMesh, *, with_diagonals: bool) -> None:
        lattice, nodes = mesh.lattice, mesh.nodes
        self.mesh, self.owned, self.comm = mesh, mesh.owned, nodes.comm
        self.steps = stencil_steps(lattice.dim, with_diagonals=with_diagonals)
        coordinates, own = lattice.coordinates(nodes.keys), nodes.first + np.arange(self.owned)
        numbers = np.empty((self.owned, len(self.steps)), dtype=np.int64)
        for place, step in enumerate(self.steps):
            shifted = coordinates + step[:, None]
            for axis in lattice.periodic:
                shifted[axis] %= lattice.fine_cells[axis]
            found = nodes.find(lattice.keys(shifted))
            numbers[:, place] = np.where(found < 0, own, found)
        self.is_linked = numbers != own[:, None]
        self.neighbours, _, self.halo = localized(nodes, numbers)

        is_on_side = (coordinates == 0) | (coordinates == lattice.fine_cells[:, None])
        is_on_side[list(lattice.periodic)] = False
        # The shares of a node's cube, and of its faces towards the neighbours, that lie in the box.
        self.shares = 0.5 ** is_on_side.sum(axis=0)
        self.face_shares = np.zeros(numbers.shape)
        for place in range(2 * lattice.dim):
            of_face = self.shares * (1 + is_on_side[place // 2])
            self.face_shares[:, place] = of_face * self.is_linked[:, place]

        parities = coordinates & 1
        by_parity = 2 ** np.arange(lattice.dim) @ parities
        colours = by_parity if with_diagonals else parities.sum(axis=0) & 1
        self.colours = self.halo.extended((1 << colours).astype(np.uint8))
        # Those of even parity go first, so that along the axes the order is red and black.
        order = sorted(range(2**lattice.dim), key=lambda colour: colour.bit_count() % 2)
        self.colour_bits = [1 << colour for colour in (order if with_diagonals else (0, 1))]
        self.border = np.flatnonzero((self.neighbours >= self.owned).any(axis=1))

    def widened(self, flags: Flags) -> Flags:
        """The flagged nodes and their neighbours."""
        return np.asarray(flags | self.halo.extended(flags)[self.neighbours].any(axis=1))
