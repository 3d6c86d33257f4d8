"""An estimate of the wall time that a run still needs, from the steps that it has taken."""

from bisect import bisect_right
from math import log, sqrt
from typing import NamedTuple

# One step that rebuilds the mesh costs several others, so a pace is a mean over at least so many,
_LEAST_STEPS = 8
_LEAST_STEPS_LEFT = 3  # and fewer steps than these have no forecast
_MARK_SPACING = 1.02  # the factor in the number of steps from one kept mark to the next
_TRENDS = (-0.9, 1.5)  # the range of the powers of t with which the pace may be taken to change
_MOST_SPREAD = 3.5  # the factor by which the forecasts may differ
_STEADY = 1.3  # adaptive steps are steady if their mean length has grown by less than this factor
# Adaptive steps are trusted for this share of the time that their later half has covered.
_TRUSTED = {True: 1.0, False: 0.5}  # by whether they are steady
_SETTLING = 0.75  # as a shape comes to rest, its steps take fewer and fewer iterations
_LEAP = 2.5  # a step that is so much longer than the mean may be the first of a new growth
_ROUND_OFF = 1e-12  # of the time; shorter steps tell no pace


class _Mark(NamedTuple):
    """The state after a step, or the difference of two such states."""

    steps: int
    time: float
    seconds: float
    work: int  # the sum of the steps' nodes

    def since(self, earlier: "_Mark") -> "_Mark":
        return _Mark._make(now - then for now, then in zip(self, earlier, strict=True))


def _is_settling(earlier: _Mark, latest: _Mark) -> bool:
    """Whether a step and a node both cost much less than they did, and so may cost still less."""
    per_step, per_node = (earlier.steps / latest.steps, earlier.work / latest.work)
    return latest.seconds * max(per_step, per_node) < _SETTLING * earlier.seconds


class TimeLeft:
    """Forecasts the seconds from the latest step to the time `end`.

    The pace is the seconds that a unit of time costs. One forecast keeps the pace of the later half
    of the steps, and one that of the very latest. One returns to an earlier cost per node. Two let
    the nodes and the steps' lengths go on changing, as a power of t and linearly. The estimate lies
    midway between the extremes, and there is none if those are far apart.

    `time` and `seconds` are those at which the run starts or is resumed. There is no estimate
    before the time `eventful_until`, up to which things may happen that no step foretells.
    """

    def __init__(
        self, *, time: float, seconds: float, end: float, is_adaptive: bool, eventful_until: float
    ) -> None:
        self._end, self._is_adaptive, self._eventful_until = end, is_adaptive, eventful_until
        self._now = _Mark(0, time, seconds, 0)
        self._marks, self._last_length = [self._now], 0.0

    def note_step(self, *, time: float, seconds: float, nodes: int) -> None:
        """Take in a step that has reached `time` when the clock showed `seconds`."""
        last = self._now
        self._now = _Mark(last.steps + 1, time, seconds, last.work + nodes)
        self._last_length = time - last.time
        if self._now.steps >= _MARK_SPACING * self._marks[-1].steps:
            self._marks.append(self._now)

    def seconds(self) -> float | None:
        """The estimate, or None if it might be far off."""
        now, left = self._now, self._end - self._now.time
        if now.time < self._eventful_until or now.steps < 4 * _LEAST_STEPS:
            return None
        if left < _LEAST_STEPS_LEFT * self._last_length:
            return None
        half = self._mark_at(now.steps / 2)
        earlier, later = half.since(self._mark_at(now.steps / 4)), now.since(half)
        if min(earlier.time, self._last_length) <= _ROUND_OFF * now.time:
            return None
        span = max(min(left * later.steps / later.time, now.steps / 8), _LEAST_STEPS)
        latest = now.since(self._mark_at(now.steps - span))
        if _is_settling(earlier, latest) or (
            self._is_adaptive and self._steps_may_grow(earlier, later)
        ):
            return None
        forecasts = (
            left * later.seconds / later.time,
            left * latest.seconds / latest.time,
            left * later.work / later.time * earlier.seconds / earlier.work,
            self._by_power(earlier, later),
            self._by_line(later, latest),
        )
        least, most = min(forecasts), max(forecasts)
        return sqrt(least * most) if most <= _MOST_SPREAD * least else None

    def _mark_at(self, steps: float) -> _Mark:
        """The last mark that is no later than so many steps."""
        return self._marks[bisect_right(self._marks, steps, key=lambda mark: mark.steps) - 1]

    def _steps_may_grow(self, earlier: _Mark, later: _Mark) -> bool:
        """Whether adaptive steps may yet grow by decades before the end."""
        length = later.time / later.steps
        is_steady = length < _STEADY * earlier.time / earlier.steps
        trusted = later.time * _TRUSTED[is_steady]
        return self._last_length > _LEAP * length or self._end - self._now.time > trusted

    def _by_power(self, earlier: _Mark, later: _Mark) -> float:
        """The forecast for work per time that is a power of t, through the last two stretches."""
        middle = self._now.time - later.time / 2
        middle_before = self._now.time - later.time - earlier.time / 2
        growth = later.work / later.time / (earlier.work / earlier.time)
        power = 1 + min(max(log(growth) / log(middle / middle_before), _TRENDS[0]), _TRENDS[1])
        gain: float = (self._end / middle) ** power - (self._now.time / middle) ** power
        return later.seconds / later.time * middle * gain / power

    def _by_line(self, later: _Mark, latest: _Mark) -> float:
        """The forecast for work per time that changes linearly, as until a crystal vanishes."""
        left, rate = self._end - self._now.time, latest.work / latest.time
        apart = (later.time - latest.time) / 2  # the middles of the two stretches
        slope = (rate - later.work / later.time) / apart if apart > 0 else 0.0
        rate = max(rate + slope * latest.time / 2, 0)
        span = min(left, -rate / slope) if slope < 0 else left
        return latest.seconds / latest.work * span * (rate + slope * span / 2)
