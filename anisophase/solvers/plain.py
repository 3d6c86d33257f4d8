"""The plain route: DOLFINx assembles the weak form, and PETSc's SNES gets all the unknowns."""

from typing import Any

import numpy as np
from dolfinx import fem, la
from dolfinx.fem.petsc import assemble_matrix, create_matrix
from petsc4py import PETSc

from anisophase.algebra.problem import StepProblem
from anisophase.base.arrays import Floats
from anisophase.refinement.ranks import largest, total_before
from anisophase.solvers.newton import HOLD, REASONS, REGULARIZATION, Attempt, Damping, judge
from anisophase.solvers.ownership import Owner

_ON_BOUND = 1 - 1e-13  # semismooth methods come only this near
_LEAST_ROW_SUM = 1e-4  # of the diagonal, for a field without a time derivative


class PlainSolve:
    """One solve. A vector holds each node's fields in turn. All methods are collective."""

    def __init__(self, problem: StepProblem) -> None:
        self._problem, self._forms = problem, problem.weak_form()
        self._units, self._damping = problem.units.copy(), Damping()
        self._units[list(problem.scales)] = 1e-100  # so that an iteration is taken, and gives them
        self._residual: la.Vector[Any] = fem.Function(self._forms.unknown.function_space).x

    def run(self, start: Floats, *, prefix: str, patience: float = np.inf) -> Attempt:
        """With the options under `prefix`, and at most `patience` iterations."""
        problem = self._problem
        with Owner() as own:
            jacobian = own(create_matrix(self._forms.jacobian))
            x, f, lower, upper = (own(jacobian.createVecLeft()) for _ in range(4))
            snes = own(PETSc.SNES().create(jacobian.comm))
            snes.setOptionsPrefix(prefix)
            snes.setFunction(self._assemble_residual, f)
            snes.setJacobian(self._assemble_jacobian, jacobian)
            snes.setFromOptions()
            snes.setConvergenceTest(
                lambda _, iteration, __: self._verdict.reason(
                    is_out_of_iterations=iteration >= min(snes.max_it, patience)
                )
            )
            _name_fields(snes, x, problem.names, own)
            if snes.getType().startswith("vi"):
                lower.set(PETSc.NINFINITY)
                upper.set(PETSc.INFINITY)
                if problem.is_bounded:
                    self._by_field(lower.array)[0], self._by_field(upper.array)[0] = -1, 1
                snes.setVariableBounds(lower, upper)

            self._by_field(x.array)[:] = problem.feasible(start)
            snes.solve(None, x)
            self._assemble_residual(snes, x, f)  # whatever stopped the SNES, this test decides
            return Attempt(
                self._values,
                newton_iterations=snes.getIterationNumber(),
                linear_iterations=snes.getLinearSolveIterations(),
                failure=self._verdict.failure(REASONS[snes.getConvergedReason()]),
            )

    def _by_field(self, entries: Floats) -> Floats:
        """A view of the owned entries, with a row for each field."""
        return self._problem.space.owned(entries.reshape(-1, len(self._problem.names)).T)

    def _move_to(self, x: PETSc.Vec) -> None:
        self._values = self._problem.feasible(self._by_field(x.array_r))
        if self._problem.is_bounded:
            u = self._values[0]
            np.copyto(u, np.sign(u), where=np.abs(u) > _ON_BOUND)
        self._by_field(self._forms.unknown.x.array)[:] = self._values
        self._forms.unknown.x.scatter_forward()

    def _assemble_residual(self, snes: PETSc.SNES, x: PETSc.Vec, f: PETSc.Vec) -> None:
        self._move_to(x)
        self._residual.array[:] = 0
        fem.assemble_vector(self._residual.array, self._forms.residual)
        self._residual.scatter_reverse(la.InsertMode.add)

        problem, u, rows = self._problem, self._values[0], self._by_field(self._residual.array)
        rows[problem.fixed] = 0
        errors = rows / self._units
        if problem.is_bounded:
            is_held = (np.abs(u) == 1) & (errors[0] * u < HOLD)
            errors[0, is_held] = 0
            rows[0, is_held] -= (HOLD * self._units[0] * u)[is_held]
        mass_share = rows[1].sum() if problem.balance else 0.0
        error = largest(problem.space.mesh.nodes.comm, errors)
        self._verdict = judge(problem, self._values, error=error, mass_share=mass_share)

        rows[problem.fixed] = (self._by_field(x.array_r) - self._values)[problem.fixed]
        self._by_field(f.array)[:] = rows

    def _assemble_jacobian(
        self, snes: PETSc.SNES, x: PETSc.Vec, jacobian: PETSc.Mat, _: PETSc.Mat
    ) -> None:
        self._move_to(x)
        self._forms.damping.value[...] = self._damping.after(self._verdict.error)
        jacobian.zeroEntries()
        assemble_matrix(jacobian, self._forms.jacobian)
        jacobian.assemble()
        with Owner() as own:
            diagonal = own(jacobian.getDiagonal())
            self._measure_added_fields(jacobian, self._by_field(diagonal.array_r))
            diagonal.scale(1 + REGULARIZATION)
            jacobian.setDiagonal(diagonal)
        fixed = np.flatnonzero(self._problem.fixed.T).astype(PETSc.IntType)
        jacobian.zeroRowsColumnsLocal(fixed)

    def _measure_added_fields(self, jacobian: PETSc.Mat, diagonal: Floats) -> None:
        """Such a field's unit is the residual that a uniform error of its scale would leave."""
        for row, scale in self._problem.scales.items():
            with Owner() as own:
                uniform, image = map(own, jacobian.createVecs())
                self._by_field(uniform.array)[row] = 1
                jacobian.mult(uniform, image)
                sizes = np.abs([self._by_field(image.array_r)[row], _LEAST_ROW_SUM * diagonal[row]])
            self._units[row] = np.maximum(scale * sizes.max(axis=0), 1e-100)


def _name_fields(snes: PETSc.SNES, x: PETSc.Vec, names: tuple[str, ...], own: Owner) -> None:
    """Let a `fieldsplit` ask for each field's rows, as it must for each new inactive set."""

    def split(_: PETSc.DM) -> tuple[list[str], list[PETSc.IS], None]:
        unknowns = np.arange(*x.owner_range)
        if snes.getType() == "vinewtonrsls":
            unknowns = own(snes.getVIInactiveSet()).getIndices()
        first = total_before(x.comm.tompi4py(), len(unknowns))
        rows = first + np.arange(len(unknowns), dtype=PETSc.IntType)
        fields = [rows[unknowns % len(names) == number] for number in range(len(names))]
        return list(names), [own(PETSc.IS().createGeneral(each, x.comm)) for each in fields], None

    dm = own(snes.getDM())
    dm.setCreateFieldDecomposition(split)
    snes.setDM(dm)  # which hands it on to the KSP
