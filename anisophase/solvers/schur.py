"""Newton corrections by conjugate gradients on the Schur complement for w."""

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.native.algebra import step as loops
from anisophase.solvers.blocks import Blocks
from anisophase.solvers.failure import LinearFailure
from anisophase.solvers.system import TOLERANCE

_MAX_ITERATIONS = 400
PATIENCE = 8  # iterations, after which Ŝ is renewed if the band has changed at all


def solve_complement(blocks: Blocks, right: Floats, target: float) -> tuple[Floats, int]:
    """A correction that leaves residuals below `target`, and its iterations. Collective."""
    system, before = blocks.system, blocks.band.iterations
    y = np.zeros_like(right)
    y[0] = _solve_band(blocks, right[0], target)
    if not (balance := system.problem.balance):
        return y, blocks.band.iterations - before

    residual = -right[1] - balance.coupling * y[0]
    np.copyto(residual, 0, where=balance.fixed)
    size, image = system.largest(residual * system.weights[1]), np.empty_like(residual)
    curvature, last = 1.0, image
    for iteration in range(_MAX_ITERATIONS):
        if size <= target:
            return y, iteration
        if restart := blocks.drift and iteration == PATIENCE:
            blocks.renew_bulk()
        direction = blocks.bulk.approximate(residual)
        if iteration and not restart:  # explicit, since the inner solves may be inexact
            last *= -system.total(direction @ image)[0] / curvature
            direction += last
        response = _solve_band(blocks, balance.coupling * direction, target)
        shares = loops.schur_image(
            balance.conduction.rows,
            lift=system.lift,
            coupling=balance.coupling,
            fixed=balance.fixed,
            direction=system.mesh.with_ghosts(direction),
            response=response,
            residual=residual,
            out=image,
        )
        (curvature, slope), last = system.total(*shares), direction
        if not curvature > 0:
            raise LinearFailure("conjugate gradients broke down")
        left = loops.schur_advance(
            length=slope / curvature,
            direction=direction,
            response=response,
            image=image,
            weights=system.weights[1],
            solution=y,
            residual=residual,
        )
        size = system.largest(np.array(left))
    raise LinearFailure(f"conjugate gradients took more than {_MAX_ITERATIONS} iterations")


def _solve_band(blocks: Blocks, right: Floats, target: float) -> Floats:
    if blocks.band.exact:
        return blocks.band.solve(right, 0)
    size = blocks.system.largest(right * blocks.system.weights[0] * blocks.band_nodes)
    return blocks.band.solve(right, np.clip(0.3 * target / max(size, TOLERANCE), 1e-10, 0.1))
