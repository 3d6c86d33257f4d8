"""Deciding which candidates for seeds are born in the melt. Times are in the config's unit."""

from math import inf

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError
from anisophase.measures.probes import Probes
from anisophase.problem.events import LISTED, Nucleation, Seeds
from anisophase.problem.fields import FieldValues
from anisophase.refinement.ranks import on_any
from anisophase.simulation.events.event import Context
from anisophase.simulation.events.undercooling import UndercoolingBound

_MOST_IN_LOOKAHEAD = 1e3  # the most candidates that the search for the next birth draws
_MOST_IN_STEP = 1e6  # the most candidates that one step may have
_HEADROOM = 1.05  # a safety factor on the bound on the undercooling
_UNBORN = "nucleation.events: the seed at t = %s is not in the melt, so it does not appear."
_SUBCRITICAL = (
    "nucleation.radius: the seed that appears at t = %s is below the critical radius at its "
    "position, so it will melt. Give a larger radius, or a nucleation.rate that is 0 there."
)


class Births:
    """Decides which candidates become seeds. All methods are collective."""

    def __init__(self, settings: Nucleation, run: Context) -> None:
        self._settings, self._source = settings, settings.source
        self._run, self._fields = run, run.fields
        self._scales, self._band = run.problem.scales, run.problem.band
        self._temperature_scale = settings.undercooling.size if settings.undercooling else 1.0
        self._undercooling_bound = settings.undercooling and UndercoolingBound(
            settings.undercooling, run.fields, inside=self._band.inside
        )

    def next_time(self, start: float, span: float) -> float:
        """The time of the first birth in the `span` after `start`, predicted from the fields.

        A span with too many candidates is shortened. If no birth is found, the result is the end of
        the shortened span, at which to search again, or inf if the whole span was searched.
        """
        search_again = inf
        while True:
            ceiling = self._ceiling(start, start + span)
            if (
                self._source.expected(start, start + span, ceiling) < _MOST_IN_LOOKAHEAD
                or span < 1e-9 * start
            ):
                break
            span /= 4
            search_again = start + span
        seeds = self._in_melt(self._candidates(start, start + span, ceiling))
        return float(seeds.times.min(initial=search_again))

    def between(self, start: float, end: float) -> Seeds:
        """The seeds that are born with start < t ≤ end. The fields must have reached `end`."""
        candidates = self._candidates(start, end, self._ceiling(start, end))
        seeds = self._in_melt(candidates)
        # Shorter steps would have placed an earlier seed before they asked about a later one.
        is_free = self._source.uncovered(seeds)
        seeds, covered = seeds[is_free], seeds[~is_free]
        if len(listed := candidates[candidates.marks == LISTED]):
            self._warn_once("unborn seed", _UNBORN, listed[~(self._conditions(listed)[0] <= 0)])
            self._warn_once("unborn seed", _UNBORN, covered[covered.marks == LISTED])
        self._warn_if_subcritical(seeds)
        return seeds

    def _ceiling(self, start: float, end: float) -> float:
        """An upper bound on the nucleation rate from `start` to `end`; 0 if no melt is left."""
        fields, inside, largest = self._fields, self._band.inside, 0.0
        if not on_any(fields.mesh.nodes.comm, (inside * self._with_melt()["u"] <= 0).any()):
            return 0.0
        if self._source.needs_undercooling and self._undercooling_bound:
            span = (max(start, 0) / self._scales.time, end / self._scales.time)
            largest = (
                _HEADROOM * self._temperature_scale * self._undercooling_bound.upper_bound(span)
            )
        ceiling = self._source.ceiling(start, end, undercooling=largest, moved=self._moved)
        if not ceiling < inf:
            raise InputError(
                f"nucleation.rate: the formula has no upper bound near t = "
                f"{self._run.time_text(end)}. Give it one, as in min(1/x, 100)."
            )
        return max(ceiling, 0.0)

    def _candidates(self, start: float, end: float, ceiling: float) -> Seeds:
        if (count := self._source.expected(start, end, ceiling)) > _MOST_IN_STEP:
            raise InputError(
                f"nucleation.rate: the rate allows {count:.1g} seeds in the step to t = "
                f"{self._run.time_text(end)}. Check its unit, or use a shorter time.step."
            )
        seeds = self._source.between(start, end, ceiling=ceiling, moved=self._moved)
        # A rate that is independent of the fields thins the candidates before the mesh is searched.
        return seeds if self._source.needs_undercooling else self._thinned(seeds, 0.0)

    def _in_melt(self, seeds: Seeds) -> Seeds:
        """The candidates that lie in the melt, and survive the thinning at their undercooling."""
        if not len(seeds):
            return seeds
        crystal, undercooling = self._conditions(seeds)
        return self._thinned(
            seeds[crystal <= 0], self._temperature_scale * undercooling[crystal <= 0]
        )

    def _thinned(self, seeds: Seeds, undercooling: Floats | float) -> Seeds:
        """The candidates whose marks are below the rate, and all listed or counted seeds."""
        rates = self._source.rates(seeds.centres, seeds.times, undercooling)
        if len(undefined := seeds[np.isnan(rates) & (seeds.marks >= 0)]):
            place = ", ".join(f"{x:.6g}" for x in undefined.centres[0])
            raise InputError(
                f"nucleation.rate: the formula has no value at ({place}), at t = "
                f"{self._run.time_text(undefined.times[0])}. Mend it there, for instance with "
                "max or abs."
            )
        return seeds[(seeds.marks < 0) | (seeds.marks < rates)]

    def _conditions(self, seeds: Seeds) -> tuple[Floats, Floats]:
        """The phase and the scaled undercooling at each seed's centre and time of birth.

        The phase is ±u, positive in the crystal. Outside the domain the fields' values are nan.
        """
        fields, inside, undercooling = self._fields, self._band.inside, self._settings.undercooling
        centres, times = seeds.centres / self._scales.length, seeds.times / self._scales.time
        rows = np.concatenate(
            [self._with_melt().array, fields.with_ghosts(fields.history.rates).array]
        )
        now, rates = np.split(Probes(fields.mesh, centres).values(rows), 2)
        values = fields.values.like(inside * (now + (times - fields.time) * rates))
        if undercooling is None:
            return values["u"], np.zeros(len(seeds))
        imposed = self._run.function_of(undercooling.imposed)(centres.T, times)
        return values["u"], values[undercooling.field] + inside * imposed

    def _with_melt(self) -> FieldValues:
        """The fields, with u as seeds see it. A carrier has a melt of its own."""
        values, carrier = self._fields.values, self._fields.equation.carrier
        if not (carrier and values.carried):
            return values
        melt = self._fields.mesh.with_ghosts(carrier.melt(values.carried))
        values = values.copy()
        values["u"] = self._band.inside * (1 - 2 * melt)
        return values

    def _warn_if_subcritical(self, seeds: Seeds) -> None:
        force, undercooling = self._settings.driving_force, self._settings.undercooling
        time, length = self._fields.time, self._scales.length
        if not len(seeds) or "subcritical seed" in self._run.warnings.given:
            return
        if force:
            drive = self._run.function_of(force)(seeds.centres.T / length, time)
        elif undercooling and (undercooling.is_known_at_start or time):
            drive = self._conditions(seeds)[1] / undercooling.surface_tension
        else:
            return
        curvature = (self._run.problem.domain.dim - 1) * self._band.mean_gamma * length
        self._warn_once("subcritical seed", _SUBCRITICAL, seeds[curvature / seeds.radii > drive])

    def _warn_once(self, topic: str, message: str, seeds: Seeds) -> None:
        if len(seeds):
            self._run.warnings.warn(topic, message % self._run.time_text(seeds.times[0]))

    @property
    def _moved(self) -> float:
        """The distance that the moving frame has travelled, in the config's unit."""
        domain, lattice = self._run.problem.domain, self._fields.mesh.lattice
        if domain.coarse:
            return 0.0
        return float(sum(np.subtract(lattice.lower, domain.lower))) * self._scales.length
