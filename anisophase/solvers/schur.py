"""Newton corrections by conjugate gradients on the Schur complement for w."""

from typing import Protocol

import numpy as np

from anisophase.arrays import Flags, Floats
from anisophase.models.operators import Operator, Pattern
from anisophase.solvers.failure import LinearFailure
from anisophase.solvers.frontal import Dissection, FrontalInverse
from anisophase.solvers.krylov import KrylovInverse
from anisophase.solvers.system import TOLERANCE, System

_MAX_SHARED = 1500  # nodes between ranks, beyond which their dense matrix costs too much
_MAX_ITERATIONS = 400
_DRIFT = 0.15  # the preconditioner is renewed once this share of the band has changed


class Inverse(Protocol):
    exact: bool
    iterations: int

    def prepare(self, operator: Operator, shift: Floats, mask: Flags) -> None: ...

    def solve(self, right: Floats, reduction: float) -> Floats:
        """The solution, zero off the mask, with a residual smaller by at least `reduction`."""
        ...

    def close(self) -> None: ...


class SchurSolver:
    """Solves [[A, −C], [−C, −K]] y = F on the inactive set, for one mesh. Collective.

    A acts on the band's free nodes only, so it is cheap to invert. The Schur complement
    S = K + C A⁻¹C is close to Ŝ = K + diag(C A⁻¹c), with which it agrees on constants. Ŝ changes
    slowly and its inverse serves many steps.
    """

    def __init__(self, pattern: Pattern, prefix: str, *, factorize: bool) -> None:
        self._prefix, self._plan = prefix, None
        if factorize and pattern.mesh.lattice.dim == 2:
            plan = Dissection.create(pattern)
            if pattern.mesh.nodes.comm.allreduce(plan.owned_shared) <= _MAX_SHARED:
                self._plan = plan
        self.band = self._inverse("band_")
        self._bulk: Inverse | None = None
        self._system: System | None = None

    def _inverse(self, name: str) -> Inverse:
        return FrontalInverse(self._plan) if self._plan else KrylovInverse(self._prefix + name)

    def prepare(self, system: System, free: Flags) -> bool:
        """Take on an inactive set. Returns whether it is the one that was there already."""
        problem = system.problem
        if system is not self._system:
            self._shift = problem.diagonal if problem.convex else np.zeros(system.nodes)
        elif not system.total(np.count_nonzero(free[0] != self._free[0]))[0]:
            return True
        first, self._system, self._free = system is not self._system, system, free
        self._response: Floats | None = None
        self.band.prepare(problem.stiffness, self._shift, free[0])
        if problem.balance and self._bulk_outdated(first):
            self._bulk = self._bulk or self._inverse("flux_" if problem.balance.varies else "bulk_")
            self._bulk_band, self._bulk_operator = free[0], None
            shift = problem.balance.coupling * np.abs(self._uniform_response()) + system.lift
            self._bulk.prepare(problem.balance.conduction, shift, free[1])
            self._bulk_operator = problem.balance.conduction
        return False

    def _bulk_outdated(self, new_step: bool) -> bool:
        system = self._system
        assert system and system.problem.balance
        if not self._bulk or self._bulk_operator is not system.problem.balance.conduction:
            return True
        band = self._free[0]
        changed, size = system.total(*map(np.count_nonzero, (band != self._bulk_band, band)))
        return bool(changed > (_DRIFT if new_step else 3 * _DRIFT) * size)

    def _uniform_response(self) -> Floats:
        """A⁻¹c: how u answers a uniform change of w."""
        assert self._system and self._system.problem.balance
        if self._response is None:
            self._response = self.band.solve(self._system.problem.balance.coupling, 0.1)
        return self._response

    def solve(self, right: Floats, target: float) -> tuple[Floats, int]:
        """A correction that leaves residuals below `target`, and the iterations that it took."""
        system = self._system
        assert system
        before = self.band.iterations
        y = np.zeros_like(right)
        y[0] = self._solve_band(right[0], target)
        if not (balance := system.problem.balance):
            return y, self.band.iterations - before

        assert self._bulk
        coupling, open_w = balance.coupling, self._free[1]
        residual = -(right[1] + coupling * y[0]) * open_w
        last: tuple[Floats, Floats, float] | None = None
        for iteration in range(_MAX_ITERATIONS):
            if system.largest(residual * system.weights[1]) <= target:
                return y, iteration
            direction = self._bulk.solve(residual, 0.1)
            if last:  # orthogonalized explicitly, since the inner solves may be inexact
                direction -= system.total(direction @ last[1])[0] / last[2] * last[0]
            response = self._solve_band(coupling * direction, target)
            image = balance.conduction.apply(system.mesh.with_ghosts(direction))
            image += coupling * response + system.lift * direction
            image *= open_w
            curvature, slope = system.total(direction @ image, direction @ residual)
            if not curvature > 0:
                raise LinearFailure("conjugate gradients broke down")
            y[0] += slope / curvature * response
            y[1] += slope / curvature * direction
            residual -= slope / curvature * image
            last = direction, image, curvature
        raise LinearFailure(f"conjugate gradients took more than {_MAX_ITERATIONS} iterations")

    def _solve_band(self, right: Floats, target: float) -> Floats:
        assert self._system
        if self.band.exact:
            return self.band.solve(right, 0)
        size = self._system.largest(right * self._system.weights[0] * self._free[0])
        return self.band.solve(right, np.clip(0.5 * target / max(size, TOLERANCE), 1e-10, 0.1))

    def conserve_mass(self, y: Floats) -> None:
        """Shift w, and u with it, so that the correction restores the mass to round-off."""
        system = self._system
        assert system and (balance := system.problem.balance)
        response = self._uniform_response()
        removed, capacity = system.total(balance.coupling @ y[0], balance.coupling @ response)
        if capacity > 0:
            shift = (system.mass_defect - removed) / capacity
            y[0] += shift * response
            y[1] += shift * self._free[1]

    def close(self) -> None:
        for inverse in filter(None, (self.band, self._bulk)):
            inverse.close()
