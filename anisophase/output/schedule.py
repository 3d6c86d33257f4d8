"""Which steps get a frame, apart from the first and the last."""

from collections.abc import Sequence
from dataclasses import dataclass

ROUND_OFF = 1e-6  # in steps: n * step can fall just short of a time that a user gave


@dataclass(frozen=True)
class FrameSchedule:
    """Holds no state, so a resumed run makes the same choices as an uninterrupted one."""

    every: int | None
    times: Sequence[float]
    time_step: float

    def is_due(self, step: int, start: float, end: float) -> bool:
        """Whether the step from time `start` to time `end` is written."""
        if self.every is not None and step % self.every == 0:
            return True
        slack = ROUND_OFF * self.time_step
        return any(start + slack < time <= end + slack for time in self.times)
