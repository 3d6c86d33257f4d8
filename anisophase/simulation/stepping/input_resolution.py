"""Whether a step is short enough for the formulas in t that drive a run.

A step sees such a formula only at its end, so its error estimate cannot tell what it has passed
over. Every rank looks at the same samples here, and comes to the same answer without a message.

A step is shortened until each formula stays within time.tolerance of a straight line over it, as a
share of the formula's size. Interval arithmetic shows where a pulse could hide between two samples,
however brief it is. A spot that none of the watched points meets is missed.
"""

from collections.abc import Iterator
from math import sqrt

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.base.formula.evaluation import AXES, parsed
from anisophase.base.formula.ranges import Range, bounds
from anisophase.problem.data import PrescribedData
from anisophase.problem.problem import Problem

_CANDIDATES = 2**17  # places that are looked at once
_POINTS, _PEAKS = 240, 16  # of them at each step: any that vary, and those that vary most
_FIRST_MOMENTS, _MOST_MOMENTS = 7, 2000
_NEGLIGIBLE = 1e-4  # a step may miss this share of the formula's integral, times time.tolerance


class FormulaInTime:
    """One formula in t that the steps must resolve, on a side or in the domain."""

    def __init__(self, problem: Problem, data: PrescribedData) -> None:
        self._formula, self._tolerance = parsed(str(data.value)), problem.stepping.tolerance
        end = problem.stepping.end
        self._place: dict[str, Floats] = {}
        if self._formula.names != {"t"}:
            points = problem.domain.scatter(data.side, _CANDIDATES)
            self._place = dict(zip(AXES, points, strict=False))
            self._place = self._where_it_varies(end)
        moments = np.linspace(0, end, 101)
        values = self._values(moments)
        self._level = np.median(values, axis=0) if data.is_level else 0.0
        self._round_off = 1e-9 * np.abs(values).max()
        *_, (moments, values) = self._ever_finer(moments)
        self._mean = _integral(moments, values - self._level) / end + self._round_off
        self._negligible = _NEGLIGIBLE * self._tolerance * self._mean * end

    def is_followed(self, start: float, end: float, *, order: int) -> bool:
        """Whether it is nearly straight over that time and, for first order, nearly constant."""
        first = np.linspace(start, end, _FIRST_MOMENTS)
        for moments, values in self._ever_finer(first, self._negligible):
            if _integral(moments, values - values[-1]) <= self._negligible:
                continue  # as in the very short step across a jump
            size = max(np.abs(values - self._level).max(), self._mean)
            change, shares = values[-1] - values[0], (moments[:, None] - start) / (end - start)
            if np.abs(values - values[0] - shares * change).max() > self._tolerance * size:
                return False
            if order == 1 and np.abs(change).max() > sqrt(self._tolerance) / 3 * size:
                return False
        return True

    def _where_it_varies(self, end: float) -> dict[str, Floats]:
        """The places to watch. They include a small spot, alone or on a ground that varies less."""
        low, high = self._bounds((0.0, end))
        widths = np.nan_to_num(high - low + 0 * self._place["x"], posinf=0)
        chosen = np.flatnonzero((widths >= 1e-2 * widths.max()) | np.isinf(high - low))[:_POINTS]
        chosen = np.union1d(chosen, np.argpartition(widths, -_PEAKS)[-_PEAKS:])
        return {axis: values[chosen] for axis, values in self._place.items()}

    def _ever_finer(
        self, moments: Floats, negligible: float | None = None
    ) -> Iterator[tuple[Floats, Floats]]:
        """Samples, with more of them wherever the bounds leave room for something in between."""
        values = self._values(moments)
        while True:
            yield moments, values
            low, high = self._bounds((moments[:-1, None], moments[1:, None]))
            before, after = values[:-1], values[1:]
            room = np.fmax(high - np.maximum(before, after), np.minimum(before, after) - low)
            unseen = np.where(np.isnan(room), 0, room)
            least = negligible
            if least is None:  # the integral is yet to be found, also that of a steep flank
                unseen += np.abs(after - before)
                least = 1e-3 * _integral(moments, values - self._level)
            lengths = np.diff(moments)
            is_open = (unseen.max(axis=1) - self._round_off) * lengths > least
            is_open &= lengths > 1e-12 * moments[-1]
            if not is_open.any() or len(moments) > _MOST_MOMENTS:
                return
            places = np.flatnonzero(is_open)
            added = moments[places] + lengths[places] / 2
            moments = np.insert(moments, places + 1, added)
            values = np.insert(values, places + 1, self._values(added), axis=0)

    def _values(self, moments: Floats) -> Floats:
        """The values, with a row per moment. The step that meets one not finite reports it."""
        return np.nan_to_num(self._formula(t=moments[:, None], **self._place), posinf=0, neginf=0)

    def _bounds(self, times: Range) -> Range:
        places = {axis: (values, values) for axis, values in self._place.items()}
        return bounds(self._formula.tree, places | {"t": times})


def _integral(moments: Floats, values: Floats) -> float:
    """The integral over time of the greatest magnitude."""
    return float(np.trapezoid(np.abs(values).max(axis=1), moments))
