"""Mistakes in a config, the paths of their keys, and the error that reports them."""

from dataclasses import dataclass

from anisophase.base.errors import InputError
from anisophase.base.phrases import printable
from anisophase.base.text import word

KeyPath = tuple[str | int, ...]


class ConfigError(InputError):
    """A config cannot be used. Each line reads `file:line: key: cause. Remedy.`"""


@dataclass(frozen=True)
class Mistake:
    """A mistake in a config. Its path is relative to the section that found the mistake."""

    path: KeyPath
    message: str


def key_named(name: str, above: KeyPath) -> str:
    """The schema's spelling of a key below a path. The names of parameters keep their case."""
    return name.strip() if above == ("parameters",) else word(name)


def dotted(path: KeyPath) -> str:
    """A path as `--set` takes it, such as initial.shapes[0].radius."""
    parts = (f"[{part}]" if isinstance(part, int) else f".{printable(part)}" for part in path)
    return "".join(parts).removeprefix(".")
