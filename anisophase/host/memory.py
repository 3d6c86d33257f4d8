"""How much memory this machine, its control groups and `ulimit -v` leave to a process."""

import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def host_memory() -> int:
    """This machine's memory in bytes, or the limit that a container or a batch job sets."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for path in _limit_files():
        with suppress(OSError, ValueError):  # absent, or "max"
            limits.append(int(path.read_bytes()))
    return min(limits)


def address_limit() -> int | None:
    """The bytes that `ulimit -v` allows this process, if it is set."""
    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    return None if limit == resource.RLIM_INFINITY else limit


def address_space_in_use() -> int:
    """The bytes that count against `ulimit -v` already, or 0 if the system does not tell."""
    try:
        pages = int(Path("/proc/self/statm").read_bytes().split()[0])
    except OSError:
        return 0
    return pages * os.sysconf("SC_PAGE_SIZE")


def _limit_files() -> Iterator[Path]:
    """The limits of this process's control group and of those above it, in both versions."""
    with suppress(OSError):
        for line in os.fsdecode(Path("/proc/self/cgroup").read_bytes()).splitlines():
            _, controllers, name = line.split(":", 2)
            group = Path(name.lstrip("/"))
            for level in (group, *group.parents):
                if not controllers:
                    yield "/sys/fs/cgroup" / level / "memory.max"
                elif "memory" in controllers.split(","):
                    yield "/sys/fs/cgroup/memory" / level / "memory.limit_in_bytes"
