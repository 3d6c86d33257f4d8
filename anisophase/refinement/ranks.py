"""Sums, maxima and lists over the ranks. All collective.

mpi4py's methods for Python objects take two calls each, and a gather unpickles an object per rank.
"""

from collections.abc import Sequence
from math import prod

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike, NDArray

from anisophase.base.arrays import Floats


def sums(comm: MPI.Intracomm, values: ArrayLike | Sequence[ArrayLike]) -> Floats:
    result = np.array(values, np.float64)
    if comm.size > 1:
        comm.Allreduce(MPI.IN_PLACE, result, MPI.SUM)
    return result


def sum_in_place(comm: MPI.Intracomm, values: Floats) -> None:
    """Overwrite a contiguous array with its sum over the ranks."""
    if comm.size > 1:
        comm.Allreduce(MPI.IN_PLACE, values, MPI.SUM)


def maxima(comm: MPI.Intracomm, values: ArrayLike) -> Floats:
    """A nan on one rank may be lost."""
    result = np.array(values, np.float64)
    if comm.size > 1:
        comm.Allreduce(MPI.IN_PLACE, result, MPI.MAX)
    return result


def largest(comm: MPI.Intracomm, values: NDArray[np.floating]) -> float:
    """The maximum norm, which is infinite if there is a nan."""
    size = float(max(values.max(initial=0), -values.min(initial=0)))
    size = size if size == size else np.inf
    return float(maxima(comm, size)) if comm.size > 1 else size


def total(comm: MPI.Intracomm, count: int | np.integer) -> int:
    if comm.size == 1:
        return int(count)
    result = np.array(count, np.int64)
    comm.Allreduce(MPI.IN_PLACE, result, MPI.SUM)
    return int(result)


def total_before(comm: MPI.Intracomm, count: int) -> int:
    """The sum over the lower ranks."""
    inclusive = np.array(count, dtype=np.int64)
    comm.Scan(MPI.IN_PLACE, inclusive)
    return int(inclusive) - count


def on_any(comm: MPI.Intracomm, flag: bool | np.bool_) -> bool:
    return total(comm, int(flag)) > 0


def joined[T: np.generic](comm: MPI.Intracomm, rows: NDArray[T]) -> NDArray[T]:
    """All ranks' rows, in the order of the ranks. Every rank holds them, so they must be few."""
    lengths = np.empty(comm.size, dtype=np.int64)
    comm.Allgather(np.array(len(rows), dtype=np.int64), lengths)
    result = np.empty((lengths.sum(), *rows.shape[1:]), dtype=rows.dtype)
    comm.Allgatherv(np.ascontiguousarray(rows), [result, lengths * prod(rows.shape[1:])])
    return result
