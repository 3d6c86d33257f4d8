"""Generalized conjugate residuals, which allow a preconditioner to vary."""

from collections.abc import Callable

import numpy as np
from mpi4py import MPI

from anisophase.base.arrays import Floats, Singles
from anisophase.native import kernels
from anisophase.refinement.ranks import largest, maxima, sums
from anisophase.solvers.inverse import LinearFailure

_RESTART = 40


class Gcr:
    """One solve, which minimizes the Euclidean norm of `residual`, and overwrites it. Collective.

    `step` makes a new direction of a residual, and fills its second argument with the image. Only
    the images are made orthogonal. `size` is the residual's largest entry, times `to_units_of_u`.
    """

    def __init__(
        self,
        comm: MPI.Intracomm,
        step: Callable[[Singles, Singles], Singles],
        residual: Singles,
        *,
        to_units_of_u: Singles,
    ) -> None:
        self._comm, self._step, self._residual = comm, step, residual
        self._to_units_of_u = to_units_of_u
        self._images = np.empty((_RESTART, len(residual)), np.float32)
        self._squares, self._lengths = np.empty((2, _RESTART))
        self._overlaps = np.zeros((_RESTART, _RESTART))  # of each raw image with those before it
        self._directions: list[Singles] = []
        self.size, self.iterations = largest(comm, residual * to_units_of_u), 0

    def solve(self, target: float, limit: int, monitor: Callable[[int, float], None]) -> Floats:
        y = np.zeros(len(self._residual))
        monitor(0, self.size)
        while not self.size <= target:
            if self.iterations == limit:
                raise LinearFailure(f"generalized conjugate residuals took over {limit} iterations")
            if len(self._directions) == _RESTART:
                self._add_directions_to(y)
            self._iterate()
            monitor(self.iterations, self.size)
        self._add_directions_to(y)
        return y

    def _iterate(self) -> None:
        kept, residual, images = len(self._directions), self._residual, self._images
        self._directions.append(self._step(residual, image := images[kept]))
        overlaps, products = self._overlaps[kept], np.empty(2)
        if kept:
            overlaps[:kept] = sums(self._comm, images[:kept] @ image) / self._squares[:kept]
        kernels().gcr_orthogonalize(len(image), kept, overlaps, images, residual, products)
        square, slope = sums(self._comm, products).tolist()
        if not 0 < square < np.inf:
            raise LinearFailure("generalized conjugate residuals broke down")
        self._squares[kept], self._lengths[kept] = square, slope / square
        left = kernels().gcr_advance(
            len(image), slope / square, image, self._to_units_of_u, residual
        )
        self.size, self.iterations = float(maxima(self._comm, left)), self.iterations + 1

    def _add_directions_to(self, y: Floats) -> None:
        """By back substitution, since the directions were left as they came."""
        for k in reversed(range(len(self._directions))):
            self._lengths[:k] -= self._lengths[k] * self._overlaps[k, :k]
            kernels().gcr_accumulate(len(y), self._lengths[k], self._directions.pop(), y)
