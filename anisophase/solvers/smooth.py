"""Newton corrections for a problem without bounds, by a Krylov method with lasting factors."""

from contextlib import suppress

import numpy as np

from anisophase.algebra.problem import Balance
from anisophase.base.arrays import Flags, Floats
from anisophase.solvers.failure import LinearFailure
from anisophase.solvers.gcr import flexible_gcr
from anisophase.solvers.inverses import Inverses
from anisophase.solvers.system import System

_RENEWAL_COST = 5.0  # of new factors, in iterations
_STRETCH = 1.5  # the factor by which the screening, which goes with τ^-½, may change meanwhile
_PATIENCE = 25  # iterations on old factors


class SmoothSolver:
    """Solves [[A + D, −C], [−R, −K − E]] y = F, for one mesh. Collective.

    The preconditioner is block elimination with Ŝ = K + E + diag(R(A + D)⁻¹c) for the Schur
    complement, and diag((A + D)⁻¹c) in the last substitution.
    D is raised by the screening of `Blocks`. The factors of both blocks are kept
    from step to step, until the iterations that they have wasted would have paid for new ones.
    """

    def __init__(self, inverses: Inverses) -> None:
        self._inverses, self._band = inverses, inverses.create("band_")
        self._bulk = self._band  # until there is a w
        self._balance: Balance | None = None
        self._best_rate, self._wasted = np.inf, np.inf

    def solve(
        self, system: System, free: Flags, right: Floats, target: float
    ) -> tuple[Floats, int]:
        """A correction that leaves residuals below `target`, and the iterations that it took."""
        spent = 0
        if not self._is_stale(system):
            try:
                return self._iterate(system, free, right, target, _PATIENCE)
            except LinearFailure:
                spent = _PATIENCE
        self._renew(system, free)
        y, iterations = self._iterate(system, free, right, target, None)
        return y, spent + iterations

    def _is_stale(self, system: System) -> bool:
        old, new = self._balance, system.problem.balance
        if old and new:
            if new.is_degenerate and new.conduction is not old.conduction:
                return True
            if not 1 / _STRETCH < new.screening / old.screening < _STRETCH:
                return True
        return self._wasted > _RENEWAL_COST

    def _iterate(
        self, system: System, free: Flags, right: Floats, target: float, limit: int | None
    ) -> tuple[Floats, int]:
        y, iterations, gained = flexible_gcr(system, free, right, target, self._precondition, limit)
        if gained > 1:  # in decades
            self._best_rate = min(self._best_rate, iterations / gained)
            self._wasted += iterations - self._best_rate * gained
        return y, iterations

    def _renew(self, system: System, free: Flags) -> None:
        self._best_rate, self._wasted = np.inf, np.inf
        self._balance = balance = system.problem.balance
        screening: Floats | float = 0.0
        if balance:  # drag screens as well
            screening = np.maximum(balance.screen() - system.problem.drag, 0)
        self._factor_band(system, free[0], screening)
        if balance:
            if self._bulk is self._band:
                self._bulk = self._inverses.create("flux_" if balance.is_degenerate else "bulk_")
            self._response = np.abs(self._band.solve(system.coupling, 0.1))
            shift = np.abs(balance.release) * self._response + system.lift
            self._bulk.prepare(balance.conduction, shift, free[1])
        self._wasted = 0.0

    def _factor_band(self, system: System, free: Flags, screening: Floats | float) -> None:
        """With D as it is, unless that is not positive definite or cannot be tried."""
        if self._band.exact:
            with suppress(LinearFailure):
                return self._band.prepare(system.symmetric, system.diagonal + screening, free)
        return self._band.prepare(system.symmetric, system.diagonal.clip(0) + screening, free)

    def _precondition(self, right: Floats) -> Floats:
        y = np.empty_like(right)
        y[0] = self._band.approximate(right[0])
        if balance := self._balance:
            y[1] = self._bulk.approximate(-right[1] - balance.release * y[0])
            y[0] += self._response * y[1]
        return y

    def close(self) -> None:
        self._band.close()
        if self._bulk is not self._band:
            self._bulk.close()


def conserve_mass(system: System, free: Flags, y: Floats) -> None:
    """Shift the correction so that it restores mass or heat to round-off. Collective."""
    balance = system.problem.balance
    assert balance
    if balance.storage is None or not system.total(balance.storage.sum())[0]:
        row, content, shape = 0, balance.release, free[0] * balance.release / balance.unit
        removed = balance.release @ y[0]
    else:
        row, content, shape = 1, balance.storage, free[1]
        removed = balance.release @ y[0] + balance.storage @ y[1]
    removed, capacity = system.total(removed, content @ shape)
    if capacity > 0:
        y[row] += (system.mass_defect - removed) / capacity * shape
