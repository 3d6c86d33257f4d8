"""Aggregates of neighbouring nodes, and the matrix between them."""

import numpy as np

from anisophase.base.arrays import Flags, Floats, Indices, Ints, Singles
from anisophase.native.algebra.sparse import Rows
from anisophase.native.build import kernels


def find(matrix: Rows, mask: Flags) -> tuple[Indices, int]:
    """The aggregate of each node, or -1 off the mask, and their number."""
    groups = np.empty(matrix.size, dtype=np.int32)
    return groups, int(kernels().aggregates_find(*matrix[:3], mask, groups))


def coarse_rows(
    matrix: Rows, *, scale: float, shift: Floats, numbers: Ints, first: int, count: int
) -> tuple[Indices, Ints, Floats]:
    """Pᵀ(scale·M + diag(shift))P, given the global number of each node's aggregate."""
    starts = np.empty(count + 1, dtype=np.int32)
    columns, values = np.empty_like(matrix.values, np.int64), np.empty_like(matrix.values)
    used = kernels().aggregates_matrix(
        *matrix, scale, shift, numbers, first, count, starts, columns, values
    )
    if used < 0:
        raise MemoryError("the coarse matrix does not fit")
    return starts, columns[:used], values[:used]


def collect(groups: Indices, x: Singles, *, out: Floats) -> None:
    """Pᵀx."""
    out[:] = 0
    kernels().aggregates_transfer(len(groups), groups, x, out, False)


def spread(groups: Indices, values: Floats, *, out: Singles) -> None:
    """P·values."""
    kernels().aggregates_transfer(len(groups), groups, out, values, True)
