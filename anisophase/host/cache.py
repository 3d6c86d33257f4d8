"""The folder of compiled forms and kernels, which runs share and no kill or crash can spoil.

A module is one file, TARGET/SOURCE/NAME.COMPILER.CHECKSUM.so, built aside and then renamed. A file
that does not match its checksum counts as missing.
"""

import fcntl
import hashlib
import importlib.util
import os
import shutil
import stat
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType

from anisophase.base.errors import AnisophaseError
from anisophase.host import toolchain

CACHE_VARIABLE = "ANISOPHASE_CACHE_DIR"
_BUILD_PREFIX = "building-"
# Locks may hold on one node only, so only its age tells a dead build from a live one.
_LONGEST_BUILD_SECONDS = 3600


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


def cached_module(source: str, build: Callable[[Path], Path]) -> ModuleType:
    """Load the extension module that the text `source` identifies, building it if need be.

    `build` compiles it in the empty folder that it is given, and returns the file. It must make
    no collective call, since other ranks may be waiting for the lock.
    """
    directory = cache_directory()
    entry = directory / _digest(toolchain.target()) / _digest(source)
    compiler = toolchain.compiler_identity()
    # A node without a compiler takes the work of any other.
    maker = "*" if compiler is None else _digest(compiler)
    try:
        if module := _load(entry, maker):
            return module
        with _lock(entry):
            if module := _load(entry, maker):  # another process was quicker
                return module
            _clear_abandoned_builds(directory)
            with tempfile.TemporaryDirectory(
                prefix=_BUILD_PREFIX, dir=directory, ignore_cleanup_errors=True
            ) as scratch:
                return _import(_publish(build(Path(scratch)), entry, _digest(compiler or "")))
    except Exception as error:  # cffi, setuptools and FFCx each raise types of their own
        # So does a node whose compiler cannot work, for want of headers perhaps.
        if module := _load(entry, "*"):
            return module
        raise AnisophaseError(
            f"Cannot compile into {directory}: {error}. Run `anisophase doctor` for the remedy."
        ) from error


def count_modules(directory: Path) -> int:
    """How many whole modules the cache holds that suit this Python, these flags and this node."""
    return sum(map(_is_whole, (directory / _digest(toolchain.target())).glob("*/*.so")))


def _publish(built: Path, entry: Path, maker: str) -> Path:
    module_name = built.name.partition(".")[0]
    entry.mkdir(parents=True, exist_ok=True)
    return built.replace(entry / f"{module_name}.{maker}.{_digest(built.read_bytes())}.so")


def _load(entry: Path, maker: str) -> ModuleType | None:
    # Loading a truncated library kills the process, so the checksum comes first.
    for path in filter(_is_whole, sorted(entry.glob(f"*.{maker}.*.so"))):
        with suppress(ImportError):  # built on a node with a newer C library, for example
            return _import(path)
    return None


def _is_whole(path: Path) -> bool:
    try:
        return path.name.endswith(f".{_digest(path.read_bytes())}.so")
    except OSError:
        return False


def _import(path: Path) -> ModuleType:
    specification = importlib.util.spec_from_file_location(path.name.partition(".")[0], path)
    assert specification is not None
    return importlib.util.module_from_spec(specification)


def _digest(content: str | bytes) -> str:
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    return hashlib.sha256(data).hexdigest()[:16]


def _clear_abandoned_builds(directory: Path) -> None:
    for scratch in directory.glob(f"{_BUILD_PREFIX}*"):
        with suppress(OSError):
            if time.time() - scratch.stat().st_mtime > _LONGEST_BUILD_SECONDS:
                shutil.rmtree(scratch)


@contextmanager
def _lock(entry: Path) -> Iterator[None]:
    """Spare the ranks from all compiling the same module. Nothing else depends on the lock.

    Each module has its own, so runs that need different ones compile at the same time.
    """
    entry.mkdir(parents=True, exist_ok=True)
    # NFS grants an exclusive lock only on a file that is open for writing.
    with (entry / "lock").open("ab") as file:
        with suppress(OSError):  # the file system has no locks
            fcntl.flock(file, fcntl.LOCK_EX)
        yield


def _make_writable(directory: Path) -> bool:
    try:
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        (directory / "lock").open("ab").close()
    except OSError:
        return False
    return os.access(directory, os.W_OK | os.X_OK)


def _is_private(directory: Path) -> bool:
    # Code is loaded from the cache, so nobody else may be able to put any there.
    status = directory.lstat()
    return (
        stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o022
    )
