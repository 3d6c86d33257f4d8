"""HDF5 files that all ranks write together, with a serial HDF5 library and without gathering.

Rank 0 lays out contiguous datasets; every rank then writes its own rows at their byte offsets.
"""

from __future__ import annotations

import io
import os
import socket
import zlib
from collections.abc import Buffer, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
from numpy.typing import NDArray

from anisophase.output.collective import on_all, on_root
from anisophase.output.files import discard, opened, partial, sync, write_at

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

_BLOCK_BYTES = 1 << 22
_SEAL_BYTES = len(b"crc32:00000000")


def write_container(
    path: Path,
    attributes: Mapping[str, int | float | str],
    arrays: Mapping[str, NDArray[Any]],
    comm: Intracomm,
    *,
    sealed: bool = False,
) -> dict[str, tuple[int, ...]]:
    """Write the rank-order concatenation of each array, and return its shape. Collective.

    The file appears under its name only when complete. A sealed file ends in a checksum, and is
    on the disk before it appears.
    """
    shares = comm.allgather(({name: len(a) for name, a in arrays.items()}, socket.gethostname()))
    rows = {name: [counts[name] for counts, _ in shares] for name in arrays}
    shapes = {name: (sum(rows[name]), *array.shape[1:]) for name, array in arrays.items()}
    # An NFS client otherwise writes back whole pages, over the rows of a rank on another host.
    flags = os.O_WRONLY | (os.O_DSYNC if len({host for _, host in shares}) > 1 else 0)
    draft = partial(path)

    def write_rows() -> None:
        with opened(draft, flags) as descriptor:
            for name, array in arrays.items():
                if array.size:
                    start = offsets[name] + sum(rows[name][: comm.rank]) * array[0].nbytes
                    write_at(descriptor, array.ravel().view(np.uint8).data, start)

    try:
        types = {name: array.dtype for name, array in arrays.items()}
        offsets = on_root(comm, lambda: _lay_out(draft, attributes, shapes, types))
        on_all(comm, write_rows)
        if sealed:
            _seal(draft, comm)
        on_root(comm, lambda: draft.replace(path))
    finally:
        if comm.rank == 0:
            discard(draft)
    return shapes


@contextmanager
def open_container(path: Path) -> Iterator[h5py.File]:
    """Open for reading, without HDF5's file lock, which many cluster file systems lack."""
    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        yield file


def read_share(dataset: h5py.Dataset, comm: Intracomm) -> NDArray[Any]:
    """This rank's slice, when the rows are split evenly in rank order."""
    start, stop = (len(dataset) * rank // comm.size for rank in (comm.rank, comm.rank + 1))
    return np.asarray(dataset[start:stop])


def is_intact(path: Path, comm: Intracomm) -> bool:
    """Whether a sealed file still has the bytes that it was written with. Collective."""

    def read_seal() -> tuple[int, bytes]:
        with opened(path, os.O_RDONLY) as descriptor:
            size = max(os.fstat(descriptor).st_size - _SEAL_BYTES, 0)
            return size, os.pread(descriptor, _SEAL_BYTES, size)

    size, seal = on_root(comm, read_seal)
    return seal == _checksum(path, size, comm)


def _seal(path: Path, comm: Intracomm) -> None:
    """Append the checksum. It covers HDF5's own structures, on which damage can crash HDF5."""
    on_all(comm, lambda: sync(path))
    size = on_root(comm, lambda: path.stat().st_size)
    seal = _checksum(path, size, comm)

    def append() -> None:
        with opened(path, os.O_WRONLY) as descriptor:
            write_at(descriptor, seal, size)
            os.fsync(descriptor)

    on_root(comm, append)


def _checksum(path: Path, size: int, comm: Intracomm) -> bytes:
    """A sum over fixed blocks, so that any number of ranks can share the reading."""

    def sum_own_blocks() -> int:
        with opened(path, os.O_RDONLY) as descriptor:
            return sum(
                zlib.crc32(
                    os.pread(descriptor, min(_BLOCK_BYTES, size - start), start),
                    start // _BLOCK_BYTES,
                )
                for start in range(comm.rank * _BLOCK_BYTES, size, comm.size * _BLOCK_BYTES)
            )

    return b"crc32:%08x" % (comm.allreduce(on_all(comm, sum_own_blocks)) % 2**32)


def _lay_out(
    path: Path,
    attributes: Mapping[str, int | float | str],
    shapes: Mapping[str, tuple[int, ...]],
    types: Mapping[str, np.dtype[Any]],
) -> dict[str, int]:
    """Create the file with everything but the arrays' values, and return where those belong."""
    skeleton = _Skeleton()
    offsets = {}
    with h5py.File(skeleton, "w") as file:
        file.attrs.update(attributes)
        for name, shape in shapes.items():
            creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            creation.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            creation.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
            dataset = file.create_dataset(name, shape, types[name], dcpl=creation)
            offsets[name] = dataset.id.get_offset()
    path.parent.mkdir(exist_ok=True)
    discard(path)  # a rank of a killed run may still have it open
    with opened(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL) as descriptor:
        os.ftruncate(descriptor, skeleton.size)
        for offset, data in skeleton.pieces:
            write_at(descriptor, data, offset)
    return offsets


class _Skeleton(io.RawIOBase):
    """Records what HDF5 writes. HDF5 cannot close a file on a full disk, so it never gets one."""

    def __init__(self) -> None:
        self.pieces: list[tuple[int, bytes]] = []
        self.position = 0
        self.size = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self.position = offset + (0, self.position, self.size)[whence]
        return self.position

    def write(self, data: Buffer) -> int:
        piece = bytes(data)
        self.pieces.append((self.position, piece))
        self.position += len(piece)
        self.size = max(self.size, self.position)
        return len(piece)

    def truncate(self, size: int | None = None) -> int:
        self.size = self.position if size is None else size
        return self.size
