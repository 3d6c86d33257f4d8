"""Assembly into, and products with, the rows of a P1 matrix that one rank owns."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from anisophase.anisotropy.orientations import GrainMap
from anisophase.base.arrays import Flags, Floats, Indices, Ints
from anisophase.native.build import kernels
from anisophase.native.pointers import or_null

_ROOM_PER_ROW = 32  # on average; a mesh of bisected tetrahedra needs 15


class Rows(NamedTuple):
    """A matrix in compressed rows, in the order in which the kernels take it."""

    size: int
    starts: Indices
    columns: Indices
    values: Floats


def pattern(
    cells: Indices, *, rows: int, nodes: int
) -> tuple[Indices, Indices, NDArray[np.uint16]]:
    """The rows' starts and columns, and the place in its row of each entry of each cell."""
    count, corners = cells.shape
    starts = np.empty(rows + 1, dtype=np.int32)
    slots = np.empty((count, corners, corners), dtype=np.uint16)
    room = min(_ROOM_PER_ROW * (nodes + 8), 2**31 - 1)
    columns = np.empty(room, dtype=np.int32)
    used = kernels().sparse_pattern(
        rows, nodes, count, corners, cells, starts, columns, room, slots
    )
    if used < 0:
        raise MemoryError("the sparsity pattern does not fit")
    return starts, columns[:used], slots


def assemble(
    *,
    kernel: int,
    constants: Floats,
    points: Floats,
    cell_points: Indices,
    cells: Indices,
    starts: Indices,
    slots: NDArray[np.uint16],
    first: Floats,
    second: Floats | None,
    grains: GrainMap | None,
    phases: Indices,
    bulk: Floats,
) -> Floats:
    """The entries that FFCx's `kernel` gives for one or two coefficients.

    `phases` and `bulk` start as zeros, and keep the sum over the cells of pure phase.
    """
    count, corners = cells.shape
    rows, values = len(starts) - 1, np.empty_like(bulk)
    mesh = (points, cell_points, count, corners, cells, rows, starts, slots)
    turns = map(or_null, (grains and grains.numbers, grains and grains.rotations))
    fields = (len(first), first, or_null(second), *turns, np.empty(len(first), np.int8))
    kernels().sparse_assemble(kernel, constants, *mesh, *fields, phases, bulk, values)
    return values


def apply(matrix: Rows, x: Floats, *, shift: Floats | None) -> Floats:
    """(M + diag(shift))x, for an M whose rows sum to zero."""
    result = np.empty(matrix.size)
    kernels().sparse_apply(*matrix, or_null(shift), x, result)
    return result


def square(matrix: Rows, x: Floats) -> float:
    """These rows' share of x·Mx, for a symmetric matrix whose rows sum to zero."""
    return float(kernels().sparse_square(*matrix, x))


def masked_trace(values: Floats, places: Ints, *, shift: Floats, mask: Flags) -> Floats:
    """The number of masked rows, and their sums of the diagonal, at `places`, and of the shift."""
    sums = np.empty(3)
    kernels().sparse_trace(len(mask), places, values, shift, mask, sums)
    return sums


def widen(starts: Indices, columns: Indices, flags: Flags) -> Flags:
    """The rows that have a flagged column."""
    wider = np.empty(len(starts) - 1, dtype=bool)
    kernels().sparse_widen(len(wider), starts, columns, flags, wider)
    return wider
