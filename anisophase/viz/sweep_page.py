"""What the report of a sweep shows besides its runs: the picture and the table."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from anisophase.output import sweep_files
from anisophase.problem.units import Unit
from anisophase.viz.run import Run
from anisophase.viz.sweep import short_key, sweep_figure, unit_of_column, value_text

_MOST_RUNS = 21  # that can be told apart by their curves' styles


@dataclass(frozen=True)
class SweepPage:
    """The parts of a sweep's report."""

    name: str
    picture: bytes  # an SVG
    header: list[str]
    rows: list[list[str]]
    runs: list[Run]  # of the finished cases, or of an even choice of them
    labels: list[str]  # of those runs
    finished: int


def read_sweep(folder: Path) -> SweepPage:
    summary = sweep_files.read_summary(folder)
    rows, varied, measures = summary["rows"], summary["varied"], summary["plotted"]
    units = {name: unit_of_column(rows, name, summary["units"]) for name in (*varied, *measures)}
    finished = [row for row in rows if row["status"] == "finished"]
    shown = finished[:: -(-len(finished) // _MOST_RUNS) or 1]
    picture = io.BytesIO()
    sweep_figure(summary).savefig(picture, format="svg", metadata={"Date": None})
    return SweepPage(
        name=folder.resolve().name,
        picture=picture.getvalue(),
        header=[*map(short_key, varied), "status", *measures, "remarks"],
        rows=[
            [
                *(value_text(row[key], units[key]) for key in varied),
                row["status"],
                *(_with_error(row, name, units[name]) for name in measures),
                row["message"] or "",
            ]
            for row in rows
        ],
        runs=[Run(folder / row["folder"]) for row in shown],
        labels=[
            ", ".join(f"{short_key(key)} = {value_text(row[key], units[key])}" for key in varied)
            for row in shown
        ],
        finished=len(finished),
    )


def _with_error(row: Mapping[str, Any], name: str, unit: Unit) -> str:
    if (value := row.get(name)) is None:
        return ""
    error = row.get(f"{name}_error")
    return f"{value / unit.size:.5g} ± {unit.text(error, 2)}" if error else unit.text(value, 5)
