"""Taking one time step, with retries until a trial is accepted."""

from contextlib import suppress
from functools import partial
from math import inf

import numpy as np

from anisophase.base.errors import SolverError
from anisophase.base.notices import SingleWarnings
from anisophase.problem.columns import STEP, TIME
from anisophase.problem.problem import Stepping
from anisophase.refinement.ranks import on_any
from anisophase.simulation.fields import Fields, Trial
from anisophase.simulation.history import Interval
from anisophase.simulation.record import Effort, Row
from anisophase.simulation.stepping.stall import StallWatch
from anisophase.simulation.stepping.step_controller import AdaptiveSteps, StepController
from anisophase.simulation.stepping.step_error import entry_depth, keeps_energy_law, step_error

_SHORTENINGS = 5


class Stepper:
    """Tries steps until one is accepted. All methods are collective."""

    def __init__(
        self,
        stepping: Stepping,
        controller: StepController,
        fields: Fields,
        warnings: SingleWarnings,
    ) -> None:
        self._controller, self._fields, self._warnings = controller, fields, warnings
        self._scheme, self._is_degenerate = stepping.scheme, stepping.is_degenerate
        self._deepest_entry, self._tolerance = stepping.deepest_entry, stepping.tolerance
        self._stall = StallWatch(stepping.end)
        self._error_of = partial(step_error, fields)

    def step(self, last: Row, effort: Effort) -> Trial:
        """Advance the fields by one accepted step. `last` is the row of the previous step."""
        if isinstance(self._controller, AdaptiveSteps):
            self._stall.look_at(last, longest=self._controller.longest)
        while True:  # the controller limits the rejections
            interval = self._controller.propose(last[TIME])
            if not isinstance(self._controller, AdaptiveSteps):
                trial = self._fixed(interval, last, effort)
                break
            if interval.is_least:
                trial = self._semi_implicit(interval, last, effort)
                # The shortest step is accepted whatever its error, and its lag is intended.
                error = self._error_of(trial, last, with_lag=False)
                self._controller.accepts(interval, error if self._fields.history.depth else inf)
                break
            if found := self._adaptive(self._controller, interval, last, effort):
                trial = found
                break
            effort.rejected += 1
        # The first step predicts nothing: W⁰ was only a guess, and U⁰ relaxes only once.
        self._fields.accept(trial, goes_on=last[STEP] > 0)
        return trial

    def _fixed(self, interval: Interval, last: Row, effort: Effort) -> Trial:
        """A step of fixed length. A second-order step that fails is redone semi-implicitly."""
        if self._scheme != "second_order":
            return self._fields.attempt(
                last[STEP] + 1, interval, self._scheme, effort, persist=True
            )
        with suppress(SolverError):  # the semi-implicit step raises, if it fails too
            trial = self._fields.attempt(
                last[STEP] + 1, interval, self._scheme, effort, persist=False
            )
            if keeps_energy_law(trial, last) and self._stays_near(trial):
                return trial
        effort.rejected += 1
        # The first two steps are of first order in any case.
        if last[STEP] > 1:
            self._warnings.warn(
                "first-order step",
                f"time.step: step {last[STEP] + 1} was too long for the second_order scheme, so "
                "the first-order semi_implicit scheme took it, which is less accurate. The column "
                "`rejected` of diagnostics.csv marks all such steps. If the interface still moves "
                "in them, use a smaller time.step, or time.adaptive.",
            )
        return self._semi_implicit(interval, last, effort)

    def _stays_near(self, trial: Trial) -> bool:
        """Whether U stays near its last values.

        In a model without an energy law, only this test rules out the distant solutions that a long
        step may have.
        """
        if self._fields.equation.has_energy_law:
            return True
        change = np.abs(trial.values["u"] - self._fields.values["u"]).max(initial=0)
        return not on_any(self._fields.mesh.nodes.comm, not change <= 1)

    def _semi_implicit(self, interval: Interval, last: Row, effort: Effort) -> Trial:
        """The semi-implicit step, which keeps the energy law whatever its length."""
        return self._fields.attempt(last[STEP] + 1, interval, "semi_implicit", effort, persist=True)

    def _adaptive(
        self, controller: AdaptiveSteps, interval: Interval, last: Row, effort: Effort
    ) -> Trial | None:
        """The step over `interval`, or None if the controller now proposes a shorter one."""
        # A shorter step is a cheaper remedy than a safer solver, until shortening keeps failing.
        persist = effort.rejected >= _SHORTENINGS and not controller.least
        if effort.rejected == _SHORTENINGS and self._scheme == "second_order":
            self._fields.forget_history()  # the history may mislead, as when a crystal vanishes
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
                trial = self._semi_implicit(interval, last, effort)
        if trial is None:
            controller.accepts(interval, inf)
            return None
        error = self._error_of(trial, last)
        if self._deepest_entry < inf:
            error = max(
                error, self._tolerance * entry_depth(self._fields, trial) / self._deepest_entry
            )
        return trial if controller.accepts(interval, error, order=trial.error_order) else None

    def _solved(self, interval: Interval, last: Row, effort: Effort, *, persist: bool) -> Trial:
        attempt = partial(self._fields.attempt, last[STEP] + 1, interval, effort=effort)
        try:
            return attempt(self._scheme, persist=persist)
        except SolverError:
            # BDF2 carries on the last step's change, which a degenerate mobility may have cut
            # off. Then no shorter step has a solution either.
            if self._scheme != "second_order" or not self._is_degenerate:
                raise
            return attempt("implicit", persist=persist)
