"""Finding the next step that may be accepted."""

import logging
from math import inf

from anisophase.base.errors import SolverError
from anisophase.config import Config
from anisophase.simulation.clock import AdaptiveClock, FixedClock, Interval
from anisophase.simulation.fields import Fields, Trial
from anisophase.simulation.record import Effort, StepRecord
from anisophase.simulation.step_error import keeps_energy_law, step_error

_SHORTENINGS = 5


class Stepper:
    """Tries steps until one is good enough. All methods are collective."""

    def __init__(self, config: Config, fields: Fields, rung: int) -> None:
        self.clock = AdaptiveClock(config, rung) if config.time.adaptive else FixedClock(config)
        self._fields, self._scheme = fields, config.time.scheme
        self._has_warned = False

    def step(self, last: StepRecord, effort: Effort) -> Trial:
        """Advance the fields from the step `last`."""
        is_jump = False
        while True:
            interval = self.clock.propose(last.time)
            if not isinstance(self.clock, AdaptiveClock):
                trial = self._fixed(interval, last, effort)
                break
            if interval.tau <= self.clock.instant:
                trial = self._or_stable(interval, last, effort, persist=False)
                is_jump = not self.clock.accepts(interval, step_error(self._fields, trial, last))
                break
            if found := self._adaptive(self.clock, interval, last, effort):
                trial = found
                break
            effort.rejected += 1
        # W⁰ was only a guess, and U⁰ relaxes in a way that does not go on.
        self._fields.accept(trial, goes_on=last.step > 0 and not is_jump)
        return trial

    def _fixed(self, interval: Interval, last: StepRecord, effort: Effort) -> Trial:
        if self._scheme != "second_order":
            return self._fields.attempt(last.step + 1, interval, self._scheme, effort, persist=True)
        trial = self._or_stable(interval, last, effort, persist=True)
        if effort.rejected and not self._has_warned and self._fields.mesh.nodes.comm.rank == 0:
            self._has_warned = True
            logging.getLogger(__name__).warning(
                "time.step: step %d was too long for the second_order scheme, so the first-order "
                "semi_implicit one took it. The column `rejected` marks all such steps. If the "
                "interface still moves in them, use a smaller step, or time.adaptive.",
                last.step + 1,
            )
        return trial

    def _or_stable(
        self, interval: Interval, last: StepRecord, effort: Effort, *, persist: bool
    ) -> Trial:
        """The chosen scheme's step if it keeps the energy law, or else the one that must."""
        if self._scheme != "semi_implicit":
            try:
                trial = self._fields.attempt(
                    last.step + 1, interval, self._scheme, effort, persist=persist
                )
                if keeps_energy_law(trial, last):
                    return trial
            except SolverError:
                pass  # the stable scheme reports it, if it fails too
            effort.rejected += 1
        return self._fields.attempt(last.step + 1, interval, "semi_implicit", effort, persist=True)

    def _adaptive(
        self, clock: AdaptiveClock, interval: Interval, last: StepRecord, effort: Effort
    ) -> Trial | None:
        """The step over `interval`, or None if the clock now proposes a shorter one."""
        # A shorter step is a cheaper remedy than a safer solver, until that keeps failing.
        persist = effort.rejected >= _SHORTENINGS and not clock.instant
        if effort.rejected == _SHORTENINGS and self._scheme == "second_order":
            self._fields.forget_history()  # it may be what misleads, as when a crystal vanishes
        try:
            trial = self._fields.attempt(
                last.step + 1, interval, self._scheme, effort, persist=persist
            )
        except SolverError:
            if persist:
                raise
            clock.accepts(interval, inf)
            return None
        error = step_error(self._fields, trial, last)
        return trial if clock.accepts(interval, error, order=trial.error_order) else None
