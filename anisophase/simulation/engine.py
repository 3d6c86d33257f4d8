"""The time step of a `Problem`: let the events act, solve, judge, measure."""

from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from math import isnan
from typing import Any

import numpy as np
from mpi4py import MPI

from anisophase.algebra.symbols import Symbols
from anisophase.base.errors import InputError, SolverError
from anisophase.base.notices import SingleWarnings
from anisophase.base.timing import Timer
from anisophase.models.equation import Totals
from anisophase.models.term import Setup
from anisophase.output.records import State
from anisophase.problem import columns
from anisophase.problem.events import ColumnLimit, GrainTracking, MovingFrame, Nucleation, Remeshing
from anisophase.problem.problem import Problem
from anisophase.refinement.guard import MemoryGuard
from anisophase.refinement.lattice import Lattice
from anisophase.simulation.diagnostics import Diagnostics
from anisophase.simulation.events.event import Context, Event
from anisophase.simulation.events.moving_frame import MovingFrameEvent
from anisophase.simulation.events.nucleation import NucleationEvent
from anisophase.simulation.events.upkeep import GrainEvent, LimitEvent, RemeshingEvent
from anisophase.simulation.fields import Fields
from anisophase.simulation.history import Interval
from anisophase.simulation.initial import first_mesh
from anisophase.simulation.meshing import create_lattice
from anisophase.simulation.prescribed_data import function_of
from anisophase.simulation.record import Effort, Row
from anisophase.simulation.states import restore, state_of
from anisophase.simulation.stepping.step_controller import create_controller
from anisophase.simulation.stepping.stepper import Stepper

_EVENTS: Mapping[type, type[Event[Any]]] = {
    Nucleation: NucleationEvent,
    MovingFrame: MovingFrameEvent,
    Remeshing: RemeshingEvent,
    GrainTracking: GrainEvent,
    ColumnLimit: LimitEvent,
}


