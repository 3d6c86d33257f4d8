"""Numbers with units as people type them, such as 370 mJ/m². Pint is loaded for the first one."""

import re
import unicodedata
from functools import cache
from typing import Any

from anisophase.base import limits
from anisophase.base.arithmetic import read_number
from anisophase.base.phrases import shown
from anisophase.config.material.quantities import Quantity

_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_SIGNS = str.maketrans({"−": "-", "–": "-", "⋅": "*", "·": "*", "×": "*", "º": "°", "˚": "°"})
# The number ends in a digit, a point or a bracket. The unit starts with a letter, ° or /.
_NUMBER_AND_UNIT = re.compile(
    r"((?:[-+*/^(), .0-9]|(?<=[0-9.])[eEdD](?=[-+]?[0-9])|pi\b|sqrt)*?[0-9.)])"
    r" *(?![eEdD][-+]?[0-9]|/? *(?:pi\b|sqrt))((?:1?/ *)?(?:[^\W\d]|°).*)"
)
# Names with powers of one digit, so that Pint has no arithmetic to do.
_UNIT = re.compile(r"(?:1(?=/))?(?:(?:[^\W\d]|°)++(?:\^-?[1-9](?![0-9]))?|[*/() ])++")


def split_unit(value: object) -> tuple[str, str] | None:
    """The number and the unit of a text that has both."""
    if not isinstance(value, str) or len(value) > limits.EXPRESSION_CHARACTERS:
        return None
    text = re.sub("[⁰¹²³⁴-⁹⁻⁺]+", lambda power: "^" + power[0].translate(_RAISED), value)
    text = " ".join(unicodedata.normalize("NFKC", text.translate(_SIGNS)).split())
    match = _NUMBER_AND_UNIT.fullmatch(re.sub(r"(?<=[0-9]) ?x ?(?=10\^)", "*", text))
    return (match[1], match[2]) if match else None


def in_si(number: str, unit: str, quantity: Quantity) -> tuple[float, bool]:
    """The value, and whether it is per mass. Raises ValueError with cause and remedy."""
    magnitude, readings = read_number(number), _readings(unit)
    wanted = [quantity.unit, *[quantity.per_mass] * bool(quantity.per_mass)]
    remedy = f"Give {quantity.name}, in a unit like {' or '.join(wanted)}."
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


def _readings(typed: str) -> list[Any]:
    """The unit as it stands, and with all that follows a slash below it, as in W/m K or W/mK.

    The dimension that is wanted decides between them.
    """
    text = re.sub(r"(?<=[^\W\d])(?=-?[0-9])", "^", typed.replace("**", "^"))
    text = re.sub(r"\^ ?[({]?(-?[0-9])(?:(?<=[({].)[)}]|(?<=[({]..)[)}])?", r"^\1", text)
    text = re.sub(r"(?<=[\w])\.(?=[^\W\d])", "*", text.replace("° ", "°").replace("°K", "K"))
    text = "1" * text.startswith("/") + text
    if not _UNIT.fullmatch(text):
        return []
    above, slash, below = text.partition("/")
    apart = re.sub("(?=[K°])", " ", below)
    readings = []
    for spelling in (text, f"{above}/({below})", f"{above}/({apart})") if slash else (text,):
        try:
            readings.append(_registry().parse_units(spelling))
        except ImportError:
            raise ValueError(
                "units need Pint. Run `pip install pint`, or give SI numbers."
            ) from None
        except Exception:  # Pint passes on whatever its tokenizer and evaluator raise
            continue
    return readings


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
