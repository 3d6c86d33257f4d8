"""The coarser meshes of the hierarchy that lie under a mesh, as geometric multigrid needs them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from anisophase.base.arrays import Flags, Ints, distinct
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.partition import Partition


@dataclass(frozen=True)
class Coarsening:
    """A mesh without its two finest scales. Each node that is `kept` stays on its rank.

    A P1 function on the coarser mesh has at any node the mean of its values at four `parents`.
    """

    nodes: Partition  # of the coarser mesh
    finest: int  # the least scale that it may have
    kept: Flags
    parents: Ints  # a row of coarse node numbers for each owned node; some repeat

    @classmethod
    def of(cls, lattice: Lattice, nodes: Partition, *, finest: int = 1) -> Self:
        """Collective."""
        keys = nodes.keys
        parents: Ints = np.arange(len(keys))  # as places among the `keys`
        for scale in (finest, 2 * finest):
            ends = np.column_stack([keys, keys])
            if scale < 1 << lattice.levels:
                goes = lattice.classify(lattice.coordinates(keys))[0] == scale
                ends[goes] = lattice.edge_ends(keys[goes])
            keys = distinct(ends)
            parents = np.searchsorted(keys, ends)[parents]
        parents = parents.reshape(len(nodes.keys), 4)
        kept = keys[parents[:, 0]] == nodes.keys
        coarse = Partition(nodes.comm, nodes.keys[kept])
        return cls(coarse, 4 * finest, kept, coarse.find(keys)[parents])
