"""The test of whether a step resolves the time-dependent formulas that drive a run.

A step evaluates such a formula only at its end, so its error estimate misses whatever happens in
between. Every rank takes the same samples here, and reaches the same answer without communication.

A step is shortened until each formula stays within time.tolerance of a straight line over the step,
relative to the formula's size. Interval arithmetic shows where a pulse could hide between two
samples, however brief the pulse is. A spot that contains none of the sample points is missed.
"""

from collections.abc import Iterator
from math import sqrt

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.base.formula.evaluation import AXES, parsed
from anisophase.base.formula.ranges import Range, bounds
from anisophase.problem.data import PrescribedData
from anisophase.problem.problem import Problem

_CANDIDATES = 2**17  # points that are examined once, to choose the sample points
_POINTS, _PEAKS = 240, 16  # the sample points: where the formula varies, and where it varies most
_FIRST_TIMES, _MOST_TIMES = 7, 2000
_OF_DISTANCE = 0.1  # of time.tolerance, which is far looser for the distance than a source allows
_NEGLIGIBLE = 1e-4  # a step may miss this share of the formula's integral, times time.tolerance


class FormulaInTime:
    """One formula in t that the steps must resolve, on a side or in the domain."""

    def __init__(self, problem: Problem, data: PrescribedData) -> None:
        self._formula, self._tolerance = parsed(str(data.value)), problem.stepping.tolerance
        if problem.band.by_distance and "w" in problem.layout.fields:
            self._tolerance *= _OF_DISTANCE
        end = problem.stepping.end
        self._place: dict[str, Floats] = {}
        if self._formula.names != {"t"}:
            points = problem.domain.scatter(data.side, _CANDIDATES)
            self._place = dict(zip(AXES, points, strict=False))
            self._place = self._varying_points(end)
        times = np.linspace(0, end, 101)
        values = self._values(times)
        self._level = np.median(values, axis=0) if data.is_level else 0.0
        self._round_off = 1e-9 * np.abs(values).max()
        *_, (times, values) = self._refined_samples(times)
        self._mean = _integral(times, values - self._level) / end + self._round_off
        self._negligible = _NEGLIGIBLE * self._tolerance * self._mean * end

    def is_followed(self, start: float, end: float, *, order: int) -> bool:
        """Whether the formula is nearly linear from `start` to `end`.

        For a step of first order, the formula must also be nearly constant.
        """
        first = np.linspace(start, end, _FIRST_TIMES)
        for times, values in self._refined_samples(first, self._negligible):
            if _integral(times, values - values[-1]) <= self._negligible:
                continue  # as in the very short step across a jump
            size = max(np.abs(values - self._level).max(), self._mean)
            change, shares = values[-1] - values[0], (times[:, None] - start) / (end - start)
            if np.abs(values - values[0] - shares * change).max() > self._tolerance * size:
                return False
            if order == 1 and np.abs(change).max() > sqrt(self._tolerance) / 3 * size:
                return False
        return True

    def _varying_points(self, end: float) -> dict[str, Floats]:
        """Choose the sample points, among the points at which the formula varies in time.

        They include a small spot, whether it is alone or on a background that varies less.
        """
        low, high = self._bounds((0.0, end))
        widths = np.nan_to_num(high - low + 0 * self._place["x"], posinf=0)
        chosen = np.flatnonzero((widths >= 1e-2 * widths.max()) | np.isinf(high - low))[:_POINTS]
        chosen = np.union1d(chosen, np.argpartition(widths, -_PEAKS)[-_PEAKS:])
        return {axis: values[chosen] for axis, values in self._place.items()}

    def _refined_samples(
        self, times: Floats, negligible: float | None = None
    ) -> Iterator[tuple[Floats, Floats]]:
        """Yield ever finer samples in time, bisecting where the bounds allow a hidden pulse."""
        values = self._values(times)
        while True:
            yield times, values
            low, high = self._bounds((times[:-1, None], times[1:, None]))
            before, after = values[:-1], values[1:]
            room = np.fmax(high - np.maximum(before, after), np.minimum(before, after) - low)
            unseen = np.where(np.isnan(room), 0, room)
            least = negligible
            if least is None:  # the integral is still unknown, so steep flanks are refined too
                unseen += np.abs(after - before)
                least = 1e-3 * _integral(times, values - self._level)
            lengths = np.diff(times)
            is_open = (unseen.max(axis=1) - self._round_off) * lengths > least
            is_open &= lengths > 1e-12 * times[-1]
            if not is_open.any() or len(times) > _MOST_TIMES:
                return
            places = np.flatnonzero(is_open)
            added = times[places] + lengths[places] / 2
            times = np.insert(times, places + 1, added)
            values = np.insert(values, places + 1, self._values(added), axis=0)

    def _values(self, times: Floats) -> Floats:
        """The formula's values at the sample points, with a row for each time.

        A value that is not finite counts as 0 here. The step that meets such a value reports it.
        """
        return np.nan_to_num(self._formula(t=times[:, None], **self._place), posinf=0, neginf=0)

    def _bounds(self, times: Range) -> Range:
        places = {axis: (values, values) for axis, values in self._place.items()}
        return bounds(self._formula.tree, places | {"t": times})


def _integral(times: Floats, values: Floats) -> float:
    """The integral over time of the largest magnitude among the sample points."""
    return float(np.trapezoid(np.abs(values).max(axis=1), times))
