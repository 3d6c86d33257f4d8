"""Parsing numbers with units as people type them, such as 370 mJ/m².

Pint is imported only when the first unit is converted.
"""

import re
import unicodedata
from functools import cache
from typing import Any, Self

from anisophase.base import limits
from anisophase.base.arithmetic import read_number_before_unit
from anisophase.base.formula.tokens import with_carets
from anisophase.base.phrases import shown
from anisophase.config.units.names import PINT_NAMES
from anisophase.config.units.quantities import Quantity

_SIGNS = str.maketrans(dict.fromkeys("−–", "-") | dict.fromkeys("º˚", "°"))
# The number ends in a digit, a point or a bracket. The unit starts with a letter, ° or /.
_NUMBER_AND_UNIT = re.compile(
    r"((?:[-+*×·⋅/^(), .0-9]|(?<=[0-9.])[eEdD](?=[-+]?[0-9])|[xX](?= ?10)|pi\b|π|sqrt)*?[0-9.)])"
    r" *(?![eEdD][-+]?[0-9]|[xX] ?10|[/ (]*(?:pi\b|π|sqrt))"
    r"((?:(?:(?<= )1)?/ *\(?)?(?:[^\W\d]|°).*)"
)
_NAME = re.compile(r"(?:[^\W\d]|°)++")
# Names with powers of one digit, so that Pint has no arithmetic to do.
_UNIT = re.compile(rf"(?:1(?=/))?(?:{_NAME.pattern}(?:\^-?[1-9](?![0-9]))?|[*/() ])++")
_BASES = {"kilogram": "kg", "meter": "m", "second": "s", "kelvin": "K", "mole": "mol"}
_DEGREES = r"(?:°|\b(?i:deg(?:rees?)?))[ _.]*"
# Patterns, and their plain spellings.
_RESPELLINGS = (
    (_DEGREES + r"(?:K|(?i:kelvins?))\b", " K"),
    (_DEGREES + r"(?:C|(?i:celsius|centigrade))\b", "°C"),
    (_DEGREES + r"(?:F|(?i:fahrenheit))\b", "°F"),
    (r"\*\*", "^"),
    (r"[×·⋅]|(?<=\w)\.(?=[^\W\d])", "*"),
    (r"(?<=[^\W\d])(?=-?[0-9])", "^"),
    (r"\^ ?(?:\((-?[0-9])\)|\{(-?[0-9])\}|(-?[0-9]))", r"^\1\2\3"),
    (r"\bper\b", "/"),
    (r" squared\b", "^2"),
    (r" cubed\b", "^3"),
    (r"\bsq(?:uare)? (\w+)", r"\1^2"),
    (r"\bcubic (\w+)", r"\1^3"),
    (r"^ ?/", "1/"),
)


class Measured(str):
    """The text of a formula with quantities, which has been worked out in SI units.

    Its `magnitude` is a number, or a formula in x, y, z and t. A pure number has the `unit` "".
    """

    magnitude: float | str
    unit: str

    def __new__(cls, text: str, magnitude: float | str, unit: str) -> Self:
        measured = super().__new__(cls, text)
        measured.magnitude, measured.unit = magnitude, unit
        return measured


def split_unit(value: object) -> tuple[str, str] | None:
    """Split a text into its number and its unit. The result is None unless it has both."""
    if not isinstance(value, str) or len(value) > limits.EXPRESSION_CHARACTERS:
        return None
    text = with_carets(value.translate(_SIGNS))
    if any(letter.isnumeric() and not letter.isdecimal() for letter in text):
        return None  # the next line would turn 10₂ into 102
    match = _NUMBER_AND_UNIT.fullmatch(" ".join(unicodedata.normalize("NFKC", text).split()))
    return (match[1], match[2]) if match else None


def in_si(number: str, unit: str, quantity: Quantity) -> tuple[float, bool]:
    """Convert a number with a unit to SI. Return the value, and whether the value is per mass.

    Raises ValueError with the cause and a remedy.
    """
    magnitude, readings = read_number_before_unit(number), _readings(unit)
    wanted, remedy = _wanted_units(quantity), remedy_for(quantity)
    if "K" in quantity.unit:
        remedy += " Celsius is °C or degC."
    if not readings:
        raise ValueError(f"{shown(unit)} is not a known unit. {remedy}")
    registry = _registry()
    for target in wanted:
        for found in readings:
            if found.dimensionality == registry.parse_units(target).dimensionality:
                value = registry.Quantity(magnitude, found)
                if not quantity.is_level:  # 20 °C of undercooling are 20 K
                    value = value - registry.Quantity(0.0, found)
                # Fifteen digits drop the round-off of the conversion, as in 6.000000000000001e-7.
                return float(f"{value.to(target).magnitude:.15g}"), target != quantity.unit
    dimension = f"{readings[0].dimensionality}".replace("[", "").replace("]", "")
    dimension = dimension.replace(" ** ", "^")
    raise ValueError(f"{shown(unit)} has the wrong dimension, {dimension}. {remedy}")


def remedy_for(quantity: Quantity) -> str:
    return f"Give {quantity.name}, in a unit like {' or '.join(_wanted_units(quantity))}."


def _wanted_units(quantity: Quantity) -> list[str]:
    return [quantity.unit, *[quantity.per_mass] * bool(quantity.per_mass)]


def is_unit(text: str) -> bool:
    return bool(_readings(text))


def has_dimension(unit: str, quantity: Quantity) -> bool:
    """Whether a quantity may be given in a unit. The d of m^d may be any dimension."""
    targets = [x.replace("^d", f"^{d}") for x in _wanted_units(quantity) for d in (1, 2, 3)]
    dimensions = [_registry().parse_units(target).dimensionality for target in targets]
    return any(found.dimensionality in dimensions for found in _readings(unit))


def base_units(unit: str) -> tuple[float, dict[str, int]]:
    """A unit's size in SI, and its powers of kg, m, s, K and mol."""
    found = _readings(unit)[0]
    zero, one = (_registry().Quantity(number, found).to_base_units() for number in (0.0, 1.0))
    if zero.magnitude:
        raise ValueError(
            f"in a formula, {unit} may be a temperature or a difference of two. Use kelvin."
        )
    return float(f"{one.magnitude:.15g}"), {_BASES[x]: power for x, power in one.unit_items()}


def _readings(text: str) -> list[Any]:
    """The possible readings of a unit's text, as Pint's units.

    The text is read as it stands, and with everything after the first slash in the denominator, as
    in W/m K or W/mK. The caller picks the reading that has the wanted dimension.
    """
    for pattern, plain in _RESPELLINGS:
        text = re.sub(pattern, plain, text)
    if not _UNIT.fullmatch(text):
        return []
    numerator, slash, denominator = text.partition("/")
    apart = re.sub("(?=[K°])", " ", denominator)
    readings = []
    for spelling in (
        (text, f"{numerator}/({denominator})", f"{numerator}/({apart})") if slash else (text,)
    ):
        try:
            in_pints_names = _NAME.sub(lambda name: f" {PINT_NAMES[name[0]]}", spelling)
            readings.append(_registry().parse_units(in_pints_names))
        except ImportError:
            raise ValueError(
                "units need Pint. Run `pip install pint`, or give SI numbers."
            ) from None
        except Exception:  # a name that is not listed, or whatever Pint's evaluator raises
            continue
    return readings


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
