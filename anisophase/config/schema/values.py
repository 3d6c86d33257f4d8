"""The types of single values: how each is read, refused, and shown to editors."""

import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, WithJsonSchema

from anisophase.base import limits
from anisophase.base.arithmetic import read_angle, read_integer, read_number
from anisophase.base.phrases import closest, either, shown
from anisophase.base.text import plain, word

OptionValue = bool | int | float | str | None
SIDES = ("x-", "x+", "y-", "y+", "z-", "z+")


def read_choice(value: object, options: tuple[str, ...]) -> str:
    name = word(value) if isinstance(value, str) else ""
    for option in options:
        if name.replace("_", "") == option.replace("_", "").lower():
            return option
    guess = closest(name, options)
    question = f"Did you mean {guess}? " if guess else ""
    raise ValueError(f"{shown(value)} is not a choice here. {question}Use {either(options)}.")


def choice(literal: object, synonyms: Mapping[str, str] | None = None) -> BeforeValidator:
    """Reads one of a Literal's words, in any letter case and with any dash."""
    others = synonyms or {}

    def read(value: object) -> str:
        name = read_choice(value, (*get_args(literal), *others))
        return others.get(name, name)

    return BeforeValidator(read)


def _require(holds: Callable[[float], bool], remedy: str) -> AfterValidator:
    def check(number: float) -> float:
        if not holds(number):
            raise ValueError(f"{number:.12g} is out of range. {remedy}")
        return number

    return AfterValidator(check)


def _or_text(kind: str, **bounds: float) -> WithJsonSchema:
    """To an editor, arithmetic is a string."""
    return WithJsonSchema({"type": [kind, "string"], **bounds})


def _read_list(value: object) -> object:
    if value == "":
        return ()
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, dict):
        raise ValueError("this must be a list. Start each entry with '- '.")
    raise ValueError(f"{shown(value)} is not a list. Write it in brackets, as in [a, b].")


def _read_vector(value: object) -> object:
    if isinstance(value, list | tuple) and len(value) not in (2, 3):
        raise ValueError(
            f"the list has length {len(value)}. Give 2 or 3 entries, one for each axis, with "
            "commas between them and decimal points, not decimal commas."
        )
    if value == "":
        raise ValueError("the value is empty. Give 2 or 3 entries, as in [0, 0].")
    return _read_list(value)


def _read_one_or_more(value: object) -> object:
    return [value] if value != "" and isinstance(value, str | int | float) else _read_list(value)


def _read_mobility(value: object) -> float | str:
    if isinstance(value, str) and closest(word(value), ["degenerate"]):
        return read_choice(value, ("degenerate",))
    try:
        if (number := read_number(value)) < 1 / limits.MAGNITUDE:
            raise ValueError(f"{number:g} is out of range. Give a positive number.")
    except ValueError as error:
        raise ValueError(f"{error} For 1 - u^2 write degenerate.") from None
    return number


def read_share(value: object) -> float:
    text = plain(value).strip() if isinstance(value, str) else ""
    share = read_number(text[:-1]) / 100 if text.endswith("%") else read_number(value)
    if not 1e-6 <= share <= 0.2:
        raise ValueError(
            f"{100 * share:g}% is out of range. Give 0.0001% to 20%, as in 1%; a bare number is a "
            "fraction, as in 0.01."
        )
    return share


def read_switch(value: object) -> bool:
    name = word(str(value))
    if name not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError(f"{shown(value)} is not a switch. Use true or false.")
    return name in ("true", "yes", "on", "1")


def read_path(value: object, meaning: str) -> Path:
    if not isinstance(value, str | Path) or value == "" or "\0" in str(value):
        raise ValueError(f"{shown(value)} is not a path. Give {meaning}.")
    try:
        return Path(value).expanduser().resolve()
    except (RuntimeError, OSError):
        raise ValueError(f"{shown(value)} cannot be resolved. Give the full path.") from None


def _read_option(value: object) -> OptionValue:
    """A PETSc value has no declared type, so it gets the one that its text suggests."""
    if not (value is None or isinstance(value, str | int | float)):
        raise ValueError(f"{shown(value)} is not a PETSc value. Give one number or word.")
    if isinstance(value, str):
        text = plain(value)
        if text in ("", "true", "false"):
            return None if text == "" else text == "true"
        if re.fullmatch(r"[-+]?[0-9]+", text):
            return read_integer(text)
        # PETSc's own lists, such as 0,1, have commas. 0,5e-3 and 0,001 are no such lists.
        if re.fullmatch(r"[-+]?([0-9.]+([ed][-+]?\d+)?|\d+,\d+[ed][-+]?\d+|0,0\d+)", text):
            return read_number(text)
    if isinstance(value, float) and not math.isfinite(value):
        return read_number(value)
    return value


