"""Whether the run fits into the memory and onto the disk."""

from __future__ import annotations

import logging
import os
import shutil
import socket
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from anisophase.base.errors import InputError
from anisophase.config import estimate
from anisophase.runner.request import Request

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

# The estimate is rough, so only a clear excess is refused.
_CLEAR_EXCESS = 1.5


def check_resources(request: Request, comm: Intracomm) -> None:
    """Refuse a mesh that clearly cannot fit, and warn of a tight fit. Collective."""
    needs = estimate(request.config, comm.size)
    memory = sum(dict(comm.allgather((socket.gethostname(), host_memory()))).values())
    shortage = (
        f"mesh.fine: about {needs.nodes:,} nodes need about {needs.memory_bytes / 1e9:,.1f} GB of "
        f"memory, and this job has {memory / 1e9:,.1f} GB."
    )
    if needs.memory_bytes > _CLEAR_EXCESS * memory and not request.ignore_memory:
        raise InputError(
            f"{shortage} Lower mesh.fine, use more machines, or go on with --ignore-memory."
        )
    if comm.rank > 0:
        return
    log = logging.getLogger(__name__)
    if needs.memory_bytes > memory:
        log.warning("%s", shortage)
    free = shutil.disk_usage(request.folder).free
    if needs.output_bytes > free:
        log.warning(
            "The whole run writes about %.0f MB, and the disk has %.0f MB free.",
            needs.output_bytes / 1e6,
            free / 1e6,
        )


def host_memory() -> int:
    """This machine's memory in bytes, or the limit that a container or a batch job sets."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for path in _limit_files():
        with suppress(OSError, ValueError):  # absent, or "max"
            limits.append(int(path.read_text()))
    return min(limits)


def _limit_files() -> Iterator[Path]:
    """The limits of this process's control group and of those above it, in both versions."""
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            group = Path(name.lstrip("/"))
            for level in (group, *group.parents):
                if not controllers:
                    yield "/sys/fs/cgroup" / level / "memory.max"
                elif "memory" in controllers.split(","):
                    yield "/sys/fs/cgroup/memory" / level / "memory.limit_in_bytes"
