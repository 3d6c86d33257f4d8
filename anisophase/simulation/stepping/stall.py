"""Ending a run whose adaptive steps are accepted, but hardly advance the time."""

from anisophase.base.errors import SolverError
from anisophase.problem.columns import STEP, TAU, TIME, U_RATE
from anisophase.simulation.record import Row

STALLED_STEPS = 1000
# A block of `STALLED_STEPS` steps is a stall if it covers less than `_LEAST_SHARE` of time.end,
# while u changes by less than `_LEAST_CHANGE`. A brief event may need as many steps, but changes u.
_LEAST_SHARE, _LEAST_CHANGE = 1e-6, 0.1
_HOPELESS_SHARE = 1e-10  # of the time that has been reached, however u changes


class StallWatch:
    """Detects a stall, by the time that each block of steps covers and the change in u.

    The rows are equal on all ranks, so all ranks raise the error together.
    """

    def __init__(self, end: float) -> None:
        self._end = end
        self._begin_block(None)

    def _begin_block(self, row: Row | None) -> None:
        self._first, self._change = row, 0.0

    def look_at(self, row: Row, *, longest: float) -> None:
        """Count a step's row, and raise SolverError on a stall.

        `longest` is the longest step that may be taken.
        """
        if self._first is None:
            self._begin_block(row)
            return
        self._change += row[U_RATE] * row[TAU]
        if row[STEP] < self._first[STEP] + STALLED_STEPS:
            return
        covered, change = row[TIME] - self._first[TIME], self._change
        self._begin_block(row)
        is_idle = covered < min(_LEAST_SHARE * self._end, longest) and change < _LEAST_CHANGE
        if is_idle or covered < _HOPELESS_SHARE * row[TIME]:
            raise SolverError(
                f"the steps no longer advance: the last {STALLED_STEPS:,} have covered "
                f"{covered / self._end:.1g} of time.end. Smooth any formula in t that jumps or "
                "oscillates here, raise time.tolerance, or use fixed steps."
            )
