"""Writing files so that a kill or a full disk never leaves half of one under its final name."""

import errno
import os
import re
from collections.abc import Buffer, Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PARTIAL = ".partial"


def partial(path: Path) -> Path:
    """The name under which `path` is written until it is complete."""
    return path.with_name(path.name + PARTIAL)


def discard(path: Path) -> None:
    """Remove a leftover, without hiding the failure that left it."""
    with suppress(OSError):
        path.unlink()


@contextmanager
def opened(path: Path, flags: int) -> Iterator[int]:
    """A file descriptor whose failures name the file."""
    try:
        descriptor = os.open(path, flags, 0o666)
        try:
            yield descriptor
        finally:
            os.close(descriptor)
    except OSError as error:
        error.filename = str(path).removesuffix(PARTIAL)
        raise


def write_at(descriptor: int, data: Buffer, offset: int) -> None:
    """Write all of `data`: one system call may take only a part."""
    remaining = memoryview(data)
    while remaining:
        count = os.pwrite(descriptor, remaining, offset)
        remaining, offset = remaining[count:], offset + count


def replace_text(path: Path, text: str) -> None:
    """Give `path` its new content in one step."""
    try:
        with opened(partial(path), os.O_WRONLY | os.O_CREAT | os.O_TRUNC) as descriptor:
            write_at(descriptor, text.encode(errors="backslashreplace"), 0)
        partial(path).replace(path)
    finally:
        discard(partial(path))


def replace_file(path: Path, write: Callable[[Path], object]) -> None:
    """Give `path` in one step what `write` puts into a draft, once that is on the disk."""
    try:
        write(partial(path))
        sync(partial(path))
        partial(path).replace(path)
    finally:
        discard(partial(path))


def sync(path: Path) -> None:
    """Wait until a file is on the disk, unless its owner has deleted it."""
    with suppress(FileNotFoundError), opened(path, os.O_RDONLY) as descriptor:
        os.fsync(descriptor)


def sync_names(directory: Path) -> None:
    """Wait until the names in a folder are on the disk. Syncing a file does not cover its name."""
    try:
        sync(directory)
    except OSError as error:
        # Some network and FUSE file systems cannot sync a folder.
        if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.EOPNOTSUPP):
            raise


def numbered(directory: Path, suffix: str = ".h5") -> dict[int, Path]:
    """The files such as 000012.h5 in `directory`, in the order of their numbers."""
    pattern = re.compile(r"([0-9]{6,})" + re.escape(suffix))
    matches = map(pattern.fullmatch, os.listdir(directory) if directory.is_dir() else [])
    return dict(sorted((int(match[1]), directory / match[0]) for match in matches if match))
