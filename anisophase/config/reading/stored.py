"""A run's own config opens for good, even where such a new one is refused as ambiguous."""

import logging
import os
from dataclasses import replace
from pathlib import Path

from anisophase.base.formula import AmbiguityError, Formula, FormulaError
from anisophase.base.formula.tree import spelled
from anisophase.config.problems import KeyPath, dotted
from anisophase.config.reading.tree import Node

_WITH_FORMULAS = (
    ("model", "source"),
    ("initial", "w"),
    ("initial", "formula"),
    ("initial", "shapes", "formula"),
    ("boundary", "w"),
    ("boundary", "flux"),
    ("boundary", "transfer"),
)


def is_stored_config(path: Path) -> bool:
    return path.name == "config.yaml" and os.path.isfile(
        os.path.expanduser(path.parent / "run.json")
    )


def migrated(node: Node, path: KeyPath = ()) -> Node:
    """With the readings that the run took: of its formulas, and of its images' pages as slices."""
    if isinstance(node.value, list):
        items = [migrated(child, (*path, index)) for index, child in enumerate(node.value)]
        return replace(node, value=items)
    if isinstance(node.value, dict):
        entries = {key: migrated(child, (*path, key)) for key, child in node.value.items()}
        if "kind" in entries and entries["kind"].value == "image":
            entries["stack"] = Node(True, node.place)
        return replace(node, value=entries)
    keys = tuple(part for part in path if isinstance(part, str))
    if isinstance(node.value, str) and any(keys[: len(each)] == each for each in _WITH_FORMULAS):
        try:
            Formula(node.value)
        except AmbiguityError:
            text = spelled(Formula(node.value, is_trusted=True).tree)
            logging.getLogger(__name__).warning(
                "%s: %s: it is ambiguous, and is read as %s.", node.place, dotted(path), text
            )
            return replace(node, value=text)
        except FormulaError:  # the schema reports it
            pass
    return node
