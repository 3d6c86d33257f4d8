"""The multifrontal Cholesky factorization of one rank's nodes, and of those shared."""

from enum import IntEnum

from anisophase.base.arrays import Flags, Floats, Indices, Ints
from anisophase.native.algebra.sparse import Rows
from anisophase.native.build import kernels

_OK, _NOT_POSITIVE, _NO_MEMORY = range(3)


class Stage(IntEnum):
    FORWARD = 0
    SHARED = 1
    BACKWARD = 2


class Fronts:
    """The factors along a tree from `dissect`. They keep pointers into the matrix."""

    def __init__(self, order: Indices, tree: Indices) -> None:
        self._kernels = kernels()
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

    def focus(self, nodes: Ints) -> None:
        """Solves `in_focus` take and give values at these nodes only, until the next `factor`."""
        self._kernels.frontal_focus(self._handle, len(nodes), nodes)

    def solve(self, stage: Stage, x: Floats, *, in_focus: bool = False) -> None:
        """One stage of a solve, in place."""
        self._kernels.frontal_solve(self._handle, stage, in_focus, x)

    def nbytes(self, *, in_focus: bool) -> int:
        return int(self._kernels.frontal_bytes(self._handle, in_focus))

    def close(self) -> None:
        self._kernels.ffi.release(self._handle)


def _is_positive(status: int) -> bool:
    if status == _NO_MEMORY:
        raise MemoryError("the factorization does not fit")
    return status == _OK
