"""Whether the run fits into the memory and onto the disk."""

from __future__ import annotations

import shutil
from typing import TYPE_CHECKING

from anisophase.base.notices import warn
from anisophase.checks.estimates import estimate
from anisophase.output.collective import on_root
from anisophase.runner.memory import create_guard, refusing_large_start
from anisophase.runner.request import Request

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from anisophase.output.checkpoints import Checkpoint

# The estimate of the nodes is rough, so only a clear excess is refused here. The simulation's own
# guard counts them.
_CLEAR_EXCESS = 1.5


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
            f"{free / 1e6:.0f} MB free."
        )
