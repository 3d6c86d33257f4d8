"""What Newton's method has in common on both routes: when it may stop, and how it is damped."""

from dataclasses import dataclass
from math import inf, isfinite

import numpy as np
from petsc4py import PETSc

from anisophase.algebra.problem import BlockProblem
from anisophase.base.arrays import Floats
from anisophase.refinement.ranks import sums

TOLERANCE = 1e-7  # on every residual, in units of u
# A bound holds on against forces below this, so that round-off frees no node of a pure phase.
HOLD = 1e-3 * TOLERANCE
# With no free node, K leaves the level of w open. This share of its diagonal, added to the
# Jacobian and never to the residual, keeps Newton's corrections defined.
REGULARIZATION = 1e-13
_STALLED_ITERATIONS, _DAMPING_GROWTH = 3, 3.0

Reason = PETSc.SNES.ConvergedReason
REASONS = {number: name for name, number in vars(Reason).items() if name.isupper()}


@dataclass(frozen=True)
class Attempt:
    values: Floats
    newton_iterations: int
    linear_iterations: int
    failure: str  # empty if the equations hold to the tolerance


@dataclass(frozen=True)
class Verdict:
    """The acceptance test, applied to one iterate."""

    error: float  # the largest residual, in units of u
    mass_defect: float  # the sum of the balance's rows, where that should vanish
    is_accepted: bool

    def reason(self, *, is_out_of_iterations: bool) -> int:
        """As a SNES's convergence test gives it."""
        if self.is_accepted:
            return Reason.CONVERGED_FNORM_ABS
        if not isfinite(self.error):
            return Reason.DIVERGED_DTOL
        return Reason.DIVERGED_MAX_IT if is_out_of_iterations else Reason.ITERATING

    def failure(self, cause: str) -> str:
        return "" if self.is_accepted else f"{cause}, with a residual of {self.error:.1e}"


def judge(problem: BlockProblem, values: Floats, *, error: float, mass_share: float) -> Verdict:
    """Test an iterate. `error` is of all ranks, and `mass_share` of this one. Collective."""
    balance, allowed = problem.balance, 0.0
    if not (balance and balance.is_closed):
        return Verdict(error, 0.0, error <= TOLERANCE)
    if error <= TOLERANCE:  # the round-off in the sum
        size = np.abs(problem.named(values)["w"])
        allowed = 1e-14 * float(problem.named(problem.units)["w"].sum())
        allowed += 1e-16 * float(balance.conduction.diagonal @ size)
        allowed += 0 if balance.storage is None else 1e-15 * float(balance.storage @ size)
        allowed += 0 if balance.source is None else 1e-15 * np.abs(balance.source).sum()
    defect, allowed = sums(problem.space.mesh.nodes.comm, [mass_share, allowed]).tolist()
    return Verdict(error, defect, error <= TOLERANCE and abs(defect) <= allowed)


class Damping:
    """A Levenberg term in proportion to the residual, so that Newton still ends quadratically.

    With r > 1 the tangent is very soft across a facet, and plain Newton jumps from one facet to
    the next for ever. The proportion grows whenever the residual stops reaching new lows.
    """

    def __init__(self) -> None:
        self._gain, self._lowest, self._stalled = 1.0, inf, 0

    def after(self, error: float) -> float:
        self._stalled = 0 if error < self._lowest else self._stalled + 1
        self._lowest = min(self._lowest, error)
        if self._stalled == _STALLED_ITERATIONS:
            self._gain, self._lowest, self._stalled = _DAMPING_GROWTH * self._gain, error, 0
        return min(self._gain * error, 2 * min(self._gain, _DAMPING_GROWTH))
