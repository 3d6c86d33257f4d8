"""Finding the next step that may be accepted."""

from contextlib import suppress
from functools import partial
from math import inf

import numpy as np

from anisophase.base.errors import SolverError
from anisophase.base.notices import SingleWarnings
from anisophase.config import Config
from anisophase.refinement.ranks import on_any
from anisophase.simulation.clock import AdaptiveClock, FixedClock, Interval
from anisophase.simulation.fields import Fields, Trial
from anisophase.simulation.record import Effort, StepRecord
from anisophase.simulation.stall import StallWatch
from anisophase.simulation.step_error import (
    entry_depth,
    keeps_energy_law,
    step_error,
)

_SHORTENINGS = 5


class Stepper:
    """Tries steps until one is good enough. All methods are collective."""

    def __init__(self, config: Config, fields: Fields, rung: int, warnings: SingleWarnings) -> None:
        self.clock = AdaptiveClock(config, rung) if config.time.adaptive else FixedClock(config)
        self._fields, self._scheme = fields, config.time.scheme
        self._warnings = warnings
        self._deepest_entry = inf
        self._is_degenerate = config.model.mobility == "degenerate"
        if config.time.adaptive and self._is_degenerate and config.model.potential == "obstacle":
            width = config.model.epsilon * config.anisotropy.build(config.dim).minimum()
            self._deepest_entry = (config.fine_spacing / width) ** 2 / 2
        self._tolerance = config.time.tolerance
        self._stall = StallWatch(config.time.end)
        self._error_of = partial(step_error, fields)

    def step(self, last: StepRecord, effort: Effort) -> Trial:
        """Advance the fields from the step `last`."""
        if isinstance(self.clock, AdaptiveClock):
            self._stall.look_at(last, longest=self.clock.longest)
        while True:  # the clock limits the rejections
            interval = self.clock.propose(last.time)
            if not isinstance(self.clock, AdaptiveClock):
                trial = self._fixed(interval, last, effort)
                break
            if interval.is_least:
                trial = self._stable(interval, last, effort)
                # Its lag is wanted, and the step is taken whatever its error.
                error = self._error_of(trial, last, with_lag=False)
                self.clock.accepts(interval, error if self._fields.history.depth else inf)
                break
            if found := self._adaptive(self.clock, interval, last, effort):
                trial = found
                break
            effort.rejected += 1
        # W⁰ was only a guess, and U⁰ relaxes in a way that does not go on.
        self._fields.accept(trial, goes_on=last.step > 0)
        return trial

    def _fixed(self, interval: Interval, last: StepRecord, effort: Effort) -> Trial:
        if self._scheme != "second_order":
            return self._fields.attempt(last.step + 1, interval, self._scheme, effort, persist=True)
        with suppress(SolverError):  # the stable scheme reports it, if it fails too
            trial = self._fields.attempt(
                last.step + 1, interval, self._scheme, effort, persist=False
            )
            if keeps_energy_law(trial, last) and self._stays_near(trial):
                return trial
        effort.rejected += 1
        # The first two steps are of first order in any case.
        if last.step > 1:
            self._warnings.warn(
                "first-order step",
                f"time.step: step {last.step + 1} was too long for the second_order scheme, so the "
                "first-order semi_implicit one took it. The column `rejected` marks all such "
                "steps. If the interface still moves in them, use a smaller step, or "
                "time.adaptive.",
            )
        return self._stable(interval, last, effort)

    def _stays_near(self, trial: Trial) -> bool:
        """Without an energy law, nothing else tells a long step's far solutions from its own."""
        if self._fields.equation.has_energy_law:
            return True
        change = np.abs(trial.values[0] - self._fields.values[0]).max(initial=0)
        return not on_any(self._fields.mesh.nodes.comm, not change <= 1)

    def _stable(self, interval: Interval, last: StepRecord, effort: Effort) -> Trial:
        """The semi-implicit step, which keeps the energy law whatever its length."""
        return self._fields.attempt(last.step + 1, interval, "semi_implicit", effort, persist=True)

    def _adaptive(
        self, clock: AdaptiveClock, interval: Interval, last: StepRecord, effort: Effort
    ) -> Trial | None:
        """The step over `interval`, or None if the clock now proposes a shorter one."""
        # A shorter step is a cheaper remedy than a safer solver, until that keeps failing.
        persist = effort.rejected >= _SHORTENINGS and not clock.least
        if effort.rejected == _SHORTENINGS and self._scheme == "second_order":
            self._fields.forget_history()  # it may be what misleads, as when a crystal vanishes
        trial: Trial | None
        try:
            trial = self._solved(interval, last, effort, persist=persist)
        except SolverError:
            if persist:
                raise
            trial = None
        if interval.is_instant and not (trial and keeps_energy_law(trial, last)):
            # Ever shorter steps would only creep up to what fails.
            with suppress(SolverError):
                trial = self._stable(interval, last, effort)
        if trial is None:
            clock.accepts(interval, inf)
            return None
        error = self._error_of(trial, last)
        if self._deepest_entry < inf:
            error = max(
                error, self._tolerance * entry_depth(self._fields, trial) / self._deepest_entry
            )
        return trial if clock.accepts(interval, error, order=trial.error_order) else None

    def _solved(
        self, interval: Interval, last: StepRecord, effort: Effort, *, persist: bool
    ) -> Trial:
        attempt = partial(self._fields.attempt, last.step + 1, interval, effort=effort)
        try:
            return attempt(self._scheme, persist=persist)
        except SolverError:
            # BDF2 carries on the last step's change, which a degenerate mobility may have cut
            # off. Then no shorter step has a solution either.
            if self._scheme != "second_order" or not self._is_degenerate:
                raise
            return attempt("implicit", persist=persist)
