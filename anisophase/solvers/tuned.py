"""The tuned route's Newton method: PETSc's SNES, with corrections from a block elimination."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from anisophase.algebra.problem import StepProblem
from anisophase.base.arrays import Flags, Floats, Ints
from anisophase.solvers import projected_sor
from anisophase.solvers.blocks import Blocks
from anisophase.solvers.elimination import conserve_mass, solve_jacobian
from anisophase.solvers.inverse import LinearFailure
from anisophase.solvers.newton import REASONS, TOLERANCE, Attempt, Reason
from anisophase.solvers.ownership import Owner
from anisophase.solvers.system import System

_LAYERS = 2  # of nodes about the band
# While the active set still moves, a correction need only reduce the residual by the first factor.
# It is solved to the end once the set repeats, or is probably right.
_LOOSE, _TIGHT = 0.03, 1e-6
_NEAR = {2: 0.1, 3: 3e-3}  # by dimension, the residual below which it probably is
_FINAL = 0.6 * TOLERANCE


class TunedRoute:
    """Solves steps on one mesh. All methods are collective.

    The SNES holds u only near the band, since its cost grows with the vector's length; for the
    quartic that is everywhere. w has no bounds, and takes its part of each correction beside it.
    Residuals are computed at all nodes: if one beyond the SNES leaves its bound, a wider SNES goes
    on. This object is also the context of the SNES's shell matrix and of its KSP.
    """

    def __init__(self, problem: StepProblem, prefix: str) -> None:
        self._prefix, self._blocks, self._objects = prefix, Blocks(problem), Owner()
        self._near: Flags | None = None

    def run(self, problem: StepProblem, start: Floats, *, loose: bool, patience: float) -> Attempt:
        """Unless it is `loose`, each linear system is solved to the end."""
        self._system = system = System(problem)
        self._values, self._loose, self._failure = problem.feasible(start), loose, ""
        self._blocks.begin_step(system)
        self._relaxes = loose and projected_sor.suits(problem)
        if self._relaxes:
            projected_sor.improve_start(problem, self._values, near=self._near)
        system.evaluate(self._values, near=self._near)

        iterations = linear_iterations = 0
        while True:  # each further round follows an iteration, and `_left` counts those down
            if self._near is None or system.strays:
                self._create_snes()
            snes, self._left = self._snes, min(self._snes.max_it, patience) - iterations
            self._run_snes()
            iterations += max(snes.getIterationNumber(), system.strays)
            linear_iterations += snes.getLinearSolveIterations()
            if snes.getConvergedReason() != Reason.CONVERGED_ITS or not system.strays:
                break
        cause = self._failure or REASONS[snes.getConvergedReason()]
        return Attempt(self._values, iterations, linear_iterations, system.verdict.failure(cause))

    def _create_snes(self) -> None:
        self._objects.close()
        system, problem, own = self._system, self._system.problem, self._objects
        self._near = np.ones(system.mesh.owned, dtype=bool)
        self._held: Ints | slice = slice(None)
        if problem.is_bounded:
            self._near = system.unheld(self._values[0])
            for _ in range(_LAYERS):
                self._near = problem.stiffness.pattern.widened(self._near)
            self._held, system.strays = np.flatnonzero(self._near), False

        sizes = ((np.count_nonzero(self._near), None),) * 2
        matrix = own(PETSc.Mat().createPython(sizes, self, comm=system.comm))
        self._x, residual, *bounds = (own(matrix.createVecLeft()) for _ in range(4))
        self._first_row, self._comm = self._x.owner_range[0], matrix.comm
        self._snes = snes = own(PETSc.SNES().create(system.comm))
        snes.setOptionsPrefix(self._prefix)
        snes.setFunction(self._evaluate, residual)
        snes.setJacobian(lambda *_: self._system.linearize(self._values), matrix)
        snes.setType("vinewtonrsls" if problem.is_bounded else "newtonls")
        snes.getKSP().setType("python")
        snes.getKSP().setPythonContext(self)
        snes.getKSP().getPC().setType("none")
        snes.setFromOptions()
        snes.setConvergenceTest(self._test)
        snes.setLineSearchPreCheck(self._complete_step)
        if problem.is_bounded:
            bounds[0].set(-1)
            bounds[1].set(1)
            snes.setVariableBounds(*bounds)
        self._inactive = self._held

    def _run_snes(self) -> None:
        # A row is taken before its entries throughout: NumPy is slow to take both at once.
        self._x.setArray(self._values[0][self._held])
        self._is_evaluated = True
        self._snes.solve(None, self._x)

    def _evaluate(self, _: PETSc.SNES, x: PETSc.Vec, residual: PETSc.Vec) -> None:
        if not self._is_evaluated:
            self._values[0][self._held] = x.array_r
            self._system.evaluate(self._values, near=self._near)
        self._is_evaluated = False
        residual.setArray(self._system.residual[0][self._held])

    def _test(self, _: PETSc.SNES, iteration: int, __: object) -> int:
        reason = self._system.verdict.reason(is_out_of_iterations=iteration >= self._left)
        return reason or (Reason.CONVERGED_ITS if self._system.strays else Reason.ITERATING)

    def createSubMatrix(self, _: PETSc.Mat, rows: PETSc.IS, *__: Any) -> PETSc.Mat:
        """`vinewtonrsls` asks for the inactive set's block. Only that set is kept."""
        assert not isinstance(self._held, slice)
        self._inactive = self._held.take(rows.getIndices() - self._first_row)
        return PETSc.Mat().createConstantDiagonal((rows.getSizes(),) * 2, 1, comm=self._comm)

    def solve(self, ksp: PETSc.KSP, _: PETSc.Vec, correction: PETSc.Vec) -> None:
        """The KSP's solve. It reads the residual of all the fields from the system."""
        system, blocks = self._system, self._blocks
        free = np.zeros(system.weights.shape, dtype=bool)
        free[0][self._inactive] = free[1:] = True
        free &= ~system.problem.fixed
        try:
            blocks.update(free, self._values[0])
            target = self._target()
            y, iterations = solve_jacobian(system, blocks, target=target, monitor=ksp.monitor)
        except LinearFailure as failure:
            self._failure = str(failure)
            ksp.setConvergedReason(PETSc.KSP.ConvergedReason.DIVERGED_BREAKDOWN)
            return
        self._correction, self._is_final = y, target == _FINAL
        if self._is_final and system.verdict.mass_defect:
            conserve_mass(system, blocks, y)
        correction.setArray(y[0][self._inactive])
        ksp.setIterationNumber(iterations)
        ksp.setConvergedReason(PETSc.KSP.ConvergedReason.CONVERGED_ATOL)

    def _target(self) -> float:
        """The residual that the next correction aims at: no less than its linearization allows."""
        problem, error = self._system.problem, self._system.verdict.error
        reduction = _LOOSE if self._loose else _TIGHT
        if problem.nonlinearity:
            reduction = min(max(error, 1e-4), _LOOSE)
        elif not problem.is_bounded:
            reduction = min(0.01 * error, reduction)
        elif self._blocks.is_repeated or error < _NEAR[self._system.mesh.lattice.dim]:
            reduction = _TIGHT
        return _FINAL if reduction * error < 10 * _FINAL else reduction * error

    def _complete_step(self, x: PETSc.Vec, correction: PETSc.Vec) -> bool:
        """Step w. While the active set moves, also relax u where it does.

        A Newton step frees one layer of nodes, and relaxation finds those behind it for far less.
        """
        values, system, blocks = self._values, self._system, self._blocks
        values[1:] -= self._correction[1:]
        # Relaxation holds w nearly still. Where w answers strongly, that leads astray.
        self._relaxes &= not (blocks.is_repeated or blocks.is_wide or blocks.is_screened)
        if self._is_final or not self._relaxes:
            return False
        values[0][self._held] = x.array_r - correction.array_r
        assert self._near is not None
        projected_sor.improve_edge(
            system.problem, values, near=self._near, error=system.verdict.error
        )
        u = values[0][self._held]
        # Aiming beyond a bound lets the projection hit it exactly.
        correction.setArray(x.array_r - np.where(np.abs(u) == 1, 2 * u, u))
        return True

    def close(self) -> None:
        self._objects.close()
        self._blocks.close()
