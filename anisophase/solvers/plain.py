"""The plain route: DOLFINx assembles the weak form, and PETSc's SNES gets all the unknowns."""

from typing import Any

import numpy as np
from dolfinx import fem, la
from petsc4py import PETSc

from anisophase.algebra.problem import BlockProblem
from anisophase.base.arrays import Floats
from anisophase.problem.fields import FieldValues
from anisophase.refinement.ranks import largest, total_before
from anisophase.solvers.newton import HOLD, REASONS, REGULARIZATION, Attempt, Damping, judge
from anisophase.solvers.ownership import Owner

_ON_BOUND = 1 - 1e-13  # semismooth methods come only this near
_LEAST_ROW_SUM = 1e-4  # of the diagonal, for a field without a time derivative


class PlainSolve:
    """One solve of a block. A vector holds each node's fields in turn. Methods are collective."""

    def __init__(self, problem: BlockProblem) -> None:
        self._problem, self._forms = problem, problem.weak_form()
        self._units, self._damping = problem.named(problem.units.copy()), Damping()
        self._scales = {name: x.scale for name, x in problem.layout.components.items() if x.scale}
        for name in self._scales:
            self._units[name] = 1e-100  # so that an iteration is taken, which gives the unit
        self._residual: la.Vector[Any] = fem.Function(self._forms.unknown.function_space).x

    def run(self, start: Floats, *, prefix: str, patience: float = np.inf) -> Attempt:
        """Solve with the options under `prefix`, and at most `patience` iterations."""
        from dolfinx.fem.petsc import create_matrix  # slow to import, and most runs never get here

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
            _name_fields(snes, x, tuple(problem.layout.components), own)
            if snes.getType().startswith("vi"):
                lower.set(PETSc.NINFINITY)
                upper.set(PETSc.INFINITY)
                if problem.is_bounded:
                    self._by_field(lower.array)["u"], self._by_field(upper.array)["u"] = -1, 1
                snes.setVariableBounds(lower, upper)

            self._by_field(x.array).array[:] = problem.feasible(start)
            snes.solve(None, x)
            self._assemble_residual(snes, x, f)  # whatever stopped the SNES, this test decides
            return Attempt(
                self._values.array,
                newton_iterations=snes.getIterationNumber(),
                linear_iterations=snes.getLinearSolveIterations(),
                failure=self._verdict.failure(REASONS[snes.getConvergedReason()]),
            )

    def _by_field(self, entries: Floats) -> FieldValues:
        """A view of a vector's owned entries."""
        problem = self._problem
        return problem.named(problem.space.owned(entries.reshape(-1, len(problem.layout)).T))

    def _move_to(self, x: PETSc.Vec) -> None:
        problem = self._problem
        self._values = problem.named(problem.feasible(self._by_field(x.array_r).array))
        if problem.is_bounded:
            u = self._values["u"]
            np.copyto(u, np.sign(u), where=np.abs(u) > _ON_BOUND)
        self._by_field(self._forms.unknown.x.array).array[:] = self._values.array
        self._forms.unknown.x.scatter_forward()

    def _assemble_residual(self, snes: PETSc.SNES, x: PETSc.Vec, f: PETSc.Vec) -> None:
        self._move_to(x)
        self._forms.assemble_residual(self._residual)

        problem, values, rows = self._problem, self._values, self._by_field(self._residual.array)
        rows.array[problem.fixed] = 0
        errors = rows.like(rows.array / self._units.array)
        if problem.is_bounded:
            u = values["u"]
            is_held = (np.abs(u) == 1) & (errors["u"] * u < HOLD)
            errors["u"][is_held] = 0
            rows["u"][is_held] -= (HOLD * self._units["u"] * u)[is_held]
        mass_share = rows["w"].sum() if problem.balance else 0.0
        error = largest(problem.space.mesh.nodes.comm, errors.array)
        self._verdict = judge(problem, values.array, error=error, mass_share=mass_share)

        rows.array[problem.fixed] = (self._by_field(x.array_r).array - values.array)[problem.fixed]
        self._by_field(f.array).array[:] = rows.array

    def _assemble_jacobian(
        self, snes: PETSc.SNES, x: PETSc.Vec, jacobian: PETSc.Mat, _: PETSc.Mat
    ) -> None:
        from dolfinx.fem.petsc import assemble_matrix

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

    def _measure_added_fields(self, jacobian: PETSc.Mat, diagonal: FieldValues) -> None:
        """Find each added field's unit: the residual that a uniform error of its scale leaves."""
        for name, scale in self._scales.items():
            with Owner() as own:
                uniform, image = map(own, jacobian.createVecs())
                self._by_field(uniform.array)[name] = 1
                jacobian.mult(uniform, image)
                sizes = np.abs(
                    [self._by_field(image.array_r)[name], _LEAST_ROW_SUM * diagonal[name]]
                )
            self._units[name] = np.maximum(scale * sizes.max(axis=0), 1e-100)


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
