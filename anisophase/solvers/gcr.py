"""Generalized conjugate residuals, which allow a preconditioner to vary."""

from collections.abc import Callable

import numpy as np
from mpi4py import MPI

from anisophase.base.arrays import Floats, Singles
from anisophase.native.algebra.gcr import Images, accumulate
from anisophase.refinement.ranks import largest, maxima, sum_in_place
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
        self._images = Images(residual, weights=to_units_of_u, most=_RESTART)
        self._lengths: list[float] = []
        self._overlaps: list[list[float]] = []  # of each raw image with those before it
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
        comm, kept, images = self._comm, len(self._directions), self._images
        self._directions.append(self._step(self._residual, images.rows[kept]))
        if kept:
            sum_in_place(comm, overlaps := images.overlaps(kept))
        self._overlaps.append(overlaps.tolist() if kept else [])
        sum_in_place(comm, products := images.orthogonalize(kept))
        square, slope = products.tolist()
        if not 0 < square < np.inf:
            raise LinearFailure("generalized conjugate residuals broke down")
        images.squares[kept] = square
        self._lengths.append(slope / square)
        left = images.advance(kept, slope / square)
        self.size = float(maxima(comm, left)) if comm.size > 1 else left
        self.iterations += 1

    def _add_directions_to(self, y: Floats) -> None:
        """By back substitution, since the directions were left as they came."""
        while self._directions:
            length = self._lengths.pop()
            for earlier, overlap in enumerate(self._overlaps.pop()):
                self._lengths[earlier] -= length * overlap
            accumulate(length, self._directions.pop(), into=y)
