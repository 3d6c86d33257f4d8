"""The time step: adapt, solve, judge, measure."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np
from dolfinx import fem
from mpi4py import MPI

from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError, SolverError
from anisophase.base.notices import SingleWarnings
from anisophase.base.timing import Timer
from anisophase.config import Config
from anisophase.config.earlier import (
    with_frame,
    with_fresh_randomness,
    with_inherited_phase,
)
from anisophase.config.schema.numerics import SAME_TIME
from anisophase.measures import Crystal, Grain
from anisophase.measures.caps import apparent_angle
from anisophase.models.custom import AddedTerm, Field, FormTerm, added_fields
from anisophase.models.equation import Totals
from anisophase.models.term import Prescribed
from anisophase.output.collective import on_root
from anisophase.output.origin import (
    Origin,
    earlier_grid,
    find_origin,
    frame_has_grains,
    require_unchanged,
)
from anisophase.output.records import Frame, State
from anisophase.refinement.guard import UNGUARDED
from anisophase.refinement.mesh import AdaptiveMesh, mesh_of
from anisophase.refinement.seams import cut_open
from anisophase.simulation.added_terms import (
    checked_terms,
    require_free_name,
    require_same_energy,
    require_same_fields,
    require_same_names,
)
from anisophase.simulation.clock import Interval, Restart, cautious_rung
from anisophase.simulation.diagnostics import Diagnostics
from anisophase.simulation.fields import Fields
from anisophase.simulation.following import Window, slide
from anisophase.simulation.initial import InitialFunction, initial_state, refusing_large_start
from anisophase.simulation.memory import create_guard
from anisophase.simulation.nucleation import Books, Nucleation
from anisophase.simulation.prescribed_data import PrescribedData
from anisophase.simulation.record import Effort, StepRecord
from anisophase.simulation.si_units import SIUnits
from anisophase.simulation.states import restore, state_of
from anisophase.simulation.stepper import Stepper
from anisophase.simulation.terms import create_skin, reference_level
from anisophase.simulation.watches import Watches

_MELT = (1.0, -1.0)  # u and w in an alloy as it is given


def _has_grains(comm: MPI.Intracomm, config: Config, initial: InitialFunction | None) -> bool:
    if config.nucleation or initial:
        return bool(config.nucleation)
    if source := config.initial.from_run:
        return on_root(comm, lambda: frame_has_grains(source.folder, earlier_grid(source)))
    return config.initial.has_grains


def _confirmed_origin(comm: MPI.Intracomm, config: Config, given: Origin | None) -> Origin | None:
    """The frame that a new run starts from: the `given` one, or else the config's. Collective."""
    if not config.initial.from_run:
        return None
    if given is None:
        return on_root(comm, lambda: find_origin(config))
    on_root(comm, lambda: require_unchanged(given, config))
    return given


