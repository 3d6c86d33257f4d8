"""The sweeps of ssor.c, bound to one packed matrix and to the vectors of an iteration."""

import numpy as np

from anisophase.base.arrays import Flags, Singles
from anisophase.native.algebra.slices import Slices
from anisophase.native.build import kernels

_LEAST_DIAGONAL = 1e-30  # of the mean one, so that single precision holds its inverse


class Sweeps:
    """Each sweep takes the slices from `first` up to `end`. ssor.c explains the vectors."""

    def __init__(self, slices: Slices, *, ghosts: int) -> None:
        size, pointers = len(slices.nodes), kernels().pointers
        work = np.zeros((7, size + ghosts), np.float32)
        self.back, self.forth = work[2:4]
        self.inverse, self._excess, _, _, _, self.direction, self.solution = work[:, :size]
        # The calls are short and many, so their pointers are made once.
        self._library = kernels().library
        self._matrix = (slices.count, *pointers(slices.runs, slices.columns, slices.values))
        self._all = (*self._matrix, *pointers(work), size + ghosts)
        self._weak, self._between = left_out = np.empty((2, size), np.float32)
        kernels().ssor_left_out(slices.count, slices.runs, slices.values, *left_out)

    def set_diagonal(self, diagonal: Singles, *, omega: float, is_free: Flags) -> None:
        """The weak entries join it, which keeps the rows' sums. Slots that are not free stay 0."""
        diagonal = np.maximum(diagonal + self._weak, np.float32(_LEAST_DIAGONAL))
        self.inverse[:] = is_free * (omega / (diagonal + self._between))
        self._excess[:] = diagonal * self.inverse - 2

    def start(self, first: int, end: int, right: Singles) -> None:
        kernels().ssor_start(*self._all, first, end, right)

    def backward(self, first: int, end: int, kept: float, gain: float) -> None:
        self._library.ssor_backward(*self._all, first, end, kept, gain)

    def forward(self, first: int, end: int) -> None:
        self._library.ssor_forward(*self._all, first, end)

    def multiply(self, x: Singles, *, row_sums: Singles, out: Singles) -> None:
        """The product with `x`, which includes its ghosts."""
        kernels().ssor_product(*self._matrix, row_sums, x, out)
