"""A sorted set of keys, dealt out to the ranks in equal consecutive shares.

A node's number is its place in the whole set, so it does not depend on the number of ranks.
"""

from collections.abc import Callable
from math import prod
from typing import Any, Self

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from anisophase.base.arrays import Floats, Ints, distinct

_SAMPLES = 32  # per rank, for the provisional split that precedes the exact one


class Route:
    """Sends row i of an array to rank `destinations[i]`, and replies back. All collective."""

    def __init__(self, comm: MPI.Intracomm, destinations: Ints) -> None:
        self._comm = comm
        self._order = np.argsort(destinations, kind="stable")
        self.sent = np.bincount(destinations, minlength=comm.size)
        self.received = np.empty_like(self.sent)
        comm.Alltoall(self.sent, self.received)

    def send[T: np.generic](self, rows: NDArray[T]) -> NDArray[T]:
        return self._exchange(rows[self._order], self.sent, self.received)

    def reply[T: np.generic](self, rows: NDArray[T]) -> NDArray[T]:
        answers = self._exchange(rows, self.received, self.sent)
        ordered = np.empty_like(answers)
        ordered[self._order] = answers
        return ordered

    def _exchange[T: np.generic](self, rows: NDArray[T], out: Ints, back: Ints) -> NDArray[T]:
        width = prod(rows.shape[1:])
        result = np.empty((back.sum(), *rows.shape[1:]), dtype=rows.dtype)
        self._comm.Alltoallv([np.ascontiguousarray(rows), out * width], [result, back * width])
        return result


class Partition:
    """Distinct keys in ascending order across the ranks. Methods but `owner` are collective."""

    def __init__(self, comm: MPI.Intracomm, keys: Ints) -> None:
        self.comm = comm
        self.keys = keys
        shares = np.array(comm.allgather((len(keys), keys[-1] if len(keys) else -1)))
        self.offsets = np.concatenate([[0], np.cumsum(shares[:, 0])])
        self.first = int(self.offsets[comm.rank])
        self.size = int(self.offsets[-1])
        self._last_keys = np.maximum.accumulate(shares[:-1, 1])

    @classmethod
    def balanced(cls, comm: MPI.Intracomm, keys: Ints) -> Self:
        """The union of all ranks' keys, in shares that differ by at most one."""
        keys = distinct(keys)
        if comm.size == 1:
            return cls(comm, keys)
        stride = max(1, comm.allreduce(len(keys)) // (_SAMPLES * comm.size))
        samples = np.sort(np.concatenate(comm.allgather(keys[::stride])))
        splitters = samples[np.arange(1, comm.size) * len(samples) // comm.size]
        rough = cls(comm, distinct(Route(comm, np.searchsorted(splitters, keys)).send(keys)))
        numbers = rough.first + np.arange(len(rough.keys))
        return cls(comm, Route(comm, numbers * comm.size // rough.size).send(rough.keys))

    def owner(self, numbers: Ints) -> Ints:
        return np.searchsorted(self.offsets, numbers, side="right") - 1

    def find(self, keys: Ints) -> Ints:
        """The number of each key, or -1 where it is not in the set."""
        flat = keys.ravel()
        numbers = self._find_here(flat)
        if self.comm.size > 1:
            missing = np.flatnonzero((numbers < 0) & (flat >= 0))
            holders = np.searchsorted(self._last_keys, flat[missing])
            numbers[missing] = self._ask(holders, flat[missing], self._find_here)
        return numbers.reshape(keys.shape)

    def fetch[T: np.generic](self, rows: NDArray[T], numbers: Ints) -> NDArray[T]:
        """Rows by node number, of an array of which each rank holds its own nodes' rows."""
        if self.comm.size == 1:
            return rows[numbers]
        return self._ask(self.owner(numbers), numbers, lambda asked: rows[asked - self.first])

    def add(self, rows: Floats, numbers: Ints, amounts: Floats) -> None:
        """Add `amounts` to the rows of those node numbers, on whichever rank they are."""
        route = Route(self.comm, self.owner(numbers))
        np.add.at(rows, route.send(numbers) - self.first, route.send(amounts))

    def _ask(self, ranks: Ints, questions: Ints, answer: Callable[[Ints], Any]) -> NDArray[Any]:
        route = Route(self.comm, ranks)
        return route.reply(answer(route.send(questions)))

    def _find_here(self, keys: Ints) -> Ints:
        if not len(self.keys):
            return np.full(len(keys), -1)
        places = np.searchsorted(self.keys[:-1], keys)
        return np.where(self.keys[places] == keys, places + self.first, -1)
