"""Resolving a field that matters away from the band, by its hierarchical surplus.

A vertex's surplus is how far the field there is from the mean over the edge that it bisects: the
error that the mesh would make without it.
"""

import numpy as np
from mpi4py import MPI

from anisophase.base.arrays import Floats, Ints
from anisophase.refinement.mesh import AdaptiveMesh
from anisophase.refinement.ranks import maxima, on_any


class Surpluses:
    """Those of fields on one mesh's owned nodes. An *excess* is a surplus over what is allowed.

    All methods are collective.
    """

    def __init__(self, mesh: AdaptiveMesh) -> None:
        self.mesh = mesh
        ends = mesh.nodes.find(mesh.lattice.edge_ends(mesh.nodes.keys))
        self._bisects = (ends >= 0).all(axis=1)
        # Any node stands in for a missing end, and one's own takes no message.
        self._at_ends = mesh.nodes.fetcher(np.where(ends < 0, mesh.nodes.first, ends).T.ravel())
        self._may_lack = np.ones(mesh.owned, dtype=bool)  # until its children have been found

    def of(self, field: Floats) -> Floats:
        first, second = np.split(self._at_ends(field), 2)
        # A coarse vertex may bisect no edge. Its children are always kept, to take the measure.
        return np.where(self._bisects, np.abs(field - (first + second) / 2), np.inf)

    def is_lacking(self, excess: Floats) -> bool:
        nodes, parents = self.mesh.nodes, (excess > 1) & self._may_lack
        missing = (nodes.find(self.mesh.lattice.children(nodes.keys[parents])) < 0).any()
        if not missing:
            self._may_lack &= ~parents
        return on_any(nodes.comm, missing)

    def vertices(self, excess: Floats, *, above: float) -> Ints:
        """Those that bring the excess down to `above`. Well below 1, the next mesh lasts."""
        return self.mesh.lattice.children(self.mesh.nodes.keys[excess > above])


def spread(comm: MPI.Intracomm, field: Floats) -> float:
    """The field's range over all ranks. Collective."""
    return float(maxima(comm, [-field.min(initial=np.inf), field.max(initial=-np.inf)]).sum())
