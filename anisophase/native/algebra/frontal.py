"""Nested dissection, and the multifrontal Cholesky factorization along its tree."""

from enum import IntEnum

import numpy as np

from anisophase.base.arrays import Flags, Floats, Indices, Ints, Singles
from anisophase.native.algebra.sparse import Rows
from anisophase.native.build import kernels
from anisophase.native.pointers import or_null

_OK, _NOT_POSITIVE, _NO_MEMORY = range(3)
_SHARED = 2  # the part that follows the tree


def dissect(
    *, starts: Indices, columns: Indices, points: Floats, order: Indices, count: int
) -> Indices:
    """Put the first `count` nodes of `order` into elimination order, and return their tree."""
    tree = np.empty((2 * count + 1, 4), dtype=np.int32)
    fronts = kernels().dissect(len(order), starts, columns, points, count, order, tree)
    if fronts < 0:
        raise MemoryError("the elimination tree does not fit")
    return tree[:fronts].copy()


class Part(IntEnum):
    """Of the elimination tree, in the order of elimination."""

    OUTER = 0
    INNER = 1


class Fronts:
    """The factors along a tree from `dissect`. They keep pointers into the matrix.

    The matrix has `rows`, and the other nodes of `order` are ghosts. A packed vector has a slot for
    each of the `nodes`.
    """

    nodes: Indices

    def __init__(self, order: Indices, tree: Indices, *, rows: int) -> None:
        self._kernels, self._rows, self._pivots = kernels(), rows, np.empty(rows, np.int32)
        self.x = np.zeros(len(order))  # what a solve works on, with ghosts
        (self._x,) = self._kernels.pointers(self.x)
        handle = self._kernels.frontal_create(len(order), order, len(tree), tree)
        if not handle:
            raise MemoryError("the factorization does not fit")
        self._handle = self._kernels.ffi.gc(handle, self._kernels.library.frontal_destroy)

    def factor(
        self,
        matrix: Rows,
        *,
        shift: Floats,
        mask: Flags,
        same_values: bool,
        shared_numbers: Ints,
        shared_size: int,
        complement: Floats,
    ) -> bool:
        """Whether M + diag(shift) is positive on the mask. Adds to the shared `complement`."""
        shared = (shared_numbers, shared_size, complement)
        return _is_positive(
            self._kernels.frontal_factor(self._handle, *matrix, shift, mask, same_values, *shared)
        )

    def factor_shared(self, size: int, complement: Floats) -> bool:
        """The same for the sum of all ranks' complements."""
        return _is_positive(self._kernels.frontal_factor_shared(self._handle, size, complement))

    def split(self, flags: Flags | None, *, shared: Indices) -> None:
        """Make the fronts above these nodes the inner ones, or all.

        Their pivots and the `shared` nodes become the `nodes`. That stays the same array while the
        factors and the inner fronts do.
        """
        count = self._kernels.frontal_split(self._handle, self._rows, or_null(flags), self._pivots)
        if count >= 0:
            self.nodes = np.concatenate([self._pivots[:count], shared])
            self._slots = (len(self.nodes), *self._kernels.pointers(self.nodes))

    def unpack(self, packed: Singles) -> None:
        """Put a packed vector into `x`."""
        self._kernels.packing_unpack_singles(*self._slots, 1.0, packed, self._x)

    def pack(self, *, factor: float) -> Singles:
        """A multiple of `x`, as a packed vector."""
        packed = np.empty(len(self.nodes), np.float32)
        self._kernels.packing_pack(*self._slots, factor, self._x, packed)
        return packed

    def take(self, values: Floats) -> None:
        """Copy the values of the `nodes` into `x`."""
        self._kernels.frontal_take(*self._slots, self._x, values)

    def give(self, *, out: Floats) -> None:
        """Copy `x` on the mask, and zero beyond it."""
        self._kernels.frontal_give(self._handle, self._rows, self._x, out)

    def eliminate(self, part: Part) -> None:
        """Forward elimination on `x`. It is called too often to make its pointer each time."""
        self._kernels.library.frontal_sweep(self._handle, part, True, self._x)

    def substitute(self, part: Part) -> None:
        self._kernels.library.frontal_sweep(self._handle, part, False, self._x)

    def solve_shared(self, right: Floats) -> None:
        """In place."""
        for is_forward in (True, False):
            self._kernels.frontal_sweep(self._handle, _SHARED, is_forward, right)

    def nbytes(self, part: Part) -> int:
        return int(self._kernels.frontal_bytes(self._handle, part))

    def close(self) -> None:
        self._kernels.ffi.release(self._handle)


def _is_positive(status: int) -> bool:
    if status == _NO_MEMORY:
        raise MemoryError("the factorization does not fit")
    return status == _OK
