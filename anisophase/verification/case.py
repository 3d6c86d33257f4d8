"""A problem with an exact answer, the levels at which it is solved, and what came of that."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from math import log, nan
from typing import Any, Self

from anisophase.materials.resolution.choices import RUNGS


@dataclass(frozen=True)
class Level:
    """One resolution. Every box has sides of length 1, so h = 1/fine."""

    epsilon: float
    coarse: int
    fine: int
    tau: float

    def ladder(self, count: int) -> tuple["Level", ...]:
        """This level and finer ones: h and τ halve, and ε falls by √2.

        With h/ε fixed instead, the error of resolving the profile would stay as it is.
        """
        return tuple(
            Level(self.epsilon / 2 ** (n / 2), self.coarse << n, self.fine << n, self.tau / 2**n)
            for n in range(count)
        )

    def columns(self) -> dict[str, str]:
        return {"ε": f"{self.epsilon:.4f}", "1/h": str(self.fine), "τ": f"{self.tau:.1e}"}


@dataclass(frozen=True)
class Resolution:
    """A level at which a material's config chooses its own numerics."""

    name: str

    @property
    def epsilon(self) -> float:
        """Relative to that of `normal`."""
        return 2 ** (-RUNGS[self.name] / 2)

    def columns(self) -> dict[str, str]:
        return {"resolution": self.name}


@dataclass(frozen=True)
class Comparison:
    quantity: str
    computed: float
    exact: float

    @property
    def error(self) -> float:
        """Relative, and signed."""
        return self.computed / self.exact - 1


@dataclass(frozen=True)
class Case:
    name: str
    solve: Callable[[Any], list[Comparison]]  # collective; it takes one of `levels`
    bound: float  # on the relative errors at the finest level that is run
    levels: tuple[Level | Resolution, ...]
    quick: int  # how many of them the quick level runs; with 0 it leaves the case out

    @classmethod
    def chosen(
        cls,
        name: str,
        solve: Callable[[Any], list[Comparison]],
        bound: float,
        *,
        is_quick: bool = False,
    ) -> Self:
        """For a material, which chooses its own numerics."""
        levels = (Resolution("draft"), Resolution("normal"))
        return cls(name, solve, bound, levels, quick=len(levels) * is_quick)


@dataclass(frozen=True)
class Outcome:
    case: Case
    rows: tuple[tuple[Level | Resolution, list[Comparison]], ...]
    failure: str = ""  # why the level after the last row could not be solved

    @property
    def passed(self) -> bool:
        return not self.failure and all(abs(c.error) <= self.case.bound for c in self.rows[-1][1])

    @property
    def epsilons(self) -> list[float]:
        return [level.epsilon for level, _ in self.rows]

    @property
    def series(self) -> list[tuple[Comparison, ...]]:
        """For each quantity, its comparisons from the coarsest level to the finest."""
        return list(zip(*(comparisons for _, comparisons in self.rows), strict=True))

    def orders(self, series: tuple[Comparison, ...]) -> list[float]:
        """The power of ε by which each error follows from the last; nan across a change of sign."""
        return [nan] + [
            log(a.error / b.error) / log(wide / thin) if a.error * b.error > 0 else nan
            for (wide, a), (thin, b) in pairwise(zip(self.epsilons, series, strict=True))
        ]
