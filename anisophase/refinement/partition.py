"""A sorted set of keys, dealt out to the ranks in consecutive shares of equal work.

A node's number is its place in the whole set, so it does not depend on the number of ranks.
"""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from anisophase.base.arrays import Floats, Ints, distinct
from anisophase.refinement.ranks import joined, total, total_before
from anisophase.refinement.routes import Route

BAND_WORK = 4  # what a step costs for a node of the obstacle's band, over that for any other
_SAMPLES = 32  # per rank, for the provisional split that precedes the exact one


class Partition:
    """Distinct keys in ascending order across the ranks. Methods but `owner` are collective."""

    def __init__(self, comm: MPI.Intracomm, keys: Ints) -> None:
        self.comm = comm
        self.keys = keys
        shares = np.empty((comm.size, 2), dtype=np.int64)
        comm.Allgather(np.array([len(keys), keys[-1] if len(keys) else -1], np.int64), shares)
        self.offsets = np.concatenate([[0], np.cumsum(shares[:, 0])])
        self.first = int(self.offsets[comm.rank])
        self.size = int(self.offsets[-1])
        self._last_keys = np.maximum.accumulate(shares[:-1, 1])

    @classmethod
    def balanced(cls, comm: MPI.Intracomm, keys: Ints, *, band: Ints | None = None) -> Self:
        """The union of all ranks' keys. Each of the `band` counts as `BAND_WORK` of the others."""
        keys = distinct(keys)
        if comm.size == 1 or not (count := total(comm, len(keys))):
            return cls(comm, keys)
        samples = joined(comm, sample(keys, rank=comm.rank, ranks=comm.size, count=count))

        def roughly_dealt(some: Ints) -> Ints:
            return distinct(Route(comm, rough_owners(some, samples, comm.size)).send(some))

        rough = roughly_dealt(keys)
        work = np.ones(len(rough), dtype=np.int64)
        if band is not None:
            work[np.isin(rough, roughly_dealt(band), assume_unique=True, kind="sort")] = BAND_WORK
        before = total_before(comm, int(work.sum())) + np.cumsum(work) - work
        return cls(comm, Route(comm, before * comm.size // total(comm, work.sum())).send(rough))

    def owner(self, numbers: Ints) -> Ints:
        return np.searchsorted(self.offsets, numbers, side="right") - 1

    def find(self, keys: Ints) -> Ints:
        """The number of each key, or -1 where it is not in the set."""
        flat = keys.ravel()
        numbers = self._find_here(flat)
        if self.comm.size > 1:
            lowest, highest = self.keys[[0, -1]] if len(self.keys) else (0, -1)
            beyond = np.flatnonzero(((flat < lowest) & (flat >= 0)) | (flat > highest))
            route = Route(self.comm, np.searchsorted(self._last_keys, flat[beyond]))
            numbers[beyond] = route.reply(self._find_here(route.send(flat[beyond])))
        return numbers.reshape(keys.shape)

    def fetch[T: np.generic](self, rows: NDArray[T], numbers: Ints) -> NDArray[T]:
        """Rows by node number, of an array of which each rank holds its own nodes' rows."""
        return self.fetcher(numbers)(rows)

    def fetcher(self, numbers: Ints) -> Callable[[NDArray[Any]], NDArray[Any]]:
        """`fetch` for many arrays. It is collective too, but makes no call over all ranks."""
        if self.comm.size == 1:
            return lambda rows: rows[numbers]
        places = numbers - self.first
        foreign = np.flatnonzero((places < 0) | (places >= len(self.keys)))
        route = Route(self.comm, self.owner(numbers[foreign]))
        asked = route.send(numbers[foreign]) - self.first

        def fetch(rows: NDArray[Any]) -> NDArray[Any]:
            answers = route.reply(rows[asked])
            if len(foreign) == len(places):
                return answers
            result = rows.take(places, axis=0, mode="clip")
            result[foreign] = answers
            return result

        return fetch

    def add(self, rows: Floats, numbers: Ints, amounts: Floats) -> None:
        """Add `amounts` to the rows of those node numbers, on whichever rank they are."""
        route = Route(self.comm, self.owner(numbers))
        np.add.at(rows, route.send(numbers) - self.first, route.send(amounts))

    def _find_here(self, keys: Ints) -> Ints:
        if not len(self.keys):
            return np.full(len(keys), -1)
        places = np.searchsorted(self.keys[:-1], keys)
        return np.where(self.keys[places] == keys, places + self.first, -1)


def sample(keys: Ints, *, rank: int, ranks: int, count: int) -> Ints:
    """Evenly spaced ones of a rank's sorted keys, where all ranks together have `count`.

    Each rank starts elsewhere. Ranks whose keys are spread alike would else all sample alike.
    """
    stride = max(1, count // (_SAMPLES * ranks))
    start = int(rank * (5**0.5 - 1) / 2 % 1 * stride)
    return keys[start::stride]


def rough_owners(keys: Ints, samples: Ints, ranks: int) -> Ints:
    """Each key's rank, if all ranks' samples are dealt out evenly."""
    splitters = np.sort(samples)[np.arange(1, ranks) * len(samples) // ranks]
    return np.searchsorted(splitters, keys)
