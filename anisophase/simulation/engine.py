"""The time step: adapt, solve, judge, measure."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np
from dolfinx import fem
from mpi4py import MPI

from anisophase.base.arrays import Floats
from anisophase.base.errors import AnisophaseError, InputError, SolverError
from anisophase.base.timing import Timer
from anisophase.config import Config
from anisophase.config.advice.grains import FUSED_GRAINS, boundaries_matter
from anisophase.config.advice.material import UNSTABLE_FRONT, stable_limit
from anisophase.config.earlier import frame_has_grains, with_inherited_phase
from anisophase.config.material.display import Display
from anisophase.config.schema.numerics import SAME_TIME
from anisophase.measures import Crystal, Grain
from anisophase.measures.caps import apparent_angle
from anisophase.models.custom import AddedTerm, Field, FormTerm, added_fields
from anisophase.models.equation import Totals
from anisophase.models.term import Prescribed
from anisophase.output.records import Frame, State
from anisophase.refinement.guard import UNGUARDED, MeshTooLargeError
from anisophase.refinement.mesh import AdaptiveMesh, create_mesh, mesh_of
from anisophase.refinement.partition import Partition
from anisophase.refinement.seams import cut_open
from anisophase.refinement.transfer import transfer
from anisophase.refinement.zone import FineZone, ZoneHistory
from anisophase.simulation.added_terms import (
    checked_terms,
    require_same_energy,
    require_same_fields,
    require_same_names,
)
from anisophase.simulation.clock import AdaptiveClock, Interval, Restart, cautious_rung
from anisophase.simulation.diagnostics import Diagnostics
from anisophase.simulation.fields import Fields
from anisophase.simulation.following import Window
from anisophase.simulation.grains import Grains, Register
from anisophase.simulation.history import History, Inflow
from anisophase.simulation.initial import InitialFunction, initial_state, refusing_large_start
from anisophase.simulation.memory import create_guard
from anisophase.simulation.nucleation import Books, Nucleation
from anisophase.simulation.prescribed_data import PrescribedData
from anisophase.simulation.record import Effort, StepRecord
from anisophase.simulation.si_units import SIUnits
from anisophase.simulation.stepper import Stepper
from anisophase.simulation.terms import create_skin, reference_level

_ARRAYS = ("values", "rates", "bends")  # the fields and their differences in time, in a State
_MELT = (1.0, -1.0)  # u and w in an alloy as it is given


def _has_grains(config: Config, initial: InitialFunction | None) -> bool:
    in_start = not initial and (config.initial.has_grains or frame_has_grains(config))
    return bool(config.nucleation or in_start)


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
    ) -> None:
        self.comm = comm
        stored = state.scalars if state else {}
        inside = stored.get("inside", 1) if state or initial else None
        self.config = config = with_inherited_phase(config, inside)
        self._guard = UNGUARDED if ignore_memory else create_guard(self.comm, config)
        self.timer = Timer(stored.get("seconds"), stored.get("record", {}).get("wall_seconds", 0))
        self.terms = checked_terms(terms)
        self._units = SIUnits(config)
        is_watched = bool(config.material or config.estimates_error)
        scaled = self._units.scaled.model_copy(update={"error_estimate": is_watched})
        self._diagnostics = Diagnostics(scaled, stored.get("first_gaps"))
        self._window = Window(**stored.get("window", {}))
        self._has_warned = False
        self._failure: AnisophaseError | None = None
        self.has_grains = "grains" in stored if state else _has_grains(config, initial)
        self._watches_grains = self.has_grains and boundaries_matter(config)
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
                config, scaled, self.fields, self._prescribed, self._guard, books
            )
            has_forms = any(isinstance(term, FormTerm) for term in self.terms)
            rung = stored.get("rung", cautious_rung(scaled) if has_forms else 0)
            self._stepper = Stepper(scaled, self.fields, rung)
            if isinstance(clock := self._stepper.clock, AdaptiveClock):
                clock.restart = Restart(**stored.get("restart", {}))
            try:
                self._keep(self._restore(state) if state else self._start(initial))
            except Exception:
                self.fields.close()
                raise

    def step(self) -> None:
        if self._failure:
            raise self._failure
        number, effort, clock = self.record.step + 1, Effort(), self._stepper.clock
        self._follow(effort)
        self.fields.adapt(number, effort)
        if self._nucleation and isinstance(clock, AdaptiveClock):
            with self.timer("measure"):
                self._nucleation.aim(clock)
        try:
            trial = self._stepper.step(self._scaled_record, effort)
        except SolverError as error:
            raise SolverError(f"Step {number}, from t = {self.record.time:.6g}: {error}") from None
        self._keep(
            self._measure(number, trial.interval, self._seeded(trial.totals, effort), effort)
        )

    def _seeded(self, totals: Totals, effort: Effort) -> Totals:
        """If seeds cannot be placed, the step still stands, and the next one reports why."""
        if not self._nucleation:
            return totals
        try:
            with self.timer("rebuild"):
                seeded = self._nucleation.place(totals, effort)
        except (InputError, MeshTooLargeError) as error:
            self._failure = error
            return totals
        if seeded is not totals and isinstance(clock := self._stepper.clock, AdaptiveClock):
            clock.slow_down()
        return seeded

    def _follow(self, effort: Effort) -> None:
        config, window, diagnostics = self._units.scaled, self._window, self._diagnostics
        if not (lag := window.lag(config, diagnostics.gaps, diagnostics.first_gaps)):
            return
        with self.timer("rebuild"):
            before, effort.rebuilt = self._amounts(), 1
            window.moved += lag
            self.fields.slide(window.lattice(config), axis=config.domain.followed_axis, melt=_MELT)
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
        self._watch_melt()
        self._watch_grains()

    def _shown_fields(self) -> dict[str, Floats]:
        return self._units.fields(self.fields, self.record.time)

    def _all_fields(self) -> dict[str, Floats]:
        """With the grains, which are 0 in the melt beyond the band."""
        shown, fields = self._shown_fields(), self.fields
        if grains := fields.grains:
            is_held = grains.held(fields.equation.space, fields.owned[0])
            shown["grain"] = fields.mesh.with_ghosts(np.where(is_held, grains.numbers, 0.0))
        return shown

    def _watch_grains(self) -> None:
        fields = self.fields
        if (
            self._watches_grains
            and fields.grains
            and fields.grains.have_met(fields.mesh, fields.owned[0])
        ):
            self._watches_grains = False
            self._warn(FUSED_GRAINS)

    def _warn(self, cause: str) -> None:
        if self.comm.rank == 0:
            since = Display.of(self.config).time.text(self.record.time, 3)
            logging.getLogger(__name__).warning("At t = %s %s", since, cause)

    def _watch_melt(self) -> None:
        """Warn once if a front that was taken to be stable no longer is."""
        undercooling = self.record.extra.get("melt_undercooling", 0)
        if undercooling > stable_limit(self.config) and not self._has_warned:
            self._has_warned = True
            self._warn(UNSTABLE_FRONT)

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
            extra |= self._nucleation.columns()
            if "solute" in extra:
                extra["solute_inflow"] = (
                    extra.get("solute_inflow", 0) + self._nucleation.books.solute
                )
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
        fields = self.fields
        record = asdict(self._scaled_record)
        del record["tip_radii"], record["probes"]  # they are measured anew
        scalars = {
            "record": record,
            "zone": asdict(fields.zone.history),
            "inside": self.config.initial.inside,
            "rung": self._stepper.clock.rung,
            "inflow": asdict(fields.inflow),
            "depth": fields.history.depth,
            "terms": [term.name for term in self.terms],
            "added_fields": [field.name for field in added_fields(self.terms)],
            "first_gaps": self._diagnostics.first_gaps,
            "seconds": dict(self.timer.seconds),
        }
        if self.config.domain.follow:
            scalars["window"] = asdict(self._window)
        known = [fields.owned, *fields.history.differences]
        arrays = {name: rows.T.copy() for name, rows in zip(_ARRAYS, known, strict=False)}
        if grains := fields.grains:
            scalars["grains"] = {name: x.tolist() for name, x in asdict(grains.register).items()}
            arrays["grains"] = np.column_stack([grains.numbers, grains.leads])
        if self._nucleation:
            scalars["nucleation"] = asdict(self._nucleation.books)
            scalars["restart"] = asdict(getattr(self._stepper.clock, "restart", Restart()))
        return State(scalars, {"keys": fields.mesh.nodes.keys, **arrays})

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
        lattice = self._window.lattice(self._units.scaled)
        stored = Partition(self.comm, state.arrays["keys"])
        fields, scalars, is_bounded = self.fields, state.scalars, self.fields.equation.is_bounded
        band = stored.keys[np.abs(state.arrays["values"][:, 0]) < 1]
        weighs_band = is_bounded and lattice.levels
        mesh = create_mesh(self.comm, lattice, stored.keys, band=band if weighs_band else None)
        record = StepRecord(**scalars["record"] | {"tips": tuple(scalars["record"]["tips"])})
        require_same_names(self.terms, scalars.get("terms", []))
        require_same_fields(self.terms, scalars.get("added_fields", []))
        values, *differences = (
            transfer(lattice, stored, state.arrays[name], mesh.nodes).T
            for name in _ARRAYS[: 1 + fields.order]
        )
        depth = scalars.get("depth", int(record.step > 1))
        zone = FineZone(mesh, ZoneHistory(**scalars["zone"]), self._guard, weighs_band=is_bounded)
        grains = None
        if self.has_grains:
            register = Register(**{name: np.array(x) for name, x in scalars["grains"].items()})
            numbers, leads = transfer(lattice, stored, state.arrays["grains"], mesh.nodes).T
            grains = Grains(self._units.scaled, register, numbers.astype("i4"), leads.astype("i1"))
        fields.enter(zone, values, History(np.array(differences), depth, record.tau), grains)
        fields.inflow = Inflow(**scalars.get("inflow", {}))
        fields.time = record.time
        totals = fields.equation.totals(fields.values, record.time)
        if self.terms:
            require_same_energy(totals.lyapunov, record)
        # An earlier release's record lacks the columns that have been added since.
        return replace(
            record,
            extra=totals.extra | record.extra,
            tip_radii=self._diagnostics.measure(fields).tip_radii,
        )
