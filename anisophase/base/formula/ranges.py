"""Bounds on a formula while its variables move through intervals, by interval arithmetic.

They hold however narrow a peak is. They are too wide where a variable occurs more than once.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from anisophase.base.formula.functions import ON_ARRAYS
from anisophase.base.formula.tree import CONSTANTS, Tree, fold

type Range = tuple[Any, Any]  # the least and the greatest values, as numbers or arrays


def bounds(tree: Tree, ranges: Mapping[str, Range]) -> Range:
    """They are infinite near a pole, and nan where the formula has no value."""
    named = {name: (value, value) for name, value in CONSTANTS.items()} | dict(ranges)
    with np.errstate(all="ignore"):
        return fold(
            tree, lambda leaf: named[leaf] if isinstance(leaf, str) else (leaf, leaf), _operation
        )


def _operation(name: str, *arguments: Range) -> Range:
    """Every operation is monotone in each argument, but for the turns and poles listed here."""
    function, first, last = ON_ARRAYS[name], arguments[0], arguments[-1]
    if all(low is high for low, high in arguments):
        value = function(*(low for low, _ in arguments))
        return value, value
    if name in ("abs", "cosh", "hypot"):
        arguments = tuple(map(_magnitude, arguments))
    elif name in ("sqrt", "log", "ln", "log2", "log10"):
        arguments = ((np.maximum(first[0], 0), first[1]),)
    elif name in ("asin", "acos"):
        arguments = ((np.maximum(first[0], -1), np.minimum(first[1], 1)),)
    elif name == "/":  # a divisor that ends at zero comes from one side
        arguments = (first, (last[0] + 0.0, -(0.0 - last[1])))

    if len(arguments) == 1:
        corners = [function(end) for end in arguments[0]]
    else:
        corners = [function(left, right) for left in arguments[0] for right in arguments[1]]
    if name in ("^", "pow"):
        corners += [function(np.clip(0, *first), exponent) for exponent in last]
    stacked = np.array(np.broadcast_arrays(*corners))
    low, high = np.fmin.reduce(stacked), np.fmax.reduce(stacked)

    if name in ("sin", "cos"):
        crest = np.pi / 2 if name == "sin" else 0
        low = np.where(_meets(first, crest + np.pi, period=2 * np.pi), -1, low)
        return low, np.where(_meets(first, crest, period=2 * np.pi), 1, high)
    if name == "atan2":
        return _widened(low, high, _has_zero(first) & (last[0] < 0), np.pi)
    if name == "tan":
        return _widened(low, high, _meets(first, np.pi / 2, period=np.pi), np.inf)
    if name == "/":
        return _widened(low, high, _has_zero(last), np.inf)
    if name in ("^", "pow"):
        may_alternate = (first[0] < 0) & (last[0] < last[1])
        return _widened(low, high, _has_zero(first) & (last[0] < 0) | may_alternate, np.inf)
    return low, high


def _widened(low: Any, high: Any, where: Any, limit: float) -> Range:
    return np.where(where, -limit, low), np.where(where, limit, high)


def _magnitude(interval: Range) -> Range:
    return np.abs(np.clip(0, *interval)), np.maximum(*map(np.abs, interval))


def _has_zero(interval: Range) -> Any:
    """Within it. At one of its ends, a corner has the extreme."""
    return (interval[0] < 0) & (interval[1] > 0)


def _meets(interval: Range, place: float, *, period: float) -> Any:
    return np.floor((interval[1] - place) / period) >= np.ceil((interval[0] - place) / period)
