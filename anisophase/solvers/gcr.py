"""Generalized conjugate residuals, which allow a preconditioner to vary."""

from collections.abc import Callable
from math import log10
from typing import Any

import numpy as np
from numpy.typing import NDArray

from anisophase.base.arrays import Flags, Floats
from anisophase.native.algebra import packing
from anisophase.solvers.failure import LinearFailure
from anisophase.solvers.system import System

type Vector = NDArray[Any]  # flat, in single or double precision

_RESTART, _MAX_ITERATIONS = 40, 240


class Gcr:
    """One solve, which minimizes the Euclidean norm of the residual. Collective.

    `multiply` fills its second argument with the image of its first. `precondition` returns a new
    array. `size` is the largest entry of the residual, times `to_units_of_u`.
    """

    def __init__(
        self,
        system: System,
        *,
        multiply: Callable[[Vector, Vector], None],
        precondition: Callable[[Vector], Vector],
        to_units_of_u: Vector | None = None,
    ) -> None:
        self._system, self._multiply, self._precondition = system, multiply, precondition
        self._to_units_of_u = to_units_of_u
        self.size, self.iterations = np.inf, 0

    def solve(self, residual: Vector, target: float, limit: int) -> Floats:
        """Overwrites `residual`, which starts as the right-hand side."""
        y, cycle = np.zeros(len(residual)), _Cycle(residual)
        while self._measure(residual) > target:
            if self.iterations == limit:
                raise LinearFailure(f"generalized conjugate residuals took over {limit} iterations")
            if len(cycle.lengths) == _RESTART:
                cycle.add_solution_to(y)
                cycle = _Cycle(residual)
            direction = self._precondition(residual)
            self._multiply(direction, cycle.next_image())
            image, length = cycle.add(self._system, direction, residual)
            residual -= length * image
            self.iterations += 1
        cycle.add_solution_to(y)
        return y

    def _measure(self, residual: Vector) -> float:
        weighted = residual if self._to_units_of_u is None else residual * self._to_units_of_u
        self.size = self._system.largest(weighted)
        return self.size


def flexible_gcr(
    system: System,
    free: Flags,
    right: Floats,
    target: float,
    precondition: Callable[[Floats], Floats],
    limit: int | None = None,
) -> tuple[Floats, int, float]:
    """On the true Jacobian in double precision, where the band block cannot be inverted as it is:
    screened, indefinite or not symmetric. Collective.

    Returns the solution, its iterations, and the decades by which they reduced the residual.
    """
    weights, shape = system.norm_weights(), right.shape
    masked = weights * free
    method = Gcr(
        system,
        multiply=lambda y, out: system.apply_jacobian(y.reshape(shape), scale=masked, out=out),
        precondition=lambda residual: precondition(residual.reshape(shape) / weights).ravel(),
        to_units_of_u=(system.weights / weights).ravel(),
    )
    y = method.solve((right * weights).ravel(), target, limit or _MAX_ITERATIONS)
    decades = log10(system.error / max(method.size, 1e-3 * target))
    return y.reshape(shape), method.iterations, decades


class _Cycle:
    """The directions since the last restart. Only their images are made orthogonal."""

    def __init__(self, like: Vector) -> None:
        self._directions: list[Vector] = []
        self._images = np.empty((_RESTART, len(like)), like.dtype)
        self._squares = np.empty(_RESTART)
        self._overlaps = np.eye(_RESTART)  # each raw image, in terms of the orthogonal ones
        self.lengths: list[float] = []

    def next_image(self) -> Vector:
        return np.asarray(self._images[len(self.lengths)])

    def add(self, system: System, direction: Vector, residual: Vector) -> tuple[Vector, float]:
        """Take the direction whose image was filled in. Returns the step that it gives."""
        kept, image = len(self.lengths), self.next_image()
        if kept:
            overlaps = system.total(*self._images[:kept] @ image) / self._squares[:kept]
            overlaps = overlaps.astype(image.dtype)
            image -= overlaps @ self._images[:kept]
            self._overlaps[:kept, kept] = overlaps
        self._squares[kept], slope = system.total(image @ image, image @ residual)
        if not 0 < self._squares[kept] < np.inf:
            raise LinearFailure("generalized conjugate residuals broke down")
        self._directions.append(direction)
        self.lengths.append(float(image.dtype.type(slope / self._squares[kept])))
        return image, self.lengths[-1]

    def add_solution_to(self, y: Floats) -> None:
        kept = len(self.lengths)
        shares = np.linalg.solve(self._overlaps[:kept, :kept], np.array(self.lengths))
        for share, direction in zip(shares, self._directions, strict=True):
            packing.accumulate(y, share, direction)
