"""The CSV files that PFHub takes, from a run folder."""

import logging
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError
from anisophase.benchmarks.contour import ordered_contour
from anisophase.benchmarks.quantities import dendrite_columns, spinodal_columns, tip_column
from anisophase.benchmarks.recognition import recognize
from anisophase.output import layout
from anisophase.viz.run import Run, frame_simplices
from anisophase.viz.saving import replacing

_CONTOUR_TIME = 1500
_warn = logging.getLogger(__name__).warning


def write_results(run: Run, folder: Path) -> list[Path]:
    """Write the files of the problem that the run poses, and return their paths."""
    problem = _problem_of(run)
    tables = {"free_energy": _history(run, problem)}
    if problem == "3a" and (contour := _contour(run)):
        tables[f"phase_field_{_CONTOUR_TIME}"] = contour
    return [_write(folder / f"{name}_{problem}.csv", table) for name, table in tables.items()]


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
    convert = dendrite_columns if problem == "3a" else spinodal_columns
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


def _contour(run: Run) -> dict[str, Floats] | None:
    frames = np.flatnonzero(np.isclose(run.times, _CONTOUR_TIME, rtol=1e-9))
    if not len(frames):
        _warn(
            f"{run.folder} has no frame at t = {_CONTOUR_TIME}, so the contour that PFHub needs "
            "is left out. Make that time.end, or one of output.times."
        )
        return None
    x, y = ordered_contour(frame_simplices(run, int(frames[0]))).T
    return {"x": x, "y": y}


def _write(path: Path, table: Mapping[str, Floats]) -> Path:
    rows = np.column_stack(list(table.values()))
    with replacing(path) as draft:
        np.savetxt(draft, rows, fmt="%.12g", delimiter=",", header=",".join(table), comments="")
    return path
