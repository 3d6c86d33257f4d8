"""Newton corrections when only a nearby system can be inverted: a screened or convex one."""

from collections.abc import Callable

import numpy as np

from anisophase.arrays import Flags, Floats
from anisophase.solvers.failure import LinearFailure
from anisophase.solvers.system import System

_MAX_DIRECTIONS = 60


def flexible_gcr(
    system: System,
    free: Flags,
    right: Floats,
    target: float,
    solve_nearby: Callable[[Floats, float], tuple[Floats, int]],
) -> tuple[Floats, int]:
    """Generalized conjugate residuals, preconditioned by `solve_nearby`. Collective."""
    y, residual = np.zeros_like(right), right * system.weights
    basis: list[tuple[Floats, Floats]] = []
    iterations = 0
    while (size := system.largest(residual)) > target:
        if len(basis) == _MAX_DIRECTIONS:
            raise LinearFailure("generalized conjugate residuals did not converge")
        direction, inner = solve_nearby(residual / system.weights, 0.05 * size)
        iterations += max(inner, 1)
        image = system.apply_jacobian(direction) * system.weights * free
        for earlier, earlier_image in basis:
            overlap = system.total(np.vdot(earlier_image, image))[0]
            direction -= overlap * earlier
            image -= overlap * earlier_image
        square, slope = system.total(np.vdot(image, image), np.vdot(image, residual))
        if not square > 0:
            raise LinearFailure("generalized conjugate residuals broke down")
        y += slope / square * direction
        residual -= slope / square * image
        basis.append((direction / square**0.5, image / square**0.5))
    return y, iterations
