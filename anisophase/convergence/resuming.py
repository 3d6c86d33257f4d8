"""Loading the config of a run that starts, or that resumes on the level `accuracy` has reached.

Importing this module does not start MPI.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from anisophase.base.notices import collecting_warnings, warn
from anisophase.config import Config
from anisophase.config.reading.sources import ConfigSource
from anisophase.convergence.levels import refinement_for_estimate, with_numerics_of
from anisophase.convergence.numerics import steps_per_frame
from anisophase.materials.loading import load_config, solved_for_u
from anisophase.output import layout
from anisophase.output.promotion import finish_promotion


def config_to_run(
    source: ConfigSource,
    overrides: Sequence[str],
    folder: Path,
    *,
    resume: bool,
    needs_u: bool = False,
) -> tuple[Config, tuple[str, ...]]:
    """Load the config of a run in `folder`, and collect the warnings that loading gives.

    Call this function on one rank only. It first completes any promotion of a finer level that was
    cut short. A run `needs_u` if a script gives it terms or a start.
    """
    with collecting_warnings() as warnings:
        finish_promotion(folder)  # the source may be the folder's own config.yaml
        resuming = folder if resume and not layout.is_starting(folder) else None
        config = load_config(source, overrides, resuming=resuming)
        summary = layout.read_summary(folder) if resuming else {}
        if needs_u or summary.get("initial_function"):
            config = solved_for_u(config)
        if summary.get("level"):
            config = _on_level(config, summary, folder)
    return config, tuple(warnings)


def _on_level(config: Config, summary: Mapping[str, Any], folder: Path) -> Config:
    """The config with the numerics of the refined run in `folder`, which has that `summary`."""
    stored = load_config(folder / layout.CONFIG)
    refined, every = with_numerics_of(config, stored), config.output.every
    if refined != config:
        warn(
            f"accuracy has refined the run in {folder}, so the resumed run keeps that finer "
            "model.epsilon, mesh and time step, in place of those in the config."
        )
    if not every:
        return refined
    # A run.json without these ratios had every level refined alike.
    usual = [refinement_for_estimate(config).step] * summary["level"]
    for step_ratio in summary.get("step_ratios") or usual:
        every = steps_per_frame(every, step_ratio)
    is_unchanged = every == stored.output.every  # otherwise the user has chosen another
    return load_config(refined, [f"output.every={every}"]) if is_unchanged else refined
