"""Wall time, split into phases."""

from collections import defaultdict
from collections.abc import Mapping
from time import perf_counter


class Timer:
    """`with timer("solve"): ...` adds to `seconds["solve"]`, less the phases nested in it."""

    def __init__(self, seconds: Mapping[str, float] | None = None, elapsed: float = 0) -> None:
        self.seconds: dict[str, float] = defaultdict(float, seconds or {})
        self._start = perf_counter() - elapsed
        self._phases: list[str] = []  # those that are open, with the innermost last
        self._next, self._switched = "", self._start

    @property
    def elapsed(self) -> float:
        return perf_counter() - self._start

    def __call__(self, phase: str) -> "Timer":
        self._next = phase
        return self

    def __enter__(self) -> None:
        now = perf_counter()
        if self._phases:
            self.seconds[self._phases[-1]] += now - self._switched
        self._phases.append(self._next)
        self._switched = now

    def __exit__(self, *_: object) -> None:
        now = perf_counter()
        self.seconds[self._phases.pop()] += now - self._switched
        self._switched = now
