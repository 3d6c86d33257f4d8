"""Placing the seeds that are born during a run, and recording the energy and content they add."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from math import inf
from typing import Any

import numpy as np

from anisophase import shapes
from anisophase.base import limits
from anisophase.base.errors import InputError
from anisophase.base.times import SAME_TIME
from anisophase.models.equation import Totals
from anisophase.problem.columns import CONTENT, NUCLEI, SEED_ENERGY, Column
from anisophase.problem.events import Nucleation, Seeds
from anisophase.problem.initial import InitialField
from anisophase.refinement.guard import MeshTooLargeError
from anisophase.simulation.events.births import Births
from anisophase.simulation.events.event import Context, Event
from anisophase.simulation.initial import zone_of_field
from anisophase.simulation.record import Effort
from anisophase.simulation.stepping.step_controller import AdaptiveSteps


@dataclass
class NucleationBudget:
    """The number of seeds, and the energy and conserved amounts they added since the first row."""

    decided: float = -1.0  # candidates are decided up to this time, in the config's unit
    nuclei: int = 0  # including the seeds of t = 0
    energy: float = 0.0
    conserved: dict[str, float] = field(default_factory=dict)  # by column


class NucleationEvent(Event[Nucleation]):
    """Adds the seeds that are due after each step. Adaptive steps end at the times of birth."""

    def __init__(self, settings: Nucleation, run: Context, stored: Mapping[str, Any]) -> None:
        super().__init__(settings, run, stored)
        state = dict(stored.get("nucleation", {}))
        usual = {name: state.pop(name) for name in ("decided", "nuclei", "energy") if name in state}
        self._budget = NucleationBudget(**usual, conserved=state)
        self._births = Births(settings, run)
        self._scales = run.problem.scales

    def state(self) -> dict[str, Any]:
        state = asdict(self._budget)
        return {"nucleation": state.pop("conserved") | state}

    def is_awaited(self, after: float) -> bool:
        return after * self._scales.time * (1 + SAME_TIME) < self._settings.source.last_time

    def before_step(self, number: int, effort: Effort) -> None:
        if self.failure:
            raise self.failure
        if isinstance(controller := self._run.controller, AdaptiveSteps):
            with self._run.timer("measure"):
                controller.pause = inf
                span = 2 * controller.propose(self._run.fields.time).tau * self._scales.time
                next_birth = self._births.next_time(self._budget.decided, span)
                controller.pause = next_birth / self._scales.time

    def after_step(self, totals: Totals, effort: Effort) -> Totals:
        """Place the seeds that are due.

        If placing them fails, the step stays accepted, and the next step raises the error.
        """
        if not self._run.fields.time:  # the seeds are part of the initial condition
            return self._place(totals, effort)
        before = self._budget.nuclei
        try:
            with self._run.timer("rebuild"):
                totals = self._place(totals, effort)
        except (InputError, MeshTooLargeError) as error:
            self.failure = error
        if self._budget.nuclei > before and isinstance(self._run.controller, AdaptiveSteps):
            self._run.controller.slow_down()
        return totals

    def record(self, values: dict[Column, Any]) -> None:
        values[NUCLEI] = self._budget.nuclei
        if SEED_ENERGY in self._run.problem.columns:
            values[SEED_ENERGY] = self._budget.energy
        for column in list(values):
            if inflow := column.added_by_events:
                values[inflow] += self._budget.conserved.get(column.name, 0.0)

    def _place(self, totals: Totals, effort: Effort) -> Totals:
        """Add the seeds that are due to the fields, and return the updated `totals`."""
        budget, now = self._budget, self._run.fields.time * self._scales.time * (1 + SAME_TIME)
        if len(seeds := self._births.between(budget.decided, now)):
            if budget.nuclei + len(seeds) > limits.GRAINS:
                raise InputError(
                    f"nucleation.rate: by t = {self._run.time_text(now)} the rate has made more "
                    f"than {limits.GRAINS:,} seeds. Check its unit."
                )
            totals = self._recorded(totals, *self._add(seeds, effort))
            budget.nuclei += len(seeds)
        budget.decided = now
        return totals

    def _add(self, seeds: Seeds, effort: Effort) -> tuple[Totals, Totals]:
        """Refine the mesh for the seeds, and add the seeds to the fields.

        Return the totals on the new mesh, before and after the seeds are added.
        """
        fields, problem, band = self._run.fields, self._run.problem, self._run.problem.band
        equation, comm = fields.equation, fields.mesh.nodes.comm
        union = seeds.union(problem.domain.periods, unit=self._scales.length)
        seed_field = InitialField.of_distance(band, union.signed_distance)
        alone = zone_of_field(
            comm, fields.mesh.lattice, seed_field, fields.meshing, self._run.guard
        )
        fields.make_room(alone.zone, effort)
        before = equation.totals(fields.values, fields.time)

        points, owned = equation.space.points(equation.space.all_nodes), fields.owned
        distance, nearest = union.nearest(points)
        seeded = owned.copy()
        seeded["u"] = band.inside * shapes.profile(distance, band.epsilon, band.potential)
        for term in equation.terms:
            term.prepare_seeds(seeded, points, fields.time)
        assert fields.grains
        if equation.carrier and owned.carried:
            register = fields.grains.register.extended(seeds.orientations, seeds.times)
            shares, numbers = (
                (1 + band.inside * seeded["u"]) / 2,
                len(fields.grains.register) + nearest,
            )
            carried = equation.carrier.seeded(owned.carried, shares, numbers, register.orientations)
            fields.jump(owned.carrying(carried), replace(fields.grains, register=register))
            return before, equation.totals(fields.values, fields.time)
        is_raised = band.inside * seeded["u"] > band.inside * owned["u"]
        values = owned.like(np.where(is_raised, seeded.array, owned.array))
        for term in equation.terms if fields.time else ():
            term.supply_seeds(values, before=owned)
        grains = fields.grains.seeded(equation.space, owned["u"], values["u"], seeds, nearest)
        fields.jump(values, grains)
        return before, equation.totals(fields.values, fields.time)

    def _recorded(self, step: Totals, before: Totals, after: Totals) -> Totals:
        """Add the seeds' changes to the budget, and return the step's totals with the seeds."""
        fields, budget = self._run.fields, self._budget
        if not fields.time:
            return after
        budget.energy += float(np.nan_to_num(after.lyapunov - before.lyapunov))
        for column in (column for column in after.integrals if column.added_by_events):
            added = after.integrals[column] - before.integrals[column]
            budget.conserved[column.name] = budget.conserved.get(column.name, 0.0) + added
        if CONTENT in after.integrals:
            total = fields.inflow.total + after.integrals[CONTENT] - before.integrals[CONTENT]
            fields.inflow = replace(fields.inflow, total=total)
        energy_jump = after.lyapunov - step.lyapunov  # includes the change from remeshing
        return replace(
            after,
            flow=step.flow - energy_jump,
            dissipation=step.dissipation - energy_jump,
            u_rate=step.u_rate,
        )
