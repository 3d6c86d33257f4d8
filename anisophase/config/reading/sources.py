"""Reading the tree of a config from a file, a shipped name or a dict."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from anisophase.base import limits
from anisophase.base.phrases import printable, shown
from anisophase.base.text import decode
from anisophase.config.mistakes import ConfigError
from anisophase.config.reading.examples import example_name, example_text, suggest_example
from anisophase.config.reading.kept_files import file_keys
from anisophase.config.reading.overrides import Override
from anisophase.config.reading.reader import read_yaml
from anisophase.config.reading.tree import Findings, Node, Place, branch, from_python
from anisophase.config.schema.root import Config

ConfigSource = str | os.PathLike[str] | Mapping[str, Any] | Config
_PATHS = (("initial", "from_run", "folder"), ("domain", "file"), ("domain", "facets"))


def read_source(source: ConfigSource, findings: Findings) -> Node:
    """The tree of a config's sections, with its relative paths resolved."""
    return _sections(_whole_tree(source, findings))


def _whole_tree(source: ConfigSource, findings: Findings) -> Node:
    if not isinstance(source, str | os.PathLike):
        return from_python(source, Place("config"), findings)
    path, name = Path(os.path.expanduser(source)), printable(os.fspath(source), 1000)
    # A run folder may well be called after the shipped config that it ran.
    if not os.path.isfile(path) and example_name(name):
        return read_yaml(example_text(name), name, findings)
    return _with_paths_from(read_yaml(decode(_read_bytes(path, name)), name, findings), path.parent)


def _with_paths_from(root: Node, folder: Path) -> Node:
    """The tree with its relative paths taken from `folder`, the config's own folder."""
    for keys in (*_PATHS, *file_keys(root)):
        node = root.find(keys)
        if node is not root.find(keys[:-1]) and isinstance(node.value, str) and node.value:
            joined = os.path.join(folder, os.path.expanduser(node.value))
            root = Override(keys, replace(node, value=joined)).applied_to(root)
    return root


def _read_bytes(path: Path, name: str) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(limits.FILE_BYTES + 1)
    except (FileNotFoundError, ValueError):
        remedy = suggest_example(path.stem)
        raise ConfigError(f"{name}: there is no such file or shipped config. {remedy}") from None
    except IsADirectoryError:
        raise ConfigError(f"{name}: this is a folder. Name the config file in it.") from None
    except OSError as error:
        raise ConfigError(
            f"{name}: {error.strerror}. Check the path and its permissions."
        ) from None
    if len(raw) > limits.FILE_BYTES:
        raise ConfigError(
            f"{name}: the file is larger than the limit of {limits.FILE_BYTES} bytes. "
            "Check that it is a config."
        )
    return raw


def _sections(root: Node) -> Node:
    """The top level without `$schema`, which is for editors, and `x-` keys, which hold anchors."""
    if not isinstance(root.value, dict):
        raise ConfigError(
            f"{root.place}: {shown(root.value)} is not a config. Give sections such as `model:` "
            "and `time:`; `anisophase examples quickstart` prints some."
        )
    ignored = re.compile(r"\$schema|x_.*")
    kept = {key: node for key, node in root.value.items() if not ignored.fullmatch(key)}
    return branch(kept, Place(root.place.source))
