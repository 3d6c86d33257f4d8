"""Formulas with parameters and quantities, such as 32*h or min(h - y, x - 20 nm).

Each parameter and each unit gives way to a stand-in variable, so that the one parser of formulas
reads the text. A name may be both a parameter and a unit, as h is. Such a text has several
readings, and its dimensions must rule out all but one.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from string import ascii_lowercase
from typing import Literal

import numpy as np

from anisophase.base.arithmetic import read_number_before_unit
from anisophase.base.formula import MOST_CHARACTERS, FormulaError, parse
from anisophase.base.formula.evaluation import VARIABLES
from anisophase.base.formula.functions import ON_ARRAYS
from anisophase.base.formula.tokens import NUMBER, with_carets
from anisophase.base.formula.tree import (
    Operation,
    Tree,
    evaluate,
    fold,
    node,
    spelled,
    variables_in,
)
from anisophase.base.phrases import shown
from anisophase.config.units.dimensional import (
    ANGLE,
    INVERSE_TRIGONOMETRIC,
    TRIGONOMETRIC,
    Measure,
    Powers,
    measure_of,
)
from anisophase.config.units.names import PINT_NAMES
from anisophase.config.units.parsing import base_units, is_unit, split_unit

# What a key holds, as far as that changes the reading of ° and %.
type Meaning = Literal["number", "angle", "composition"]

NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(rf"(?i:{NUMBER})|(?:at|wt) ?%|°[CF]?|{NAME}|\*\*|\s+|.")
_POWER = re.compile(r" ?(?:\^|\*\*) ?(?:-?[0-9]|\(-?[0-9]\))(?![0-9.])")
_DEGREES = {"deg": math.pi / 180, "°": math.pi / 180, "rad": 1.0}
_SHARES = ("at%", "wt%", "ppm", "%")
_MOST_READINGS, _MOST_NODES = 64, 2000


@dataclass(frozen=True)
class Expression:
    """A formula in SI numbers and the `VARIABLES`, with its dimension.

    `powers` is None if it holds no quantity. Its numbers are then SI values, of any dimension.
    """

    tree: Tree
    powers: Powers | None = None
    has_degrees: bool = False  # whether it holds an angle with its unit
    parameters: frozenset[str] = frozenset()  # those that it uses, also through others

    @property
    def value(self) -> float | None:
        """Its value, unless it varies."""
        if variables_in(self.tree):
            return None
        with np.errstate(all="ignore"):
            return float(evaluate(self.tree, ON_ARRAYS, {}))

    @property
    def rounded(self) -> float | str:
        """Its value or its text. Fourteen digits drop the round-off of the conversions."""
        if (value := self.value) is not None:
            return float(f"{value:.14g}")
        return spelled(tuple(float(f"{x:.14g}") if isinstance(x, float) else x for x in self.tree))


def tokens_of(text: str) -> list[str]:
    """The numbers, names, signs and spaces of a text. Letters keep their case."""
    plain = unicodedata.normalize("NFKC", with_carets(text.replace("−", "-").replace("º", "°")))
    return _TOKEN.findall(plain)


def has_quantity(text: str) -> bool:
    """Whether a unit follows a number or a bracket anywhere in the text."""
    tokens = [] if re.fullmatch(f"-?{NUMBER}", text) else tokens_of(text[:MOST_CHARACTERS])
    return any(_unit_ends(tokens, start) for start in range(len(tokens)))


def readings(
    text: str, parameters: Mapping[str, Callable[[], Expression]], meaning: Meaning
) -> list[Expression]:
    """The readings of a text whose dimensions agree. Raises ValueError if there is none."""
    if len(text) > MOST_CHARACTERS:
        raise FormulaError(text, f"it is longer than {MOST_CHARACTERS} characters. Shorten it.")
    spellings = list(islice(_spellings(tokens_of(text), parameters), _MOST_READINGS + 1))
    if len(spellings) > _MOST_READINGS:
        raise FormulaError(
            text, "too many of its names are both units and parameters. Rename some."
        )
    found, faults = [], []
    for pieces in spellings:
        try:
            found.append(_read(text, pieces, parameters, meaning))
        except ValueError as error:
            faults.append(error)
    if not found:
        raise faults[-1]  # of the reading with the most parameters
    return found


def plain_quantity(text: str, meaning: Meaning) -> Expression | None:
    """A number with a unit in any of the spellings that a key takes, such as 370 mJ m-2."""
    if not ((parts := split_unit(text)) and is_unit(parts[1])):
        return None
    unit = _unit(parts[1], meaning)
    assert unit.value is not None
    return Expression(_constant(read_number_before_unit(parts[0]) * unit.value), unit.powers)


@dataclass(frozen=True)
class _Name:
    """A parameter or a unit in a text."""

    text: str
    is_unit: bool


type _Piece = str | _Name


def _spellings(
    tokens: list[str], parameters: Mapping[str, object], start: int = 0
) -> Iterator[list[_Piece]]:
    """Each way to tell units from parameters in the tokens, with every quantity in brackets."""
    pieces: list[_Piece] = []
    for at in range(start, len(tokens)):
        token = tokens[at]
        own: _Piece = _Name(token, is_unit=False) if token in parameters else token
        own = _Name(token, is_unit=True) if token in _DEGREES else own
        if not (ends := _unit_ends(tokens, at, parameters)):
            pieces.append(own)
            continue
        for end in ends:
            unit = _as_factors(tokens[at + 1 : end])
            quantity = [own, *unit] if token == ")" else ["(", own, *unit, ")"]
            for rest in _spellings(tokens, parameters, end):
                yield [*pieces, *(quantity if unit else [own]), *rest]
        return
    yield pieces


def _is_unit_name(tokens: list[str], at: int) -> bool:
    """In a formula, t is the time and not a tonne, and min( is the function."""
    name = tokens[at] if at < len(tokens) else ""
    is_call = name == "min" and "".join(tokens[at + 1 : at + 3]).strip().startswith("(")
    is_known = name in PINT_NAMES or name in _DEGREES or name.replace(" ", "") in _SHARES
    return is_known and name != "t" and not is_call


def _unit_ends(tokens: list[str], at: int, parameters: Mapping[str, object] = {}) -> list[int]:
    """Where the unit after `tokens[at]` may end: at its full length, or before any parameter."""
    is_number = re.fullmatch(NUMBER, tokens[at], re.IGNORECASE)
    is_exponent = re.search(r"(\^|\*\*)[-+ ]*$", "".join(tokens[max(at - 3, 0) : at]))
    if not ((is_number and not is_exponent) or tokens[at] == ")" or tokens[at] in parameters):
        return []
    ends, end = list[int](), at + 1
    while True:
        start, signs = end, ("*", "·", "/") if end > at + 1 else ("/",) * bool(is_number)
        while start < len(tokens) and (tokens[start].isspace() or tokens[start] in signs):
            signs, start = signs * tokens[start].isspace(), start + 1
        if (following := _factor_end(tokens, start)) is None:
            return [end, *reversed(ends)] if end > at + 1 else []
        ends += [end] * any(token in parameters for token in tokens[start:following])
        end = following


def _factor_end(tokens: list[str], start: int) -> int | None:
    """The end of a unit's name or bracketed names at `start`, with its power."""
    end = start + 1
    if tokens[start : start + 1] == ["("]:
        while (following := _factor_end(tokens, end)) is not None:
            end = following
            while tokens[end : end + 1] in ([" "], ["*"], ["·"], ["/"]):
                end += 1
        if end == start + 1 or tokens[end : end + 1] != [")"]:
            return None
        end += 1
    elif not _is_unit_name(tokens, start):
        return None
    power = _POWER.match("".join(tokens[end : end + 8]))
    return end + len(_TOKEN.findall(power[0] if power else ""))


def _as_factors(tokens: list[str]) -> list[_Piece]:
    """A unit with a sign before each of its factors."""
    pieces: list[_Piece] = []
    last = ")"
    for at, token in enumerate(tokens):
        if not token.isspace():
            is_name = _is_unit_name(tokens, at)
            has_sign = last in ("*", "·", "/", "(", "^", "**")
            pieces += ["*"] * ((is_name or token == "(") and not has_sign)
            pieces.append(_Name(token.replace(" ", ""), is_unit=True) if is_name else token)
            last = token
    return pieces


def _unit(name: str, meaning: Meaning) -> Measure:
    if name in _DEGREES:
        return Measure(ANGLE if meaning == "angle" else {}, _DEGREES[name])
    if name == "%" and meaning != "composition":
        return Measure({}, 0.01)
    if name in _SHARES:
        return Measure({name: Fraction(1)}, 1.0)
    size, powers = base_units(name)
    return Measure({base: Fraction(power) for base, power in powers.items()}, size)


def _constant(value: float) -> Tree:
    return node("negative", (-value,)) if value < 0 else (value,)


def _read(
    text: str,
    pieces: list[_Piece],
    parameters: Mapping[str, Callable[[], Expression]],
    meaning: Meaning,
) -> Expression:
    """The expression of one spelling."""
    names = list(dict.fromkeys(piece for piece in pieces if isinstance(piece, _Name)))
    letters = (f"qq{first}{second}" for first in ascii_lowercase for second in ascii_lowercase)
    stand_ins = dict(zip(names, letters, strict=False))
    spelling = "".join(piece if isinstance(piece, str) else stand_ins[piece] for piece in pieces)
    try:
        tree = parse(spelling, (*VARIABLES, *stand_ins.values()))
    except FormulaError as error:
        typed = {stand_in: name.text for name, stand_in in stand_ins.items()}
        cause = re.sub("qq[a-z]{2}", lambda match: typed.get(match[0], match[0]), error.cause)
        cause = re.sub("(?<=, t), undercooling, supersaturation", "", cause)
        raise FormulaError(text, cause) from None
    parts = {stand_ins[name]: _part(name, parameters, meaning) for name in names}
    _refuse_bare_angle(text, tree, parts)
    in_si = fold(tree, lambda leaf: parts[str(leaf)].tree if leaf in parts else (leaf,), _folded)
    if len(in_si) > _MOST_NODES:
        raise FormulaError(text, "it is too long with its parameters written out. Shorten it.")
    whole = Expression(
        in_si,
        has_degrees=any(part.has_degrees for part in parts.values()),
        parameters=frozenset().union(*(part.parameters for part in parts.values())),
    )
    has_angles = meaning == "angle"
    is_angle = has_angles and any(_is_call(item, INVERSE_TRIGONOMETRIC) for item in tree)
    if not is_angle and all(part.powers is None for part in parts.values()):
        return whole
    # A parameter without a quantity is written out, since its x and t have dimensions.
    leaves = {name: Measure(x.powers, x.value) for name, x in parts.items() if x.powers is not None}
    bare = {name: part.tree for name, part in parts.items() if name not in leaves}
    tree = fold(tree, lambda leaf: bare.get(str(leaf), (leaf,)), node)
    try:
        return replace(whole, powers=measure_of(tree, leaves, has_angles=has_angles).powers)
    except ValueError as error:
        raise ValueError(f"the dimensions of {shown(text)} do not agree: {error}") from None


def _part(
    name: _Name, parameters: Mapping[str, Callable[[], Expression]], meaning: Meaning
) -> Expression:
    if not name.is_unit:
        part = parameters[name.text]()
        return replace(part, parameters=part.parameters | {name.text})
    unit, is_angle = _unit(name.text, meaning), name.text in _DEGREES
    assert unit.value is not None
    powers = unit.powers if unit.powers or not (is_angle or name.text == "%") else None
    return Expression(_constant(unit.value), powers, has_degrees=is_angle)


def _folded(name: str, *branches: Tree) -> Tree:
    """A node of a tree. A product or a power of plain numbers becomes one number."""
    tree = node(name, *branches)
    if name in ("*", "/", "^") and all(len(x) == 1 and isinstance(x[0], float) for x in branches):
        value = Expression(tree).value
        return _constant(value) if value is not None and math.isfinite(value) else tree
    return tree


def _is_call(item: object, functions: tuple[str, ...]) -> bool:
    return isinstance(item, Operation) and item.name in functions


def _refuse_bare_angle(text: str, tree: Tree, parts: Mapping[str, Expression]) -> None:
    """Refuse cos(angle) for a parameter without a unit, which keys would read as degrees."""

    def inner(name: str, *branches: Tree) -> Tree:
        argument = branches[0]
        used = [parts[leaf] for leaf in argument if isinstance(leaf, str) and leaf in parts]
        is_constant = variables_in(argument) <= parts.keys() and all(
            part.value is not None and part.powers is None for part in used
        )
        has_unit = "pi" in argument or any(x.has_degrees or "pi" in x.tree for x in used)
        if name in TRIGONOMETRIC and used and is_constant and not has_unit:
            cause = f"the argument of its {name} may be degrees or radians. Add deg or rad to it."
            raise FormulaError(text, cause)
        return node(name, *branches)

    fold(tree, lambda leaf: (leaf,), inner)


def has_trigonometry(expression: Expression) -> bool:
    return any(_is_call(x, (*TRIGONOMETRIC, *INVERSE_TRIGONOMETRIC)) for x in expression.tree)
