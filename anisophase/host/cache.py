"""The folder of compiled forms and kernels, which runs share and a kill cannot block."""

import fcntl
import os
import stat
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from anisophase.base.errors import AnisophaseError

CACHE_VARIABLE = "ANISOPHASE_CACHE_DIR"
# Without file locks, only its age tells a dead compilation from a live one.
LONGEST_COMPILATION_SECONDS = 300


def preferred_directory() -> Path:
    """Where the cache belongs, whether or not it can be written."""
    if chosen := os.environ.get(CACHE_VARIABLE):
        return Path(os.path.expanduser(chosen)).absolute()
    # A user with no home keeps the literal "~", which cache_directory passes over.
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "anisophase")


def cache_directory() -> Path:
    """The preferred directory if it is writable, or else a private temporary one."""
    preferred = preferred_directory()
    if preferred.is_absolute() and _make_writable(preferred):
        return preferred
    try:
        fallback = Path(tempfile.gettempdir(), f"anisophase-cache-{os.getuid()}")
        if _make_writable(fallback) and _is_private(fallback):
            return fallback
    except FileNotFoundError:  # no temporary directory is writable
        pass
    raise AnisophaseError(
        f"Cannot write the form cache {preferred}, nor a private temporary one. "
        f"Set {CACHE_VARIABLE} to a folder that you can write."
    )


@contextmanager
def compiling() -> Iterator[Path]:
    """Hold the cache for one process, and clear what a killed compilation left in it.

    The system releases the lock when its holder dies. Not re-entrant, and no collective call may
    be made inside, since other ranks may be waiting for the lock.
    """
    directory = cache_directory()
    with _lock(directory, wait=True) as locked:
        for source in _unfinished(directory, locked):
            source.unlink(missing_ok=True)
        yield directory


def stale_locks(directory: Path) -> list[Path]:
    """The leftovers of killed compilations, on which FFCx would wait in vain."""
    with _lock(directory, wait=False) as locked:
        return _unfinished(directory, locked)


def _unfinished(directory: Path, locked: bool) -> list[Path]:
    # FFCx claims a module by creating NAME.c, and marks it done with NAME.c.cached.
    return [
        source
        for source in sorted(directory.glob("libffcx_*.c"))
        if not source.with_suffix(".c.cached").exists()
        and (locked or time.time() - source.stat().st_mtime > LONGEST_COMPILATION_SECONDS)
    ]


@contextmanager
def _lock(directory: Path, *, wait: bool) -> Iterator[bool]:
    # NFS grants an exclusive lock only on a file that is open for writing.
    with (directory / "lock").open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
            locked = True
        except OSError:  # it is busy, or the file system has no locks
            locked = False
        yield locked


def _make_writable(directory: Path) -> bool:
    try:
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        (directory / "lock").open("a").close()
    except OSError:
        return False
    return os.access(directory, os.W_OK | os.X_OK)


def _is_private(directory: Path) -> bool:
    # Code is loaded from the cache, so nobody else may be able to put any there.
    status = directory.lstat()
    return (
        stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o022
    )
