"""Sending rows to any ranks, when only their senders know where they go."""

from itertools import pairwise

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from anisophase.base.arrays import Ints

_TAG = 1103

type _Parts = dict[int, slice]  # the rows that go to each rank, or come from it


class Route:
    """Sends row i of an array to rank `destinations[i]`, and replies back. All collective.

    Only making it takes a call over all ranks. The rows go straight to the ranks concerned.
    """

    def __init__(self, comm: MPI.Intracomm, destinations: Ints) -> None:
        self._comm = comm
        self._order = np.argsort(destinations, kind="stable")
        self.sent = np.bincount(destinations, minlength=comm.size)
        self.received = np.empty_like(self.sent)
        comm.Alltoall(self.sent, self.received)
        self._out, self._back = _parts(self.sent), _parts(self.received)

    def send[T: np.generic](self, rows: NDArray[T]) -> NDArray[T]:
        return self._exchange(rows[self._order], self._out, self._back)

    def reply[T: np.generic](self, rows: NDArray[T]) -> NDArray[T]:
        answers = self._exchange(rows, self._back, self._out)
        ordered = np.empty_like(answers)
        ordered[self._order] = answers
        return ordered

    def _exchange[T: np.generic](self, rows: NDArray[T], out: _Parts, back: _Parts) -> NDArray[T]:
        comm, me, rows = self._comm, self._comm.rank, np.ascontiguousarray(rows)
        length = max((part.stop for part in back.values()), default=0)
        result = np.empty((length, *rows.shape[1:]), dtype=rows.dtype)
        requests = [comm.Irecv(result[back[rank]], rank, _TAG) for rank in back if rank != me]
        requests += [comm.Isend(rows[out[rank]], rank, _TAG) for rank in out if rank != me]
        if me in out:
            result[back[me]] = rows[out[me]]
        MPI.Request.Waitall(requests)
        return result


def _parts(counts: Ints) -> _Parts:
    ranks = np.flatnonzero(counts)
    bounds = pairwise([0, *np.cumsum(counts[ranks]).tolist()])
    return {rank: slice(*ends) for rank, ends in zip(ranks.tolist(), bounds, strict=True)}
