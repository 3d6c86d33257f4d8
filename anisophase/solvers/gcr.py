"""Newton corrections when the band block cannot be inverted as it is: screened, indefinite or
not symmetric."""

from collections.abc import Callable
from math import log10

import numpy as np

from anisophase.base.arrays import Flags, Floats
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
    directions, images = np.empty((2, _RESTART, right.size))
    for iteration in range(limit or _MAX_ITERATIONS):
        if (size := system.largest(residual * to_units_of_u)) <= target:
            return y, iteration, log10(system.error / max(size, 1e-3 * target) or 1)
        direction = precondition(residual / weights)
        image, kept = system.apply_jacobian(direction) * masked, iteration % _RESTART
        overlaps = system.total(*images[:kept] @ image.ravel())
        direction -= (overlaps @ directions[:kept]).reshape(y.shape)
        image -= (overlaps @ images[:kept]).reshape(y.shape)
        square, slope = system.total(np.vdot(image, image), np.vdot(image, residual))
        if not square > 0:
            raise LinearFailure("generalized conjugate residuals broke down")
        y += slope / square * direction
        residual -= slope / square * image
        directions[kept], images[kept] = (
            direction.ravel() / square**0.5,
            image.ravel() / square**0.5,
        )
    raise LinearFailure(f"generalized conjugate residuals took over {_MAX_ITERATIONS} iterations")
