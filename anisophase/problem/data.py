"""Values that are prescribed in space and time: sources, boundary values and initial values."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

from numpy.typing import ArrayLike

from anisophase.base.arrays import Floats
from anisophase.base.formula.evaluation import AXES, parsed
from anisophase.base.formula.tree import Tree, fold, node, spelled
from anisophase.problem.units import Scales


@dataclass(frozen=True)
class PrescribedData:
    """A number, a formula in x, y, z and t, or a function of points (d, n) and the time.

    Adaptive steps resolve every formula in t that a problem's laws hold.
    """

    key: str  # where users have given it, for messages
    value: float | str | Callable[[Floats, float], ArrayLike]
    side: str | None = None  # where it holds, if not in the whole domain
    is_level: bool = False  # whether only its changes count, as for a temperature
    least: float = -inf  # a lower value is a mistake

    @property
    def varies_in_time(self) -> bool:
        """Whether it is a formula in t."""
        return isinstance(self.value, str) and "t" in parsed(self.value).names


def scaled_value(
    value: float | str, scales: Scales, *, size: float, zero: float = 0
) -> float | str:
    """A config's number or formula in the solver's variables, given the scale of its values."""
    if not scales.is_si:
        return value
    if not isinstance(value, str):
        return (value - zero) / size
    units = dict.fromkeys(AXES, scales.length) | {"t": scales.time}

    def scaled(leaf: float | str) -> Tree:
        return node("*", (units[str(leaf)],), (leaf,)) if leaf in units else (leaf,)

    return f"({spelled(fold(parsed(value).tree, scaled, node))} - {zero!r})/{size!r}"
