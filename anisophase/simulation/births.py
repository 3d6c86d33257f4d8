"""Which of the candidates for seeds are born, given the melt. Times are in the config's unit."""

from math import inf

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError
from anisophase.base.notices import SingleWarnings
from anisophase.config import Config
from anisophase.config.advice.band import mean_gamma
from anisophase.config.material.display import Display
from anisophase.config.nuclei import LISTED, Nuclei, Seeds
from anisophase.measures.probes import Probes
from anisophase.refinement.ranks import on_any
from anisophase.simulation.fields import Fields
from anisophase.simulation.prescribed_data import PrescribedData
from anisophase.simulation.undercooling import Undercooling

_FEW, _TOO_MANY = 1e3, 1e6  # candidates: as far as a step looks ahead, and as one may pass over
_HEADROOM = 1.05  # on the largest undercooling that is known
_UNBORN = "nucleation.events: the seed of t = %s is not in the melt, so it does not appear."
_SUBCRITICAL = (
    "nucleation.radius: the seed of t = %s is below the critical radius of its place, so it will "
    "melt. Give a larger one, or a rate that is 0 there."
)


class Births:
    """`config` is the user's, and `scaled` the solver's. All methods are collective."""

    def __init__(
        self,
        config: Config,
        scaled: Config,
        fields: Fields,
        prescribed: PrescribedData,
        warnings: SingleWarnings,
    ) -> None:
        assert config.nucleation
        self._given, self._nuclei = config.nucleation, Nuclei(config)
        self._scaled, self._fields, self._clock = scaled, fields, Display.of(config).time
        self._scales, self._comm, model = prescribed.scales, prescribed.comm, scaled.model
        self._shift = prescribed.of("temperature", model.solute.temperature if model.solute else 0)
        self._force = prescribed.of("driving_force", model.driving_force or 0.0)
        self._kelvins = config.material.law.unit_undercooling if config.material else 1.0
        self._warnings, self._domain = warnings, config.domain
        self._deepest = Undercooling(scaled, fields)

    def next_time(self, start: float, span: float) -> float:
        """The first birth in that span as the present fields foretell it, or when to look again."""
        pause = inf
        while True:
            ceiling = self._ceiling(start, start + span)
            if self._nuclei.expected(start, start + span, ceiling) < _FEW or span < 1e-9 * start:
                break
            span /= 4
            pause = start + span
        seeds = self._in_melt(self._candidates(start, start + span, ceiling))
        return float(seeds.times.min(initial=pause))

    def between(self, start: float, end: float) -> Seeds:
        """Those with start < t ≤ end, where the fields have come to the `end`."""
        candidates = self._candidates(start, end, self._ceiling(start, end))
        seeds = self._in_melt(candidates)
        # Shorter steps would have placed an earlier seed before they asked about a later one.
        is_free = seeds.uncovered(self._domain)
        seeds, covered = seeds[is_free], seeds[~is_free]
        if len(listed := candidates[candidates.marks == LISTED]):
            self._warn_once("unborn seed", _UNBORN, listed[~(self._conditions(listed)[0] <= 0)])
            self._warn_once("unborn seed", _UNBORN, covered[covered.marks == LISTED])
        self._watch_radii(seeds)
        return seeds

    def _ceiling(self, start: float, end: float) -> float:
        fields, inside, deepest = self._fields, self._scaled.initial.inside, 0.0
        if not on_any(self._comm, (inside * fields.owned[0] <= 0).any()):
            return 0.0
        if self._given.needs_undercooling:
            span = (max(start, 0) / self._scales.time, end / self._scales.time)
            deepest = _HEADROOM * self._kelvins * self._deepest.upper_bound(span)
        ceiling = self._nuclei.ceiling(start, end, undercooling=deepest, moved=self._moved)
        if not ceiling < inf:
            raise InputError(
                f"nucleation.rate: the formula has no upper bound near t = {self.text(end)}. "
                "Give it one, as in min(1/x, 100)."
            )
        return max(ceiling, 0.0)

    def _candidates(self, start: float, end: float, ceiling: float) -> Seeds:
        if (count := self._nuclei.expected(start, end, ceiling)) > _TOO_MANY:
            raise InputError(
                f"nucleation.rate: it allows {count:.1g} seeds in the step to t = "
                f"{self.text(end)}. Check its unit, or use a shorter time.step."
            )
        seeds = self._nuclei.between(start, end, ceiling=ceiling, moved=self._moved)
        # Those that fail the rate whatever the fields are need not be sought in the mesh.
        return seeds if self._given.needs_undercooling else self._passing(seeds, 0.0)

    def _in_melt(self, seeds: Seeds) -> Seeds:
        """As far as they pass the rate at their undercooling."""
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
                f"{self.text(undefined.times[0])}. Mend it there, for instance with max or abs."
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
        return values[0], values[1] + inside * self._shift(centres.T, times)

    def _watch_radii(self, seeds: Seeds) -> None:
        model, time = self._scaled.model, self._fields.time
        if not len(seeds) or "subcritical seed" in self._warnings.given:
            return
        if model.driving_force:
            drive = self._force(seeds.centres.T / self._scales.length, time)
        elif model.conducts_in_melt and (model.heat_capacity or time):  # else W⁰ is a guess
            drive = self._conditions(seeds)[1] / model.alpha
        else:
            return
        curvature = (self._scaled.dim - 1) * mean_gamma(self._scaled) * self._scales.length
        self._warn_once("subcritical seed", _SUBCRITICAL, seeds[curvature / seeds.radii > drive])

    def _warn_once(self, topic: str, message: str, seeds: Seeds) -> None:
        if len(seeds):
            self._warnings.warn(topic, message % self.text(seeds.times[0]))

    @property
    def _moved(self) -> float:
        domain, lattice = self._scaled.domain, self._fields.mesh.lattice
        shift = lattice.lower[domain.followed_axis] - domain.lower[domain.followed_axis]
        return shift * self._scales.length if domain.follow else 0.0

    def text(self, time: float) -> str:
        return self._clock.text(time, 3)
