"""The step-size controllers, for fixed and for adaptive steps."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import ceil, floor, inf, log2
from typing import Any

from anisophase.base.errors import SolverError
from anisophase.base.times import SAME_TIME
from anisophase.problem.problem import Problem, Stepping
from anisophase.simulation.history import Interval
from anisophase.simulation.stepping.input_resolution import FormulaInTime

_ROUND_OFF = 1e-9  # in steps
# An adaptive step is time.step times a power of √2, whose exponent is its *rung*. Round-off then
# cannot make runs on different numbers of ranks drift apart, and a preconditioner survives while
# the rung stays the same.
_RUNGS_PER_DOUBLING = 2
_SAFETY = 0.8
_MOST_REJECTIONS = 30
_LEAST_REMAINDER = 1e-3  # stopping at `pause` leaves no step shorter than this share of a full one
_CAUTIOUS_FIRST_STEP = 1e-5  # the longest first step of a cautious start, as a share of time.end
# The distance's step loses its solution when a crystal vanishes in it, unless it is about as short
# as the band's relaxation. Among many crystals, the next is always about to vanish. So a step that
# fails is cut by only so many rungs, and for some steps after it only every few gain a rung.
_CUT_AFTER_FAILURE, _WARY_STEPS, _WARY_GROWTH_EVERY = 3, 12, 3
_SHORTEST = 1e-12  # no formula shortens a step below this share of the current time


@dataclass(frozen=True)
class Restart:
    """The step size with which to restart after a jump in the fields, such as a new seed.

    `rung` is the rung that suited the step after the last jump. Checkpoints keep it.
    """

    rung: int = 0
    is_next: bool = False  # whether the next step is the first after a jump
    wary_steps: int = 0  # that are left, in which the steps grow slowly after a failure


def _first_rung(stepping: Stepping) -> int:
    """The rung of the first step.

    The error of the first two steps cannot be estimated, since they have no history. So if an
    equation's time scales are unknown, these steps must be short enough for any equation.
    """
    if not stepping.starts_cautiously:
        return 0
    shortened = _CAUTIOUS_FIRST_STEP * stepping.end / stepping.step
    return min(floor(_RUNGS_PER_DOUBLING * log2(shortened)), 0)


class FixedSteps:
    """The controller of steps that all have the length time.step."""

    rung, restart = 0, Restart()

    def __init__(self, stepping: Stepping) -> None:
        self._stepping = stepping

    def propose(self, now: float) -> Interval:
        """The step to the next multiple of time.step, or to time.end if that comes first."""
        tau, final = self._stepping.step, self._stepping.end
        end = (floor(now / tau * (1 + 1e-14) + _ROUND_OFF) + 1) * tau
        if now + _ROUND_OFF * tau < final < end - _ROUND_OFF * tau:
            end = final
        is_whole = abs(end - now - tau) <= _ROUND_OFF * tau + 1e-14 * end
        return Interval(tau if is_whole else end - now, end)


class AdaptiveSteps:
    """The controller that keeps the estimated error of each step below time.tolerance.

    No step shorter than `least` is proposed, except to end on a milestone or to resolve a formula
    in t. The milestones are the output times, time.end and `pause`.
    """

    pause = inf  # a milestone besides the output times, such as the birth of a seed
    restart = Restart()

    def __init__(self, problem: Problem, rung: int | None = None) -> None:
        self._stepping = stepping = problem.stepping
        self.rung = _first_rung(stepping) if rung is None else rung
        in_time = [data for data in problem.prescribed_data() if data.varies_in_time]
        self._formulas = [FormulaInTime(problem, data) for data in in_time]
        self.least, self.longest = stepping.shortest, stepping.longest
        self._by_distance = problem.band.by_distance
        self._rejected: list[tuple[float, float]] = []  # this step's lengths and errors so far

    def propose(self, now: float) -> Interval:
        """The step of the current rung, shortened for the next milestone and the formulas in t."""
        tau = self._stepping.step * 2 ** (self.rung / _RUNGS_PER_DOUBLING)
        tau = min(max(tau, self.least), self.longest)
        interval = self._towards_milestone(now, tau)
        while not self._resolves_formulas(now, interval):
            tau = min(tau, interval.tau) / 2 ** (1 / _RUNGS_PER_DOUBLING)
            interval = self._towards_milestone(now, tau)
        if interval.end <= now:
            raise SolverError(
                "the steps no longer advance, since their length is lost in the round-off of the "
                "time. Raise time.tolerance, or start a new run from here with initial.from_run."
            )
        return interval

    def _towards_milestone(self, now: float, tau: float) -> Interval:
        """A step of about `tau` at most, adjusted so that the steps end on the next milestone."""
        milestone, final = self._stepping.next_output(now), self._stepping.end
        if now < final <= milestone * (1 + SAME_TIME):
            milestone = final
        elif milestone == inf:  # a script steps on beyond the end
            milestone = now + tau
        horizon, pause = milestone, max(self.pause, now + _LEAST_REMAINDER * tau)
        milestone = pause if pause < milestone - _LEAST_REMAINDER * tau else milestone
        steps_left = ceil((milestone - now) / tau - _ROUND_OFF)
        # Two equal steps are better than a full one and a very short one.
        length = (milestone - now) / max(steps_left, 1) if steps_left <= 2 else tau
        end = milestone if steps_left <= 1 else now + length
        return Interval(length, end, horizon, is_least=min(tau, length) <= self.least)

    def _resolves_formulas(self, now: float, interval: Interval) -> bool:
        order = 2 if self._stepping.scheme == "second_order" and not interval.is_least else 1
        if interval.tau <= _SHORTEST * (now or self._stepping.step):
            return True
        return all(each.is_followed(now, interval.end, order=order) for each in self._formulas)

    def accepts(self, interval: Interval, error: float, order: int = 1) -> bool:
        """Accept or reject a step, and choose the rung of the next attempt.

        An infinite error marks a failed step.
        """
        error_ratio = min(max(error / self._stepping.tolerance, 1e-12), 1e2)
        ideal = min(interval.tau * _SAFETY / error_ratio ** (1 / (order + 1)), 2 * self.longest)
        rung = self._rung_of(ideal)
        if error_ratio <= 1 or interval.is_least or self._is_jump(interval, error):
            # Growth is limited to a doubling, and does not follow straight after a rejection.
            growth = _RUNGS_PER_DOUBLING
            if wary := self.restart.wary_steps:
                growth = int(wary % _WARY_GROWTH_EVERY == 1)
                self.restart = replace(self.restart, wary_steps=wary - 1)
            self.rung = min(rung, self.rung + growth * (not self._rejected))
            self.rung = max(self.rung, self._rung_of(self.least)) if self.least else self.rung
            self._rejected = []
            if self.restart.is_next:
                self.restart = Restart(min(rung, self.rung + 2 * _RUNGS_PER_DOUBLING))
            return True
        if self._by_distance and error == inf and len(self._rejected) < 2:
            rung = self._rung_of(interval.tau * (1 + _ROUND_OFF)) - _CUT_AFTER_FAILURE
            self.restart = replace(self.restart, wary_steps=_WARY_STEPS)
        self.rung = min(rung, self.rung - 1)
        self._rejected.append((interval.tau, error))
        if len(self._rejected) > _MOST_REJECTIONS or interval.tau < 1e-14 * interval.end:
            raise SolverError(
                f"the step shrank to {interval.tau:.1e} and was still rejected as too inaccurate. "
                "Raise time.tolerance, or use fixed steps."
            )
        return False

    def slow_down(self) -> None:
        """Cut the step size after a jump in the fields, which the last steps cannot predict."""
        self.rung = min(self.rung - 2 * _RUNGS_PER_DOUBLING, self.restart.rung)
        self.restart = Restart(self.restart.rung, is_next=True)

    def _is_jump(self, interval: Interval, error: float) -> bool:
        """Whether a very short step has nearly the error of a far longer, rejected one.

        Such an error comes from a jump in U: where w is prescribed, U has no time derivative, and
        adjusts to w at once.
        """
        return interval.is_instant and any(
            tau > 8 * interval.tau and 0.7 * earlier < error < inf
            for tau, earlier in self._rejected
        )

    def _rung_of(self, tau: float) -> int:
        return floor(_RUNGS_PER_DOUBLING * log2(tau / self._stepping.step))


type StepController = FixedSteps | AdaptiveSteps


def create_controller(problem: Problem, stored: Mapping[str, Any]) -> StepController:
    """Create the problem's controller, restoring its state from a checkpoint's scalars if any."""
    if not problem.stepping.is_adaptive:
        return FixedSteps(problem.stepping)
    controller = AdaptiveSteps(problem, stored.get("rung"))
    controller.restart = Restart(**stored.get("restart", {}))
    return controller
