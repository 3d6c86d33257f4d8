"""PETSc's Newton method on one mesh: `vinewtonrsls` for the obstacle, and else `newtonls`."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np
from petsc4py import PETSc

from anisophase.algebra.problem import StepProblem
from anisophase.base.arrays import Flags, Floats, Ints
from anisophase.solvers.jacobians import AssembledJacobian, ShellJacobian
from anisophase.solvers.options import translated
from anisophase.solvers.polishing import can_polish, polish_start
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
    """The SNES holds all the unknowns. All methods are collective."""

    _near: Flags | None = None  # the nodes at which it holds u, if not at all

    def __init__(self, jacobian: ShellJacobian | AssembledJacobian, prefix: str) -> None:
        self.jacobian, self._prefix = jacobian, prefix
        self._objects: tuple[PETSc.Object, ...] = ()

    def solve(
        self, problem: StepProblem, start: Floats, *, loose: bool = True, patience: float = inf
    ) -> Attempt:
        self._patience, self._iterations, self._linear_iterations = patience, 0, 0
        self._system = system = System(problem)
        self.jacobian.load(system, loose=loose)
        self._values = system.clipped(start)
        self._polishes = loose and can_polish(problem)
        if self._polishes:
            polish_start(problem, self._values, near=self._near)
        try:
            self._iterate()
        except PETSc.Error as error:  # perhaps on this rank alone, so no other route is tried
            raise translated(error) from error
        failure = ""
        if not system.converged:
            reason = self.jacobian.failure or _REASONS.get(self._snes.getConvergedReason())
            failure = f"{reason}, with a residual of {system.error:.1e}"
        return Attempt(self._values, self._iterations, self._linear_iterations, failure)

    def _iterate(self) -> None:
        if not self._objects:
            self._create_snes(None)
        self._run_snes()

    def _create_snes(self, nodes: Ints | None) -> None:
        """For u at these nodes, or for everything."""
        self._destroy_snes()
        self._nodes = nodes
        self._held: Ints | slice = slice(None) if nodes is None else nodes
        matrix = self.jacobian.matrix_for(nodes)
        self._x, residual = matrix.createVecs()
        self._bounds = matrix.createVecs()
        self._snes = snes = PETSc.SNES().create(matrix.comm)
        self._objects = (snes, self._x, residual, *self._bounds)
        snes.setOptionsPrefix(self._prefix)
        snes.setFunction(self._evaluate, residual)
        snes.setJacobian(self._linearize, matrix)
        snes.setType(self.jacobian.method)
        self.jacobian.configure(snes.getKSP())
        snes.setFromOptions()
        snes.setConvergenceTest(self._test)

    def _run_snes(self) -> None:
        self._x.array[:] = self._values.ravel()[self._held]
        if self.jacobian.method == "vinewtonrsls":
            for vector, sign in zip(self._bounds, (-1, 1), strict=True):
                vector.array[:] = self._system.bound(sign, self._nodes)
            self._snes.setVariableBounds(*self._bounds)
        self._snes.solve(None, self._x)
        self._values.ravel()[self._held] = self._x.array_r
        self._iterations += self._snes.getIterationNumber()
        self._linear_iterations += self._snes.getLinearSolveIterations()

    def _evaluate(self, _: PETSc.SNES, x: PETSc.Vec, residual: PETSc.Vec) -> None:
        self._system.evaluate(x.array_r.reshape(self._values.shape))
        residual.array[:] = self._system.residual.ravel()

    def _linearize(self, _: PETSc.SNES, x: PETSc.Vec, *matrices: PETSc.Mat) -> None:
        self._system.linearize(self._point(x))
        self.jacobian.refresh()

    def _point(self, x: PETSc.Vec) -> Floats:
        """The fields at the iterate `x`, which was the last to be evaluated."""
        return np.asarray(x.array_r.reshape(self._values.shape))

    def _test(self, snes: PETSc.SNES, iteration: int, _: object) -> int:
        if self._system.converged:
            return _Reason.CONVERGED_FNORM_ABS
        if not np.isfinite(self._system.error):
            return _Reason.DIVERGED_DTOL
        if self._iterations + iteration >= min(snes.max_it, self._patience):
            return _Reason.DIVERGED_MAX_IT
        return _Reason.CONVERGED_ITS if self._system.strays else _Reason.ITERATING

    def _destroy_snes(self) -> None:
        for item in self._objects:
            item.destroy()
        self._objects = ()

    def close(self) -> None:
        self._destroy_snes()
        self.jacobian.close()
