"""Seeds that appear during a run: which of the candidates do, placing them, and their books."""

import logging
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from anisophase import shapes
from anisophase.base import limits
from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError
from anisophase.config import Config
from anisophase.config.advice.band import mean_gamma
from anisophase.config.material.display import Display
from anisophase.config.nuclei import Nuclei, Seeds
from anisophase.config.schema.numerics import SAME_TIME
from anisophase.measures.probes import Probes
from anisophase.models.equation import Totals
from anisophase.refinement.guard import MemoryGuard
from anisophase.refinement.ranks import maxima
from anisophase.simulation.clock import AdaptiveClock
from anisophase.simulation.fields import Fields
from anisophase.simulation.initial import InitialField, zone_of_field
from anisophase.simulation.prescribed_data import PrescribedData
from anisophase.simulation.record import Effort
from anisophase.simulation.terms import create_skin

_FEW, _TOO_MANY = 1e3, 1e6  # candidates: as far as a step looks ahead, and as one may pass over
_HEADROOM = 1.05  # on the largest undercooling at the nodes


@dataclass
class Books:
    """What the seeds have brought since the first row. It belongs in a checkpoint."""

    decided: float = -1.0  # the time up to which all candidates are, in the config's unit
    nuclei: int = 0  # with those of the first row
    energy: float = 0.0
    solute: float = 0.0


