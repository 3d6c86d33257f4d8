"""The dimensional analysis of a formula whose leaves may be quantities."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from anisophase.base.formula.functions import ON_ARRAYS
from anisophase.base.formula.tree import COMPARISONS, CONSTANTS, Tree, fold

type Powers = Mapping[str, Fraction]  # of the base units; a pure number has none

ANGLE: Powers = {"rad": Fraction(1)}
TRIGONOMETRIC = ("sin", "cos", "tan")
INVERSE_TRIGONOMETRIC = ("asin", "acos", "atan", "atan2")
_OF_VARIABLES = {"x": "m", "y": "m", "z": "m", "t": "s", "undercooling": "K"}
_KEEPING = ("+", "-", "negative", "min", "max", "hypot", "abs")  # their arguments' dimension
_COMPARING = (*COMPARISONS, "sign", "step", "heaviside", "atan2")  # any one dimension will do
_VERBS = {"+": "adds", "-": "subtracts"}
_LARGEST_DENOMINATOR = 12


@dataclass(frozen=True)
class Measure:
    """What is known of a part of a formula: its dimension, and its SI value if that is constant."""

    powers: Powers = field(default_factory=dict)
    value: float | None = None


def unit_text(powers: Powers) -> str:
    """The SI unit with these powers, such as m/s or kg/s^2. It is empty for a pure number."""

    def product(sign: int) -> str:
        factors = [(name, sign * power) for name, power in powers.items() if sign * power > 0]
        return " ".join(name if power == 1 else f"{name}^{power}" for name, power in factors)

    above, below = product(1), product(-1)
    return f"{above or 1}/{f'({below})' if ' ' in below else below}" if below else above


def measure_of(tree: Tree, leaves: Mapping[str, Measure], *, has_angles: bool) -> Measure:
    """The dimension of a formula, whose named `leaves` are given. Raises ValueError if it has none.

    A bare number is a pure number, but 0 fits any dimension. With `has_angles`, an angle is a
    dimension too.
    """

    def leaf(item: float | str) -> Measure:
        if not isinstance(item, str) or item in CONSTANTS:
            return Measure(value=CONSTANTS[item] if isinstance(item, str) else item)
        base = _OF_VARIABLES.get(item)
        return leaves.get(item, Measure({base: Fraction(1)} if base else {}))

    def inner(name: str, *parts: Measure) -> Measure:
        if name in TRIGONOMETRIC and parts[0].powers == ANGLE:
            parts = (replace(parts[0], powers={}),)
        powers, values = _powers_of(name, parts), [part.value for part in parts]
        with np.errstate(all="ignore"):
            value = None if None in values else float(ON_ARRAYS[name](*np.array(values)))
        return Measure(ANGLE if has_angles and name in INVERSE_TRIGONOMETRIC else powers, value)

    return fold(tree, leaf, inner)


def _powers_of(name: str, parts: tuple[Measure, ...]) -> Powers:
    first = parts[0].powers
    if name in ("*", "/"):
        second = _raised(parts[1].powers, 1 if name == "*" else -1)
        sums = {base: first.get(base, 0) + second.get(base, 0) for base in {**first, **second}}
        return {base: Fraction(power) for base, power in sums.items() if power}
    if name in (*_KEEPING, *_COMPARING):
        first, *others = [part.powers for part in parts if part.value != 0 or part.powers] or [{}]
        for other in (other for other in others if other != first):
            raise ValueError(
                f"it {_VERBS.get(name, 'compares')} {_in_words(first)} and {_in_words(other)}. "
                "Give every term its unit, as in x - 20 nm."
            )
        return first if name in _KEEPING else {}
    if name == "sqrt":
        return _raised(first, Fraction(1, 2))
    if name in ("^", "pow") and first and not parts[1].powers:
        exponent = parts[1].value
        if exponent is None or not math.isfinite(exponent):
            raise ValueError(f"it raises {_in_words(first)} to no fixed power. Use a pure number.")
        return _raised(first, Fraction(exponent).limit_denominator(_LARGEST_DENOMINATOR))
    for powers in (part.powers for part in parts[name in ("^", "pow") :] if part.powers):
        place = "an exponent" if name in ("^", "pow") else f"the argument of {name}"
        raise ValueError(
            f"{place} is {_in_words(powers)}, and must be a pure number. Divide it by a quantity, "
            "as in cos(x/(20 nm))."
        )
    return {}


def _raised(powers: Powers, exponent: Fraction | int) -> Powers:
    return {base: power * exponent for base, power in powers.items() if exponent}


def _in_words(powers: Powers) -> str:
    return f"a value in {unit_text(powers)}" if powers else "a pure number"
