"""How a mistake in a config is put into words."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

from anisophase.errors import InputError

KeyPath = tuple[str | int, ...]


class ConfigError(InputError):
    """A config cannot be used. Each line reads `file:line: key: cause. Remedy.`"""


@dataclass(frozen=True)
class Problem:
    """One mistake, at a path from the section that found it."""

    path: KeyPath
    message: str


def dotted(path: KeyPath) -> str:
    """A path as `--set` takes it, such as initial.shapes[0].radius."""
    parts = (f"[{part}]" if isinstance(part, int) else f".{printable(part)}" for part in path)
    return "".join(parts).removeprefix(".")


def printable(text: str, width: int = 60) -> str:
    """A user's text on one short line, with control characters escaped."""
    short = text if len(text) <= width else text[: width - 3] + "..."
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in short)


def shown(value: object) -> str:
    """A user's value as the subject of a sentence."""
    if isinstance(value, dict):
        return "a section"
    if isinstance(value, list | tuple):
        return "a list"
    if isinstance(value, str):
        return f"'{printable(value)}'" if value else "an empty value"
    return "null" if value is None else printable(str(value))


def either(options: Iterable[object]) -> str:
    *others, last = map(str, options)
    return f"{', '.join(others)} or {last}" if others else last


def closest(word: str, options: Iterable[str]) -> str | None:
    return next(iter(get_close_matches(word[:60], list(options), n=1, cutoff=0.7)), None)