class Nucleation:
    """`config` is the user's, and `scaled` the solver's. All methods are collective."""

    def __init__(
        self,
        config: Config,
        scaled: Config,
        fields: Fields,
        prescribed: PrescribedData,
        guard: MemoryGuard,
        books: Books,
    ) -> None:
        assert config.nucleation
        self.books, self._given, self._nuclei = books, config.nucleation, Nuclei(config)
        self._config, self._scaled, self._fields, self._guard = config, scaled, fields, guard
        self._scales, self._comm, model = prescribed.scales, prescribed.comm, scaled.model
        self._skin = create_skin(config, scaled, prescribed)
        shift = model.solute.temperature if model.solute else 0.0
        self._shift = prescribed.of("temperature", shift)
        self._force = prescribed.of("driving_force", model.driving_force or 0.0)
        self._kelvins = config.material.law.unit_undercooling if config.material else 1.0
        self._has_warned = False

    def aim(self, clock: AdaptiveClock) -> None:
        """Let the next steps land on the next birth, as far as the present fields foretell it."""
        clock.pause, start = inf, self.books.decided
        ahead = 2 * clock.propose(self._fields.time).tau * self._scales.time
        while True:
            ceiling = self._ceiling(start, start + ahead)
            if self._nuclei.expected(start, start + ahead, ceiling) < _FEW or ahead < 1e-9 * start:
                break
            ahead /= 4
            clock.pause = (start + ahead) / self._scales.time
        if len(seeds := self._born(start, start + ahead, ceiling)):
            clock.pause = float(seeds.times[0]) / self._scales.time

    def place(self, totals: Totals, effort: Effort) -> Totals:
        """Add the seeds that are due to the fields whose `totals` these are, and give theirs."""
        start, end = self.books.decided, self._fields.time * self._scales.time * (1 + SAME_TIME)
        if len(seeds := self._born(start, end, self._ceiling(start, end))):
            totals = self._add(seeds, totals, effort)
        self.books.decided = end
        return totals

    def columns(self) -> dict[str, float]:
        """A model without an energy law has no energy to book."""
        columns = {"nuclei": self.books.nuclei, "seed_energy": self.books.energy}
        return columns if self._fields.equation.has_energy_law else {"nuclei": self.books.nuclei}

    def _ceiling(self, start: float, end: float) -> float:
        fields, deepest = self._fields, 0.0
        if self._given.needs_undercooling:
            (u, w, *_), space = fields.owned, fields.equation.space
            is_melt, inside = self._scaled.initial.inside * u <= 0, self._scaled.initial.inside
            points = space.points(space.all_nodes)
            for time in np.array([max(start, 0), end]) / self._scales.time:
                then = w + (time - fields.time) * fields.history.rates[1]
                deepest = (inside * (then + self._shift(points, time)))[is_melt].max(
                    initial=deepest
                )
            deepest = _HEADROOM * self._kelvins * float(maxima(self._comm, deepest))
        ceiling = self._nuclei.ceiling(start, end, undercooling=deepest, moved=self._moved)
        if not ceiling < inf:
            raise InputError(
                f"nucleation.rate: the formula has no upper bound near t = {self._text(end)}. "
                "Give it one, as in min(1/x, 100)."
            )
        return max(ceiling, 0.0)

    def _born(self, start: float, end: float, ceiling: float) -> Seeds:
        """The candidates of that time that lie in melt, and pass the rate."""
        if (count := self._nuclei.expected(start, end, ceiling)) > _TOO_MANY:
            raise InputError(
                f"nucleation.rate: it allows {count:.1g} seeds in the step to t = "
                f"{self._text(end)}. Check its unit, or use a shorter time.step."
            )
        seeds = self._nuclei.between(start, end, ceiling=ceiling, moved=self._moved)
        if not self._given.needs_undercooling:  # spares the search for most candidates
            seeds = self._passing(seeds, 0.0)
        if not len(seeds):
            return seeds
        crystal, undercooling = self._conditions(seeds)
        return self._passing(seeds[crystal <= 0], self._kelvins * undercooling[crystal <= 0])

    def _passing(self, seeds: Seeds, undercooling: Floats | float) -> Seeds:
        rates = self._nuclei.rates(seeds.centres, seeds.times, undercooling)
        if len(undefined := seeds[np.isnan(rates) & (seeds.marks >= 0)]):
            place = ", ".join(f"{x:.6g}" for x in undefined.centres[0])
            raise InputError(
                f"nucleation.rate: the formula has no value at ({place}), at t = "
                f"{self._text(undefined.times[0])}. Mend it there, for instance with max or abs."
            )
        return seeds[(seeds.marks < 0) | (seeds.marks < rates)]

    def _conditions(self, seeds: Seeds) -> tuple[Floats, Floats]:
        """±u and the scaled undercooling at their places and times; nan outside the domain."""
        fields, inside = self._fields, self._scaled.initial.inside
        centres, times = seeds.centres / self._scales.length, seeds.times / self._scales.time
        rows = np.concatenate([fields.values, fields.mesh.with_ghosts(fields.history.rates)])
        values, rates = np.split(Probes(fields.mesh, centres).values(rows), 2)
        values = inside * (values + (times - fields.time) * rates)
        if not self._scaled.model.conducts_in_melt:
            return values[0], np.zeros(len(seeds))
        return values[0], values[1] + inside * self._shift(centres.T, times)  # type: ignore[arg-type]

    def _add(self, seeds: Seeds, totals: Totals, effort: Effort) -> Totals:
        fields, scaled, equation = self._fields, self._scaled, self._fields.equation
        if self.books.nuclei + len(seeds) > limits.GRAINS:
            raise InputError(
                f"nucleation.rate: by t = {self._text(seeds.times[-1])} it has made more than "
                f"{limits.GRAINS:,} seeds. Check its unit."
            )
        self._watch_radii(seeds)
        places = zip(seeds.centres / self._scales.length, seeds.radii, strict=True)
        balls = (shapes.Ball(tuple(x), radius / self._scales.length) for x, radius in places)
        union = shapes.Union(tuple(map(scaled.domain.wrapped, balls)))
        field = InitialField.of_shape(scaled, union)
        own = zone_of_field(self._comm, fields.mesh.lattice, field, fields.meshing, self._guard)
        fields.make_room(own.zone, effort)

        before = equation.totals(fields.values, fields.time)
        points = equation.space.points(equation.space.all_nodes)
        distance, nearest = union.nearest(points)
        profile = shapes.profile(distance, scaled.model.epsilon, scaled.model.potential)
        inside, values = scaled.initial.inside, fields.owned.copy()
        is_raised = profile > inside * values[0]
        if self._skin:
            alone = np.array([inside * profile, values[1]])
            self._skin.add_to(alone, points, fields.time)
            values[1] = np.where(is_raised, alone[1], values[1])
        values[0] = np.where(is_raised, inside * profile, values[0])
        fields.add_grains(values, seeds, nearest)

        after = equation.totals(fields.values, fields.time)
        self.books.nuclei += len(seeds)
        if not fields.time:
            return after
        self.books.energy += float(np.nan_to_num(after.lyapunov - before.lyapunov))
        self.books.solute += after.extra.get("solute", 0) - before.extra.get("solute", 0)
        if equation.counts_inflow:
            gained = fields.inflow.total + after.extra["content"] - before.extra["content"]
            fields.inflow, after.extra["inflow"] = replace(fields.inflow, total=gained), gained
        gain = after.lyapunov - totals.lyapunov  # with that of the new mesh
        return replace(
            after,
            flow=totals.flow - gain,
            dissipation=totals.dissipation - gain,
            u_rate=totals.u_rate,
        )

    def _watch_radii(self, seeds: Seeds) -> None:
        """Warn once of a seed that is too small for where it is born."""
        model, time = self._scaled.model, self._fields.time
        if self._has_warned or not (model.driving_force or (model.heat_capacity or time)):
            return
        drive = self._force(seeds.centres.T / self._scales.length, time)
        if model.equation == "cahn_hilliard":
            drive = self._conditions(seeds)[1] / model.alpha
        curvature = (self._scaled.dim - 1) * mean_gamma(self._scaled) * self._scales.length
        if len(small := seeds[curvature / seeds.radii > drive]):
            self._has_warned = True
            if self._comm.rank == 0:
                logging.getLogger(__name__).warning(
                    "nucleation.radius: the seed of t = %s is below the critical radius of its "
                    "place, so it will melt. Give a larger one, or a rate that is 0 there.",
                    self._text(small.times[0]),
                )

    @property
    def _moved(self) -> float:
        axis, lattice = self._scaled.domain.followed_axis, self._fields.mesh.lattice
        shift = lattice.lower[axis] - self._scaled.domain.lower[axis]
        return shift * self._scales.length if self._scaled.domain.follow else 0.0

    def _text(self, time: float) -> str:
        return Display.of(self._config).time.text(time, 3)
