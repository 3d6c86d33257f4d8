"""The least and the greatest value of a formula over boxes, by branch and bound.

Interval arithmetic shows in which boxes a peak could hide, however narrow or brief it is, and those
are halved. Only values that the formula takes are counted, so bounds that are too wide cost time
but no accuracy. A box with an infinite bound is dropped, since a pole has no extreme to find.
"""

from collections.abc import Callable, Mapping
from itertools import cycle, islice

import numpy as np

from anisophase.base.arrays import Flags, Floats
from anisophase.base.formula import Formula
from anisophase.base.formula.ranges import bounds

type Boxes = dict[str, Floats]  # for each variable, the boxes' lower and upper ends, in two rows

_TOLERANCE = 0.01  # of the range that has been found
_MOST_HALVINGS = 24  # of each variable
_MOST_BOXES = 512  # those with the widest bounds are pursued


def widened_range(
    formula: Formula,
    boxes: Boxes,
    known: tuple[float, float],
    *,
    counts: Callable[[Mapping[str, Floats]], Flags | bool] = lambda _: True,
) -> tuple[float, float]:
    """The `known` range of values, widened by those in the boxes at the points that `counts`."""
    least, greatest = known
    varying = [name for name in sorted(formula.names) if np.ptp(boxes[name], axis=0).any()]
    for name in islice(cycle(varying), _MOST_HALVINGS * len(varying)):
        low, high = bounds(formula.tree, {x: (ends[0], ends[1]) for x, ends in boxes.items()})
        room = np.maximum(high - greatest, least - low)
        enough = _TOLERANCE * (greatest - least) + 1e-9 * max(abs(least), abs(greatest))
        are_open = np.flatnonzero(np.isfinite(room) & (room > enough))
        if not len(are_open):
            break
        chosen = are_open[np.argsort(-room[are_open], kind="stable")[:_MOST_BOXES]]
        boxes = _halved({x: ends[:, chosen] for x, ends in boxes.items()}, name)
        centres = {x: ends.mean(axis=0) for x, ends in boxes.items()}
        values = formula(**centres)
        values = values[np.isfinite(values) & counts(centres)]
        least, greatest = values.min(initial=least), values.max(initial=greatest)
    return float(least), float(greatest)


def _halved(boxes: Boxes, name: str) -> Boxes:
    halves = {x: np.tile(ends, 2) for x, ends in boxes.items()}
    middles = boxes[name].mean(axis=0)
    halves[name][1, : len(middles)] = halves[name][0, len(middles) :] = middles
    return halves
