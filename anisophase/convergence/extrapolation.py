"""Richardson extrapolation of a measure to its limit, and the one rule for its error bar.

The error is taken to have a part of the expected order, and perhaps one of half that order. The bar
covers the limits that either would give, with an allowance for what the values cannot show.
"""

import math
from dataclasses import dataclass
from typing import Literal

type Verdict = Literal["converging", "settled", "faster than expected", "not yet converging"]

_SLOWEST, _FASTEST = 0.25, 2.0  # the range of trusted orders, as multiples of the expected one
_ALLOWANCE = 0.3  # of the last change, for errors that the values cannot show
_SAFETY = 1.5  # the factor on the distance to the second limit, if the values do not converge
_SETTLED = 2e-3  # values that lie this close, relatively, need no order


@dataclass(frozen=True)
class Limit:
    """A measure's extrapolated value, with its error bar and a verdict on its convergence."""

    value: float
    bar: float
    order: float  # observed; NaN if the two changes differ in sign
    verdict: Verdict


def extrapolate(
    values: tuple[float, ...], *, error_ratio: float, order: float, are_comparable: bool = True
) -> Limit:
    """Extrapolate a measure's three `values`, from coarse to fine, to their limit.

    The error should fall by `error_ratio` from level to level, which is convergence of the given
    `order`. Richardson's limit assumes so. But a part of half the order may hide in the error, and
    if its sign is the opposite one the values seem to settle early. So a second limit is fitted
    with both parts. The answer lies midway, and its bar reaches as far again beyond either.

    No observed order is trusted unless the runs `are_comparable`: alike in all but their
    resolution.
    """
    coarse, middle, fine = values
    first, last = middle - coarse, fine - middle
    is_monotone = first * last > 0
    relative_order = math.log(first / last, error_ratio) if is_monotone else math.nan

    plain = _richardson(middle, fine, error_ratio)
    mixed = _richardson(_richardson(coarse, middle, error_ratio), plain, math.sqrt(error_ratio))
    allowance = _allowance(max(abs(last), abs(first) / error_ratio), error_ratio)
    if are_comparable and _SLOWEST <= relative_order <= _FASTEST:
        bar = abs(mixed - plain) + allowance
        return Limit((plain + mixed) / 2, bar, relative_order * order, "converging")
    spread = max(values) - min(values)
    distance = abs(mixed - fine)
    verdict: Verdict
    if spread <= _SETTLED * abs(fine):
        verdict = "settled"
    elif (
        are_comparable and relative_order > _FASTEST
    ):  # a part of higher order has died out, or two parts cancel
        verdict = "faster than expected"
    else:
        verdict, distance = "not yet converging", _SAFETY * distance
    return Limit(fine, max(distance, spread) + allowance, relative_order * order, verdict)


def error_of_finer(difference: float, *, error_ratio: float, may_be_slow: bool) -> float:
    """The bar on the finer of two values, whose errors should differ by `error_ratio`.

    Two values show no order. If the error `may_be_slow`, it is taken to have half the order.
    """
    ratio = math.sqrt(error_ratio) if may_be_slow else error_ratio
    return abs(_richardson(difference, 0, ratio)) + _allowance(difference, error_ratio)


def _allowance(change: float, error_ratio: float) -> float:
    return _ALLOWANCE * abs(change) / (error_ratio - 1)


def _richardson(coarse: float, fine: float, error_ratio: float) -> float:
    """Richardson's limit of two values whose errors differ by the factor `error_ratio`."""
    return fine + (fine - coarse) / (error_ratio - 1)
