"""Whether the run fits into the memory and onto the disk."""

from __future__ import annotations

import logging
import shutil
from typing import TYPE_CHECKING

from anisophase.base.errors import InputError
from anisophase.config import Config, estimate
from anisophase.config.advice.cost_estimate import estimate_cost
from anisophase.config.advice.material import size_text
from anisophase.output.collective import on_root
from anisophase.refinement.guard import MemoryGuard
from anisophase.runner.request import Request
from anisophase.simulation.initial import refusing_large_start
from anisophase.simulation.memory import create_guard

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from anisophase.output.checkpoints import Checkpoint

# The estimate of the nodes is rough, so only a clear excess is refused here. The simulation's own
# guard counts them.
_CLEAR_EXCESS = 1.5


def check_resources(request: Request, checkpoint: Checkpoint | None, comm: Intracomm) -> None:
    """Refuse a mesh that clearly cannot fit, and warn of a tight fit. Collective."""
    config, log = request.config, logging.getLogger(__name__)
    needs, guard = on_root(comm, lambda: estimate(config, comm.size)), create_guard(comm, config)
    if config.material and not (checkpoint or request.initial or request.ignore_memory):
        _require_room_to_grow(config, guard, comm)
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
        log.warning("Memory may run out: %s", guard.explain(nodes))
    free = shutil.disk_usage(request.folder).free
    if needs.output_bytes > free:
        log.warning(
            "The whole run writes about %.0f MB, and the disk has %.0f MB free.",
            needs.output_bytes / 1e6,
            free / 1e6,
        )


def _require_room_to_grow(config: Config, guard: MemoryGuard, comm: Intracomm) -> None:
    """A material's data tell how large its interface will get."""
    nodes = on_root(comm, lambda: estimate_cost(config, comm.size).nodes)
    if nodes > _CLEAR_EXCESS * guard.most_nodes:
        raise InputError(
            f"resolution: this problem cannot be resolved here: {size_text(config, nodes)}, and "
            f"{guard.explain(nodes)} Check the units, use a shorter time.end, a smaller domain or "
            "more machines, or go on with --ignore-memory."
        )
