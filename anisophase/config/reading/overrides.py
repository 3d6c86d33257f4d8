"""`--set key=value`: one value, list or section replaced in a config's tree."""

import re
from dataclasses import dataclass

from anisophase.base.phrases import printable
from anisophase.config.mistakes import ConfigError, KeyPath, Mistake, dotted, key_named
from anisophase.config.reading.reader import NULLS, read_yaml
from anisophase.config.reading.tree import Findings, Node, Place, branch, check_limits

_KEY = re.compile(r"[^.\[\]]+(\.[^.\[\]]+|\[[0-9]+\])*")


class Varied(str):
    """The text `key=value` of an override that a sweep makes. Messages name its own option."""

    option = "--vary"


@dataclass(frozen=True)
class Override:
    path: KeyPath
    node: Node

    def applied_to(self, root: Node) -> Node:
        """A changed copy, which leaves other aliases of the same anchor as they were."""
        return self._put(root, 0)

    def _put(self, node: Node, depth: int) -> Node:
        if depth == len(self.path):
            return self.node
        part, place, above = self.path[depth], self.node.place, dotted(self.path[:depth])
        if isinstance(node.value, list) and isinstance(part, int) and part <= len(node.value):
            items = list(node.value)
            old = items[part] if part < len(items) else Node(None, place)
            items[part : part + 1] = [self._put(old, depth + 1)]
            return branch(items, node.place)
        if isinstance(node.value, list):
            raise ConfigError(
                f"{place}: {above}: this list has length {len(node.value)}. Name an entry by its "
                f"index from 0, as in {above}[0]."
            )
        if node.value in (None, ""):
            return self._put(Node([] if isinstance(part, int) else {}, place), depth)
        if not isinstance(node.value, dict):
            raise ConfigError(f"{place}: {above}: this is a single value. Set it as a whole.")
        old = node.value.get(str(part), Node(None, place))
        return branch(node.value | {str(part): self._put(old, depth + 1)}, node.place)


def read_override(text: str, findings: Findings) -> Override:
    place = Place(f"{getattr(text, 'option', '--set')} {printable(text, 100)}")
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not _KEY.fullmatch(key):
        raise ConfigError(f"{place}: this is not key=value. Write it as in time.end=0.01.")
    parts = re.findall(r"[^.\[\]]+", key)
    check_limits(place, 0, len(parts))
    path: KeyPath = ()
    for part in parts:
        path += (int(part) if re.fullmatch("[0-9]{1,9}", part) else key_named(part, path),)
    if not value.startswith(("[", "{", '"', "'")):
        # Not read as YAML, so that the # or & of a path stays text.
        return Override(path, Node(None if value in NULLS else value, place))
    own = Findings()
    node = read_yaml(value, place.source, own, path=path)
    findings.lines += own.lines
    return Override(path, node)


def blame(mistake: Mistake, place: Place, overrides: list[Override]) -> str:
    """The remark that names the overrides which set the other side of a conflict, if any do."""
    names = [
        override.node.place.source
        for override in overrides
        if override.node.place != place and _mentions(mistake.message, override)
    ]
    return f" (After {', '.join(names)})" if names else ""


def _mentions(message: str, override: Override) -> bool:
    if override.path[0] == "domain":
        return "domain" in message
    keys = re.findall(r"[a-z_]+(?:\.[a-z_]+)+", message)
    return any(tuple(key.split("."))[: len(override.path)] == override.path for key in keys)
