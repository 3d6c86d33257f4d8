"""A run's own config opens for good, even where such a new one is refused as ambiguous."""

import filecmp
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from anisophase.base.formula import AmbiguityError, Formula, FormulaError
from anisophase.base.formula.tree import spelled
from anisophase.base.notices import warn
from anisophase.base.text import decode
from anisophase.config.mistakes import KeyPath, dotted
from anisophase.config.reading.kept_files import file_keys, kept_name
from anisophase.config.reading.overrides import Override
from anisophase.config.reading.reader import read_yaml
from anisophase.config.reading.tree import Findings, Node
from anisophase.config.schema.shape_files import copy_number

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


def with_labels_as_started(root: Node, resuming: Path | None) -> Node:
    """With a run's label images and their tables read as they were when it started.

    A run that is resumed takes its own copy of an unchanged table, which is trusted. A stored
    config without `palette` is from a release that took a palette's greys for the labels.
    """
    for keys in file_keys(root):
        node, shape, index = root.find(keys), root.find(keys[:-1]), int(keys[2])
        if not isinstance(node.value, str):
            continue
        path = Path(node.value)
        with suppress(OSError, ValueError):  # the schema reports a file that cannot be read
            copy = resuming / kept_name(index, str(keys[3]), path) if resuming else None
            if copy and copy.is_file() and filecmp.cmp(path, copy, shallow=False):
                path = copy
            if (number := copy_number(path)) is None:
                continue
            if keys[3] == "orientations":
                root = Override(keys, replace(node, value=str(path))).applied_to(root)
            elif shape.get(("labels",)) and not shape.get(("palette",)):
                text = decode((path.parent / "config.yaml").read_bytes())
                stored = read_yaml(text, "", Findings()).find(("initial", "shapes", number))
                if stored.get(("labels",)):
                    palette = stored.get(("palette",)) or replace(node, value="greys")
                    root = Override((*keys[:-1], "palette"), palette).applied_to(root)
    return root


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
            warn(f"{node.place}: {dotted(path)}: it is ambiguous, and is read as {text}.")
            return replace(node, value=text)
        except FormulaError:  # the schema reports it
            pass
    return node
