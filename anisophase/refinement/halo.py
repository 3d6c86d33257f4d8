"""Filling the ghosts with their owners' values, by one message from each neighbour."""

import weakref
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from anisophase.base.arrays import Flags, Floats, Indices

_TAG = 1102


@dataclass(frozen=True)
class Halo:
    """Who sends what to whom, for arrays that hold the owned nodes and then the ghosts.

    Rank `neighbours[i]` is sent the nodes `sent[send_offsets[i] : send_offsets[i + 1]]`, and it
    fills ghosts `receive_offsets[i]` up to `receive_offsets[i + 1]`, counted from the first ghost.
    All methods but `restricted` are collective among neighbours.
    """

    comm: MPI.Intracomm
    owned: int
    neighbours: Indices  # ascending
    sent: Indices
    send_offsets: Indices
    receive_offsets: Indices
    received: Indices | None = None  # where the ghosts are, in arrays of another layout

    @property
    def ghosts(self) -> int:
        return int(self.receive_offsets[-1])

    def update[T: np.generic](self, values: NDArray[T]) -> None:
        """Overwrite the ghosts of one field, or of a field per row."""
        if not len(self.neighbours):
            return
        kind = (values.dtype, values.shape[:-1])
        if kind not in self._channels:
            self._channels[kind] = _Channel(self, *kind)
        self._channels[kind].update(values.T)

    def extended[T: np.generic](self, owned: NDArray[T]) -> NDArray[T]:
        """One field or several with their ghosts. If there are none, it is the same array."""
        if not len(self.neighbours):
            return owned
        values = np.empty((*owned.shape[:-1], self.owned + self.ghosts), owned.dtype)
        values[..., : self.owned] = owned
        self.update(values)
        return values

    def gathered(self, shares: Floats) -> Floats:
        """The owned part of `shares`, to which each ghost's share has been added, in place."""
        if len(self.neighbours):
            values = self._reversed.extended(shares[self.owned :])
            np.add.at(shares, self.sent, values[self.ghosts :])
        return shares[: self.owned]

    def restricted(self, chosen: Flags, *, places: Indices) -> "Halo":
        """The halo of the `chosen` nodes, for arrays that hold each at its entry of `places`.

        It does not communicate, so a ghost must be chosen if and only if its owner chose it.
        """
        is_sent, is_received = chosen[self.sent], chosen[self.owned :]
        return replace(
            self,
            sent=places[self.sent[is_sent]],
            send_offsets=offsets_of(is_sent)[self.send_offsets],
            receive_offsets=offsets_of(is_received)[self.receive_offsets],
            received=places[self.owned :][is_received],
        )

    @cached_property
    def _reversed(self) -> "Halo":
        return replace(
            self,
            owned=self.ghosts,
            sent=np.arange(self.ghosts, dtype=np.int32),
            send_offsets=self.receive_offsets,
            receive_offsets=self.send_offsets,
        )

    @cached_property
    def _channels(self) -> dict[tuple[Any, ...], "_Channel"]:
        return {}


class _Channel:
    """Buffers and standing requests, so that Python's work does not grow with the neighbours."""

    def __init__(self, halo: Halo, dtype: np.dtype[Any], fields: tuple[int, ...]) -> None:
        self._sent = halo.sent.astype(np.intp)
        self._received = (
            slice(halo.owned, None) if halo.received is None else halo.received.astype(np.intp)
        )
        self._outgoing = np.empty((len(halo.sent), *fields), dtype)
        self._incoming = np.empty((halo.receive_offsets[-1], *fields), dtype)
        self._requests = [
            create(buffer[start:stop], rank, _TAG)
            for create, buffer, offsets in (
                (halo.comm.Recv_init, self._incoming, halo.receive_offsets),
                (halo.comm.Send_init, self._outgoing, halo.send_offsets),
            )
            for rank, (start, stop) in zip(halo.neighbours, pairwise(offsets), strict=True)
            if stop > start
        ]
        weakref.finalize(self, _free, self._requests)

    def update(self, rows: NDArray[Any]) -> None:
        if rows.ndim > 1:
            self._outgoing[...] = rows[self._sent]
        elif len(self._sent):  # in any other mode, `take` goes through a buffer of its own
            rows.take(self._sent, out=self._outgoing, mode="clip")
        MPI.Prequest.Startall(self._requests)
        MPI.Request.Waitall(self._requests)
        if len(self._incoming):
            rows[self._received] = self._incoming


def _free(requests: list[MPI.Prequest]) -> None:
    """It involves no other rank, so the garbage collector may do it at any time."""
    if not MPI.Is_finalized():
        for request in requests:
            request.Free()


def offsets_of(counts: NDArray[np.integer] | Flags) -> Indices:
    """Where each of consecutive parts of these sizes starts, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int32)
