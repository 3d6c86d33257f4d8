"""The sweeps of sweeps.c, bound to one packed matrix and to the vectors of a Krylov method."""

import numpy as np

from anisophase.base.arrays import Floats, Singles
from anisophase.native.algebra.slices import Slices
from anisophase.native.build import kernels
from anisophase.native.pointers import or_null


class Workspace:
    """`diagonal` is D, and `relaxed` is E. Sweeps take the slices from `first` up to `end`."""

    def __init__(self, slices: Slices, *, diagonal: Singles, relaxed: Singles, ghosts: int) -> None:
        size, self._count = len(relaxed), slices.count
        self.relaxed = relaxed
        self.back, self.forth = np.zeros((2, size + ghosts), np.float32)
        self.residual, self.direction, self.solution = np.zeros((3, size), np.float32)
        # The calls are short and many, so their pointers are made once.
        self._library, pointers = kernels().library, kernels().pointers
        self._matrix = pointers(slices.runs, slices.columns, slices.values)
        self._inverse, self._excess = pointers(1 / relaxed, diagonal - 2 * relaxed)
        self._relaxed, self._back, self._forth = pointers(relaxed, self.back, self.forth)
        self._residual, self._direction, self._solution = pointers(
            self.residual, self.direction, self.solution
        )

    def sweep_backward(self, first: int, end: int) -> None:
        """back = (E + U)⁻¹ direction."""
        self._library.sweep_backward(
            *self._matrix, self._inverse, self._direction, self._back, first, end
        )

    def sweep_forward(self, first: int, end: int, *, with_back: bool) -> None:
        """forth = (E + L)⁻¹ direction, or what completes `back` to the direction's image."""
        back = or_null(self._back if with_back else None)
        vectors = (self._inverse, self._excess, self._direction, back, self._forth)
        self._library.sweep_forward(*self._matrix, *vectors, first, end)

    def advance(self, *, length: float, kept: float, gain: float) -> None:
        """Go `length` along the direction, which becomes kept·direction + gain·E·residual."""
        swept = (self._relaxed, self._back, self._forth)
        updated = (self._residual, self._direction, self._solution)
        self._library.sweep_advance(self._count, *swept, *updated, length, kept, gain)

    def products(self) -> Floats:
        """r·Er, p·q, r·Eq and q·Eq, for the residual r and the image q of the direction p."""
        swept, sums = (self._relaxed, self._back, self._forth), np.empty(4)
        kernels().sweep_products(self._count, *swept, self._residual, self._direction, sums)
        return sums

    def multiply(self, x: Singles, *, row_sums: Singles, out: Singles) -> None:
        """The product with `x`, which includes its ghosts."""
        kernels().sweep_product(*self._matrix, self._count, row_sums, x, out)
