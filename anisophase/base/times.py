"""Comparing times, and finding the next one at which a frame is due."""

import math
from bisect import bisect_right
from collections.abc import Sequence

SAME_TIME = 1e-9  # times that differ by no more than this share are one


def next_output_time(after: float, *, times: Sequence[float], interval: float | None) -> float:
    """The first of the sorted `times` and the multiples of `interval` that is later, or inf."""
    after *= 1 + SAME_TIME
    place = bisect_right(times, after)
    listed = times[place] if place < len(times) else math.inf
    if interval is None:
        return listed
    multiple = (math.floor(after / interval) + 1) * interval
    return min(listed, float(f"{multiple:.15g}"))  # so that 3 × 0.1 is 0.3
