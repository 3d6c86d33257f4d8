"""What each sign and function of a formula computes, on NumPy's arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from anisophase.base.arrays import Floats


def _erf(values: Floats) -> Floats:
    from scipy.special import erf

    return np.asarray(erf(values))


def _step(values: Floats) -> Floats:
    return np.heaviside(values, 0.5)


def _comparison(holds: np.ufunc) -> Callable[[Floats, Floats], Floats]:
    """It gives 1 or 0, and does not hide a side that has no value."""
    return lambda left, right: np.where(
        np.isnan(left) | np.isnan(right), np.nan, holds(left, right)
    )


# These may do without brackets, as in cos 4θ.
PLAIN: dict[str, Callable[..., Any]] = {
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "exp": np.exp,
    "log": np.log,
    "ln": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sign": np.sign,
    "floor": np.floor,
    "ceil": np.ceil,
    "erf": _erf,
}
# These need them: log2x could be log2(x) or log(2x).
BRACKETED: dict[str, Callable[..., Any]] = {
    "log2": np.log2,
    "log10": np.log10,
    "step": _step,
    "heaviside": _step,
}
OF_TWO: dict[str, Callable[..., Any]] = {"atan2": np.arctan2, "pow": np.power}
OF_MANY: dict[str, Callable[..., Any]] = {"min": np.minimum, "max": np.maximum, "hypot": np.hypot}
FUNCTIONS = PLAIN | BRACKETED | OF_TWO | OF_MANY
_SIGNS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negative": np.negative,
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
}
ON_ARRAYS = FUNCTIONS | _SIGNS