class Engine:
    """A run in scaled variables. Construction and all methods are collective.

    `row` is that of the latest step. After a resume, `has_stored_energy` says whether the problem
    gives the checkpoint's fields the energy that is stored with them.
    """

    has_stored_energy = True

    def __init__(
        self, comm: MPI.Intracomm, problem: Problem, *, state: State | None, guard: MemoryGuard
    ) -> None:
        self.problem, self._comm, self._guard = problem, comm, guard
        stored = state.scalars if state else {}
        self._warnings = SingleWarnings(stored.get("warnings", {}), rank=comm.rank)
        self.timer = Timer(stored.get("seconds"), stored.get("record", {}).get("wall_seconds", 0))
        self.diagnostics = Diagnostics(problem, stored)
        with self.timer("setup"):
            are_turned = bool(problem.grains and problem.grains.are_turned)
            symbols = Symbols(comm, problem.domain.dim, are_turned=are_turned)
            setup = Setup(problem, symbols, partial(function_of, comm, problem.scales))
            self.fields = Fields(setup, self.timer)
            self._controller = create_controller(problem, stored)
            self._stepper = Stepper(problem.stepping, self._controller, self.fields, self._warnings)
            run = Context(
                problem,
                fields=self.fields,
                controller=self._controller,
                diagnostics=self.diagnostics,
                function_of=setup.function_of,
                guard=guard,
                warnings=self._warnings,
                timer=self.timer,
            )
            self._events = [_EVENTS[type(each)](each, run, stored) for each in problem.events]
            try:
                self.row = self._restore(state) if state else self._start()
            except Exception:
                self.fields.close()
                raise

    def step(self) -> None:
        number, effort = self.row[columns.STEP] + 1, Effort()
        for event in self._events:
            event.before_step(number, effort)
        try:
            trial = self._stepper.step(self.row, effort)
        except SolverError as error:
            time = self.problem.user_time(self.row[columns.TIME])
            raise SolverError(f"Step {number}, from t = {time:.6g}: {error}") from None
        totals = self._after_events(trial.totals, effort)
        self.row = self._measure(number, trial.interval, totals, effort)

    @property
    def has_fault_to_report(self) -> bool:
        """Whether the next step will raise an event's failure."""
        return any(event.failure for event in self._events)

    def stop_reason(self) -> str | None:
        """The key under `stop` that ends the run, if one does."""
        reason = self.diagnostics.stop_reason(self.row)
        began = self.row[columns.TIME] - self.row[columns.TAU]
        if reason in ("steady", "extinct") and any(
            event.is_awaited(began) for event in self._events
        ):
            return None
        return reason

    def lattice(self, *, unit: float = 1.0) -> Lattice:
        """The lattice where it is now, with its coordinates multiplied by `unit`."""
        lattice = create_lattice(self.problem.domain, unit=unit)
        for event in self._events:
            lattice = event.placed(lattice)
        return lattice

    def next_lattice(self) -> Lattice | None:
        """The lattice to which an event moves the domain before the next step, if one does."""
        return next(filter(None, (event.next_lattice() for event in self._events)), None)

    def state(self) -> State:
        of_fields = state_of(self.fields)
        scalars = {
            "record": self.row.stored(),
            "rung": self._controller.rung,
            "restart": asdict(self._controller.restart),
            **self.diagnostics.state(),
            "seconds": dict(self.timer.seconds),
            "warnings": dict(self._warnings.given),
            **of_fields.scalars,
        }
        for event in self._events:
            scalars |= event.state()
        return State(scalars, of_fields.arrays)

    def _start(self) -> Row:
        fields, problem = self.fields, self.problem
        assert problem.initial
        start = first_mesh(self._comm, problem, fields.meshing, self._guard)
        fields.start(start, is_seeded=problem.initial.is_seeded)
        totals = self._after_events(fields.equation.totals(fields.values, 0.0), Effort())
        if fields.equation.has_energy_law and not np.isfinite(totals.lyapunov):
            raise InputError(
                "terms: the energy of the added terms is not finite in the initial condition. "
                "Check their formulas."
            )
        row = self._measure(0, Interval(0.0, 0.0), totals, Effort())
        if (count := row[columns.CRYSTALS]) == problem.observations.last_count:
            raise InputError(
                f"stop.crystals: the initial condition has {count} already, so the run would end "
                "at once. Give the number of crystals after the splitting, merging or vanishing "
                "that should end the run."
            )
        return row

    def _restore(self, state: State) -> Row:
        fields, lattice, guard = self.fields, self.lattice(), self._guard
        restore(self._comm, fields, state, problem=self.problem, lattice=lattice, guard=guard)
        totals = fields.equation.totals(fields.values, fields.time)
        row = self._measure(0, Interval(0.0, fields.time), totals, Effort())
        row = row.as_stored(state.scalars["record"])
        stored, energy = row[columns.LYAPUNOV], row[columns.ENERGY]
        is_other = abs(totals.lyapunov - stored) > 1e-10 * (abs(stored) + energy)
        self.has_stored_energy = not is_other and isnan(totals.lyapunov) == isnan(stored)
        return row

    def _after_events(self, totals: Totals, effort: Effort) -> Totals:
        for event in self._events:
            totals = event.after_step(totals, effort)
        return totals

    def _measure(self, step: int, interval: Interval, totals: Totals, effort: Effort) -> Row:
        fields = self.fields
        with self.timer("measure"):
            interface, further = self.diagnostics.measure(fields), dict(totals.integrals)
            for term in fields.equation.terms:
                further |= term.measures(fields.values, fields.time, interface, totals.integrals)
            if self.problem.observations.has_sizes:
                further |= self.diagnostics.sizes(fields)
        if inflow := self.problem.inflow:
            further[inflow.column] = inflow.per_content * fields.inflow.total
        known = vars(totals) | vars(interface) | vars(effort)
        known |= {"step": step, "time": interval.end, "tau": interval.tau}
        known |= {"nodes": fields.mesh.nodes.size, "wall_seconds": self.timer.elapsed}
        values = {column: known[column.name] for column in columns.OF_EVERY_RUN}
        # A column that no law has announced comes after those that one has.
        values |= dict.fromkeys(self.problem.columns, 0.0) | further
        self.diagnostics.note_first_count(values[columns.CRYSTALS])
        for event in self._events:
            event.record(values)
        return Row(values, interface.tips, interface.tip_radii)
