"""Numbers as people type them, and arithmetic with pi and sqrt. Nothing is executed."""

import math
import operator
import re
from collections.abc import Callable
from contextlib import suppress

from anisophase.base import limits
from anisophase.base.formula import FormulaError, evaluate, parse
from anisophase.base.phrases import shown
from anisophase.base.text import plain

_SYMBOLS = str.maketrans({"π": "pi", "×": "*", "·": "*", "^": "**"})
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
_TOKENS = re.compile(r"(?:[0-9.]++(?:e[-+]?[0-9]++)?(?![a-z])|pi|sqrt|[-+*/() ])++")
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


def _read_text(typed: str) -> float:
    if len(typed) > limits.EXPRESSION_CHARACTERS:
        raise ValueError(
            f"{shown(typed)} is longer than the limit of {limits.EXPRESSION_CHARACTERS} "
            "characters. Write its value."
        )
    text = re.sub(r"(?<=[0-9.])d(?=[-+]?[0-9])", "e", plain(typed).translate(_SYMBOLS))
    if re.search(r"[0-9],[0-9]", text):
        raise ValueError(
            f"{shown(typed)} is ambiguous: it looks like a decimal comma. Write a decimal point, "
            "no thousands separator, and a space after each comma of a list."
        )
    with suppress(ValueError):
        return float(re.sub(r"\.(?=inf|nan)", "", text))
    if re.fullmatch(r"0x[0-9a-f]+|0o[0-7]+", text):
        return float(int(text, 0))
    try:
        if _TOKENS.fullmatch(text):
            # Spelled out, or 1.25(3), a value with its uncertainty, would be a product.
            return float(evaluate(parse(text, (), is_spelled_out=True), _ON_FLOATS, {}))
    except FormulaError:
        pass
    except ZeroDivisionError:
        raise ValueError(f"{shown(typed)} divides by zero. Change the divisor.") from None
    except ValueError:
        raise ValueError(f"{shown(typed)} has no real value. Check its roots and powers.") from None
    raise ValueError(f"{shown(typed)} is not a number. {_REMEDY}")
