"""From a measure's values on three levels to its limit, with an error bar."""

import math
from dataclasses import dataclass
from typing import Literal

type Verdict = Literal["converging", "settled", "faster than expected", "not yet converging"]

_SLOWEST, _FASTEST = 0.25, 2.0  # observed orders that are believed, over the expected one
_UNSEEN = 0.3  # of the last change: the allowance for what three values cannot show
_DOUBT = 1.5  # of the distance to the second limit, where the values do not close in
_SETTLED = 2e-3  # values that lie this close, relatively, need no order


@dataclass(frozen=True)
class Limit:
    value: float
    bar: float
    order: float  # observed; NaN if the two changes differ in sign
    verdict: Verdict


def extrapolate(
    values: tuple[float, ...], *, gain: float, order: float, are_alike: bool = True
) -> Limit:
    """`values` go from coarse to fine. Their error should fall by `gain`, which is `order`.

    Richardson's limit trusts that. But a part of half the order may hide in the error, and if its
    sign is the opposite one the values seem to settle early. So a second limit is fitted with both
    parts. The answer lies midway, and its bar reaches as far again beyond either. No order is
    believed unless the runs `are_alike` in all but their resolution.
    """
    coarse, middle, fine = values
    first, last = middle - coarse, fine - middle
    is_monotone = first * last > 0
    pace = math.log(first / last, gain) if is_monotone else math.nan

    plain = _richardson(middle, fine, gain)
    mixed = _richardson(_richardson(coarse, middle, gain), plain, math.sqrt(gain))
    allowance = _UNSEEN * max(abs(last), abs(first) / gain) / (gain - 1)
    if are_alike and _SLOWEST <= pace <= _FASTEST:
        bar = abs(mixed - plain) + allowance
        return Limit((plain + mixed) / 2, bar, pace * order, "converging")
    spread = max(values) - min(values)
    reach = abs(mixed - fine)
    verdict: Verdict
    if spread <= _SETTLED * abs(fine):
        verdict = "settled"
    elif are_alike and pace > _FASTEST:  # a part of higher order has died out, or two parts cancel
        verdict = "faster than expected"
    else:
        verdict, reach = "not yet converging", _DOUBT * reach
    return Limit(fine, max(reach, spread) + allowance, pace * order, verdict)


def _richardson(coarse: float, fine: float, gain: float) -> float:
    return fine + (fine - coarse) / (gain - 1)
