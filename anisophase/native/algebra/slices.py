"""A masked matrix in single precision, packed in slices of rows that are swept side by side."""

from dataclasses import dataclass

import numpy as np

from anisophase.base.arrays import Indices, Singles
from anisophase.native.algebra.sparse import Rows
from anisophase.native.build import kernels

LANES, _RUNS = 8, 3  # as in slices.c
LATE_GHOST = np.iinfo(np.int32).max


@dataclass(frozen=True)
class Slices:
    """Vectors that go with it hold a value per slot, then per late ghost, then per early ghost."""

    count: int
    early: int  # the slices before those of the late nodes
    nodes: Indices  # of each slot; -1 for padding
    places: Indices  # the slot of each owned or ghost node; -1 off the mask
    runs: Indices
    columns: Indices
    values: Singles
    cut: Singles  # minus the sum of each row's entries off the mask
    dropped: Singles  # the size of those that no sweep inverts


def pack(matrix: Rows, *, turns: Indices, scale: float) -> Slices:
    """`scale` times the entries between the nodes whose turn is not -1; see slices.c."""
    size = int(np.count_nonzero(turns[: matrix.size] >= 0))
    nodes, runs = np.empty(LANES * size, np.int32), np.empty(_RUNS * size + 1, np.int32)
    early = np.zeros(1, np.int32)
    count = kernels().slices_order(*matrix, len(turns), turns, size, nodes, runs, early)
    if count < 0:
        raise MemoryError("the packed matrix does not fit")
    nodes, runs = nodes[: LANES * count], runs[: _RUNS * count + 1]

    places = np.full(len(turns) + 1, -1, np.int32)  # padding writes to the last
    places[nodes] = np.arange(len(nodes), dtype=np.int32)
    of_ghosts = turns[matrix.size :]
    late, other = np.flatnonzero(of_ghosts == LATE_GHOST), np.flatnonzero(of_ghosts == 0)
    ghosts = matrix.size + np.concatenate([late, other])
    places[ghosts] = len(nodes) + np.arange(len(ghosts))

    room = LANES * int(runs[-1]) + 1
    columns, values = np.empty(room, np.int32), np.empty(room, np.float32)
    cut, dropped = np.empty((2, len(nodes)), np.float32)
    kernels().slices_fill(
        *matrix, scale, turns, places, count, nodes, runs, columns, values, cut, dropped
    )
    return Slices(count, int(early[0]), nodes, places[:-1], runs, columns, values, cut, dropped)
