"""The keys that a sweep varies and their values, from `--vary` or from Python."""

import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from anisophase.base.arithmetic import read_number
from anisophase.base.errors import InputError
from anisophase.base.phrases import printable, shown
from anisophase.config.mistakes import KeyPath, dotted
from anisophase.config.reading.compositions import split_composition
from anisophase.config.reading.overrides import Varied, read_override
from anisophase.config.reading.tree import Findings
from anisophase.config.units.parsing import is_unit, split_unit

type Vary = Mapping[str, Iterable[object]] | Sequence[str]

MOST_CASES = 10_000
_EXAMPLE = '--vary "parameters.h=10 nm,12 nm"'


@dataclass(frozen=True)
class Variation:
    """A varied key, with its values as they were typed."""

    path: KeyPath
    values: tuple[str, ...]

    @property
    def key(self) -> str:
        return dotted(self.path)

    def override(self, value: str) -> Varied:
        return Varied(f"{self.key}={value}")


def read_variations(vary: Vary, overrides: Sequence[str]) -> list[Variation]:
    """The variations of a sweep that also has these fixed `overrides`. Raises InputError."""
    if isinstance(vary, Mapping):
        found = [_variation(str(key), _texts(key, values)) for key, values in vary.items()]
    else:
        found = [_from_option(text) for text in ([vary] if isinstance(vary, str) else vary)]
    if not found:
        raise InputError(f"A sweep needs a key to vary. Give one as in {_EXAMPLE}.")
    fixed = [read_override(text, Findings()).path for text in overrides]
    for index, variation in enumerate(found):
        depth = len(variation.path)
        # A --set of a whole section goes first, and a key in that section may then be varied.
        is_set = any(path[:depth] == variation.path for path in fixed)
        if is_set or any(_overlap(variation.path, other.path) for other in found[:index]):
            option = "--set" if is_set else "another --vary"
            raise InputError(f"--vary {variation.key}: {option} gives it too. Keep one of them.")
    if (count := math.prod(len(variation.values) for variation in found)) > MOST_CASES:
        raise InputError(
            f"--vary: the values make {count:,} cases, and the limit is {MOST_CASES:,}. Use fewer."
        )
    return found


def _overlap(first: KeyPath, second: KeyPath) -> bool:
    return first[: len(second)] == second[: len(first)]


def _from_option(text: str) -> Variation:
    key, equals, values = text.partition("=")
    if not equals:
        raise InputError(f"--vary {printable(text)}: it has no values. Write it as in {_EXAMPLE}.")
    return _variation(key, _split(values))


def _split(text: str) -> list[str]:
    """The values between the commas that are outside brackets and quotes."""
    values, depth, quote = [""], 0, ""
    for letter in text:
        if letter in "\"'" and quote in ("", letter):
            quote = "" if quote else letter
        elif not quote:
            depth += (letter in "([{") - (letter in ")]}")
        if letter == "," and not (depth or quote):
            values.append("")
        else:
            values[-1] += letter
    return [value.strip() for value in values]


def _texts(key: str, values: object) -> list[str]:
    """Python's values, as `--set` would take them."""
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"vary: {key} needs a list of values, as in ['10 nm', '12 nm'].")

    def plain(value: object) -> object:
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)

    return [
        os.fspath(value)
        if isinstance(value, str | os.PathLike)
        else json.dumps(value, default=plain)
        for value in values
    ]


def _variation(key: str, values: list[str]) -> Variation:
    variation = Variation(read_override(Varied(f"{key}=0"), Findings()).path, tuple(values))
    if not (values and all(values)):
        raise InputError(f"--vary {variation.key}: a value is empty. Write it as in {_EXAMPLE}.")
    bare, measured = list(filter(_is_bare, values)), list(filter(_has_unit, values))
    if bare and measured:
        raise InputError(
            f"--vary {variation.key}: {shown(bare[0])} has no unit, and {shown(measured[0])} has "
            "one. Give every value its unit, and write decimal points, not decimal commas."
        )
    return variation


def _is_bare(value: str) -> bool:
    with suppress(ValueError):
        return read_number(value) != 0
    return False


def _has_unit(value: str) -> bool:
    return bool(split_composition(value)[1] or ((parts := split_unit(value)) and is_unit(parts[1])))
