"""Filling the ghosts with their owners' values, by one message from each neighbour."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from anisophase.base.arrays import Flags, Indices

_TAG = 1102


@dataclass(frozen=True)
class Halo:
    """Who sends what to whom, for arrays that hold the owned nodes and then the ghosts.

    Rank `neighbours[i]` is sent the nodes `sent[send_offsets[i] : send_offsets[i + 1]]`, and it
    fills ghosts `receive_offsets[i]` up to `receive_offsets[i + 1]`, counted from the first ghost.
    """

    comm: MPI.Intracomm
    owned: int
    neighbours: Indices  # ascending
    sent: Indices
    send_offsets: Indices
    receive_offsets: Indices

    def update[T: np.generic](self, values: NDArray[T]) -> None:
        """Overwrite the ghosts of one field, or of a field per row. Collective among neighbours."""
        if not len(self.neighbours):
            return
        outgoing, ghosts = values.T[self.sent], values.T[self.owned :]
        outgoing, incoming = np.ascontiguousarray(outgoing), np.ascontiguousarray(ghosts)
        requests = [self.comm.Irecv(incoming[part], rank, _TAG) for rank, part in self._receives]
        requests += [self.comm.Isend(outgoing[part], rank, _TAG) for rank, part in self._sends]
        MPI.Request.Waitall(requests)
        if incoming is not ghosts:
            ghosts[...] = incoming

    def restricted(self, chosen: Flags) -> "Halo":
        """The halo of arrays that hold only the `chosen` nodes, in their present order.

        It does not communicate, so a ghost must be chosen if and only if its owner chose it.
        """
        is_sent, is_received = chosen[self.sent], chosen[self.owned :]
        places = np.cumsum(chosen[: self.owned], dtype=np.int32) - 1
        return Halo(
            comm=self.comm,
            owned=int(np.count_nonzero(chosen[: self.owned])),
            neighbours=self.neighbours,
            sent=places[self.sent[is_sent]],
            send_offsets=offsets_of(is_sent)[self.send_offsets],
            receive_offsets=offsets_of(is_received)[self.receive_offsets],
        )

    @cached_property
    def _sends(self) -> list[tuple[int, slice]]:
        return self._messages(self.send_offsets)

    @cached_property
    def _receives(self) -> list[tuple[int, slice]]:
        return self._messages(self.receive_offsets)

    def _messages(self, offsets: Indices) -> list[tuple[int, slice]]:
        parts = zip(self.neighbours.tolist(), pairwise(offsets.tolist()), strict=True)
        return [(rank, slice(start, stop)) for rank, (start, stop) in parts if stop > start]


def offsets_of(counts: NDArray[np.integer] | Flags) -> Indices:
    """Where each of consecutive parts of these sizes starts, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int32)
