"""What a level's run folder already holds."""

from pathlib import Path
from typing import Literal

from anisophase.base.errors import InputError
from anisophase.config import Config, physics_differences
from anisophase.convergence.measures import Table
from anisophase.materials.loading import load_config, numbered_as_run
from anisophase.output import layout
from anisophase.runner.origin import Origin, as_begun, recorded_origin
from anisophase.viz.run import Run

type State = Literal["new", "begun", "finished", "outdated"]


def state_of(
    folder: Path,
    config: Config,
    *,
    overwrite: bool,
    is_scripted: bool = False,
    origin: Origin | None = None,
) -> State:
    """Raises InputError for a run of another config, unless that may be overwritten.

    If it `is_scripted`, the caller vouches for the terms and the start that Python has added.
    A run that did not begin with the frame `origin` counts as one of another config.
    """
    if file := next((path for path in (folder, *folder.parents) if path.is_file()), None):
        raise InputError(f"{file} is a file, and must be a folder. Choose another with --out.")
    if not layout.holds_run(folder) or layout.is_starting(folder):
        return "new"
    if not (folder / layout.CONFIG).exists():  # it was cut off as it started
        return "begun"
    stored, summary = load_config(folder / layout.CONFIG), layout.read_summary(folder)
    config = as_begun(numbered_as_run(config, folder), stored, folder)
    changes = physics_differences(stored, config)
    if origin and (recorded_origin(folder) or origin).checksum != origin.checksum:
        changes.append("the frame that initial.from_run began with")
    can_extend = config.time.end > stored.time.end and summary.get("checkpoint_step") is not None
    if config.time.end != stored.time.end and not can_extend:
        changes.append("time.end")
    changes += [f"stop.{key}" for key, value in config.stop if value != getattr(stored.stop, key)]
    if not is_scripted and (summary.get("initial_function") or summary.get("terms")):
        changes.append("what a Python script added")
    if changes and not overwrite:
        raise InputError(
            f"{folder} holds a run whose config differs in {', '.join(changes)}. Replace such "
            "levels with --overwrite, or choose another folder with --out."
        )
    if changes:
        return "outdated"
    return "finished" if summary.get("status") == "finished" and not can_extend else "begun"


def read_diagnostics(folder: Path) -> Table:
    """Of a finished run, with a row for every step."""
    table, last_step = Run(folder).diagnostics, layout.read_summary(folder).get("step", -1)
    if list(table.get("step", [-1])) != list(range(last_step + 1)):
        raise InputError(
            f"{folder / layout.DIAGNOSTICS} does not have one row for each step. "
            f"Remove {folder}, and that level is run again."
        )
    return table
