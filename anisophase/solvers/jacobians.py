"""The two ways in which the SNES gets its Newton corrections. All collective."""

from contextlib import suppress
from typing import Any

import numpy as np
from petsc4py import PETSc

from anisophase.algebra.operators import Pattern
from anisophase.base.arrays import Flags, Floats, Ints
from anisophase.refinement.ranks import total_before
from anisophase.solvers.blocks import Blocks
from anisophase.solvers.condensed import Condensed
from anisophase.solvers.failure import LinearFailure
from anisophase.solvers.gcr import flexible_gcr
from anisophase.solvers.inverses import Inverses
from anisophase.solvers.packed import solve_packed
from anisophase.solvers.schur import solve_complement
from anisophase.solvers.smooth import SmoothSolver, conserve_mass
from anisophase.solvers.system import TOLERANCE, System

# While the active set still moves, a correction need only reduce the residual by the first factor.
# It is solved to the end once the set repeats, or is probably right.
_LOOSE, _TIGHT = 0.03, 1e-6
_NEAR = {2: 0.1, 3: 3e-3}  # by dimension, the residual below which it probably is
_FINAL = 0.6 * TOLERANCE


class ShellJacobian:
    """The context of a matrix that is never formed, and of the KSP that inverts it."""

    system: System
    method: str  # the type of SNES that it serves

    def __init__(self, pattern: Pattern, fields: int, inverses: Inverses) -> None:
        self.is_swept = inverses.are_swept
        self._comm, self._size = pattern.mesh.nodes.comm, fields * pattern.rows
        self._matrix: PETSc.Mat | None = None
        self.failure = ""

    def matrix_for(self, nodes: Ints | None) -> PETSc.Mat:
        """For a SNES that holds u at these nodes, or everything. It ends the matrix before."""
        if self._matrix:
            self._matrix.destroy()
        self._nodes, size = nodes, self._size if nodes is None else len(nodes)
        self._matrix = PETSc.Mat().createPython(((size, None),) * 2, self, comm=self._comm)
        self._first = total_before(self._comm, size)
        return self._matrix

    def configure(self, ksp: PETSc.KSP) -> None:
        ksp.setType("python")
        ksp.setPythonContext(_Correction(self))
        ksp.getPC().setType("none")

    def load(self, system: System, *, loose: bool) -> None:
        self.system, self._loose, self.failure = system, loose, ""

    def refresh(self) -> None:
        """Nothing to do: each correction reads the system as it then is."""

    def correct(self, right: Floats, correction: Floats) -> int:
        """Solve for Newton's correction. Returns the number of iterations."""
        raise NotImplementedError

    def close(self) -> None:
        if self._matrix:
            self._matrix.destroy()


class SmoothJacobian(ShellJacobian):
    """For plain Newton, where u has no bounds."""

    method = "newtonls"

    def __init__(self, pattern: Pattern, fields: int, inverses: Inverses) -> None:
        super().__init__(pattern, fields, inverses)
        self._solver = SmoothSolver(inverses)

    def correct(self, right: Floats, correction: Floats) -> int:
        system, balance = self.system, self.system.problem.balance
        free = np.ones(system.weights.shape, dtype=bool)
        if balance:
            free[0], free[1] = ~balance.frozen, ~balance.fixed
        # No more than the linearization is worth.
        target = system.error * min(0.01 * system.error, _LOOSE if self._loose else _TIGHT)
        if system.problem.nonlinearity:
            target = system.error * min(max(system.error, 1e-4), _LOOSE)
        if target < 10 * _FINAL:
            target = _FINAL
        y, iterations = self._solver.solve(system, free, right.reshape(free.shape) * free, target)
        if target == _FINAL and balance and balance.is_closed:
            conserve_mass(system, free, y)
        correction[:] = y.ravel()
        return iterations

    def close(self) -> None:
        self._solver.close()
        super().close()


