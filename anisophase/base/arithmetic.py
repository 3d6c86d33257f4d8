"""Numbers as people type them, and arithmetic with pi and sqrt. Nothing is executed."""

import math
import operator
import re
from collections.abc import Callable
from contextlib import suppress

from anisophase.base import limits
from anisophase.base.formula import AmbiguityError, FormulaError, parse
from anisophase.base.formula.tokens import misprints, with_carets
from anisophase.base.formula.tree import evaluate
from anisophase.base.phrases import shown
from anisophase.base.text import plain

_SYMBOLS = str.maketrans({"π": "pi"} | dict.fromkeys("×·⋅", "*"))
# Unlike NumPy's, these raise an error at the step that fails.
_ON_FLOATS: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,  # In floating point 9**9**9 overflows at once.
    "negative": operator.neg,
    "sqrt": math.sqrt,
}
_TOKENS = re.compile(r"(?:[0-9.]++(?:e[-+]?[0-9]++)?(?![a-z])|pi|sqrt|[-+*/^() ])++")
_REMEDY = "Write a number such as 1e-5, or arithmetic with + - * / **, pi and sqrt: 1/(16*pi)."


def read_number(value: object) -> float:
    """The finite value of a number or of its text. Raises ValueError with cause and remedy."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"{shown(value)} is not a number. {_REMEDY}")
    try:
        number = _read_text(value) if isinstance(value, str) else float(value)
    except OverflowError:
        number = 2 * limits.MAGNITUDE
    if not math.isfinite(number):
        raise ValueError(f"{shown(value)} is not finite. Give a finite number.")
    if abs(number) > limits.MAGNITUDE:
        raise ValueError(f"{shown(value)} is too large. Stay within ±{limits.MAGNITUDE:g}.")
    return number


def read_integer(value: object) -> int:
    """As `read_number`, for a whole number such as 128, 128.0 or 2**7."""
    number = read_number(value)
    if isinstance(value, str | int):
        with suppress(ValueError):
            return int(value)  # A float would round a long seed.
    if not math.isclose(number, round(number), rel_tol=1e-14):
        raise ValueError(
            f"{shown(value)} is not a whole number. Use {math.floor(number)} or "
            f"{math.ceil(number)}."
        )
    return round(number)


def read_angle(value: object) -> float:
    """Degrees, from 30, 30°, 30 deg or pi/6 rad. Raises ValueError with cause and remedy."""
    text = plain(value) if isinstance(value, str) else ""
    if match := re.fullmatch(r"(.+?) ?\*? ?(?:([°º˚]|deg(?:rees?)?)|rad(?:ians?)?)", text):
        number = read_number_before_unit(match[1])
        return number if match[2] else float(f"{math.degrees(number):.15g}")
    degrees = read_number(value)
    # The π of 0.3*180/pi turns radians into degrees, and that of pi/6 does not.
    if "pi" in text.translate(_SYMBOLS) and not re.search(r"180 ?/ ?(pi|π)", text):
        raise ValueError(
            f"{shown(value)} is ambiguous: it looks like radians, and this key is in degrees. "
            f"Write {text} rad or {text} deg."
        )
    return degrees


def read_number_before_unit(text: str) -> float:
    """As `read_number`, but 10-20 nm is a range and the unit of 1 + 2 nm may be the 2's alone."""
    number, outside = read_number(text), plain(text)
    while (shorter := re.sub(r"\([^()]*\)", "0", outside)) != outside:
        outside = shorter
    if re.search(r"[0-9.i] ?[-+]", outside):
        raise ValueError(
            f"{shown(text)} before a unit is ambiguous: it may be a range. Write one number, or "
            f"({plain(text)}) in brackets."
        )
    return number


def _read_text(typed: str) -> float:
    if len(typed) > limits.EXPRESSION_CHARACTERS:
        raise ValueError(
            f"{shown(typed)} is longer than the limit of {limits.EXPRESSION_CHARACTERS} "
            "characters. Write its value."
        )
    text = with_carets(plain(typed)).translate(_SYMBOLS)
    text = re.sub(r"(?<=[0-9.])d(?=[-+]?[0-9])", "e", text)
    if re.search(r"[0-9],[0-9]", text):
        raise ValueError(
            f"{shown(typed)} is ambiguous: it looks like a decimal comma. Write a decimal point, "
            "no thousands separator, and a space after each comma of a list."
        )
    with suppress(ValueError):
        return float(re.sub(r"\.(?=inf|nan)", "", text))
    if re.fullmatch(r"0x[0-9a-f]+|0o[0-7]+", text):
        return float(int(text, 0))
    # A single number with its mantissa, such as 2.35*109, is taken for print too.
    printed = re.sub(r"^([-+]?[1-9]\.[0-9]+ ?)\*(?= ?10[0-9]+$)", r"\1×", plain(typed))
    for cause in misprints(printed):
        raise ValueError(f"{shown(typed)} is ambiguous: {cause.replace(f"'{printed}'", 'it')}")
    text = re.sub(r"(?<=[0-9]) ?x ?(?=10 ?(\^|\*\*))", "*", text)
    try:
        if _TOKENS.fullmatch(text):
            # Spelled out, or 1.25(3), a value with its uncertainty, would be a product.
            return float(evaluate(parse(text, (), is_spelled_out=True), _ON_FLOATS, {}))
    except AmbiguityError as error:
        raise ValueError(f"{shown(typed)}: {error.cause}") from None
    except FormulaError:
        pass
    except ZeroDivisionError:
        raise ValueError(f"{shown(typed)} divides by zero. Change the divisor.") from None
    except ValueError:
        raise ValueError(f"{shown(typed)} has no real value. Check its roots and powers.") from None
    raise ValueError(f"{shown(typed)} is not a number. {_REMEDY}")
