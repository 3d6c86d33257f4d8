"""Choosing the length of each step."""

from collections.abc import Mapping
from dataclasses import dataclass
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
_SLIVER = 1e-3  # of a step; a pause leaves none that is shorter
_CAUTIOUS = 1e-5  # of time.end
_SHORTEST = 1e-12  # of the time: no formula shortens a step below this


@dataclass(frozen=True)
class Restart:
    """The rung that suited the last step after a change from outside. Checkpoints keep it."""

    rung: int = 0
    is_next: bool = False  # whether the next step is such a one


def _first_rung(stepping: Stepping) -> int:
    """The rung at the start.

    The first two steps have no history to be judged by. So they must be short for any equation, if
    the time scales of one are not known.
    """
    if not stepping.starts_cautiously:
        return 0
    shortened = _CAUTIOUS * stepping.end / stepping.step
    return min(floor(_RUNGS_PER_DOUBLING * log2(shortened)), 0)


class FixedSteps:
    """The controller of steps that all have the length time.step."""

    rung, restart = 0, Restart()

    def __init__(self, stepping: Stepping) -> None:
        self._time = stepping

    def propose(self, now: float) -> Interval:
        """The step to the next multiple of time.step, or to time.end if that comes first."""
        tau, final = self._time.step, self._time.end
        end = (floor(now / tau * (1 + 1e-14) + _ROUND_OFF) + 1) * tau
        if now + _ROUND_OFF * tau < final < end - _ROUND_OFF * tau:
            end = final
        is_whole = abs(end - now - tau) <= _ROUND_OFF * tau + 1e-14 * end
        return Interval(tau if is_whole else end - now, end)


class AdaptiveSteps:
    """The controller that keeps the estimated error of each step below time.tolerance.

    No step shorter than `least` is proposed, except to land on a time or to follow a formula.
    """

    pause = inf  # a further time to land on
    restart = Restart()

    def __init__(self, problem: Problem, rung: int | None = None) -> None:
        self._time = stepping = problem.stepping
        self.rung = _first_rung(stepping) if rung is None else rung
        in_time = [data for data in problem.prescribed_data() if data.varies_in_time]
        self._formulas = [FormulaInTime(problem, data) for data in in_time]
        self.least, self.longest = stepping.shortest, stepping.longest
        self._rejected: list[tuple[float, float]] = []  # this step's lengths and errors so far

    def propose(self, now: float) -> Interval:
        """The step of the current rung, shortened for the next output time and the formulas."""
        tau = self._time.step * 2 ** (self.rung / _RUNGS_PER_DOUBLING)
        tau = min(max(tau, self.least), self.longest)
        interval = self._towards_landing(now, tau)
        while not self._follows_formulas(now, interval):
            tau = min(tau, interval.tau) / 2 ** (1 / _RUNGS_PER_DOUBLING)
            interval = self._towards_landing(now, tau)
        if interval.end <= now:
            raise SolverError(
                "the steps no longer advance, since their length is lost in the round-off of the "
                "time. Raise time.tolerance, or start a new run from here with initial.from_run."
            )
        return interval

    def _towards_landing(self, now: float, tau: float) -> Interval:
        landing, final = self._time.next_output(now), self._time.end
        if now < final <= landing * (1 + SAME_TIME):
            landing = final
        elif landing == inf:  # a script steps on beyond the end
            landing = now + tau
        horizon, pause = landing, max(self.pause, now + _SLIVER * tau)
        landing = pause if pause < landing - _SLIVER * tau else landing
        steps_left = ceil((landing - now) / tau - _ROUND_OFF)
        # Two equal steps are better than a full one and a sliver.
        length = (landing - now) / max(steps_left, 1) if steps_left <= 2 else tau
        end = landing if steps_left <= 1 else now + length
        return Interval(length, end, horizon, is_least=min(tau, length) <= self.least)

    def _follows_formulas(self, now: float, interval: Interval) -> bool:
        order = 2 if self._time.scheme == "second_order" and not interval.is_least else 1
        if interval.tau <= _SHORTEST * (now or self._time.step):
            return True
        return all(each.is_followed(now, interval.end, order=order) for each in self._formulas)

    def accepts(self, interval: Interval, error: float, order: int = 1) -> bool:
        """Judge a step, and choose the next one's rung. An infinite error marks a failed step."""
        excess = min(max(error / self._time.tolerance, 1e-12), 1e2)
        ideal = min(interval.tau * _SAFETY / excess ** (1 / (order + 1)), 2 * self.longest)
        rung = self._rung_of(ideal)
        if excess <= 1 or interval.is_least or self._is_jump(interval, error):
            # Growth is limited to a doubling, and does not follow straight after a rejection.
            self.rung = min(rung, self.rung + _RUNGS_PER_DOUBLING * (not self._rejected))
            self.rung = max(self.rung, self._rung_of(self.least)) if self.least else self.rung
            self._rejected = []
            if self.restart.is_next:
                self.restart = Restart(min(rung, self.rung + 2 * _RUNGS_PER_DOUBLING))
            return True
        self.rung = min(rung, self.rung - 1)
        self._rejected.append((interval.tau, error))
        if len(self._rejected) > _MOST_REJECTIONS or interval.tau < 1e-14 * interval.end:
            raise SolverError(
                f"the step shrank to {interval.tau:.1e} and was still rejected. "
                "Raise time.tolerance, or use fixed steps."
            )
        return False

    def slow_down(self) -> None:
        """Shorten the steps after a change from outside, of which the last steps tell nothing."""
        self.rung = min(self.rung - 2 * _RUNGS_PER_DOUBLING, self.restart.rung)
        self.restart = Restart(self.restart.rung, is_next=True)

    def _is_jump(self, interval: Interval, error: float) -> bool:
        """Whether a very short step errs as much as far longer ones did.

        Where w is prescribed, U has no time derivative, and adjusts to it at once.
        """
        return interval.is_instant and any(
            tau > 8 * interval.tau and 0.7 * earlier < error < inf
            for tau, earlier in self._rejected
        )

    def _rung_of(self, tau: float) -> int:
        return floor(_RUNGS_PER_DOUBLING * log2(tau / self._time.step))


type StepController = FixedSteps | AdaptiveSteps


def create_controller(problem: Problem, stored: Mapping[str, Any]) -> StepController:
    """The problem's controller, as a checkpoint's scalars have it, if there are any."""
    if not problem.stepping.is_adaptive:
        return FixedSteps(problem.stepping)
    controller = AdaptiveSteps(problem, stored.get("rung"))
    controller.restart = Restart(**stored.get("restart", {}))
    return controller
