"""Placing the seeds that are born during a run, and booking what they bring."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from anisophase import shapes
from anisophase.base import limits
from anisophase.base.errors import AnisophaseError, InputError
from anisophase.base.notices import SingleWarnings
from anisophase.config import Config
from anisophase.config.nuclei import Seeds
from anisophase.config.schema.numerics import SAME_TIME
from anisophase.models.equation import Totals
from anisophase.refinement.guard import MemoryGuard, MeshTooLargeError
from anisophase.simulation.births import Births
from anisophase.simulation.clock import AdaptiveClock, FixedClock
from anisophase.simulation.fields import Fields
from anisophase.simulation.initial import InitialField, zone_of_field
from anisophase.simulation.prescribed_data import PrescribedData
from anisophase.simulation.record import Effort
from anisophase.simulation.terms import create_skin


@dataclass
class Books:
    """What the seeds have brought since the first row. It belongs in a checkpoint."""

    decided: float = -1.0  # the time up to which all candidates are, in the config's unit
    nuclei: int = 0  # with those of the first row
    energy: float = 0.0
    solute: float = 0.0


class Nucleation:
    """`config` is the user's, and `scaled` the solver's. All methods are collective."""

    failure: AnisophaseError | None = None  # why the seeds of the last step are not placed

    def __init__(
        self,
        config: Config,
        scaled: Config,
        fields: Fields,
        *,
        prescribed: PrescribedData,
        guard: MemoryGuard,
        books: Books,
        warnings: SingleWarnings,
    ) -> None:
        self.books, self._births = books, Births(config, scaled, fields, prescribed, warnings)
        self._scaled, self._fields, self._guard = scaled, fields, guard
        self._scales, self._skin = prescribed.scales, create_skin(config, scaled, prescribed)

    def before_step(self, clock: AdaptiveClock | FixedClock) -> None:
        """Adaptive steps are to land on the next birth."""
        if self.failure:
            raise self.failure
        if isinstance(clock, AdaptiveClock):
            clock.pause = inf
            span = 2 * clock.propose(self._fields.time).tau * self._scales.time
            clock.pause = self._births.next_time(self.books.decided, span) / self._scales.time

    def after_step(
        self, clock: AdaptiveClock | FixedClock, totals: Totals, effort: Effort
    ) -> Totals:
        """As `place`. If that fails, the step still stands, and the next one reports why."""
        before = self.books.nuclei
        try:
            totals = self.place(totals, effort)
        except (InputError, MeshTooLargeError) as error:
            self.failure = error
        if self.books.nuclei > before and isinstance(clock, AdaptiveClock):
            clock.slow_down()
        return totals

    def place(self, totals: Totals, effort: Effort) -> Totals:
        """Add the seeds that are due to the fields whose `totals` these are, and give theirs."""
        now = self._fields.time * self._scales.time * (1 + SAME_TIME)
        if len(seeds := self._births.between(self.books.decided, now)):
            if self.books.nuclei + len(seeds) > limits.GRAINS:
                raise InputError(
                    f"nucleation.rate: by t = {self._births.text(now)} it has made more than "
                    f"{limits.GRAINS:,} seeds. Check its unit."
                )
            totals = self._booked(totals, *self._add(seeds, effort))
            self.books.nuclei += len(seeds)
        self.books.decided = now
        return totals

    def add_columns(self, extra: dict[str, float]) -> None:
        extra["nuclei"] = self.books.nuclei
        if self._fields.equation.has_energy_law:
            extra["seed_energy"] = self.books.energy
        if "solute" in extra:
            extra["solute_inflow"] = extra.get("solute_inflow", 0) + self.books.solute

    def _add(self, seeds: Seeds, effort: Effort) -> tuple[Totals, Totals]:
        """The totals on the new mesh, before and after."""
        fields, scaled, equation = self._fields, self._scaled, self._fields.equation
        union, comm = seeds.union(scaled.domain, unit=self._scales.length), fields.mesh.nodes.comm
        field = InitialField.of_shape(scaled, union)
        alone = zone_of_field(comm, fields.mesh.lattice, field, fields.meshing, self._guard)
        fields.make_room(alone.zone, effort)
        before = equation.totals(fields.values, fields.time)

        points = equation.space.points(equation.space.all_nodes)
        distance, nearest = union.nearest(points)
        inside, model, seeded = scaled.initial.inside, scaled.model, fields.owned.copy()
        seeded[0] = inside * shapes.profile(distance, model.epsilon, model.potential)
        if self._skin:
            self._skin.add_to(seeded, points, fields.time)
        values = np.where(inside * seeded[0] > inside * fields.owned[0], seeded, fields.owned)
        assert fields.grains
        grains = fields.grains.seeded(equation.space, fields.owned[0], values[0], seeds, nearest)
        fields.jump(values, grains)
        return before, equation.totals(fields.values, fields.time)

    def _booked(self, step: Totals, before: Totals, after: Totals) -> Totals:
        fields, books = self._fields, self.books
        if not fields.time:  # they are a part of the start
            return after
        books.energy += float(np.nan_to_num(after.lyapunov - before.lyapunov))
        books.solute += after.extra.get("solute", 0) - before.extra.get("solute", 0)
        if fields.equation.counts_inflow:
            total = fields.inflow.total + after.extra["content"] - before.extra["content"]
            fields.inflow, after.extra["inflow"] = replace(fields.inflow, total=total), total
        gain = after.lyapunov - step.lyapunov  # with that of the new mesh
        return replace(
            after, flow=step.flow - gain, dissipation=step.dissipation - gain, u_rate=step.u_rate
        )
