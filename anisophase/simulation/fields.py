"""The unknowns on the mesh that follows them, and the trial steps that advance them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from mpi4py import MPI

from anisophase.base.arrays import Floats, Ints
from anisophase.base.errors import InputError, SolverError
from anisophase.base.timing import Timer
from anisophase.config import Config
from anisophase.models.custom import AddedTerm, FormTerm
from anisophase.models.equation import Totals
from anisophase.models.term import Prescribed, Solution, Step
from anisophase.refinement.mesh import AdaptiveMesh
from anisophase.refinement.ranks import on_any
from anisophase.refinement.transfer import transfer
from anisophase.refinement.zone import FineZone
from anisophase.simulation.clock import Interval
from anisophase.simulation.grains import Grains
from anisophase.simulation.history import History, Inflow
from anisophase.simulation.meshing import Meshing
from anisophase.simulation.prescribed_data import PrescribedData
from anisophase.simulation.record import Effort
from anisophase.simulation.terms import create_equation
from anisophase.solvers.options import SolverOptions
from anisophase.solvers.routes import StepSolver

# The detail is examined at each of the first steps, while boundary layers form, then less often.
# For a smooth U, which always asks for detail, the later checks come before the step, not after.
_FIRST_CHECKS, _CHECK_EVERY = 20, 4
_MOST_CORRECTIONS = 2  # of the grains ahead of a long step; where fronts meet they need not settle
MOST_REFINEMENTS = 200  # of the mesh for one start or one step; each goes a level further


@dataclass(frozen=True)
class Start:
    """The first mesh, and on its owned nodes u and any other field that is known there."""

    zone: FineZone
    fields: Mapping[str, Floats]
    settle: Callable[[Floats, Floats], None] | None = None  # changes all values, given their points
    grains: Grains | None = None


@dataclass(frozen=True)
class Trial:
    """A solved step that is not yet accepted."""

    interval: Interval
    values: Floats
    totals: Totals
    inflow: Inflow
    order: int  # of its formula
    error_order: int  # of the prediction that it can be compared with


def unresolved_start() -> InputError:
    return InputError(
        f"initial: the start is still not resolved after {MOST_REFINEMENTS} refinements of the "
        "mesh. Give smoother values, or a larger mesh.w_tolerance."
    )


class Fields:
    """`values` has a row per field, with ghosts. All methods are collective."""

    zone: FineZone
    values: Floats
    history: History
    grains: Grains | None = None

    def __init__(
        self,
        comm: MPI.Intracomm,
        config: Config,
        timer: Timer,
        terms: Sequence[AddedTerm],
        prescribed: PrescribedData,
        *,
        has_grains: bool = False,
    ) -> None:
        self._config, self._timer, self._has_grains = config, timer, has_grains
        self.order = 2 if config.time.scheme == "second_order" else 1
        self.equation = create_equation(comm, config, terms, prescribed, has_grains=has_grains)
        self.meshing = Meshing(config, self.equation)
        self.band_marker = self.meshing.band_marker
        options = SolverOptions(
            comm,
            config.solver.petsc_options,
            linear=config.solver.linear,
            dim=config.dim,
            names=self.equation.names,
            is_bounded=self.equation.is_bounded,
            may_be_tuned=not any(isinstance(term, FormTerm) for term in terms),
        )
        self._solver = StepSolver(options)
        self.time = 0.0
        self.inflow = Inflow()
        self._rebuild_gain = 0.0  # of the Lyapunov functional, since the last step

    @property
    def mesh(self) -> AdaptiveMesh:
        return self.zone.mesh

    @property
    def owned(self) -> Floats:
        return self.owned_part(self.values)

    def owned_part(self, values: Floats) -> Floats:
        return values[:, : self.mesh.owned]

    def enter(self, zone: FineZone, owned: Floats, history: History, grains: Grains | None) -> None:
        """Take up a mesh, given the fields on its owned nodes."""
        self._solver.leave_mesh()
        self.zone, self.history, self.grains = zone, history, grains
        self.values = zone.mesh.with_ghosts(owned)
        self.equation.attach(zone.mesh, grains.on(zone.mesh) if grains else None)

    def start(self, start: Start, initial: Mapping[str, Prescribed]) -> None:
        """Take up the first mesh, and refine it to resolve the fields that `initial` gives."""
        zone, known, wanted = start.zone, start.fields, start.zone.mesh.keys[:0]
        names, grains = self.equation.names, start.grains
        for _ in range(MOST_REFINEMENTS):
            mesh = zone.mesh
            points = mesh.space.mesh.geometry.x[: mesh.owned, : mesh.lattice.dim].T
            rows = [known[x] if x in known else initial[x](points, 0.0) for x in names]
            values = np.array(np.broadcast_arrays(*rows), dtype=float)
            formulas = {
                row: initial[name]
                for row, name in enumerate(names)
                if name not in known and not np.isscalar(rows[row])
            }
            if not formulas:
                break
            if self.meshing.lacks_detail(mesh, values):
                more = self.meshing.wanted_by(mesh, values)
            else:
                more = self.meshing.missed(mesh, values, formulas)
                if not on_any(mesh.nodes.comm, len(more) > 0):
                    break
            wanted = np.concatenate([wanted, mesh.keys, more])
            marker = self.band_marker(mesh.with_ghosts(values[0]))
            zone = zone.rebuilt(marker, 0, wanted, adapt_margin=False)
            known = {
                name: transfer(mesh.lattice, mesh.nodes, row, zone.mesh.nodes)
                for name, row in known.items()
            }
            grains = grains and grains.moved(mesh, zone.mesh)
        else:
            raise unresolved_start()
        if start.settle:
            start.settle(values, points)
        if self._has_grains and not grains:
            grains = Grains.as_one(self._config, mesh, values[0])
        grains = grains and replace(grains, config=self._config)
        self.enter(zone, values, History.blank(values, order=self.order), grains)
        self.spread_grains()

    def adapt(self, step: int, effort: Effort) -> None:
        """Rebuild the mesh if the policy asks for it."""
        always, is_bounded = self._config.mesh.rebuild == "every_step", self.equation.is_bounded
        with self._timer("rebuild"):
            is_due = always or self.zone.outdated(self.band_marker(self.values[0]))
            if not (is_due or is_bounded) and step % _CHECK_EVERY == 0:
                is_due = self.meshing.lacks_detail(self.mesh, self.values)
            if is_due:
                detail = self._detail()
                adapt_margin = is_bounded and not always
                zone = self.zone.rebuilt(
                    self._moving_band(), step, detail, adapt_margin=adapt_margin
                )
                self._move_to(zone, effort)
            elif self.grains and self.grains.is_outdated(self.equation.space, self.owned[0]):
                with self._booking_gain(self.equation.is_turned and not is_bounded):
                    self.spread_grains()

    def _detail(self) -> Ints:
        """The vertices that the present fields want beyond the band."""
        mesh, change = self.mesh, self.history.last_tau * self.history.rates[0]
        parts = [self.meshing.wanted_by(mesh, self.values)]
        parts.append(self.meshing.ahead(mesh, self.values[0], change))
        if self.grains:
            parts.append(self.grains.boundaries(mesh, self.owned[0]))
        return np.concatenate(parts)

    def spread_grains(self) -> None:
        if self.grains:
            self._renumber(self.grains.spread(self.equation.space, self.owned[0]))

    def _renumber(self, grains: Grains) -> None:
        self.grains = grains
        if self.equation.is_turned:
            self.equation.reorient(grains.on(self.mesh))
            self.values = self.values.copy()

    def _moving_band(self) -> Floats:
        """BDF2 needs the last step's change too, so the obstacle's band includes where that is."""
        marker = self.band_marker(self.values[0])
        if self.order == 2 and self.equation.is_bounded:
            return np.where(self.mesh.with_ghosts(self.history.rates[0]) == 0, marker, 0)
        return marker

    def attempt(
        self, number: int, interval: Interval, scheme: str, effort: Effort, *, persist: bool
    ) -> Trial:
        """Solve a step, and again on a finer mesh for as long as the solution is not resolved.

        Without `persist`, a failure of the fastest route raises SolverError at once.
        """
        again, wanted, corrections = False, self.mesh.keys[:0], 0
        for _ in range(MOST_REFINEMENTS):
            solution = self._solve(self._step(number, interval, scheme), effort, persist=persist)
            with self._timer("rebuild"):
                if not self._resolves(number, solution.values):
                    wanted = self._refine_for(solution.values, number, wanted, effort, again=again)
                    again = True
                elif corrections < _MOST_CORRECTIONS and self._corrects_grains(solution.values):
                    corrections += 1
                else:
                    break
        else:
            raise SolverError(
                f"its solution was still not resolved after {MOST_REFINEMENTS} refinements of the "
                "mesh. Use a smaller time.step, or a larger mesh.w_tolerance."
            )
        with self._timer("assemble"):
            totals = self.equation.totals(solution.values, interval.end, solution)
        order, inflow = solution.step.order, self.inflow
        if self.equation.counts_inflow:
            inflow = inflow.after(solution.step, totals.extra["inflow"])
            totals.extra["inflow"] = inflow.total
        return Trial(
            interval,
            solution.values,
            totals.after_gain(self._rebuild_gain),
            inflow=inflow,
            order=order,
            error_order=min(order, max(self.history.depth, 1)),
        )

    def _step(self, number: int, interval: Interval, scheme: str) -> Step:
        length, history = interval.tau, self.history
        step = Step(
            number=number,
            tau=length,
            length=length,
            time=interval.end,
            previous=self.values,
            origin=self.owned,
            lagged=self.values,
            implicit=scheme != "semi_implicit",
        )
        if scheme != "second_order" or not history.depth:
            return step
        tau, lagged = history.bdf2_length(length), self.owned + length * history.rates
        if self.equation.fields[0].travels:
            lagged[0] = history.travelled(self.owned[0], length)
        return replace(
            step,
            tau=tau,
            origin=self.owned + (length - tau) * history.rates,
            lagged=self.mesh.with_ghosts(lagged),
            order=2,
            carried=(length - tau) / history.last_tau,
        )

    def _solve(self, step: Step, effort: Effort, *, persist: bool) -> Solution:
        with self._timer("assemble"):
            problem = self.equation.problem(step)
        with self._timer("solve"):
            attempt = self._solver.solve(
                problem,
                shortened=lambda share: self.equation.problem(replace(step, tau=share * step.tau)),
                guess=self.owned + self.history.predicted_change(step.length),
                previous=self.owned,
                persist=persist,
                effort=effort,
            )
            values = self.mesh.with_ghosts(attempt)
            problem.choose_open_w(values)
        return Solution(step, problem, values, change=attempt[0] - step.origin[0])

    def _resolves(self, step: int, values: Floats) -> bool:
        if self.zone.escaped(self.band_marker(self.values[0]), self.band_marker(values[0])):
            return False
        is_due = step < _FIRST_CHECKS or (self.equation.is_bounded and step % _CHECK_EVERY == 0)
        return not (is_due and self.meshing.lacks_detail(self.mesh, values))

    def _corrects_grains(self, values: Floats) -> bool:
        """Whether the step to these values must be solved again, with other numbers ahead."""
        space, after = self.equation.space, self.owned_part(values)[0]
        if not (self.grains and (grains := self.grains.corrected(space, self.owned[0], after))):
            return False
        with self._booking_gain(self.equation.is_turned and not self.equation.is_bounded):
            self._renumber(grains)
        return self.equation.is_turned

    def _refine_for(
        self, values: Floats, step: int, wanted: Ints, effort: Effort, *, again: bool
    ) -> Ints:
        """Move to a mesh for both ends of the step. Returns all the detail wanted so far."""
        wanted = np.concatenate([wanted, self._detail(), self.meshing.wanted_by(self.mesh, values)])
        before, after = self.band_marker(self.values[0]), self.band_marker(values[0])
        if self.order == 2 and self.equation.is_bounded:
            before = np.where(self._moving_band() == before, before, 0)
        self._move_to(self.zone.widened(before, after, step, wanted, again=again), effort)
        return wanted

    def accept(self, trial: Trial, *, goes_on: bool) -> None:
        """`goes_on` says whether the step's change tells anything of the next one's."""
        change = self.owned_part(trial.values) - self.owned
        history = self.history
        self.history = history.after(change, trial.interval.tau) if goes_on else history.forgotten()
        self.inflow = trial.inflow
        self.values, self.time, self._rebuild_gain = trial.values, trial.interval.end, 0.0

    def forget_history(self) -> None:
        self.history = self.history.forgotten()

    @contextmanager
    def _booking_gain(self, may_gain: bool) -> Iterator[None]:
        may_gain &= self.equation.has_energy_law
        before = self.equation.totals(self.values, self.time).lyapunov if may_gain else 0.0
        yield
        if may_gain:
            self._rebuild_gain += self.equation.totals(self.values, self.time).lyapunov - before

    def _move_to(self, zone: FineZone, effort: Effort) -> None:
        effort.rebuilt = 1
        with self._booking_gain(not self.equation.is_exact_on_coarse_cells):
            with self._timer("transfer"):
                known = np.concatenate([self.owned[None], self.history.differences])
                for term in self.equation.terms:
                    term.to_conserved(known[0], known[1], self.history.last_tau)
                moved = self.meshing.transfer(self.mesh, known, zone.mesh)
                for term in self.equation.terms:
                    term.from_conserved(moved[0], moved[1], self.history.last_tau)
                grains = self.grains and self.grains.moved(self.mesh, zone.mesh)
            self.enter(zone, moved[0], replace(self.history, differences=moved[1:]), grains)
            self.spread_grains()

    def make_room(self, other: FineZone, effort: Effort) -> None:
        """Move to a mesh that also resolves what `other` does. The caller books what that gains."""
        if self.mesh.lattice.levels:
            self._move_to(self.zone.joined(self._moving_band(), other, self._detail()), effort)
            self._rebuild_gain = 0.0

    def jump(self, values: Floats, grains: Grains) -> None:
        """To these owned values. The last step keeps its change of what is conserved."""
        rates, tau = self.history.rates, self.history.last_tau
        for term in self.equation.terms:
            term.to_conserved(self.owned.copy(), rates, tau)
            term.to_conserved(values, np.zeros_like(rates), tau)
            term.from_conserved(values, rates, tau)
        self.grains, self.values = grains, self.mesh.with_ghosts(values)
        self.spread_grains()

    def close(self) -> None:
        self._solver.close()
