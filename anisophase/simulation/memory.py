"""The largest mesh that the memory of a job can hold."""

import socket
from bisect import bisect_right
from dataclasses import dataclass
from functools import partial

from mpi4py import MPI

from anisophase.config import Config
from anisophase.config.advice.memory import BYTES_PER_RANK, mesh_bytes
from anisophase.host import memory
from anisophase.refinement.guard import MemoryGuard

_RESERVED_ADDRESSES = 100e6  # what compiled forms and the buffers of BLAS map in the first step


@dataclass(frozen=True)
class _Limit:
    """Bytes that `ranks` ranks share, of which each takes `overhead` without any mesh."""

    source: str
    size: float
    ranks: int
    overhead: float

    @property
    def room(self) -> float:
        """For one rank's share of the mesh."""
        return self.size / self.ranks - self.overhead


def create_guard(comm: MPI.Intracomm, config: Config) -> MemoryGuard:
    """The ranks get equal shares of a mesh, so the one with the least room decides. Collective."""
    hosts = comm.allgather(socket.gethostname())
    neighbours = hosts.count(hosts[comm.rank])
    source = "the machine or its control group has"
    limits = [_Limit(source, memory.host_memory(), neighbours, BYTES_PER_RANK)]
    if (addresses := memory.address_limit()) is not None:
        overhead = memory.address_space_in_use() + _RESERVED_ADDRESSES
        limits.append(_Limit("`ulimit -v` gives a process", addresses, 1, overhead))
    tightest: _Limit = min(
        (limit for found in comm.allgather(limits) for limit in found), key=lambda limit: limit.room
    )
    ranks = comm.size

    def explain(nodes: int) -> str:
        needed = tightest.ranks * (tightest.overhead + mesh_bytes(config, nodes) / ranks)
        return (
            f"a mesh of {nodes:,} nodes or more needs about {needed / 1e9:,.2f} GB of memory, "
            f"and {tightest.source} {tightest.size / 1e9:,.2f} GB."
        )

    fitting = bisect_right(range(2**50), ranks * tightest.room, key=partial(mesh_bytes, config))
    return MemoryGuard(most_nodes=fitting - 1, explain=explain)