class ObstacleJacobian(ShellJacobian):
    """`vinewtonrsls` asks the matrix for its part on the inactive set, and hands that to the KSP.

    Only the index set is kept, so nothing is copied, and the factorizations and preconditioners
    outlive the KSP's resets.
    """

    method = "vinewtonrsls"
    correction: Floats  # the last one, for all the unknowns
    is_final: bool  # whether that was solved to the step's tolerance
    is_delicate: bool  # whether it found the band wide, or an inactive set a second time

    def __init__(self, pattern: Pattern, fields: int, inverses: Inverses) -> None:
        super().__init__(pattern, fields, inverses)
        self._blocks = Blocks(inverses, pattern.rows)

    def createSubMatrix(self, matrix: PETSc.Mat, rows: PETSc.IS, *_: Any) -> PETSc.Mat:
        places = np.subtract(rows.getIndices(), self._first, dtype=np.intp)
        self._inactive = places if self._nodes is None else self._nodes[places]
        sizes = (rows.getSizes(),) * 2
        return PETSc.Mat().createConstantDiagonal(sizes, 1, comm=matrix.comm)

    def correct(self, right: Floats, correction: Floats) -> int:
        system = self.system
        free = np.zeros(system.weights.shape, bool)
        free.ravel()[self._inactive] = True
        if self._nodes is not None and system.problem.balance:
            free[1] = ~system.problem.balance.fixed
        residual = system.residual * free
        is_repeated = self._blocks.prepare(system, free[0])
        self.is_delicate = is_repeated or self._blocks.is_wide or self._blocks.is_screened
        near = is_repeated or system.error < _NEAR[system.mesh.lattice.dim]
        target = system.error * (_LOOSE if self._loose and not near else _TIGHT)
        if system.problem.nonlinearity:  # no more than the linearization is worth
            target = system.error * min(max(system.error, 1e-4), _LOOSE)
        if target < 10 * _FINAL:
            target = _FINAL
        y, iterations = self._solve(free, residual, target, is_repeated=is_repeated)
        self.correction, self.is_final = y, target == _FINAL
        if self.is_final and system.problem.balance and system.problem.balance.is_closed:
            self._blocks.conserve_mass(y)
        y.take(self._inactive, out=correction, mode="clip")
        return iterations

    def _solve(
        self, free: Flags, right: Floats, target: float, *, is_repeated: bool
    ) -> tuple[Floats, int]:
        system, blocks = self.system, self._blocks
        if self.is_swept and not system.problem.nonlinearity:
            return solve_packed(blocks, right, target)
        if blocks.is_screened or system.problem.nonlinearity or not system.is_convex:
            y, iterations, _ = flexible_gcr(system, free, right, target, blocks.precondition)
            return y, iterations
        # That one trusts its factors, so a repeated solve, which mends their error, does without.
        if Condensed.suits(blocks) and not is_repeated:
            with suppress(LinearFailure):
                return Condensed(blocks).solve(right, target)
        return solve_complement(blocks, right, target)

    def close(self) -> None:
        self._blocks.close()
        super().close()


class _Correction:
    def __init__(self, jacobian: ShellJacobian) -> None:
        self._jacobian = jacobian

    def solve(self, ksp: PETSc.KSP, right: PETSc.Vec, correction: PETSc.Vec) -> None:
        try:
            ksp.setIterationNumber(self._jacobian.correct(right.array_r, correction.array))
            ksp.setConvergedReason(PETSc.KSP.ConvergedReason.CONVERGED_ATOL)
        except LinearFailure as failure:
            self._jacobian.failure = str(failure)
            ksp.setConvergedReason(PETSc.KSP.ConvergedReason.DIVERGED_BREAKDOWN)


class AssembledJacobian:
    """The whole Jacobian as a sparse matrix, for MUMPS or any other of PETSc's solvers."""

    failure, method, is_swept = "", "vinewtonrsls", False

    def __init__(self, pattern: Pattern, fields: int) -> None:
        mesh = pattern.mesh
        own = [
            fields * mesh.nodes.first + f * mesh.owned + np.arange(mesh.owned)
            for f in range(fields)
        ]
        rows, columns = [], []
        for numbers in own:
            rows += [np.repeat(numbers, np.diff(pattern.starts)), numbers]
            columns += [mesh.with_ghosts(numbers)[pattern.columns], numbers]
        if fields == 2:
            rows, columns = rows + own, columns + own[::-1]
        sizes = ((fields * mesh.owned, fields * mesh.nodes.size),) * 2
        self.matrix = PETSc.Mat().create(mesh.nodes.comm)
        self.matrix.setSizes(sizes)
        self.matrix.setType("aij")
        self.matrix.setPreallocationCOO(
            *(np.concatenate(part).astype(PETSc.IntType) for part in (rows, columns))
        )

    def matrix_for(self, nodes: Ints | None) -> PETSc.Mat:
        assert nodes is None
        return self.matrix

    def configure(self, ksp: PETSc.KSP) -> None:
        ksp.setType("preonly")
        ksp.getPC().setType("lu")
        if PETSc.Sys.hasExternalPackage("mumps"):
            ksp.getPC().setFactorSolverType("mumps")

    def load(self, system: System, *, loose: bool) -> None:
        self._system = system

    def refresh(self) -> None:
        system, problem = self._system, self._system.problem
        values = [system.tangent.values, system.diagonal]
        if balance := problem.balance:
            values += [
                -balance.conduction.values,
                -system.lift,
                -system.coupling,
                -balance.release,
            ]
        self.matrix.setValuesCOO(np.concatenate(values))

    def close(self) -> None:
        self.matrix.destroy()
