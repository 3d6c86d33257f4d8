"""Requests to stop early: signals and the wall-time limit. They only set a flag for the loop."""

import math
import re
import signal
import threading
import time
from typing import Any, Self

from anisophase.base.errors import InputError

EXIT_STOPPED = 75  # EX_TEMPFAIL: try again later
SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1)
# Launchers and `timeout` may deliver one request twice in quick succession.
_REPEAT_SECONDS = 1.0
_SLURM_FORMS = (
    r"(?P<m>\d+):(?P<s>[0-5]\d)",
    r"(?P<h>\d+):(?P<m>[0-5]\d):(?P<s>[0-5]\d)",
    r"(?P<d>\d+)-(?P<h>\d+)(?::(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d))?)?",
)


class StopRequest:
    """Notes signals while entered, and counts wall time from its creation."""

    def __init__(self, limit_seconds: float | None = None) -> None:
        self.signal = 0
        self.limit_seconds = limit_seconds
        self._started = self._signalled = time.monotonic()
        self._handlers: dict[signal.Signals, Any] = {}

    def __enter__(self) -> Self:
        self.listen()
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def listen(self) -> None:
        """Take the signals. Call it again after MPI and PETSc start, as they take some too."""
        if threading.current_thread() is threading.main_thread():
            for number in SIGNALS:
                self._handlers.setdefault(number, signal.signal(number, self._note))

    def is_out_of_time(self, step_seconds: float) -> bool:
        """Whether one more step of this length would pass the limit."""
        elapsed = time.monotonic() - self._started
        return self.limit_seconds is not None and elapsed + step_seconds >= self.limit_seconds

    def _note(self, number: int, _frame: object) -> None:
        now = time.monotonic()
        if not self.signal:
            self.signal, self._signalled = number, now
        elif number == self.signal == signal.SIGINT and now > self._signalled + _REPEAT_SECONDS:
            raise KeyboardInterrupt


def parse_duration(text: str) -> float:
    """Seconds from "90", "90s", "30m", "1.5h", "2d", or any of Slurm's forms with : or -."""
    units = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
    words = text.strip().lower()
    if match := re.fullmatch(r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) *(|s|m|min|h|d)", words):
        return float(match[1]) * units[match[2]]
    for form in _SLURM_FORMS:
        if match := re.fullmatch(form, words):
            return sum(float(count) * units[unit] for unit, count in match.groupdict("0").items())
    raise InputError(
        f"--max-wall-time: {text!r} is not a duration. Give seconds, a number with s, m, h or d, "
        "minutes:seconds, hours:minutes:seconds, or days-hours[:minutes[:seconds]]."
    )


def duration_in_words(seconds: float) -> str:
    """Such as "1 d 12 h" or "1 min 30 s"."""
    parts = []
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if size <= seconds < math.inf:
            count, seconds = divmod(seconds, size)
            parts.append(f"{count:g} {unit}")
    return " ".join(parts + [f"{seconds:.4g} s"] * (seconds > 0 or not parts))
