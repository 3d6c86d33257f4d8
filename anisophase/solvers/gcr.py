"""Newton corrections when the band block cannot be inverted as it is: screened, indefinite or
not symmetric."""

from collections.abc import Callable
from math import log10

import numpy as np

from anisophase.base.arrays import Flags, Floats
from anisophase.native.algebra import gcr as loops
from anisophase.solvers.failure import LinearFailure
from anisophase.solvers.system import System

_RESTART, _MAX_ITERATIONS = 40, 240


def flexible_gcr(
    system: System,
    free: Flags,
    right: Floats,
    target: float,
    precondition: Callable[[Floats], Floats],
    limit: int | None = None,
) -> tuple[Floats, int, float]:
    """Generalized conjugate residuals, which allow a preconditioner to vary. Collective.

    Returns the solution, its iterations, and the decades by which they reduced the residual.
    """
    # The norm that is minimized must weigh the two equations alike, however short the step is.
    weights = system.weights.copy()
    if balance := system.problem.balance:
        weights[1] = weights[0] * balance.screening
    to_units_of_u, masked = system.weights / weights, weights * free
    y, residual = np.zeros_like(right), right * weights
    size, most = system.largest(right * system.weights), limit or _MAX_ITERATIONS
    cycle = _Cycle(right.size)
    for iteration in range(most):
        if size <= target:
            return (
                y + cycle.solution(y.shape),
                iteration,
                log10(system.error / max(size, 1e-3 * target)),
            )
        if len(cycle.lengths) == _RESTART:
            y += cycle.solution(y.shape)
            cycle = _Cycle(right.size)
        direction = precondition(residual / weights)
        system.apply_jacobian(direction, scale=masked, out=cycle.next_image())
        image, length = cycle.add(system, direction, residual.ravel())
        left = loops.advance(residual, length=length, image=image, weights=to_units_of_u)
        size = system.largest(np.array(left))
    raise LinearFailure(f"generalized conjugate residuals took over {most} iterations")


class _Cycle:
    """The directions since the last restart. Only their images are made orthogonal."""

    def __init__(self, size: int) -> None:
        self._directions: list[Floats] = []
        self._images, self._squares = np.empty((_RESTART, size)), np.empty(_RESTART)
        self._overlaps = np.eye(_RESTART)  # each raw image, in terms of the orthogonal ones
        self.lengths: list[float] = []

    def next_image(self) -> Floats:
        return np.asarray(self._images[len(self.lengths)])

    def add(self, system: System, direction: Floats, residual: Floats) -> tuple[Floats, float]:
        """Take the direction whose image was filled in. Returns the step that it gives."""
        kept, image = len(self.lengths), self.next_image()
        if kept:
            overlaps = system.total(*self._images[:kept] @ image) / self._squares[:kept]
            image -= overlaps @ self._images[:kept]
            self._overlaps[:kept, kept] = overlaps
        self._squares[kept], slope = system.total(image @ image, image @ residual)
        if not 0 < self._squares[kept] < np.inf:
            raise LinearFailure("generalized conjugate residuals broke down")
        self._directions.append(direction)
        self.lengths.append(slope / self._squares[kept])
        return image, self.lengths[-1]

    def solution(self, shape: tuple[int, ...]) -> Floats:
        y, kept = np.zeros(shape), len(self.lengths)
        shares = np.linalg.solve(self._overlaps[:kept, :kept], np.array(self.lengths))
        for share, direction in zip(shares, self._directions, strict=True):
            y += share * direction
        return y
