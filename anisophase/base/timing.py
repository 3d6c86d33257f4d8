"""Wall time, split into phases."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from time import perf_counter


class Timer:
    """`with timer("solve"): ...` adds to `seconds["solve"]`, less the phases nested in it."""

    def __init__(self, seconds: Mapping[str, float] | None = None, elapsed: float = 0) -> None:
        self.seconds: dict[str, float] = defaultdict(float, seconds or {})
        self._start = perf_counter() - elapsed
        self._nested = 0.0

    @property
    def elapsed(self) -> float:
        return perf_counter() - self._start

    @contextmanager
    def __call__(self, phase: str) -> Iterator[None]:
        outer, self._nested, start = self._nested, 0.0, perf_counter()
        try:
            yield
        finally:
            spent = perf_counter() - start
            self.seconds[phase] += spent - self._nested
            self._nested = outer + spent
