"""The unknowns on the mesh that follows them, and the trial steps that advance them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from anisophase.algebra.problem import StepProblem
from anisophase.base.arrays import Floats, Ints
from anisophase.base.errors import SolverError
from anisophase.base.notices import warn
from anisophase.base.timing import Timer
from anisophase.models.equation import Equation, Totals
from anisophase.models.term import Setup, Solution, Step
from anisophase.models.user_form import UserForm
from anisophase.problem.fields import FieldValues, Layout
from anisophase.problem.history import History
from anisophase.problem.problem import Problem
from anisophase.refinement.mesh import AdaptiveMesh
from anisophase.refinement.zone import FineZone
from anisophase.simulation.grains import Grains
from anisophase.simulation.history import Inflow, Interval, step_from
from anisophase.simulation.meshing import MOST_REFINEMENTS, Meshing
from anisophase.simulation.record import Effort
from anisophase.simulation.start import Start, unresolved_start, with_all_fields
from anisophase.simulation.unknown import Distance, Owned, Unknown
from anisophase.solvers.options import SolverOptions
from anisophase.solvers.routes import StepSolver

# The detail is examined at each of the first steps, while boundary layers form, then less often.
# For a smooth U, which always asks for detail, the later checks come before the step, not after.
_FIRST_CHECKS, _CHECK_EVERY = 20, 4
_MOST_CORRECTIONS = 2  # of the grains ahead of a long step; where fronts meet they need not settle


@dataclass(frozen=True)
class Trial:
    """A solved step that is not yet accepted."""

    interval: Interval
    values: FieldValues
    totals: Totals
    inflow: Inflow
    order: int  # of its formula
    error_order: int  # of the prediction that it can be compared with


class Fields:
    """The state of a run: its mesh, and the `values` there with their ghosts.

    All methods are collective.
    """

    zone: FineZone
    values: FieldValues
    history: History
    grains: Grains | None = None
    _unknowns: tuple[FieldValues, History, Owned] | None = None

    def __init__(self, setup: Setup, timer: Timer) -> None:
        self._problem, self._timer, self._function_of = setup.problem, timer, setup.function_of
        self.order = setup.problem.stepping.order
        self.equation = Equation(setup)
        self.unknown = Unknown(self.equation)
        if self.equation.by_distance:
            self.unknown = Distance(self.equation, epsilon=setup.problem.band.epsilon)
        self.meshing = Meshing(setup.problem, self.equation)
        self.band_marker, self._carrier = self.meshing.band_marker, self.equation.carrier
        self._solver = StepSolver(_solver_options(setup.problem, self.equation))
        self.time = 0.0
        self.inflow = Inflow()
        self._rebuild_gain = 0.0  # of the Lyapunov functional, since the last step

    @property
    def mesh(self) -> AdaptiveMesh:
        return self.zone.mesh

    @property
    def owned(self) -> FieldValues:
        return self.owned_part(self.values)

    def owned_part(self, values: FieldValues) -> FieldValues:
        return values.like(values.array[:, : self.mesh.owned])

    def with_ghosts(self, owned: FieldValues) -> FieldValues:
        return owned.like(self.mesh.with_ghosts(owned.array))

    def unknowns(self) -> Owned:
        """The owned fields and their history, with the `unknown` in place of u."""
        known = self._unknowns
        if not (known and known[0] is self.values and known[1] is self.history):
            known = self.values, self.history, self.unknown.of_state((self.owned, self.history))
        self._unknowns = known
        return known[2]

    def enter(
        self, zone: FineZone, owned: FieldValues, history: History, grains: Grains | None
    ) -> None:
        """Take up a mesh, given the fields on its owned nodes."""
        self._attach(zone, grains)
        self.values, self.history = self.with_ghosts(owned), history

    def carry(self, arrays: Mapping[str, NDArray[Any]] | None) -> None:
        """Give any carrier its state on this mesh: from stored `arrays`, or else the first one."""
        if not (self._carrier and self.grains):
            return
        of_grains = self.grains.numbers, self.grains.register.orientations
        if arrays is None:
            carried = self._carrier.first(self.owned["u"], *of_grains)
        else:
            carried = self._carrier.placed(arrays, *of_grains)
        self.values = self.values.carrying(carried)

    def _attach(self, zone: FineZone, grains: Grains | None) -> None:
        self._solver.leave_mesh()
        self.zone, self.grains = zone, grains
        self.equation.attach(zone.mesh, grains.on(zone.mesh) if grains else None)

    def start(self, start: Start, *, is_seeded: bool) -> None:
        """Take up the first mesh, and refine it to resolve the other fields' initial values."""
        zone, values, grains = with_all_fields(
            start, self.equation.layout, self.meshing, self._function_of
        )
        mesh = zone.mesh
        values["u"] = self.unknown.phase(self.unknown.of_phase(values["u"]))  # as far as it reaches
        if is_seeded:
            points = mesh.space.mesh.geometry.x[: mesh.owned, : mesh.lattice.dim].T
            for term in self.equation.terms:
                term.prepare_seeds(values, points, 0.0)
        if self._problem.grains and not grains:
            grains = Grains.as_one(self._problem, mesh, values["u"])
        self.enter(zone, values, History.blank(values, order=self.order), grains)
        self.carry(None)
        self.spread_grains()
        if self.equation.equilibria:
            self._resolve_equilibria()

    def _resolve_equilibria(self) -> None:
        """Solve for the first fields in equilibrium, on a mesh that resolves them."""
        wanted = self.mesh.keys[:0]
        for _ in range(MOST_REFINEMENTS):
            self._equilibrate()
            if not self.meshing.lacks_detail(self.mesh, self.values):
                self._rebuild_gain = 0.0
                return
            wanted = np.concatenate([wanted, self.mesh.keys, self._detail()])
            zone = self.zone.rebuilt(self._moving_band(), 0, wanted, adapt_margin=False)
            self._move_to(zone, Effort())
        raise unresolved_start()

    def _marker(self, values: FieldValues) -> Floats:
        """A field that is exactly ±1 wherever these values need no fine cells."""
        marker = self.band_marker(values["u"])
        if values.carried:
            return np.where(self.mesh.halo.extended(values.carried.is_busy), 0.0, marker)
        return marker

    def is_outdated(self, step: int) -> bool:
        """Whether the mesh no longer serves for that step."""
        if self.zone.outdated(self._marker(self.values)):
            return True
        is_checked = not self.equation.is_bounded and step % _CHECK_EVERY == 0
        return is_checked and self.meshing.lacks_detail(self.mesh, self.values)

    def rebuild(self, step: int, effort: Effort, *, adapt_margin: bool) -> None:
        """Move to a new mesh about the band."""
        detail = self._detail()
        zone = self.zone.rebuilt(self._moving_band(), step, detail, adapt_margin=adapt_margin)
        self._move_to(zone, effort)

    def renew_grains(self) -> None:
        """Spread the grains' numbers again, if a front has gained on them."""
        if (
            self.grains
            and not self._carrier
            and self.grains.is_outdated(self.equation.space, self.owned["u"])
        ):
            with self._recording_gain(self.equation.is_turned and not self.equation.is_bounded):
                self.spread_grains()

    def _detail(self) -> Ints:
        """The vertices that the present fields want beyond the band."""
        mesh, change = self.mesh, self.history.last_tau * self.unknowns()[1].rates["u"]
        parts = [self.meshing.wanted_by(mesh, self.values)]
        parts.append(self.meshing.ahead(mesh, self.values["u"], change))
        if self.grains and not self._carrier:
            parts.append(self.grains.boundaries(mesh, self.owned["u"]))
        return np.concatenate(parts)

    def spread_grains(self) -> None:
        """Give each node its grain's number: as a carried state has it, or from the nearest."""
        if self.grains and self.values.carried:
            self._renumber(replace(self.grains, numbers=self.values.carried.numbers))
        elif self.grains:
            self._renumber(self.grains.spread(self.equation.space, self.owned["u"]))

    def _renumber(self, grains: Grains) -> None:
        self.grains = grains
        if self.equation.is_turned:
            self.equation.reorient(grains.on(self.mesh))
            self.values = self.values.copy()

    def _moving_band(self) -> Floats:
        """The band's marker. For BDF2, the obstacle's includes where the last step changed U."""
        marker = self._marker(self.values)
        if self.order == 2 and self.equation.is_bounded:
            return np.where(self.mesh.with_ghosts(self.history.rates["u"]) == 0, marker, 0)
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
            inflow = inflow.after(solution.step, totals.inflow_rate)
        return Trial(
            interval,
            solution.values,
            totals.after_gain(self._rebuild_gain),
            inflow=inflow,
            order=order,
            error_order=min(order, max(self.history.depth, 1)),
        )

    def _step(self, number: int, interval: Interval, scheme: str) -> Step:
        step = step_from(self.mesh, self.values, self.history, number, interval, scheme=scheme)
        return self.unknown.step(step, self.unknowns())

    def _solve(self, step: Step, effort: Effort, *, persist: bool) -> Solution:
        """Solve the blocks in turn, each with the new values of those before it."""
        equation, (owned, history) = self.equation, self.unknowns()
        guess = owned.like(owned.array + history.predicted_change(step.length))
        problem = None
        for block in equation.blocks:
            if block is equation.phase_block:
                problem, rows = self._solve_phase(step, guess.part(block), effort, persist=persist)
                rows[0] = self.unknown.phase(rows[0])
            elif block in equation.equilibria:
                rows = self._equilibrium(block, step, guess, effort)
            else:
                with self._timer("assemble"):
                    plain = equation.block_problem(block, step)
                with self._timer("solve"):
                    rows = self._solver.solve_plainly(plain, guess.part(block).array, effort=effort)
            step = replace(step, solved=step.solved.with_part(FieldValues(block, rows)))
        with self._timer("solve"):
            values = self.with_ghosts(step.solved)
            if problem:
                problem.choose_open_w(values)
            if self._carrier:
                carried = self._carrier.advanced(step, self.history, effort, persist=persist)
                values = values.carrying(carried)
        return Solution(step, problem, values, change=step.solved["u"] - step.origin["u"])

    def _equilibrium(self, block: Layout, step: Step, guess: FieldValues, effort: Effort) -> Floats:
        """A field in equilibrium with the solved ones. Its forms are the same in any scheme."""
        with self._timer("equilibrium"):
            problem = self.equation.block_problem(block, replace(step, implicit=True, order=1))
            return self._solver.solve_equilibrium(problem, guess.part(block).array, effort=effort)

    def _equilibrate(self) -> None:
        """Bring the fields that are in equilibrium up to date with the others."""
        for block in self.equation.equilibria:
            instant = Interval(tau=0.0, end=self.time)
            step = step_from(self.mesh, self.values, self.history, 0, instant, scheme="implicit")
            rows = self._equilibrium(block, step, self.owned, Effort())
            self.values = self.with_ghosts(self.owned.with_part(FieldValues(block, rows)))

    def _solve_phase(
        self, step: Step, guess: FieldValues, effort: Effort, *, persist: bool
    ) -> tuple[StepProblem, Floats]:
        phase_problem = self.equation.phase_problem
        with self._timer("assemble"):
            problem = phase_problem(step)
        with self._timer("solve"):
            return problem, self._solver.solve(
                problem,
                shortened=lambda share: phase_problem(replace(step, tau=share * step.tau)),
                guess=guess.array,
                previous=self.unknowns()[0].part(guess.layout).array,
                persist=persist,
                effort=effort,
            )

    def _resolves(self, step: int, values: FieldValues) -> bool:
        if self.zone.escaped(self._marker(self.values), self._marker(values)):
            return False
        is_due = step < _FIRST_CHECKS or (self.equation.is_bounded and step % _CHECK_EVERY == 0)
        return not (is_due and self.meshing.lacks_detail(self.mesh, values))

    def _corrects_grains(self, values: FieldValues) -> bool:
        """Whether the step to these values must be solved again, with other numbers ahead."""
        if not self.grains or self._carrier:
            return False
        space, after = self.equation.space, self.owned_part(values)["u"]
        if not (grains := self.grains.corrected(space, self.owned["u"], after)):
            return False
        with self._recording_gain(self.equation.is_turned and not self.equation.is_bounded):
            self._renumber(grains)
        return self.equation.is_turned

    def _refine_for(
        self, values: FieldValues, step: int, wanted: Ints, effort: Effort, *, again: bool
    ) -> Ints:
        """Move to a mesh for both ends of the step. Returns all the detail wanted so far."""
        wanted = np.concatenate([wanted, self._detail(), self.meshing.wanted_by(self.mesh, values)])
        before, after = self._marker(self.values), self._marker(values)
        if self.order == 2 and self.equation.is_bounded:
            before = np.where(self._moving_band() == before, before, 0)
        self._move_to(self.zone.widened(before, after, step, wanted, again=again), effort)
        return wanted

    def accept(self, trial: Trial, *, goes_on: bool) -> None:
        """Keep a step. `goes_on` says whether its change tells anything of the next one's."""
        state, new = (self.owned, self.history), self.owned_part(trial.values)
        history = self.unknown.history_after(state, self.unknowns(), new, trial.interval.tau)
        self.history = history if goes_on else self.history.forgotten()
        self.inflow = trial.inflow
        self.values, self.time, self._rebuild_gain = trial.values, trial.interval.end, 0.0
        if self._carrier:
            with self._recording_gain(self.equation.is_turned):
                self.spread_grains()

    def forget_history(self) -> None:
        self.history = self.history.forgotten()

    @contextmanager
    def _recording_gain(self, may_gain: bool) -> Iterator[None]:
        may_gain &= self.equation.has_energy_law
        before = self.equation.totals(self.values, self.time).lyapunov if may_gain else 0.0
        yield
        if may_gain:
            self._rebuild_gain += self.equation.totals(self.values, self.time).lyapunov - before

    def _move_to(self, zone: FineZone, effort: Effort) -> None:
        effort.rebuilt = 1
        with self._recording_gain(not self.equation.is_exact_on_coarse_cells):
            with self._timer("transfer"):
                known, amounts = self.unknown.packed((self.owned, self.history), self.unknowns())
                moved = self.meshing.transfer(self.mesh, known, zone.mesh)
                grains = self.grains and self.grains.moved(self.mesh, zone.mesh)
                arrays = self.values.carried.arrays() if self.values.carried else {}
            self._attach(zone, grains)
            owned, history = (
                self.values.like(moved[0]),
                replace(self.history, differences=moved[1:]),
            )
            self.unknown.unpack((owned, history), amounts)
            self.values, self.history = self.with_ghosts(owned), history
            self.carry(arrays)
            self.spread_grains()

    def make_room(self, other: FineZone, effort: Effort) -> None:
        """Move to a mesh that also resolves what `other` does. The caller records its gain."""
        if self.mesh.lattice.levels:
            self._move_to(self.zone.joined(self._moving_band(), other, self._detail()), effort)
            self._rebuild_gain = 0.0

    def jump(self, values: FieldValues, grains: Grains) -> None:
        """Change to these owned values. The last step keeps its change of what is conserved."""
        rates, tau = self.history.rates, self.history.last_tau
        for term in self.equation.terms:
            term.to_conserved(self.owned.copy(), rates, tau)
            term.to_conserved(values, rates.like(np.zeros_like(rates.array)), tau)
            term.from_conserved(values, rates, tau)
        self.grains, self.values = grains, self.with_ghosts(values)
        self.spread_grains()
        self._equilibrate()

    def close(self) -> None:
        self._solver.close()


def _solver_options(problem: Problem, equation: Equation) -> SolverOptions:
    """The options for the phase field's block. It warns if a term costs it the tuned route."""
    comm, settings, plain_only = equation.symbols.comm, problem.solver, equation.routes.plain_only
    # A script's forms are known to need the plain route, unless it has asked for separate solves.
    is_split = len(equation.blocks) - len(equation.equilibria) > 1
    named = [x for x in plain_only if is_split or not isinstance(x, UserForm)]
    if named and settings.linear in ("auto", "iterative") and comm.rank == 0:
        warn(
            f"anisophase's own tuned solvers cannot take the term {named[0].name}, because its "
            "form uses the new u or w. So this run uses PETSc's general solvers, which are slower. "
            "Set solver.linear: petsc to confirm that."
        )
    names = tuple(equation.phase_block.components)
    return SolverOptions(
        comm,
        settings.petsc_options,
        linear=settings.linear,
        dim=problem.domain.dim,
        names=names,
        is_bounded=equation.is_bounded,
        equilibria=tuple(name for block in equation.equilibria for name in block.fields),
        may_be_tuned=not plain_only and set(names) <= {"u", "w"},
    )