class Engine:
    """What is behind a `Simulation`. Construction and all methods are collective."""

    def __init__(
        self,
        comm: MPI.Intracomm,
        config: Config,
        *,
        initial: InitialFunction | None,
        state: State | None,
        ignore_memory: bool,
        terms: Sequence[AddedTerm],
        origin: Origin | None,
    ) -> None:
        self.comm = comm
        stored = state.scalars if state else {}
        inside = stored.get("inside", 1) if state or initial else None
        if state:
            self.origin = Origin(**stored["origin"]) if "origin" in stored else None
        else:
            self.origin = None if initial else _confirmed_origin(comm, config, origin)
        if self.origin and config.initial.from_run:
            config = with_frame(config, self.origin.frame)
        self.config = config = with_inherited_phase(config, inside)
        generation = self.origin.generation if self.origin else 0
        self._warnings = SingleWarnings(stored.get("warnings", {}), rank=comm.rank)
        self._guard = UNGUARDED if ignore_memory else create_guard(self.comm, config)
        self.timer = Timer(stored.get("seconds"), stored.get("record", {}).get("wall_seconds", 0))
        self.terms = checked_terms(terms)
        self._units = SIUnits(config)
        is_watched = bool(config.material or config.estimates_error)
        scaled = self._units.scaled.model_copy(update={"error_estimate": is_watched})
        scaled = with_fresh_randomness(scaled, generation)
        self._diagnostics = Diagnostics(scaled, stored.get("first_gaps"))
        self._window = Window(**stored.get("window", {}))
        self.has_grains = "grains" in stored if state else _has_grains(comm, config, initial)
        if self.has_grains:
            require_free_name(self.terms, "grain")
        self._watches = Watches(config, self._warnings, has_grains=self.has_grains)
        self._si_mesh: tuple[AdaptiveMesh, AdaptiveMesh] | None = None
        with self.timer("setup"):
            self._prescribed = PrescribedData(self.comm, self._units.scales)
            self.fields = Fields(
                self.comm,
                scaled,
                self.timer,
                self._units.scaled_terms(self.terms),
                self._prescribed,
                has_grains=self.has_grains,
            )
            books = Books(**stored.get("nucleation", {}))
            self._nucleation = config.nucleation and Nucleation(
                with_fresh_randomness(config, generation),
                scaled,
                self.fields,
                prescribed=self._prescribed,
                guard=self._guard,
                books=books,
                warnings=self._warnings,
            )
            has_forms = any(isinstance(term, FormTerm) for term in self.terms)
            rung = stored.get("rung", cautious_rung(scaled) if has_forms else 0)
            self._stepper = Stepper(scaled, self.fields, rung, self._warnings)
            self._stepper.clock.restart = Restart(**stored.get("restart", {}))
            try:
                self._keep(self._restore(state) if state else self._start(initial))
            except Exception:
                self.fields.close()
                raise

    def step(self) -> None:
        number, effort, clock = self.record.step + 1, Effort(), self._stepper.clock
        if self._nucleation:
            with self.timer("measure"):
                self._nucleation.before_step(clock)
        self._follow(effort)
        self.fields.adapt(number, effort)
        try:
            trial = self._stepper.step(self._scaled_record, effort)
        except SolverError as error:
            raise SolverError(f"Step {number}, from t = {self.record.time:.6g}: {error}") from None
        totals = trial.totals
        if self._nucleation:
            with self.timer("rebuild"):
                totals = self._nucleation.after_step(clock, totals, effort)
        self._keep(self._measure(number, trial.interval, totals, effort))

    @property
    def has_fault_to_report(self) -> bool:
        return bool(self._nucleation and self._nucleation.failure)

    def _follow(self, effort: Effort) -> None:
        config, window, diagnostics = self._units.scaled, self._window, self._diagnostics
        if not (lag := window.lag(config, diagnostics.gaps, diagnostics.first_gaps)):
            return
        with self.timer("rebuild"):
            before, effort.rebuilt = self._amounts(), 1
            window.moved += lag
            slide(self.fields, config, window.lattice(config), melt=_MELT)
            window.book(before, self._amounts())

    def _amounts(self) -> dict[str, float]:
        """Those of which a moving box keeps account."""
        totals = self.fields.equation.totals(self.fields.values, self.fields.time)
        measures = vars(self._diagnostics.measure(self.fields))
        of_interface = {name: measures[name] for name in ("volume", "area", "surface_energy")}
        return of_interface | {"mass": totals.mass, "solute": totals.extra["solute"]}

    def _keep(self, scaled: StepRecord) -> None:
        self._scaled_record = scaled
        self.record: StepRecord = self._units.record(scaled, self.fields)
        if self.config.measure.probes:
            probes = self._diagnostics.probes(self.fields, self._shown_fields())
            self.record = replace(self.record, probes=probes)
        self._watches.look_at(self.record, self.fields)

    def _shown_fields(self) -> dict[str, Floats]:
        return self._units.fields(self.fields, self.record.time)

    def _all_fields(self) -> dict[str, Floats]:
        """With the grains, which are 0 in the melt beyond the band."""
        shown, fields = self._shown_fields(), self.fields
        if grains := fields.grains:
            is_held = grains.held(fields.equation.space, fields.owned[0])
            shown["grain"] = fields.mesh.with_ghosts(np.where(is_held, grains.numbers, 0.0))
        return shown

    def _measure(self, step: int, interval: Interval, totals: Totals, effort: Effort) -> StepRecord:
        with self.timer("measure"):
            row = vars(totals) | vars(self._diagnostics.measure(self.fields)) | vars(effort)
            row["extra"] = extra = dict(totals.extra)
            material = self.config.material
            if material and material.directional:
                extra |= self._diagnostics.front(self.fields)
        del row["boundary_gap"], row["flow"]
        if (wetted := extra.get("wetted_area")) is not None:
            extra["apparent_angle"] = apparent_angle(
                wetted_area=wetted, area=row["area"], dim=self.config.dim
            )
        if self.config.domain.follow:
            left = dict(self._window.left)
            extra["solute_inflow"] = 0.0 - left.pop("solute", 0)
            row |= {name: row[name] + amount for name, amount in left.items()}
        if self._nucleation:
            self._nucleation.add_columns(extra)
        return StepRecord(
            step=step,
            time=interval.end,
            tau=interval.tau,
            nodes=self.fields.mesh.nodes.size,
            wall_seconds=self.timer.elapsed,
            **row,
        )

    def stop_reason(self) -> str | None:
        reason = self._diagnostics.stop_reason(self._scaled_record)
        given, began = self.config.nucleation, self.record.time - self.record.tau
        awaits_seeds = given and began * (1 + SAME_TIME) < given.last_time
        return None if awaits_seeds and reason != "boundary_gap" else reason

    def mesh_in_si(self) -> AdaptiveMesh:
        """The solver's mesh or, with a material, a twin of it that is made on demand."""
        mesh = self.fields.mesh
        if self.config.material is None:
            return mesh
        if self._si_mesh is None or self._si_mesh[0] is not mesh:
            twin = mesh_of(self._window.lattice(self.config), mesh.nodes)
            self._si_mesh = mesh, twin
        return self._si_mesh[1]

    def function(self, name: str) -> fem.Function:
        if name not in (fields := self._all_fields()):
            raise InputError(f"This run has no field {name!r}. Its fields are {', '.join(fields)}.")
        function = fem.Function(self.mesh_in_si().space, name=name)
        function.x.array[:] = fields[name]
        return function

    def crystals(self) -> Sequence[Crystal]:
        return [self._units.crystal(each) for each in self._diagnostics.crystals(self.fields)]

    def grains(self) -> Sequence[Grain]:
        return [self._units.crystal(each) for each in self._diagnostics.grains(self.fields)]

    def frame(self) -> Frame:
        shown = self._all_fields()
        mesh = cut_open(self.fields.mesh, self.fields.owned_part(np.array(list(shown.values()))))
        fields = dict(zip(shown, mesh.fields, strict=True))
        points = mesh.points * self._units.scales.length
        return Frame(self.record.step, self.record.time, points, mesh.cells, fields, mesh.keys)

    def state(self) -> State:
        record, clock = asdict(self._scaled_record), self._stepper.clock
        del record["tip_radii"], record["probes"]  # they are measured anew
        scalars = {
            "record": record,
            "inside": self.config.initial.inside,
            "rung": clock.rung,
            "terms": [term.name for term in self.terms],
            "added_fields": [field.name for field in added_fields(self.terms)],
            "first_gaps": self._diagnostics.first_gaps,
            "seconds": dict(self.timer.seconds),
            "warnings": dict(self._warnings.given),
        }
        if self.origin:
            scalars["origin"] = asdict(self.origin)
        if self.config.domain.follow:
            scalars["window"] = asdict(self._window)
        if self._nucleation:
            scalars["nucleation"] = asdict(self._nucleation.books)
            scalars["restart"] = asdict(clock.restart)
        of_fields = state_of(self.fields)
        return State({**scalars, **of_fields.scalars}, of_fields.arrays)

    def _start(self, initial: InitialFunction | None) -> StepRecord:
        added, scaled = added_fields(self.terms), self._units.scaled
        inherited = [field.name for field in added if field.initial is None]
        start = initial_state(
            self.comm, self.config, initial, self.fields.meshing, self._guard, inherited
        )
        w = reference_level(scaled) if scaled.initial.w is None else scaled.initial.w
        first = {field.name: self._first_values(field) for field in added}
        first["w"] = self._prescribed.of("initial.w", w)
        start = self._units.scaled_start(start, self._guard)
        if (skin := create_skin(self.config, scaled, self._prescribed)) and w == _MELT[1]:
            start = replace(start, settle=skin.add_to)
        self.fields.start(start, first)
        totals = self.fields.equation.totals(self.fields.values, 0.0)
        if self._nucleation:
            with refusing_large_start(self.config):
                totals = self._nucleation.place(totals, Effort())
        if self.fields.equation.has_energy_law and not np.isfinite(totals.lyapunov):
            raise InputError(
                "terms: their energy is not finite at the start. Check their formulas."
            )
        return self._measure(0, Interval(0.0, 0.0), totals, Effort())

    def _first_values(self, field: Field) -> Prescribed:
        label, given = f"Field {field.name!r}: initial", field.initial
        if callable(given):
            return self._prescribed.of_function(label, lambda points, _: given(points))
        return self._prescribed.of_function(label, given or 0.0)

    def _restore(self, state: State) -> StepRecord:
        fields, scalars, config = self.fields, state.scalars, self._units.scaled
        record = StepRecord(**scalars["record"] | {"tips": tuple(scalars["record"]["tips"])})
        require_same_names(self.terms, scalars.get("terms", []))
        require_same_fields(self.terms, scalars.get("added_fields", []))
        lattice = self._window.lattice(config)
        restore(self.comm, fields, state, config=config, lattice=lattice, guard=self._guard)
        totals = fields.equation.totals(fields.values, record.time)
        if self.terms:
            require_same_energy(totals.lyapunov, record)
        # An earlier release's record lacks the columns that have been added since.
        return replace(
            record,
            extra=totals.extra | record.extra,
            tip_radii=self._diagnostics.measure(fields).tip_radii,
        )
