"""Which steps get a frame, apart from the first and the last."""

from dataclasses import dataclass

from anisophase.base.times import SAME_TIME
from anisophase.config.schema.numerics import OutputConfig

ROUND_OFF = 1e-6  # in steps: n * step can fall just short of a time that a user gave


@dataclass(frozen=True)
class FrameSchedule:
    """Decides which steps are written as frames.

    The schedule holds no state, so a resumed run makes the same choices as an uninterrupted one.
    """

    output: OutputConfig
    time_step: float

    def is_due(self, step: int, start: float, end: float) -> bool:
        """Whether the step from time `start` to time `end` is written."""
        if self.output.every is not None and step % self.output.every == 0:
            return True
        slack = ROUND_OFF * self.time_step
        return self.output.next_time(start + slack) <= (end + slack) * (1 + SAME_TIME)
