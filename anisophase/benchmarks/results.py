"""The CSV files that PFHub takes, from a run folder."""

import logging
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError
from anisophase.benchmarks.contour import ordered_contour
from anisophase.benchmarks.quantities import (
    dendrite_columns,
    nucleation_columns,
    precipitate_columns,
    spinodal_columns,
    tip_column,
    whole_contour,
)
from anisophase.benchmarks.recognition import recognize, seed_part
from anisophase.output import layout
from anisophase.viz.geometry import Simplices
from anisophase.viz.run import Run, frame_simplices
from anisophase.viz.saving import replacing

_CONTOUR_TIME, _FIELD_TIME = 1500, 200
_COLUMNS = {
    "1": spinodal_columns,
    "3": dendrite_columns,
    "4": precipitate_columns,
    "8": nucleation_columns,
}
_warn = logging.getLogger(__name__).warning


def write_results(run: Run, folder: Path) -> list[Path]:
    """Write the files of the problem that the run poses, and return their paths."""
    problem = _problem_of(run)
    history, nucleation = _history(run, problem), run.config.nucleation
    if problem.startswith("8"):
        number = nucleation.seed if nucleation else seed_part(run.config)
        tables = {f"data_{number}": history}
        if problem == "8a" and (last := _frame_at(run, _FIELD_TIME, "phase field")):
            (x, y), phi = last.points.T, (1 + last.fields["u"]) / 2
            tables[f"phase_field_{number}"] = {"x": x, "y": y, "phi": phi}
    elif problem.startswith("4"):
        x, y = whole_contour(ordered_contour(frame_simplices(run, -1))).T
        tables = {"all_data": history, "contour": {"x": x, "y": y}}
    else:
        tables = {f"free_energy_{problem}": history}
        if problem == "3a" and (last := _frame_at(run, _CONTOUR_TIME, "contour")):
            x, y = ordered_contour(last).T
            tables[f"phase_field_{_CONTOUR_TIME}_3a"] = {"x": x, "y": y}
    return [_write(folder / f"{name}.csv", table) for name, table in tables.items()]


def _problem_of(run: Run) -> str:
    summary = layout.read_summary(run.folder)
    if summary.get("initial_function") or summary.get("terms"):
        raise InputError(
            f"{run.folder}: a Python script changed its start or its equation, so its config does "
            "not tell which problem it poses. Run one of the shipped pfhub configs."
        )
    try:
        return recognize(run.config)
    except InputError as error:
        raise InputError(f"{run.folder}: {error}") from None


def _history(run: Run, problem: str) -> dict[str, Floats]:
    path, remedy = run.folder / layout.DIAGNOSTICS, "Restore it, or run the problem again."
    convert = _COLUMNS[problem[0]]
    try:
        columns = convert(run.config, run.diagnostics)
    except KeyError as error:
        raise InputError(f"{path}: it has no column {error}. {remedy}") from None
    if not len(columns["time"]):
        raise InputError(f"{path}: it has no rows. If the run has just started, try again soon.")
    for name, values in columns.items():
        if len(rows := np.flatnonzero(~np.isfinite(values))):
            raise InputError(f"{path}:{rows[0] + 2}: this row gives no {name}. {remedy}")
    if problem == "3a" and not tip_column(run.config):
        _warn(
            "measure.directions: the run had no [1, 0] from the corner, so tip_position is left "
            "out. PFHub needs it, so run again with that direction."
        )
    return columns


def _frame_at(run: Run, time: float, purpose: str) -> Simplices | None:
    frames = np.flatnonzero(np.isclose(run.times, time, rtol=1e-9))
    if not len(frames):
        _warn(
            f"{run.folder} has no frame at t = {time}, so the {purpose} that PFHub needs "
            "is left out. Make that time.end, or one of output.times."
        )
        return None
    return frame_simplices(run, int(frames[0]))


def _write(path: Path, table: Mapping[str, Floats]) -> Path:
    rows = np.column_stack(list(table.values()))
    with replacing(path) as draft:
        np.savetxt(draft, rows, fmt="%.12g", delimiter=",", header=",".join(table), comments="")
    return path
