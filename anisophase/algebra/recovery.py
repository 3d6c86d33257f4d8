"""The gradient of a P1 function at the nodes: the mean over the cells about each, taken twice.

The second mean helps on irregular cells. More would carry the tilt of an edge into its faces.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import ufl

from anisophase.algebra.sides import facet_normals, facets_among
from anisophase.algebra.space import Space
from anisophase.algebra.symbols import Symbols, dx
from anisophase.base.arrays import Flags, Floats, Indices, Ints

_LEAST_BEND = 0.01  # tan² of half the angle from which two facets count as two mirrors


def gradient_forms(symbols: Symbols) -> list[Any]:
    """Compiled: the derivative along each axis, and then the mass by the cells' midpoints."""
    slopes = ufl.grad(symbols.trial)
    forms = [slopes[axis] * symbols.test * dx for axis in range(symbols.dim)]
    return [symbols.compile(form) for form in (*forms, symbols.trial * symbols.test * dx)]


class RecoveredGradient:
    """The boundary is a mirror, but for the `walls`: the cells beyond it count too. Collective."""

    def __init__(self, space: Space, forms: Sequence[Any], *, walls: Sequence[str]) -> None:
        self._space, mesh = space, space.mesh
        zero = np.zeros(len(mesh.keys))
        *self._matrices, self._mass = [space.assembler(form).assemble(zero) for form in forms]
        self._mirrors = Mirrors(space, walls=walls)

    def of(self, u: Floats) -> Floats:
        """For u with its ghosts, an array (d, owned nodes)."""
        mass, extended = self._space.mass, self._space.mesh.halo.extended
        slopes = np.array([matrix.apply(u) for matrix in self._matrices])
        gradient = self._mirrors.reflected(slopes / mass)
        # `apply` leaves out the rows' sums, which are the lumped mass.
        gradient += np.array([self._mass.apply(x) for x in extended(gradient)]) / mass
        return self._mirrors.reflected(gradient)


class Mirrors:
    """The boundary but for its `walls`, as mirrors. Construction is collective."""

    def __init__(self, space: Space, *, walls: Sequence[str]) -> None:
        mesh, dim = space.mesh, space.mesh.lattice.dim
        facets, points = facets_among(mesh, _on_boundary(space))
        outer = _single_rows(np.sort(facets))
        for side in walls:
            outer = outer[~mesh.lattice.on_side(mesh.keys, side)[facets[outer]].all(axis=1)]
        normals = facet_normals(mesh, points[outer]).T
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        nodes, places = np.unique(facets[outer], return_inverse=True)
        products = np.repeat(normals[:, :, None] * normals[:, None], dim, axis=0)
        entries = [
            np.bincount(places.ravel(), x, len(nodes)) for x in products.reshape(-1, dim**2).T
        ]
        moments = np.transpose(entries).reshape(-1, dim, dim)
        sizes, axes = np.linalg.eigh(moments[nodes < mesh.owned])
        tangents = axes * (sizes < _LEAST_BEND * sizes[:, -1:])[:, None]
        # The owned nodes on mirrors, and for each the projection on all the mirrors through it.
        self.nodes = nodes[nodes < mesh.owned].astype(np.int64)
        self.projections = tangents @ tangents.transpose(0, 2, 1)

    def reflected(self, gradient: Floats) -> Floats:
        """Turn means over the cells about each node, in place, into those with their images."""
        nodes = self.nodes
        gradient[:, nodes] = np.einsum("nij,jn->in", self.projections, gradient[:, nodes])
        return gradient


def _on_boundary(space: Space) -> Flags:
    """With ghosts. By Euler's formula, a node there has too few cells for its neighbours."""
    mesh, neighbours = space.mesh, space.pattern.lengths - 1
    cells = np.bincount(mesh.cells.ravel(), minlength=len(mesh.keys))[: mesh.owned]
    return mesh.halo.extended(cells < (neighbours if mesh.lattice.dim == 2 else 2 * neighbours - 4))


def _single_rows(rows: Indices) -> Ints:
    """The places of the rows that occur once."""
    order = np.lexsort(rows.T[::-1])
    is_new = np.concatenate([[True], np.diff(rows[order], axis=0).any(axis=1), [True]])
    return order[(is_new[:-1] & is_new[1:])[: len(order)]]
