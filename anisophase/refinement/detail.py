"""Resolving a field that matters away from the band, by its hierarchical surplus.

A vertex's surplus is how far the field there is from the mean over the edge that it bisects: the
error that the mesh would make without it.
"""

import numpy as np
from mpi4py import MPI

from anisophase.base.arrays import Floats, Ints
from anisophase.refinement.mesh import AdaptiveMesh


class Detail:
    """What a field, given on the owned nodes, asks of the mesh. All collective.

    The tolerance is relative to the field's range, or to `least_range` if that is larger.
    """

    def __init__(
        self, mesh: AdaptiveMesh, field: Floats, tolerance: float, least_range: float
    ) -> None:
        self._mesh, nodes = mesh, mesh.nodes
        extremes = np.array([-field.min(initial=np.inf), field.max(initial=-np.inf)])
        nodes.comm.Allreduce(MPI.IN_PLACE, extremes, MPI.MAX)
        ends = nodes.find(mesh.lattice.edge_ends(nodes.keys))
        means = nodes.fetch(field, ends.clip(0).ravel()).reshape(-1, 2).mean(axis=1)
        allowed = tolerance * max(extremes.sum(), least_range)
        # A coarse vertex may bisect no edge. Its children are always kept, to take the measure.
        self._excess = np.where((ends >= 0).all(axis=1), np.abs(field - means) / allowed, np.inf)

    def is_lacking(self) -> bool:
        missing = (self._mesh.nodes.find(self._children(above=1)) < 0).any()
        return bool(self._mesh.nodes.comm.allreduce(bool(missing), MPI.LOR))

    def vertices(self) -> Ints:
        """With room to spare, so that the next mesh lasts."""
        return self._children(above=0.4)

    def _children(self, above: float) -> Ints:
        return self._mesh.lattice.children(self._mesh.nodes.keys[self._excess > above])
