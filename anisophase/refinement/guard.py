"""Refusing a mesh that will not fit into the memory, before its arrays are made."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf

from mpi4py import MPI

from anisophase.base.arrays import Ints
from anisophase.base.errors import AnisophaseError
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.partition import Partition
from anisophase.refinement.ranks import total

_TRIAL_LEVELS = 4  # a wide dilation is first tried on a lattice where it has under 2⁴ layers


class MeshTooLargeError(AnisophaseError):
    """The next mesh will not fit into the memory. A simulation still holds the step before."""


@dataclass(frozen=True)
class MemoryGuard:
    """`most_nodes` is for all ranks together, and `explain` words the refusal of a larger number.

    The default admits every mesh.
    """

    most_nodes: float = inf
    explain: Callable[[int], str] = str

    def admit(self, nodes: int) -> None:
        if nodes > self.most_nodes:
            raise MeshTooLargeError(self.explain(nodes))

    def admit_keys(self, comm: MPI.Intracomm, keys: Ints, each: int = 1) -> None:
        """Admit the union of all ranks' keys, if each stands for `each` nodes. Collective."""
        # Counting without repeats takes a sort, so it is done only where it can matter.
        if each * total(comm, len(keys)) > self.most_nodes:
            self.admit(each * Partition.balanced(comm, keys[keys >= 0]).size)

    def dilate(self, comm: MPI.Intracomm, lattice: Lattice, keys: Ints, layers: int) -> Ints:
        """`lattice.dilate`, for a result that is to become nodes. Collective."""
        self.admit_keys(comm, keys)
        if (skipped := layers.bit_length() - _TRIAL_LEVELS) > 0:
            sparse = replace(lattice, levels=lattice.levels - skipped)
            seeds = sparse.keys(lattice.coordinates(keys) >> skipped)
            # A point stands for a cell, and n layers hold 2n + 1 points but only 2n cells.
            trial = sparse.dilate(seeds, (layers >> skipped) - 1)
            self.admit_keys(comm, trial, each=1 << skipped * lattice.dim)
        dilated = lattice.dilate(keys, layers)
        self.admit_keys(comm, dilated)
        return dilated


UNGUARDED = MemoryGuard()
