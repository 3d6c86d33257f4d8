"""YAML 1.2 or JSON text to a tree with line numbers.

ruamel.yaml parses. The tree is built from its events, because its own loader expands aliases
without limit, stops at the first duplicate key, and forgets how a comma was spaced. Values stay
text until the schema says what they are.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.reader import ReaderError

from anisophase.base.phrases import printable, shown
from anisophase.base.text import plain, plain_layout, tab_indented_lines
from anisophase.config.mistakes import ConfigError, KeyPath, key_named
from anisophase.config.reading.tree import Findings, Node, Place, branch, check_limits

NULLS = ("~", "null", "Null", "NULL")
_TAGS = re.compile(r"tag:yaml\.org,2002:(str|int|float|bool|null|seq|map)")
_REMEDIES = {
    "mapping values are not allowed": "Check the indentation, and that the key above ends in ': '.",
    "could not find expected ':'": "Write `key: value`, with a space after the colon.",
    "expected ',' or": "Close the bracket, and put commas between its entries.",
    "escape": "Put a path with backslashes in single quotes.",
    "quoted scalar": "Close the quote.",
    "": "Check the indentation, brackets and quotes.",
}


def read_yaml(text: str, source: str, findings: Findings, path: KeyPath = ()) -> Node:
    """The tree of a file or, with a `path`, of the value that an override puts there.

    Raises ConfigError if there is no tree to be had. Lesser errors go to `findings`.
    """
    reader = _Reader(plain_layout(text), source, findings, numbered=not path)
    if tabs := tab_indented_lines(text):
        for line in tabs:
            findings.add(reader.place(line - 1), (), "the line is indented with a tab. Use spaces.")
        raise findings.error()
    try:
        return reader.document(path)
    except MarkedYAMLError as error:
        findings.add(*reader.syntax_error(error))
    except ReaderError as error:
        place = reader.place(text.count("\n", 0, error.position))
        findings.add(place, (), "there is a control character. Save the config as plain text.")
    except (AssertionError, ValueError, OverflowError) as error:
        if isinstance(error, ConfigError):
            raise
        # ruamel.yaml reports an unknown %YAML version or code point in these ways.
        findings.add(Place(source), (), f"not valid YAML 1.2: {error}. Remove that part.")
    raise findings.error()


class _Reader:
    def __init__(self, text: str, source: str, findings: Findings, numbered: bool) -> None:
        self.text, self.source, self.findings, self.numbered = text, source, findings, numbered
        self.events: Iterator[Any] = YAML(typ="safe", pure=True).parse(text)
        self.anchors: dict[str, Node] = {}
        self.count = 0
        self.json = re.match(r'\s*\{\s*"', text) is not None  # Programs omit spaces in lists.

    def place(self, index: int) -> Place:
        return Place(self.source, index + 1 if self.numbered else 0)

    def syntax_error(self, error: MarkedYAMLError) -> tuple[Place, KeyPath, str]:
        cause = " ".join(filter(None, [error.context, error.problem]))
        remedy = next(remedy for sign, remedy in _REMEDIES.items() if sign in cause)
        # An open bracket, quote or key is noticed only later, but the mistake is where it starts.
        opened = error.context_mark and re.search("flow (seq|map)|quoted|simple key", cause)
        mark = error.context_mark if opened else error.problem_mark
        return self.place(mark.line), (), f"not valid YAML: {printable(cause, 200)}. {remedy}"

    def document(self, path: KeyPath) -> Node:
        roots = []
        for event in self.events:
            if isinstance(event, events.DocumentStartEvent):
                root = self.node(next(self.events), path)
                roots += [root] if root.value != "" else []
                if len(roots) > 1:
                    place = self.place(event.start_mark.line)
                    raise ConfigError(f"{place}: a second document starts here. Remove the ---.")
        if not roots:
            raise ConfigError(
                f"{self.source}: the config is empty. `anisophase examples quickstart` prints one."
            )
        return roots[0]

    def node(self, event: Any, path: KeyPath) -> Node:
        place = self.place(event.start_mark.line)
        self.count += 1
        check_limits(place, self.count, len(path))
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                name = printable(event.anchor)
                raise ConfigError(
                    f"{place}: *{name} has no complete anchor &{name} above it. Define one, or "
                    "put the text in quotes."
                )
            return self.anchors[event.anchor]
        if event.tag and not _TAGS.fullmatch(str(event.tag)):
            self.findings.add(place, path, f"the tag {shown(event.tag)} is not read. Remove it.")
        if isinstance(event, events.MappingStartEvent):
            node = branch(self.mapping(path), place)
        elif isinstance(event, events.SequenceStartEvent):
            node = branch(self.sequence(path), place)
        else:
            node = Node(None if not event.style and event.value in NULLS else event.value, place)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def entries(self) -> Iterator[Any]:
        """The first event of each entry, up to the end of the open list or section."""
        while not isinstance(event := next(self.events), events.CollectionEndEvent):
            yield event

    def mapping(self, path: KeyPath) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        last_key, last_value = "", None
        for event in self.entries():
            name = self.node(event, (*path, "?"))
            self.count -= 1
            key = key_named(name.value, path) if isinstance(name.value, str) else shown(name.value)
            value_event = next(self.events)
            value = replace(self.node(value_event, (*path, key)), place=name.place)
            if value.value == "" and last_key in entries and _split_number(last_value, event):
                # {radius: 0,3} parses as radius: 0 and a key 3.
                whole = f"{entries[last_key].value},{name.value}"
                entries[last_key] = replace(entries[last_key], value=whole)
            elif key == "<<":
                merged = self.merge(value, path) | merged
            elif key in entries:
                first = entries[key].place.line
                also = f", also on line {first}" if first else ""
                self.findings.add(name.place, (*path, key), f"duplicate key{also}. Keep one.")
            else:
                entries[key] = value
            last_key, last_value = key, value_event
        return merged | entries

    def merge(self, value: Node, path: KeyPath) -> dict[str, Node]:
        merged: dict[str, Node] = {}
        for part in value.value if isinstance(value.value, list) else [value]:
            if isinstance(part.value, dict):
                merged = part.value | merged
            else:
                self.findings.add(value.place, path, "<< merges sections only. Write <<: *name.")
        return merged

    def sequence(self, path: KeyPath) -> list[Node]:
        read = [(event, self.node(event, (*path, i))) for i, event in enumerate(self.entries())]
        items = [node for _, node in read]
        pairs = list(pairwise(event for event, _ in read))
        spaced = any(re.search(", +$", self.between(*pair)) for pair in pairs)
        for index, (left, right) in reversed(list(enumerate(pairs))):
            if _split_number(left, right) and (
                spaced
                or (not self.json and _unlikely_pair(left.value, right.value, path, len(read)))
            ):
                # Rejoined, the number is refused by the schema with its own key and line.
                whole = f"{left.value},{items.pop(index + 1).value}"
                items[index] = replace(items[index], value=whole)
        return items

    def between(self, left: Any, right: Any) -> str:
        same_line = left.end_mark.line == right.start_mark.line
        return self.text[left.end_mark.index : right.start_mark.index] if same_line else ""


def _split_number(left: Any, right: Any) -> bool:
    """Whether two entries with a bare comma between them could be one number, as in 0,5."""
    return (
        all(isinstance(event, events.ScalarEvent) and not event.style for event in (left, right))
        and right.start_mark.index == left.end_mark.index + 1
        and re.search(r"(?<![0-9.ed])(?<![ed][-+])[0-9]+$", plain(left.value[-40:])) is not None
        and re.match(r"[0-9]+(?![0-9.])", right.value) is not None
    )


def _unlikely_pair(left: str, right: str, path: KeyPath, length: int) -> bool:
    """[0,5] is a fair point, but nobody means two entries by -0,5 or 1,05 or 0,5; 1."""
    if plain(left) == "-0" or re.match(r"0[0-9]|[0-9]+\s*;", right):
        return True
    if path[-1:] != ("times",):
        return False
    # A list of times has no fixed length that would show the mistake, but it has an order.
    try:
        return (length == 2 and right.isdigit()) or float(left) >= float(right)
    except ValueError:
        return True
