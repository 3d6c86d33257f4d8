"""A masked matrix in single precision, packed in slices of rows that are swept side by side."""

from dataclasses import dataclass

import numpy as np

from anisophase.base.arrays import Floats, Indices, Singles
from anisophase.native.algebra.sparse import Rows
from anisophase.native.build import kernels

LANES, _PARTS = 8, 4  # as in slices.c
LATE_GHOST = np.iinfo(np.int32).max


@dataclass(frozen=True)
class Slices:
    """Vectors that go with it hold a value for each slot, and then for each ghost."""

    count: int
    early: int  # the slices before those of the late nodes
    nodes: Indices  # of each slot; -1 for padding
    places: Indices  # the slot of each owned node, or -1 off the mask, and of each ghost
    runs: Indices
    columns: Indices
    values: Singles
    cut: Floats  # by node, minus the sum of its row off the mask; not scaled


def pack(matrix: Rows, *, turns: Indices, scale: float, weak: float) -> Slices:
    """`scale` times the entries between the nodes whose turn is not -1; see slices.c."""
    size = int(np.count_nonzero(turns[: matrix.size] >= 0))
    nodes, runs = np.empty(LANES * size, np.int32), np.empty(_PARTS * size + 1, np.int32)
    parts, cut = np.empty(len(matrix.values), np.int8), np.zeros(matrix.size)
    early = np.zeros(1, np.int32)
    count = kernels().slices_order(
        *matrix, weak, len(turns), turns, size, parts, cut, nodes, runs, early
    )
    if count < 0:
        raise MemoryError("the packed matrix does not fit")
    nodes, runs = nodes[: LANES * count].copy(), runs[: _PARTS * count + 1].copy()

    places = np.full(len(turns) + 1, -1, np.int32)  # padding writes to the last
    places[nodes] = np.arange(len(nodes), dtype=np.int32)
    places[matrix.size : -1] = len(nodes) + np.arange(len(turns) - matrix.size)

    room = LANES * (int(runs[-1]) + 1)
    columns, values = np.empty(room, np.int32), np.empty(room, np.float32)
    kernels().slices_fill(*matrix[1:], scale, parts, places, count, nodes, runs, columns, values)
    return Slices(count, int(early[0]), nodes, places[:-1], runs, columns, values, cut)
