"""A config before validation: plain values that remember where they were typed."""

import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real

import numpy as np

from anisophase.base import limits
from anisophase.config.mistakes import ConfigError, KeyPath, dotted, key_named
from anisophase.config.schema.section import Section

_MOST_REPEATS = 3  # of one mistake in the entries of a list, each with a line of its own


@dataclass(frozen=True)
class Place:
    """A line of a file or, with line 0, a whole file, override or dict."""

    source: str
    line: int = 0

    def __str__(self) -> str:
        return f"{self.source}:{self.line}" if self.line else self.source


@dataclass(frozen=True)
class Node:
    """A dict of nodes, a list of nodes, or a single value. Aliases share their nodes."""

    value: object
    place: Place
    size: int = 1
    height: int = 0

    def plain(self) -> object:
        if isinstance(self.value, dict):
            return {key: node.plain() for key, node in self.value.items()}
        if isinstance(self.value, list):
            return [node.plain() for node in self.value]
        return self.value

    def find(self, path: KeyPath) -> "Node":
        """The node at `path` or, if there is none, the nearest one above."""
        children = dict(enumerate(self.value)) if isinstance(self.value, list) else self.value
        if path and isinstance(children, dict) and path[0] in children:
            child: Node = children[path[0]]
            return child.find(path[1:])
        return self

    def get(self, path: KeyPath) -> "Node | None":
        """The node at a path of keys, unless it is left out or null."""
        if not path:
            return None if self.value is None else self
        child = self.value.get(path[0]) if isinstance(self.value, dict) else None
        return child.get(path[1:]) if isinstance(child, Node) else None

    def paths(self) -> Iterator[KeyPath]:
        """The paths of keys to all lists and single values that are given."""
        if isinstance(self.value, dict):
            yield from ((key, *path) for key, node in self.value.items() for path in node.paths())
        elif self.value is not None:
            yield ()


def branch(value: dict[str, Node] | list[Node], place: Place) -> Node:
    """A section or a list, measured as if its aliases were written out."""
    children = value.values() if isinstance(value, dict) else value
    size = 1 + sum(child.size for child in children)
    height = 1 + max((child.height for child in children), default=0)
    check_limits(place, size, height)
    return Node(value, place, size, height)


def check_limits(place: Place, size: int, nesting: int) -> None:
    if nesting > limits.NESTING:
        raise ConfigError(
            f"{place}: the nesting is deeper than the limit of {limits.NESTING} levels. "
            "Check the brackets and the indentation."
        )
    if size > limits.VALUES:
        raise ConfigError(
            f"{place}: with aliases expanded there are more than the limit of {limits.VALUES} "
            "values. Use fewer."
        )


@dataclass
class Findings:
    """The errors so far, so that reading can go on and show them all at once."""

    lines: list[tuple[int, str]] = field(default_factory=list)
    parameters: tuple[str, ...] = ()  # their names, one of which a mistyped number may have meant

    def add(self, place: Place, path: KeyPath, message: str) -> None:
        key = f"{dotted(path)}: " if path else ""
        if self.parameters and re.search("is not a (number|formula)", message):
            message += f" The parameters are {', '.join(self.parameters)}."
        self.lines.append((place.line, f"{place}: {key}{message}"))

    def error(self) -> ConfigError:
        """The errors from the top of the file down, then those that have no line."""
        ordered = sorted(self.lines, key=lambda entry: entry[0] or math.inf)
        return ConfigError("\n".join(_without_repeats([text for _, text in ordered])))


def _without_repeats(lines: list[str]) -> Iterator[str]:
    """The lines, with a mistake that many entries of one list share given only once."""
    alike: dict[str, list[str]] = {}
    for line in dict.fromkeys(lines):
        alike.setdefault(re.sub(r"\[[0-9]+\]", "[]", line.partition(": ")[2]), []).append(line)
    for line in dict.fromkeys(lines):
        group = alike[re.sub(r"\[[0-9]+\]", "[]", line.partition(": ")[2])]
        if len(group) <= _MOST_REPEATS:
            yield line
        elif line == group[0]:
            yield f"{line} The same holds for {len(group) - 1} more entries."


def from_python(data: object, place: Place, findings: Findings) -> Node:
    """The tree of a dict or a Config, which may hold tuples, paths and NumPy values."""
    count = 0

    def convert(value: object, path: KeyPath) -> Node:
        nonlocal count
        count += 1
        check_limits(place, count, len(path))
        if isinstance(value, Section):
            value = value.given()
        elif isinstance(value, np.ndarray | np.generic):
            check_limits(place, value.size, 0)
            value = value.tolist()
        if isinstance(value, Mapping):
            entries: dict[str, Node] = {}
            for name, item in value.items():
                if (key := key_named(str(name), path)) in entries:
                    findings.add(place, (*path, key), "duplicate key. Keep one spelling.")
                entries[key] = convert(item, (*path, key))
            return branch(entries, place)
        if isinstance(value, Sequence) and not isinstance(value, str | bytes):
            return branch([convert(item, (*path, i)) for i, item in enumerate(value)], place)
        if isinstance(value, Real) and not isinstance(value, int):
            value = float(value)
        return Node(os.fspath(value) if isinstance(value, os.PathLike) else value, place)

    return convert(data, ())
