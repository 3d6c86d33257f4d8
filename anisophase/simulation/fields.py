"""The unknowns on the mesh that follows them, and the trial steps that advance them."""

from dataclasses import dataclass, replace

import numpy as np
from mpi4py import MPI

from anisophase.base.arrays import Floats, Ints
from anisophase.base.timing import Timer
from anisophase.config import Config
from anisophase.models.equation import Totals
from anisophase.models.term import Solution, Step
from anisophase.refinement.detail import Detail
from anisophase.refinement.mesh import AdaptiveMesh
from anisophase.refinement.transfer import absorb_removed, transfer
from anisophase.refinement.zone import FineZone
from anisophase.simulation.record import Effort
from anisophase.simulation.terms import create_equation
from anisophase.solvers.routes import StepSolver

# W's mesh is examined at each of the first steps, while boundary layers form, and then less often.
_FIRST_CHECKS, _CHECK_EVERY = 20, 4


@dataclass(frozen=True)
class Trial:
    """A solved step that is not yet accepted."""

    tau: float
    values: Floats
    totals: Totals


class Fields:
    """`values` has a row per field, with ghosts; `rates` is their last change per unit time.

    All methods are collective.
    """

    zone: FineZone
    values: Floats
    rates: Floats

    def __init__(self, comm: MPI.Intracomm, config: Config, timer: Timer) -> None:
        self._config, self._timer = config, timer
        self.equation = create_equation(comm, config)
        self._solver = StepSolver(config.dim, config.solver.linear, config.solver.petsc_options)

    @property
    def mesh(self) -> AdaptiveMesh:
        return self.zone.mesh

    @property
    def owned(self) -> Floats:
        return self.values[:, : self.mesh.owned]

    def enter(self, zone: FineZone, owned: Floats, rates: Floats) -> None:
        """Take up a mesh, given the fields on its owned nodes."""
        self._solver.leave_mesh()
        self.zone, self.rates = zone, np.ascontiguousarray(rates)
        self.values = zone.mesh.with_ghosts(owned)
        self.equation.attach(zone.mesh)

    def adapt(self, step: int, effort: Effort) -> None:
        """Rebuild the mesh if the policy asks for it."""
        always, u = self._config.mesh.rebuild == "every_step", self.values[0]
        with self._timer("rebuild"):
            if always or self.zone.outdated(u):
                detail = self._wanted_by(self.values)
                self._move_to(self.zone.rebuilt(u, step, detail, adapt_margin=not always), effort)

    def _detail(self, values: Floats) -> Detail | None:
        """What W asks of the mesh, if it carries over from step to step."""
        if (least := self.equation.least_w_range) is None or not self.mesh.lattice.levels:
            return None
        return Detail(self.mesh, values[1, : self.mesh.owned], self._config.mesh.w_tolerance, least)

    def _wanted_by(self, values: Floats) -> Ints:
        return detail.vertices() if (detail := self._detail(values)) else self.mesh.keys[:0]

    def _resolves(self, step: int, values: Floats) -> bool:
        if self.zone.escaped(self.values[0], values[0]):
            return False
        detail = self._detail(values) if step < _FIRST_CHECKS or step % _CHECK_EVERY == 0 else None
        return detail is None or not detail.is_lacking()

    def attempt(self, step: int, tau: float, effort: Effort, *, persist: bool) -> Trial:
        """Solve a step, and again on a finer mesh for as long as the solution is not resolved.

        Without `persist`, a failure of the fastest route raises SolverError at once.
        """
        again, wanted = False, self.mesh.keys[:0]
        while True:
            solution = self._solve(tau, effort, persist=persist)
            values = solution.values
            with self._timer("rebuild"):
                if self._resolves(step, values):
                    break
                wanted = np.concatenate([wanted, *map(self._wanted_by, (self.values, values))])
                zone = self.zone.widened(self.values[0], values[0], step, wanted, again=again)
                self._move_to(zone, effort)
            again = True
        with self._timer("assemble"):
            return Trial(tau, values, self.equation.totals(values, solution))

    def _solve(self, tau: float, effort: Effort, *, persist: bool) -> Solution:
        implicit = self._config.time.scheme == "implicit"
        step = Step(tau, origin=self.owned, lagged=self.values, implicit=implicit)
        with self._timer("assemble"):
            problem = self.equation.problem(step)
        with self._timer("solve"):
            attempt = self._solver.solve(
                problem,
                shortened=lambda share: self.equation.problem(replace(step, tau=share * tau)),
                guess=self.owned + tau * self.rates,
                previous=self.owned,
                persist=persist,
            )
            values = self.mesh.with_ghosts(attempt.values)
            problem.choose_open_w(values)
        effort.newton_iterations += attempt.newton_iterations
        effort.linear_iterations += attempt.linear_iterations
        effort.retries += attempt.retries
        return Solution(step, problem, values, change=attempt.values[0] - step.origin[0])

    def accept(self, trial: Trial, *, is_first: bool) -> None:
        self.rates = (trial.values[:, : self.mesh.owned] - self.owned) / trial.tau
        if is_first:  # W⁰ was only a guess, and U⁰ relaxes in a way that does not go on
            self.rates[:] = 0
        self.values = trial.values

    def _move_to(self, zone: FineZone, effort: Effort) -> None:
        effort.rebuilt = 1
        with self._timer("transfer"):
            rows = np.concatenate([self.owned, self.rates]).T
            if self.equation.least_w_range is not None:
                old, mass = self.mesh, self.equation.space.mass
                rows[:, 1] = absorb_removed(
                    old.lattice, old.nodes, mass, rows[:, 1], zone.mesh.nodes
                )
            moved = transfer(self.mesh.lattice, self.mesh.nodes, rows, zone.mesh.nodes).T
        self.enter(zone, *np.split(moved, 2))

    def close(self) -> None:
        self._solver.close()
