"""The config that a run goes on with, in a folder where `accuracy` may have refined it.

Importing this does not start MPI.
"""

from collections.abc import Sequence
from pathlib import Path

from anisophase.base.notices import collecting_warnings, warn
from anisophase.config import Config
from anisophase.config.reading.sources import ConfigSource
from anisophase.convergence.ladder import refinement_for_estimate, steps_per_frame, with_numerics_of
from anisophase.materials.loading import load_config
from anisophase.output import layout
from anisophase.output.promotion import finish_promotion


def config_to_run(
    source: ConfigSource, overrides: Sequence[str], folder: Path, *, resume: bool
) -> tuple[Config, tuple[str, ...]]:
    """The config of a run in that folder, and the warnings that reading it gave. For one rank."""
    with collecting_warnings() as warnings:
        finish_promotion(folder)  # the source may be the folder's own config.yaml
        resuming = folder if resume and not layout.is_starting(folder) else None
        config = load_config(source, overrides, resuming=resuming)
        if resuming and (level := layout.read_summary(folder).get("level")):
            config = _on_level(config, level, folder)
    return config, tuple(warnings)


def _on_level(config: Config, level: int, folder: Path) -> Config:
    stored = load_config(folder / layout.CONFIG)
    refined, every = with_numerics_of(config, stored), config.output.every
    if refined != config:
        warn(f"accuracy has refined the run in {folder}, so it keeps its own ε, mesh and steps.")
    if not every:
        return refined
    shortening = refinement_for_estimate(config).step
    for _ in range(level):
        every = steps_per_frame(every, shortening)
    is_unchanged = every == stored.output.every  # otherwise the user has chosen another
    return load_config(refined, [f"output.every={every}"]) if is_unchanged else refined
