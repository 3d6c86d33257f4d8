"""From typed or pasted text to the words and signs of a formula."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from anisophase.base.formula.functions import FUNCTIONS
from anisophase.base.formula.tree import CONSTANTS
from anisophase.base.text import plain

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_SPELLINGS = {
    "θϑ": "theta",
    "φϕ": "phi",
    "π": "pi",
    "°º˚": "deg",
    "√": "sqrt",
    "×·⋅∙∗": "*",
    "≤": "<=",
    "≥": ">=",
}
_SYMBOLS = {sign: word for signs, word in _SPELLINGS.items() for sign in signs}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")

_MANTISSA = r"(?<![\w.^/])(?P<mantissa>[0-9]+\.?[0-9]*)"
_WHOLE = r"(?P<exponent>[0-9]{1,3})(?![0-9.]|e[-+]?[0-9])"
# What is left of 1.5 × 10⁻⁸ or 2.35 × 10⁹ when it is copied from a PDF.
_LOST_POWERS = (
    rf"{_MANTISSA} ?[×x·⋅∙] ?10e? ?(?P<sign>[-+]) ?{_WHOLE}",
    rf"{_MANTISSA} ?[×x·⋅∙] ?10(?P<sign>)(?!0)e?{_WHOLE}",
    rf"{_MANTISSA} ?\* ?10 ?(?P<sign>-){_WHOLE}",
    rf"(?<![\w.^])(?P<mantissa>)10(?P<sign>-){_WHOLE}",
)


class Token(NamedTuple):
    text: str
    is_spaced: bool = False  # whether it stands apart from the one before


def with_carets(text: str) -> str:
    """With ^(-1) for ⁻¹."""
    return re.sub("[⁰¹²³⁴-⁹⁻⁺]+", lambda power: f"^({power[0].translate(_SUPERSCRIPTS)})", text)


def tokens(typed: str, variables: tuple[str, ...]) -> list[Token]:
    text = re.sub("arc(?=sin|cos|tan)", "a", with_carets(plain(typed)))
    known = "|".join(sorted((*FUNCTIONS, *CONSTANTS, *variables), key=len, reverse=True))
    # A word is split, as cosx is, only if all its parts are known.
    part = rf"(?:{known})(?=(?:{known})*+(?![a-z_]))"
    found = re.findall(rf"( ?)({NUMBER}|{part}|[a-z_]+|\*\*|[<>]=|\S)", text)
    return [Token(_SYMBOLS.get(word, word), bool(space)) for space, word in found]


def misprints(typed: str) -> Iterator[str]:
    """Valid arithmetic that is more often something else, with the spellings to choose from."""
    text = plain(typed)
    for match in filter(None, (re.search(pattern, text) for pattern in _LOST_POWERS)):
        mantissa, sign, exponent = match["mantissa"], match["sign"], match["exponent"]
        factor = f"{mantissa}*" if mantissa else ""
        arithmetic = f"{factor}10 {sign} {exponent}" if sign else f"{factor}10{exponent}.0"
        yield (
            f"'{match[0]}' may be a power of ten that has lost its superscript. "
            f"Write {mantissa or 1}e{sign}{exponent} or {arithmetic}."
        )
    if pair := re.search(rf"({NUMBER}) ?\+- ?({NUMBER})", text):
        yield f"its +- may stand for ±. Write {pair[1]} or {pair[1]} - {pair[2]}."
