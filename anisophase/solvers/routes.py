"""Solving a step: the run's own route first, and then the plain one in ever safer ways."""

from collections.abc import Callable, Iterator
from math import inf
from typing import Protocol

import numpy as np
from petsc4py import PETSc

from anisophase.algebra.problem import BlockProblem, StepProblem
from anisophase.base.arrays import Floats
from anisophase.base.errors import SolverError
from anisophase.solvers.equilibrium import EquilibriumSolver
from anisophase.solvers.newton import Attempt
from anisophase.solvers.options import SolverOptions, translated
from anisophase.solvers.plain import PlainSolve
from anisophase.solvers.tuned import TunedRoute

# Without convexity the active set may cycle for ever, and a shorter step is the cheap remedy.
_PATIENCE = {False: 30, True: 12}  # in Newton's iterations, by whether the unknown is the distance
_CONTINUATION = 4.0 ** np.arange(-6, 1)


class Iterations(Protocol):
    newton_iterations: int
    linear_iterations: int
    retries: int


class StepSolver:
    """Solves the steps of one run. All methods are collective."""

    def __init__(self, options: SolverOptions) -> None:
        self._options = options
        self._tuned: TunedRoute | None = None
        self._equilibria: dict[str, EquilibriumSolver] = {}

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
        """Solve the phase field's block. `effort` gets the iterations of all the attempts.

        `shortened` gives the problem for a share of the step's length. Unless it is to `persist`,
        it gives up where a shorter step is likely to be the cheaper remedy.
        """
        failures: list[str] = []
        try:
            for way, attempt in self._attempts(problem, shortened, guess, previous, persist):
                effort.newton_iterations += attempt.newton_iterations
                effort.linear_iterations += attempt.linear_iterations
                if not attempt.failure:
                    effort.retries += len(failures)
                    return attempt.values
                failures.append(f"\n  {way}: {attempt.failure}")
                self.leave_mesh()  # since the inverses may be at fault
        except PETSc.Error as error:  # perhaps on this rank alone, so nothing else is tried
            raise translated(error) from error
        raise SolverError(
            f"no solver converged on this time step.{''.join(failures)}\nTry a smaller time.step, "
            "the semi_implicit scheme, or fewer solver.petsc_options."
        )

    def solve_plainly(self, problem: BlockProblem, guess: Floats, *, effort: Iterations) -> Floats:
        """The solution of a block without the phase field, by Newton's method and LU."""
        try:
            attempt = PlainSolve(problem).run(guess, prefix=self._options.direct)
        except PETSc.Error as error:
            raise translated(error) from error
        effort.newton_iterations += attempt.newton_iterations
        effort.linear_iterations += attempt.linear_iterations
        if attempt.failure:
            raise SolverError(
                f"the solve for {' and '.join(problem.layout.fields)} did not converge: "
                f"{attempt.failure}. Check that its equations have one solution, or try a smaller "
                "time.step."
            )
        return attempt.values

    def solve_equilibrium(
        self, problem: BlockProblem, guess: Floats, *, effort: Iterations
    ) -> Floats:
        """The solution of a block whose one field is in equilibrium.

        If its solver fails, one with the other kind of preconditioner takes over for this mesh.
        """
        (name,), failures = problem.layout.fields, list[str]()
        for prefix in self._options.of_equilibria[name]:
            try:
                if name not in self._equilibria:
                    self._equilibria[name] = EquilibriumSolver(problem, prefix=prefix)
                attempt = self._equilibria[name].run(problem, guess)
            except PETSc.Error as error:
                raise translated(error) from error
            effort.linear_iterations += attempt.linear_iterations
            self._options.report_unused_of(name)
            if not attempt.failure:
                effort.retries += len(failures)
                return attempt.values
            failures.append(attempt.failure)
            self._equilibria.pop(name).close()
        raise SolverError(
            f"the solve for the {name} did not converge: {failures[-1]}. Check that the sides hold "
            "the body, and that no stiffness is more than a million times another."
        )

    def _attempts(
        self,
        problem: StepProblem,
        shortened: Callable[[float], StepProblem],
        guess: Floats,
        previous: Floats,
        persist: bool,
    ) -> Iterator[tuple[str, Attempt]]:
        options, plain = self._options, self._options.plain(problem.space.mesh.nodes.size)
        is_patient = persist or problem.convex or problem.nonlinearity
        patience = inf if is_patient else _PATIENCE[problem.by_distance]
        if options.tuned:
            self._tuned = self._tuned or TunedRoute(problem, options.tuned)
            attempt = self._tuned.run(problem, guess, loose=True, patience=patience)
        else:
            attempt = PlainSolve(problem).run(guess, prefix=plain, patience=patience)
        if attempt.newton_iterations:
            options.report_unused(options.tuned or plain)
        yield "from the predicted solution", attempt

        if not options.tuned and plain != options.direct and "LINEAR_SOLVE" in attempt.failure:
            attempt = PlainSolve(problem).run(guess, prefix=options.direct, patience=patience)
            yield "with a direct solver", attempt
        if not persist:
            return
        if options.tuned:
            self._tuned = TunedRoute(problem, options.tuned)
            attempt = self._tuned.run(problem, previous, loose=False, patience=inf)
            yield "with tight linear solves", attempt
        if options.tuned and plain != options.direct:
            yield "with PETSc's general solvers", PlainSolve(problem).run(previous, prefix=plain)
        attempt = PlainSolve(problem).run(previous, prefix=options.direct)
        yield "with a direct solver, from the last step", attempt

        # Shorter steps from the same Uⁿ⁻¹ only supply starts; the last solve is the step's own.
        start, iterations = previous, 0
        for share in _CONTINUATION:
            attempt = PlainSolve(shortened(share)).run(start, prefix=options.direct)
            start, iterations = attempt.values, iterations + attempt.newton_iterations
        yield (
            "by continuation from shorter time steps",
            Attempt(start, iterations, iterations, attempt.failure),
        )

    def leave_mesh(self) -> None:
        if self._tuned:
            self._tuned.close()
        self._tuned = None
        while self._equilibria:
            self._equilibria.popitem()[1].close()

    def close(self) -> None:
        self.leave_mesh()
        self._options.close()
