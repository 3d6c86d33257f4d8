"""The copies of the shapes' files in a run folder, and the configs that refer to the copies."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from anisophase.base.notices import warn
from anisophase.base.phrases import printable
from anisophase.config.mistakes import KeyPath
from anisophase.config.reading.overrides import Override
from anisophase.config.reading.tree import Node
from anisophase.config.schema.root import Config
from anisophase.config.schema.shape_files import FILE_KEYS, FileShapeConfig


def kept_name(index: int, key: str, file: str | Path) -> str:
    """The name of the run folder's copy of the file in `initial.shapes[index].key`.

    A shape's file keeps its suffix, because the suffix tells a surface's format.
    """
    suffix = Path(file).suffix.lower() if key == "file" else f".{key}.csv"
    is_plain = key != "file" or re.fullmatch(r".[a-z0-9]{1,5}", suffix)
    return f"initial_shape_{index:06d}{suffix if is_plain else '.x'}"


def naming_copies(config: Config) -> tuple[Config, dict[str, bytes]]:
    """The config as its run folder stores it, and the content of each copy by its name."""
    shapes, copies = list(config.initial.shapes), {}
    for index, shape in enumerate(shapes):
        for key, content in shape.contents.items() if isinstance(shape, FileShapeConfig) else ():
            name = kept_name(index, key, getattr(shape, key))
            shapes[index], copies[name] = (
                shapes[index].model_copy(update={key: Path(name)}),
                content,
            )
    initial = config.initial.model_copy(update={"shapes": tuple(shapes)})
    return config.model_copy(update={"initial": initial}), copies


def locate_copies(stored: dict[str, Any], folder: Path) -> None:
    """Point the file keys of a checkpoint's config at the copies in `folder`, in place.

    The run folder may have been moved since the checkpoint was written.
    """
    for shape in stored.get("initial", {}).get("shapes", ()):
        shape |= {key: folder / shape[key] for key in FILE_KEYS if key in shape}


def file_keys(root: Node) -> Iterator[KeyPath]:
    """The paths of the keys in a config's tree at which shapes name files."""
    shapes = root.find(("initial", "shapes")).value
    for index, shape in enumerate(shapes if isinstance(shapes, list) else ()):
        for key in FILE_KEYS:
            if isinstance(shape.value, dict) and key in shape.value:
                yield ("initial", "shapes", index, key)


def with_copies_for_lost_files(root: Node, folder: Path) -> Node:
    """The tree with each missing shape file replaced by its copy, to resume the run in `folder`.

    A file that still exists is read, and is compared with the run's copy later.
    """
    for keys in file_keys(root):
        node = root.find(keys)
        if not isinstance(node.value, str) or os.path.exists(os.path.expanduser(node.value)):
            continue
        lost = os.path.realpath(node.value.replace("\0", ""))
        name = kept_name(int(keys[2]), str(keys[3]), lost)
        if os.path.isfile(copy := folder / name):
            warn(f"{printable(node.value, 1000)} is gone. Resuming with the run's copy, {copy}.")
            root = Override(keys, replace(node, value=str(copy))).applied_to(root)
    return root
