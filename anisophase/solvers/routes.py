"""Solving a step: the fast route first, then safer ones."""

import logging
from collections.abc import Callable, Iterator, Sequence
from math import inf
from typing import Protocol

import numpy as np

from anisophase.algebra.problem import StepProblem
from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError, SolverError
from anisophase.solvers.band_newton import BandNewton
from anisophase.solvers.inverses import Inverses
from anisophase.solvers.jacobians import (
    AssembledJacobian,
    ObstacleJacobian,
    SmoothJacobian,
)
from anisophase.solvers.newton import Attempt, Newton
from anisophase.solvers.options import BLOCKS, Options, OptionValues

SNES_DEFAULTS: OptionValues = {
    "snes_linesearch_type": "none",
    "snes_max_it": 200,
    "snes_max_funcs": 100_000,
    # By default a node within 1e-8 of a bound counts as on it, and would stay short of ±1.
    "snes_vi_zero_tolerance": 0,
}
_BAND: OptionValues = {
    "ksp_type": "cg",
    "ksp_norm_type": "unpreconditioned",
    "ksp_max_it": 2000,
    "pc_type": "bjacobi",
    "sub_pc_type": "icc",
}
LINEAR_DEFAULTS: OptionValues = {
    **{f"{block}_{name}": value for block in ("band", "flux") for name, value in _BAND.items()},
    "bulk_ksp_type": "preonly",
    "bulk_pc_type": "gamg",
    "bulk_mg_levels_ksp_type": "richardson",
    "bulk_mg_levels_ksp_max_it": 1,
    "bulk_mg_levels_pc_type": "sor",
}
# Without convexity the active set may cycle for ever, and a shorter step is the cheap remedy.
_PATIENCE = 30
_CONTINUATION = 4.0 ** np.arange(-6, 0)


class Iterations(Protocol):
    newton_iterations: int
    linear_iterations: int
    retries: int


class StepSolver:
    """Solves the steps of one run. All methods are collective."""

    def __init__(self, dim: int, linear: str, petsc_options: OptionValues) -> None:
        # On planar meshes MUMPS is much faster with minimum degree than with its own choice.
        ordering = {"mat_mumps_icntl_7": 0} if dim == 2 else {}
        self._options = Options({**SNES_DEFAULTS, **LINEAR_DEFAULTS, **ordering, **petsc_options})
        self._given = given = [name.lstrip("-") for name in petsc_options]
        of_snes = {k: v for k, v in self._options.values.items() if k.startswith("snes_")}
        self._safe_options = Options(of_snes | ordering)
        own_ksp = any(name.startswith(("ksp_type", "pc_")) for name in given)
        self._assembled = linear == "direct" or own_ksp
        self._tunes_blocks = any(name.startswith(BLOCKS) for name in given)
        self._tunes_steps = any(name.startswith(("snes_type", "snes_linesearch")) for name in given)
        self._newtons: dict[bool, Newton] = {}  # on this mesh, by whether the KSPs are PETSc's
        if problem := self._options.refusal(given):
            self.close()
            raise InputError(
                f"solver.petsc_options: PETSc says: {problem} Correct or remove that option."
            )

    def solve(
        self,
        problem: StepProblem,
        shortened: Callable[[float], StepProblem],
        guess: Floats,
        previous: Floats,
        *,
        persist: bool,
        effort: Iterations,
    ) -> Floats:
        """The solution. `effort` gets the iterations of all the routes tried.

        `shortened` gives the problem for a share of the step's length.
        """
        failures: list[str] = []
        patience = inf if persist or problem.convex or problem.nonlinearity else _PATIENCE
        for route, attempt in self._attempts(problem, shortened, guess, previous, patience):
            effort.newton_iterations += attempt.newton_iterations
            effort.linear_iterations += attempt.linear_iterations
            if not attempt.failure:
                effort.retries += len(failures)
                return attempt.values
            failures.append(f"\n  {route}: {attempt.failure}")
            if not persist:
                break
        raise SolverError(
            f"no route converged.{''.join(failures)}\n"
            "Try a smaller time.step, the semi_implicit scheme, or fewer solver.petsc_options."
        )

    def _attempts(
        self,
        problem: StepProblem,
        shortened: Callable[[float], StepProblem],
        guess: Floats,
        previous: Floats,
        patience: float,
    ) -> Iterator[tuple[str, Attempt]]:
        pattern = problem.stiffness.pattern
        newton = self._newton(problem, len(guess), petscs=self._tunes_blocks)
        attempt = newton.solve(problem, guess, patience=patience)
        if newton.jacobian.is_swept and newton.jacobian.failure:
            # The same route in double precision, for the few systems that need it.
            newton, first = self._newton(problem, len(guess), petscs=True), attempt
            attempt = newton.solve(problem, guess, patience=patience).after(first)
        if attempt.newton_iterations:
            self._report_unused_options(pattern.mesh.nodes.comm.rank)
        yield "from the predicted start", attempt
        if not self._assembled:
            yield "with tight linear solves", newton.solve(problem, previous, loose=False)

        yield "with a direct solver", self._solve_directly([problem], previous)
        # Shorter steps from the same Uⁿ⁻¹ only supply starts; the last solve is the step's own.
        stages = [*map(shortened, _CONTINUATION), problem]
        yield "by continuation in τ", self._solve_directly(stages, previous)

    def _newton(self, problem: StepProblem, fields: int, *, petscs: bool) -> Newton:
        if petscs not in self._newtons:
            pattern, prefix = problem.stiffness.pattern, self._options.prefix
            if self._assembled:
                newton = Newton(AssembledJacobian(pattern, fields), prefix)
            elif problem.is_bounded:
                inverses = Inverses(pattern, prefix, petscs=petscs)
                kind = Newton if self._tunes_steps else BandNewton
                newton = kind(ObstacleJacobian(pattern, fields, inverses), prefix)
            else:
                inverses = Inverses(pattern, prefix, petscs=petscs)
                newton = Newton(SmoothJacobian(pattern, fields, inverses), prefix)
            self._newtons[petscs] = newton
        return self._newtons[petscs]

    def _solve_directly(self, problems: Sequence[StepProblem], start: Floats) -> Attempt:
        """Each problem from the solution of the one before."""
        jacobian = AssembledJacobian(problems[0].stiffness.pattern, len(start))
        direct, iterations = Newton(jacobian, self._safe_options.prefix), 0
        for problem in problems:
            attempt = direct.solve(problem, start)
            start, iterations = attempt.values, iterations + attempt.newton_iterations
        direct.close()
        return Attempt(start, iterations, iterations, attempt.failure)

    def _report_unused_options(self, rank: int) -> None:
        for name in self._given if rank == 0 else ():
            if not self._options.is_used(name):
                logging.getLogger(__name__).warning(
                    "solver.petsc_options.%s: the first solve did not use it. Check its spelling "
                    "and its prefix.",
                    name,
                )
        self._given = []

    def leave_mesh(self) -> None:
        while self._newtons:
            self._newtons.popitem()[1].close()

    def close(self) -> None:
        self.leave_mesh()
        self._options.close()
        self._safe_options.close()
