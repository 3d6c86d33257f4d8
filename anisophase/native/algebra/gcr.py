"""The vector updates of generalized conjugate residuals."""

import numpy as np

from anisophase.base.arrays import Floats, Singles
from anisophase.native.build import kernels


class Images:
    """Up to `most` images of directions, as `rows`, and the `residual` that they reduce.

    The methods take the number of a row, and return this rank's share of any sum or maximum.
    """

    def __init__(self, residual: Singles, *, weights: Singles, most: int) -> None:
        self._library, self._size = kernels().library, len(residual)
        self.rows = np.empty((most, len(residual)), np.float32)
        self.squares, self._overlaps, self._products = np.empty(most), np.empty(most), np.empty(2)
        self._rows, self._residual, self._weights, *self._small = kernels().pointers(
            self.rows, residual, weights, self.squares, self._overlaps, self._products
        )

    def overlaps(self, row: int) -> Floats:
        """The row's products with the earlier rows, over their `squares`. Sum them in place."""
        self._library.gcr_overlaps(self._size, row, self._rows, *self._small[:2])
        return self._overlaps[:row]

    def orthogonalize(self, row: int) -> Floats:
        """Take the `overlaps` off the row. Returns its products with itself and the residual."""
        _, overlaps, products = self._small
        self._library.gcr_orthogonalize(
            self._size, row, overlaps, self._rows, self._residual, products
        )
        return self._products

    def advance(self, row: int, length: float) -> float:
        """Take a multiple of the row off the residual. Returns the largest weighted entry left."""
        image = self._rows + row * self._size
        return float(
            self._library.gcr_advance(self._size, length, image, self._weights, self._residual)
        )


def accumulate(factor: float, x: Singles, *, into: Floats) -> None:
    """into += factor·x, in double precision."""
    kernels().gcr_accumulate(len(into), factor, x, into)