def _read_options(value: object) -> dict[str, Any]:
    if value == "":
        return {}
    if not isinstance(value, dict):
        raise ValueError(f"{shown(value)} is not a section. Write it as in {{ksp_rtol: 1e-9}}.")
    options = {name.lstrip("-"): setting for name, setting in value.items()}
    if len(options) < len(value):
        raise ValueError("an option is given both with and without a dash. Keep one.")
    for name in options:
        if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
            raise ValueError(f"{shown(name)} is not a PETSc option. Write it as in ksp_rtol: 1e-9.")
    return options


def _read_named_values(value: object) -> object:
    return {} if value == "" else _as_text(value)


def _as_text(value: object) -> object:
    """With every single value as text, so that a stored config reads back as it was."""
    if isinstance(value, dict):
        return {key: _as_text(entry) for key, entry in value.items() if entry is not None}
    return list(map(_as_text, value)) if isinstance(value, list | tuple) else str(value)


NamedValues = Annotated[dict[str, Any], BeforeValidator(_read_named_values)]
Number = Annotated[float, BeforeValidator(read_number), _or_text("number")]
Angle = Annotated[float, BeforeValidator(read_angle), _or_text("number")]
Integer = Annotated[int, BeforeValidator(read_integer), _or_text("integer")]
Positive = Annotated[
    Number,
    _require(lambda x: x > 0, "Give a positive number."),
    _require(lambda x: x >= 1 / limits.MAGNITUDE, f"Give {1 / limits.MAGNITUDE:g} or more."),
    _or_text("number", exclusiveMinimum=0),
]
NotNegative = Annotated[
    Number, _require(lambda x: x >= 0, "Give 0 or more."), _or_text("number", minimum=0)
]
Count = Annotated[
    Integer, _require(lambda n: n >= 1, "Give 1 or more."), _or_text("integer", minimum=1)
]
NaturalNumber = Annotated[
    Integer, _require(lambda n: n >= 0, "Give 0 or more."), _or_text("integer", minimum=0)
]
Phase = Annotated[
    Number,
    _require(lambda u: abs(u) <= 1, "Give a value from -1 to 1."),
    _or_text("number", minimum=-1, maximum=1),
]
PurePhase = Annotated[
    Integer, _require(lambda u: abs(u) == 1, "Give 1 or -1."), WithJsonSchema({"enum": [1, -1]})
]
Delta = Annotated[
    Number,
    # Beyond these, δ² and 1 are too far apart for the matrices to stay definite.
    _require(lambda x: 1e-6 <= x <= 1e6, "Give a value from 1e-6 to 1e6."),
    _or_text("number", minimum=1e-6, maximum=1e6),
]
Exponent = Annotated[
    Number,
    _require(lambda r: 1 <= r <= 50, "Give a value from 1 to 50."),
    _or_text("number", minimum=1, maximum=50),
]
Version = Annotated[
    Integer,
    _require(lambda n: n == 1, "This release reads version 1; a later one needs an upgrade."),
    WithJsonSchema({"const": 1}),
]
Mobility = Annotated[
    float | Literal["degenerate"],
    BeforeValidator(_read_mobility),
    _or_text("number", exclusiveMinimum=0),
]
Switch = Annotated[bool, BeforeValidator(read_switch)]
Folder = Annotated[Path, BeforeValidator(lambda v: read_path(v, "the folder of an earlier run"))]
File = Annotated[Path, BeforeValidator(lambda v: read_path(v, "a mesh file"))]
Levels = Annotated[
    Integer,
    _require(lambda n: 0 <= n <= 10, "Give a number from 0 to 10."),
    _or_text("integer", minimum=0, maximum=10),
]
Options = Annotated[
    dict[str, Annotated[OptionValue, BeforeValidator(_read_option)]], BeforeValidator(_read_options)
]

AS_LIST = BeforeValidator(_read_list)
_PER_AXIS = WithJsonSchema(
    {"type": "array", "items": {"type": ["number", "string"]}, "minItems": 2, "maxItems": 3}
)
Vector = Annotated[tuple[Number, ...], BeforeValidator(_read_vector), _PER_AXIS]
Lengths = Annotated[tuple[Positive, ...], BeforeValidator(_read_vector), _PER_AXIS]
Matrix = Annotated[tuple[Vector, ...], AS_LIST]
Times = Annotated[
    tuple[NotNegative, ...],
    BeforeValidator(_read_one_or_more),
    AfterValidator(lambda times: tuple(sorted(set(times)))),
]
Name = Annotated[str, BeforeValidator(lambda name: word(str(name)))]
Names = Annotated[tuple[Name, ...], BeforeValidator(_read_one_or_more)]
