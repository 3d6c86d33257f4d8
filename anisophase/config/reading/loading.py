"""From a file, a shipped name or a dict, with overrides, to a valid Config."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from anisophase.base import limits
from anisophase.base.phrases import printable, shown
from anisophase.base.text import decode
from anisophase.config.kept_files import file_keys, with_copies_for_lost_files
from anisophase.config.material.resolving import resolved
from anisophase.config.placing import undefined_level_sets
from anisophase.config.problems import ConfigError, Problem
from anisophase.config.reading.examples import example_name, example_text, suggest_example
from anisophase.config.reading.overrides import Override, read_override
from anisophase.config.reading.reader import read_yaml
from anisophase.config.reading.stored import is_stored_config, migrated, with_labels_as_started
from anisophase.config.reading.tree import Findings, Node, Place, branch, from_python
from anisophase.config.schema.root import Config
from anisophase.config.schema.section import problems_of
from anisophase.meshfiles import read_mesh

ConfigSource = str | os.PathLike[str] | Mapping[str, Any] | Config
_PATHS = (("initial", "from_run", "folder"), ("domain", "file"), ("domain", "facets"))


def load_config(
    source: ConfigSource, overrides: Sequence[str] = (), *, resuming: Path | None = None
) -> Config:
    """Read and check a config. Each override is `key=value`, as for `--set`.

    `resuming` names a run folder. Its copies stand in for shapes' files that are gone, and its
    numerics for those that a material leaves open.
    Raises ConfigError, with a line for every mistake.
    """
    if isinstance(source, str | os.PathLike) and is_stored_config(Path(source)):
        return load_stored_config(source, overrides, resuming=resuming)
    return _load(source, overrides, resuming, migrate=False)


def load_stored_config(
    source: ConfigSource, overrides: Sequence[str] = (), *, resuming: Path | None = None
) -> Config:
    """As `load_config`, for one that a run of this or an earlier release has stored."""
    with suppress(ConfigError):
        return _load(source, overrides, resuming, migrate=False)
    return _load(source, overrides, resuming, migrate=True)


def _load(
    source: ConfigSource, overrides: Sequence[str], resuming: Path | None, *, migrate: bool
) -> Config:
    findings = Findings()
    root = _sections(_read_source(source, findings))
    root = migrated(root) if migrate else root
    applied = []
    for text in [overrides] if isinstance(overrides, str) else overrides:
        try:
            override = read_override(text, findings)
            root = override.applied_to(root)
            applied.append(override)
        except ConfigError as error:
            findings.lines += [(0, str(error))]
    if resuming:
        root = with_copies_for_lost_files(root, resuming)
    root = with_labels_as_started(root, resuming)
    if root.get(("material",)):
        _refuse_idle_resolution(root, applied, findings)
        root = resolved(root, findings, load_config, resuming)
    try:
        config = Config.model_validate(root.plain())
    except ValidationError as error:
        for problem in problems_of(error, Config):
            place = root.find(problem.path).place
            findings.add(place, problem.path, problem.message + _blame(problem, place, applied))
    else:
        for problem in undefined_level_sets(config):
            findings.add(root.find(problem.path).place, problem.path, problem.message)
    if findings.lines:
        raise findings.error() from None
    earlier = source.domain.coarse if isinstance(source, Config) else None
    if earlier and earlier.is_stored and not overrides:
        return config.model_copy(update={"domain": config.domain.in_order_of(earlier)})
    if config.initial.from_run and config.domain.coarse and not config.domain.coarse.is_stored:
        return numbered_as_run(config, config.initial.from_run.folder)
    return config


def _refuse_idle_resolution(root: Node, overrides: list[Override], findings: Findings) -> None:
    """A stored config holds all its choices, so another resolution would change nothing."""
    has_mesh = root.get(("mesh", "fine")) or root.get(("mesh", "levels"))
    if has_mesh and root.get(("model", "epsilon")) and root.get(("time", "tolerance")):
        for override in (each for each in overrides if each.path == ("resolution",)):
            findings.add(
                override.node.place,
                override.path,
                "the config gives model.epsilon, mesh and time.tolerance, which leaves nothing to "
                "choose. Start from a config without them, or set them to null.",
            )


def numbered_as_run(config: Config, folder: Path) -> Config:
    """With its mesh file's points in the order that the keys of a run's nodes refer to."""
    if config.domain.coarse is None:
        return config
    try:
        stored = read_mesh(folder / "domain.msh")
    except ValueError:  # whoever needs that run reports what it lacks
        return config
    return config.model_copy(update={"domain": config.domain.in_order_of(stored)})


def _read_source(source: ConfigSource, findings: Findings) -> Node:
    if not isinstance(source, str | os.PathLike):
        return from_python(source, Place("config"), findings)
    path, name = Path(os.path.expanduser(source)), printable(os.fspath(source), 1000)
    # A run folder may well be called after the shipped config that it ran.
    if not os.path.isfile(path) and example_name(name):
        return read_yaml(example_text(name), name, findings)
    return _beside(read_yaml(decode(_read_bytes(path, name)), name, findings), path.parent)


def _beside(root: Node, folder: Path) -> Node:
    """With relative paths starting from the config's own folder."""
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
        raise ConfigError(f"{name}: {error.strerror}. Check the path and its rights.") from None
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


def _blame(problem: Problem, place: Place, overrides: list[Override]) -> str:
    """Name the overrides that set the other side of a conflict."""
    names = [
        override.node.place.source
        for override in overrides
        if override.node.place != place and _mentions(problem.message, override)
    ]
    return f" (After {', '.join(names)})" if names else ""


def _mentions(message: str, override: Override) -> bool:
    if override.path[0] == "domain":
        return "domain" in message
    keys = re.findall(r"[a-z_]+(?:\.[a-z_]+)+", message)
    return any(tuple(key.split("."))[: len(override.path)] == override.path for key in keys)
