"""Resuming a run that has finished, which takes no step and leaves its folder as it is."""

import math

from anisophase.config import Config
from anisophase.materials.loading import load_config
from anisophase.materials.posing.added_terms import require_same_names
from anisophase.output import layout
from anisophase.output.files import numbered
from anisophase.output.tables import last_row
from anisophase.runner.inputs import Inputs
from anisophase.runner.request import Request, RunResult


def finished_result(request: Request, stored: Config, *, can_repair: bool) -> RunResult | None:
    """The result in the folder, if the request asks for no more than that.

    `stored` is the config that the run ended with. If a checkpoint `can_repair` the index after
    frames or rows were deleted, such a run counts as unfinished.
    """
    config, folder = request.config, request.folder
    summary = layout.read_summary(folder)
    if summary.get("status") != "finished":
        return None
    slack = 1e-9 * min(config.time.step, config.time.end) + 1e-13 * config.time.end
    time_left = config.time.end - summary["time"]
    has_met_stop = bool(summary.get("message")) and config.stop == stored.stop
    if time_left < -slack or (time_left > slack and not has_met_stop):
        return None
    row = last_row(folder / layout.DIAGNOSTICS)
    if config.estimates_error and "unresolved_area" not in row:
        return None
    is_whole = (
        row.get("step") == summary["step"]
        and len(numbered(folder / layout.FRAMES)) == summary["frames"]
        and all((folder / name).exists() for name in (layout.INDEX, layout.CONFIG))
    )
    if can_repair and not is_whole:
        return None
    require_same_names(request.terms, summary.get("terms", []))
    _keep_accuracy(request, has_function=bool(summary.get("initial_function")))
    return RunResult(
        folder=folder.absolute(),
        status="finished",
        step=summary["step"],
        time=summary["time"],
        energy=row.get("energy", math.nan),
        frames=summary["frames"],
    )


def _keep_accuracy(request: Request, *, has_function: bool) -> None:
    """Store the only keys that still matter to a finished run, if the request changes them."""
    stored = load_config(request.folder / layout.CONFIG)
    asked = {key: getattr(request.config, key) for key in ("accuracy", "error_estimate")}
    if any(getattr(stored, key) != value for key, value in asked.items()):
        if request.awaits_estimate:  # the stored verdict may be on other measures
            layout.update_summary(request.folder, estimate_status="pending")
        inputs = Inputs(stored.model_copy(update=asked))
        inputs.write(request.folder, has_function=has_function, has_terms=bool(request.terms))
