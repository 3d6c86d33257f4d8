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
from anisophase.base.arrays import Flags, Floats, Ints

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
        self._mirrored, self._projections = self._mirrors(walls)

    def of(self, u: Floats) -> Floats:
        """For u with its ghosts, an array (d, owned nodes)."""
        mass, extended = self._space.mass, self._space.mesh.halo.extended
        gradient = self.first_mean(u)
        # `apply` leaves out the rows' sums, which are the lumped mass.
        gradient += np.array([self._mass.apply(x) for x in extended(gradient)]) / mass
        return self._reflected(gradient)

    def first_mean(self, u: Floats) -> Floats:
        """The same with the mean taken once, which suits a function that is nearly linear."""
        slopes = np.array([matrix.apply(u) for matrix in self._matrices])
        return self._reflected(slopes / self._space.mass)

    def _reflected(self, gradient: Floats) -> Floats:
        nodes = self._mirrored
        gradient[:, nodes] = np.einsum("nij,jn->in", self._projections, gradient[:, nodes])
        return gradient

    def _mirrors(self, walls: Sequence[str]) -> tuple[Ints, Floats]:
        """The owned nodes on mirrors, and for each the projection on all the mirrors through it."""
        mesh, dim = self._space.mesh, self._space.mesh.lattice.dim
        facets, points = facets_among(mesh, self._on_boundary())
        _, first, count = np.unique(np.sort(facets), axis=0, return_index=True, return_counts=True)
        outer = first[count == 1]
        for side in walls:
            outer = outer[~mesh.lattice.on_side(mesh.keys, side)[facets[outer]].all(axis=1)]
        normals = facet_normals(mesh, points[outer]).T
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        nodes, places = np.unique(facets[outer], return_inverse=True)
        moments = np.zeros((len(nodes), dim, dim))
        np.add.at(
            moments, places.reshape(-1, dim), (normals[:, :, None] * normals[:, None])[:, None]
        )
        sizes, axes = np.linalg.eigh(moments[nodes < mesh.owned])
        tangents = axes * (sizes < _LEAST_BEND * sizes[:, -1:])[:, None]
        return nodes[nodes < mesh.owned].astype(np.int64), tangents @ tangents.transpose(0, 2, 1)

    def _on_boundary(self) -> Flags:
        """With ghosts. Within the domain, ∫φ∇φ = ½∮φ²n vanishes for a node's own function φ."""
        own = np.linalg.norm([matrix.diagonal for matrix in self._matrices], axis=0)
        dim = len(self._matrices)
        return self._space.mesh.halo.extended(own > 1e-6 * self._space.mass ** (1 - 1 / dim))
