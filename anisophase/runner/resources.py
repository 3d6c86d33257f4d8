"""Whether a run fits into the memory and onto the disk, before it starts and as its mesh grows."""

from __future__ import annotations

import shutil
import socket
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mpi4py import MPI

from anisophase.base.errors import StartTooLargeError
from anisophase.base.notices import warn
from anisophase.checks.estimates import estimate
from anisophase.config import Config
from anisophase.host import memory
from anisophase.materials.resolution.memory import BYTES_PER_RANK, addresses_per_byte, mesh_bytes
from anisophase.output.collective import on_root
from anisophase.refinement.guard import MemoryGuard, MeshTooLargeError
from anisophase.runner.request import Request

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from anisophase.output.checkpoints import Checkpoint

# The estimate of the nodes is rough, so only a clear excess is refused here. The simulation's own
# guard counts them.
_CLEAR_EXCESS = 1.5

_RESERVED_ADDRESSES = 180e6  # what compiled forms and the buffers of BLAS map in the first step


def check_resources(request: Request, checkpoint: Checkpoint | None, comm: Intracomm) -> None:
    """Refuse a mesh that clearly cannot fit, and warn of a tight fit. Collective."""
    config = request.config
    needs, guard = on_root(comm, lambda: estimate(config, comm.size)), create_guard(comm, config)
    if checkpoint is not None:
        nodes, excess = comm.allreduce(len(checkpoint.state.arrays["keys"])), 1.0
    else:  # a Python function replaces the start that was estimated
        nodes, excess = 0 if request.initial else needs.nodes, _CLEAR_EXCESS
    if nodes > excess * guard.most_nodes and not request.ignore_memory:
        with refusing_large_start(config, is_resumed=checkpoint is not None):
            guard.admit(nodes)
    if comm.rank > 0:
        return
    if nodes > guard.most_nodes:
        warn(f"Memory may run out: {guard.explain(nodes)}")
    free = shutil.disk_usage(request.folder).free
    if needs.output_bytes > free:
        warn(
            f"The whole run writes about {needs.output_bytes / 1e6:.0f} MB, and the disk has "
            f"{free / 1e6:.0f} MB free. Make room, write fewer frames, or choose another disk with "
            "--out."
        )


@dataclass(frozen=True)
class _Limit:
    """A memory limit of `size` bytes, shared by `ranks` ranks.

    Each rank takes `overhead` bytes before it holds any mesh.
    """

    source: str
    size: float
    ranks: int
    overhead: float
    weight: float = 1.0  # what a byte of the mesh counts for

    @property
    def room(self) -> float:
        """The bytes that are left for one rank's share of the mesh."""
        return (self.size / self.ranks - self.overhead) / self.weight


def create_guard(comm: MPI.Intracomm, config: Config) -> MemoryGuard:
    """Create the guard that refuses meshes too large for the memory. Collective.

    The ranks get about equal shares of a mesh, so the rank with the least memory sets the limit.
    """
    hosts = comm.allgather(socket.gethostname())
    ranks_on_host = hosts.count(hosts[comm.rank])
    source = "on a machine, where the hardware or the control group allows"
    limits = [_Limit(source, memory.host_memory(), ranks_on_host, BYTES_PER_RANK)]
    if (addresses := memory.address_limit()) is not None:
        overhead = memory.address_space_in_use() + _RESERVED_ADDRESSES
        source, weight = "in a process, where `ulimit -v` allows", addresses_per_byte(config)
        limits.append(_Limit(source, addresses, ranks=1, overhead=overhead, weight=weight))
    tightest: _Limit = min(
        (limit for found in comm.allgather(limits) for limit in found), key=lambda limit: limit.room
    )

    def share(nodes: int) -> float:
        return mesh_bytes(config, nodes, comm.size) / comm.size

    def explain(nodes: int) -> str:
        needed = tightest.ranks * (tightest.overhead + tightest.weight * share(nodes))
        return (
            f"a mesh of about {nodes:,} nodes or more needs {needed / 1e9:,.2f} GB of memory "
            f"{tightest.source} {tightest.size / 1e9:,.2f} GB."
        )

    fitting = bisect_right(range(2**50), tightest.room, key=share)
    return MemoryGuard(most_nodes=fitting - 1, explain=explain)


@contextmanager
def refusing_large_start(config: Config, *, is_resumed: bool = False) -> Iterator[None]:
    """Report a first mesh that does not fit as bad input, since nothing has been computed."""
    try:
        yield
    except MeshTooLargeError as error:
        key = "mesh.levels" if config.domain.file else "mesh.fine"
        remedy = "Use more memory or machines" if is_resumed else f"Lower {key}, use more machines"
        message = f"{key}: {error} {remedy}, or go on with --ignore-memory."
        raise StartTooLargeError(message) from None
