"""PETSc's Newton method on one mesh: `vinewtonrsls` for the obstacle, and else `newtonls`."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np
from petsc4py import PETSc

from anisophase.algebra.problem import StepProblem
from anisophase.base.arrays import Floats
from anisophase.solvers.jacobians import AssembledJacobian, ShellJacobian
from anisophase.solvers.options import translated
from anisophase.solvers.system import System

_Reason = PETSc.SNES.ConvergedReason
_REASONS = {number: name for name, number in vars(_Reason).items() if name.isupper()}


@dataclass(frozen=True)
class Attempt:
    values: Floats
    newton_iterations: int
    linear_iterations: int
    failure: str  # empty if the equations hold to the tolerance

    def after(self, other: "Attempt") -> "Attempt":
        """With the iterations of an attempt before it."""
        return replace(
            self,
            newton_iterations=other.newton_iterations + self.newton_iterations,
            linear_iterations=other.linear_iterations + self.linear_iterations,
        )


class Newton:
    """All methods are collective."""

    def __init__(self, jacobian: ShellJacobian | AssembledJacobian, prefix: str) -> None:
        self.jacobian = jacobian
        self._x, self._residual = jacobian.matrix.createVecs()
        self._lower, self._upper = jacobian.matrix.createVecs()
        self._snes = snes = PETSc.SNES().create(jacobian.matrix.comm)
        snes.setOptionsPrefix(prefix)
        snes.setFunction(self._evaluate, self._residual)
        snes.setJacobian(self._linearize, jacobian.matrix)
        snes.setType(jacobian.method)
        jacobian.configure(snes.getKSP())
        snes.setFromOptions()
        snes.setConvergenceTest(self._test)

    def solve(
        self, problem: StepProblem, start: Floats, *, loose: bool = True, patience: float = inf
    ) -> Attempt:
        self._patience = patience
        self._system = system = System(problem)
        self.jacobian.load(system, loose=loose)
        x, lower, upper = (
            v.array.reshape(start.shape) for v in (self._x, self._lower, self._upper)
        )
        system.bound(lower, upper)
        np.clip(start, lower, upper, out=x)
        # In 3d it saves no iteration, and without convexity it leads away from the solution.
        is_relaxable = problem.is_bounded and problem.convex and not problem.nonlinearity
        if loose and is_relaxable and system.mesh.lattice.dim == 2:
            system.relax(x)
        if self.jacobian.method == "vinewtonrsls":
            self._snes.setVariableBounds(self._lower, self._upper)
        try:
            self._snes.solve(None, self._x)
        except PETSc.Error as error:  # perhaps on this rank alone, so no other route is tried
            raise translated(error) from error
        failure = ""
        if not system.converged:
            reason = self.jacobian.failure or _REASONS.get(self._snes.getConvergedReason())
            failure = f"{reason}, with a residual of {system.error:.1e}"
        return Attempt(
            self._x.array_r.reshape(start.shape).copy(),
            self._snes.getIterationNumber(),
            self._snes.getLinearSolveIterations(),
            failure,
        )

    def _evaluate(self, _: PETSc.SNES, x: PETSc.Vec, residual: PETSc.Vec) -> None:
        shape = self._system.weights.shape
        self._system.evaluate(x.array_r.reshape(shape), residual.array.reshape(shape))

    def _linearize(self, _: PETSc.SNES, x: PETSc.Vec, *matrices: PETSc.Mat) -> None:
        self._system.linearize(x.array_r.reshape(self._system.weights.shape))
        self.jacobian.refresh()

    def _test(self, snes: PETSc.SNES, iteration: int, _: object) -> int:
        if self._system.converged:
            return _Reason.CONVERGED_FNORM_ABS
        if not np.isfinite(self._system.error):
            return _Reason.DIVERGED_DTOL
        return (
            _Reason.DIVERGED_MAX_IT
            if iteration >= min(snes.max_it, self._patience)
            else _Reason.ITERATING
        )

    def close(self) -> None:
        for item in (self._snes, self._x, self._residual, self._lower, self._upper):
            item.destroy()
        self.jacobian.close()
