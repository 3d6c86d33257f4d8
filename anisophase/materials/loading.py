"""Loading a config: reading it, completing it from its material, and checking it."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from anisophase.config import ConfigError
from anisophase.config.reading.kept_files import with_copies_for_lost_files
from anisophase.config.reading.overrides import Override, blame, read_override
from anisophase.config.reading.parameters import Parameters
from anisophase.config.reading.sources import ConfigSource, read_source
from anisophase.config.reading.stored import is_stored_config, migrated, with_labels_as_started
from anisophase.config.reading.tree import Findings, Node
from anisophase.config.schema.root import Config
from anisophase.config.schema.section import mistakes_of
from anisophase.geometry.mosaics import misplaced_mosaics
from anisophase.geometry.placing import undefined_level_sets
from anisophase.geometry.populations import crowded_populations
from anisophase.materials.processes import with_material
from anisophase.materials.resolution.unknown import overrides_for_u
from anisophase.materials.resolving import resolved
from anisophase.meshfiles import read_mesh


def load_config(
    source: ConfigSource, overrides: Sequence[str] = (), *, resuming: Path | None = None
) -> Config:
    """Read and check a config. Each override is `key=value`, as for `--set`.

    `resuming` names a run folder that is to be continued. The config then takes that run's chosen
    numerics, and its copies of any shapes' files that are gone. Raises ConfigError, with a line for
    every mistake.
    """
    is_stored = isinstance(source, str | os.PathLike) and is_stored_config(Path(source))
    try:
        if is_stored:
            return load_stored_config(source, overrides, resuming=resuming)
        return _load(source, overrides, resuming, migrate=False)
    except ConfigError:
        # A chosen distance gives way to an override that it cannot serve, such as the obstacle.
        if overrides and not resuming and (is_stored or isinstance(source, Config)):
            with suppress(ConfigError):
                if (for_u := solved_for_u(whole := load_config(source))) is not whole:
                    return load_config(for_u, overrides)
        raise


def solved_for_u(config: Config) -> Config:
    """A material's config with the unknown u. What was chosen for the distance is chosen anew.

    A script's force may push u beyond ±1, and its start need not have the band's profile. The
    distance can follow neither.
    """
    if not config.material or config.model.unknown == "u":
        return config
    return _load(config, overrides_for_u(config), None, migrate=False)


def load_stored_config(
    source: ConfigSource, overrides: Sequence[str] = (), *, resuming: Path | None = None
) -> Config:
    """Load a config that a run of this or an earlier release has stored."""
    with suppress(ConfigError):
        return _load(source, overrides, resuming, migrate=False)
    return _load(source, overrides, resuming, migrate=True)


def parameters_of(source: ConfigSource, overrides: Sequence[str]) -> Parameters:
    """The parameters of a valid config, with the keys that use them."""
    return _written_out(source, overrides, Findings(), migrate=False)[2]


def _written_out(
    source: ConfigSource, overrides: Sequence[str], findings: Findings, *, migrate: bool
) -> tuple[Node, list[Override], Parameters]:
    """A config's tree, with its overrides applied and its parameters written out."""
    root = read_source(source, findings)
    root = migrated(root) if migrate else root
    applied = []
    for text in [overrides] if isinstance(overrides, str) else overrides:
        try:
            override = read_override(text, findings)
            root = override.applied_to(root)
            applied.append(override)
        except ConfigError as error:
            findings.lines += [(0, str(error))]
    parameters = Parameters(root, findings)
    root = parameters.written_out()
    for override in applied:
        parameters.refuse_unused(override)
    return root, applied, parameters


def _load(
    source: ConfigSource, overrides: Sequence[str], resuming: Path | None, *, migrate: bool
) -> Config:
    findings = Findings()
    root, applied, _ = _written_out(source, overrides, findings, migrate=migrate)
    if resuming:
        root = with_copies_for_lost_files(root, resuming)
    root = with_labels_as_started(root, resuming)
    if root.get(("material",)):
        _refuse_unused_resolution(root, applied, findings)
        root = resolved(root, findings, load_config, resuming)
    try:
        config = Config.model_validate(with_material(root.plain()))
    except ValidationError as error:
        for mistake in mistakes_of(error, Config):
            place = root.find(mistake.path).place
            findings.add(place, mistake.path, mistake.message + blame(mistake, place, applied))
    else:
        checks = (undefined_level_sets, crowded_populations, misplaced_mosaics)
        for mistake in (mistake for check in checks for mistake in check(config)):
            findings.add(root.find(mistake.path).place, mistake.path, mistake.message)
    if findings.lines:
        raise findings.error() from None
    earlier = source.domain.coarse if isinstance(source, Config) else None
    if earlier and earlier.is_stored and not overrides:
        return config.model_copy(update={"domain": config.domain.in_order_of(earlier)})
    if config.initial.from_run and config.domain.coarse and not config.domain.coarse.is_stored:
        return numbered_as_run(config, config.initial.from_run.folder)
    return config


def _refuse_unused_resolution(root: Node, overrides: list[Override], findings: Findings) -> None:
    """Refuse to override `resolution` in a config that already holds all its choices."""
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
    """The config with its mesh file's points numbered as in the run in `folder`.

    The nodes that a run stores refer to this numbering.
    """
    if config.domain.coarse is None:
        return config
    try:
        stored = read_mesh(folder / "domain.msh")
    except ValueError:  # whoever needs that run reports what it lacks
        return config
    return config.model_copy(update={"domain": config.domain.in_order_of(stored)})
