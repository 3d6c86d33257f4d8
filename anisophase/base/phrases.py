"""Users' values and their choices, as parts of a message."""

from collections.abc import Iterable
from difflib import get_close_matches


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


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as 1 grain or 2,000 grains."""
    return f"{count:,} {noun}{'s' * int(count != 1)}"
