"""From a measure's values on three levels to its limit, with an error bar."""

import math
from dataclasses import dataclass
from typing import Literal

type Verdict = Literal["converging", "settled", "not yet converging"]

_SLOWEST, _FASTEST = 0.25, 2.0  # observed orders that are believed, over the expected one
_UNSEEN = 0.5  # of the last change: the allowance for what three values cannot show
_SETTLED = 2e-3  # values that lie this close, relatively, need no order


@dataclass(frozen=True)
class Limit:
    value: float
    bar: float
    order: float  # observed; NaN if the two changes differ in sign
    verdict: Verdict


def extrapolate(values: tuple[float, ...], *, gain: float, order: float) -> Limit:
    """`values` go from coarse to fine. Their error should fall by `gain`, which is `order`.

    Richardson's limit trusts that. But a part of half the order may hide in the error, and if its
    sign is the opposite one the values seem to settle early. So a second limit is fitted with both
    parts, and the bar reaches to it.
    """
    coarse, middle, fine = values
    first, last = middle - coarse, fine - middle
    is_monotone = first * last > 0
    pace = math.log(first / last, gain) if is_monotone else math.nan

    plain = _richardson(middle, fine, gain)
    mixed = _richardson(_richardson(coarse, middle, gain), plain, math.sqrt(gain))
    allowance = _UNSEEN * max(abs(last), abs(first) / gain) / (gain - 1)
    if _SLOWEST <= pace <= _FASTEST:
        # Slow convergence shows that the slow part is there. Fast convergence has other causes too.
        value = mixed if pace <= 1 else (plain + mixed) / 2
        return Limit(value, abs(mixed - plain) / 2 + allowance, pace * order, "converging")
    spread = max(values) - min(values)
    verdict: Verdict = "settled" if spread <= _SETTLED * abs(fine) else "not yet converging"
    return Limit(fine, max(abs(mixed - fine), spread) + allowance, pace * order, verdict)


def _richardson(coarse: float, fine: float, gain: float) -> float:
    return fine + (fine - coarse) / (gain - 1)
