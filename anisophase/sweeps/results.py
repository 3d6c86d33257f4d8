"""The results of a sweep, as rows that are read from the folders of its cases."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from anisophase.base.errors import InputError
from anisophase.base.phrases import closest, either
from anisophase.convergence.extrapolation import error_of_finer
from anisophase.convergence.measures import conserves_volume
from anisophase.materials.scales import scales_of
from anisophase.output import layout, sweep_files
from anisophase.output.sweep_files import Row
from anisophase.output.tables import last_row, read_table
from anisophase.problem.columns import OF_EVERY_RUN, OF_SOME_RUNS, column_named, unit_of
from anisophase.sweeps.cases import Case, Sweep
from anisophase.viz.run import counts_from_zero

_WITHOUT_ERRORS = ("crystals", "nuclei", "spacing", "step", "wall_seconds")
_LAST_COLUMNS = ("stop", "folder", "message")
_MOST_PLOTTED = 6
_TWIN_ERROR_RATIO = 2.0  # the least by which a twin's error exceeds that of its run


@dataclass(frozen=True)
class SweepResult:
    """What `sweep` returns, equal on all ranks.

    Its `status` is "finished", "stopped", or "failed" if all cases have ended and any has failed.
    Its `rows` are those of sweep.csv, as dicts with None for what is not known.
    """

    folder: Path
    status: Literal["finished", "stopped", "failed"]
    rows: list[Row]


class Results:
    """Reads the cases' rows, and writes them to the sweep's folder. For one rank."""

    def __init__(self, sweep: Sweep, cases: Sequence[Case]) -> None:
        self._sweep, self._cases = sweep, cases
        self._final: dict[Path, Row] = {}

    def rows(self, *, ended: set[Path]) -> list[Row]:
        """A row for each case. Of those that were due, only the `ended` folders have results."""
        rows = [self._row(case, has_ended=case.folder in ended) for case in self._cases]
        names = list(dict.fromkeys(name for row in rows for name in row))
        names = [*(name for name in names if name not in _LAST_COLUMNS), *_LAST_COLUMNS]
        return [{name: row.get(name) for name in names} for row in rows]

    def write(self, rows: Sequence[Row], status: str) -> None:
        """Replace the table and the description. Several ranks may do so at once."""
        from anisophase.viz.saving import replacing

        sweep, first = self._sweep, self._cases[0]
        keys = [variation.key for variation in sweep.variations]
        units = {name: unit_of(name, scales_of(first.config)) for name in rows[0]}
        by_key = zip(*(case.units for case in self._cases), strict=True)
        units |= {key: max(each) for key, each in zip(keys, by_key, strict=True)}
        summary = sweep_files.summary_text(
            status=status,
            updated=datetime.now(UTC).isoformat(timespec="seconds"),
            varied=keys,
            plotted=self._plotted(rows),
            waits_for_event=first.config.stop.is_at_event,
            units={name: unit for name, unit in units.items() if unit},
            rows=rows,
        )
        table = sweep_files.table_text(list(rows[0]), rows)
        for name, text in ((sweep_files.TABLE, table), (sweep_files.SUMMARY, summary)):
            with replacing(sweep.folder / name) as draft:
                draft.write_text(text, encoding="utf-8", errors="backslashreplace")

    def _plotted(self, rows: Sequence[Row]) -> list[str]:
        config = self._cases[0].config
        names = ["time"] * (config.stop.is_at_event or config.stop.steady is not None)
        names += [f"tip_{number + 1}" for number in range(len(config.measure.directions))]
        names += ["tip_temperature", "mean_radius", *["volume"] * (not conserves_volume(config))]
        known = [
            name for name in self._sweep.plotted or (*names, "surface_energy") if name in rows[0]
        ]
        return known if self._sweep.plotted else known[:_MOST_PLOTTED]

    def _row(self, case: Case, *, has_ended: bool) -> Row:
        if case.folder in self._final:
            return self._final[case.folder]
        keys = (variation.key for variation in self._sweep.variations)
        row: dict[str, float | str | None] = dict(zip(keys, case.values, strict=True))
        row |= {"status": "pending", "time": None, "time_error": None}
        row["folder"] = f"{sweep_files.CASES}/{case.folder.name}"
        if case.is_due and not has_ended:
            return row | {"status": "stopped"} if case.state == "begun" else row
        summary, failure = layout.read_summary(case.folder), sweep_files.read_failure(case.folder)
        if failure or summary.get("status") == "failed":
            message = failure.get("message") or str(summary.get("message"))
            row |= {"status": "failed", "message": " ".join(message.split())}
        elif {summary.get("status"), summary.get("estimate_status") or "finished"} != {"finished"}:
            return row | {"status": "stopped"}
        else:
            row |= {"status": "finished", "stop": summary["message"], **_measures(case, summary)}
            row["message"] = _remarks(case, summary)
        self._final[case.folder] = row
        return row


def require_measures(names: Sequence[str], cases: Sequence[Case]) -> None:
    """Refuse to plot what is no column of the table."""
    known = [each.name for each in (*OF_EVERY_RUN, *OF_SOME_RUNS) if _is_measure(each.name)]
    known += [f"tip_{n + 1}" for n in range(len(cases[0].config.measure.directions))]
    for name in (name for name in names if not (column_named(name) and _is_measure(name))):
        remedy = f"Did you mean {guess}?" if (guess := closest(name, known)) else ""
        raise InputError(f"--plot: {name!r} is no measure. {remedy or f'Use {either(known)}.'}")


def _is_measure(name: str) -> bool:
    column = column_named(name)
    return name in ("time", "energy", *_WITHOUT_ERRORS) or column is None or column.has_error_bar


def _measures(case: Case, summary: dict[str, object]) -> Row:
    """The last value of each measure, and its error.

    A run states the error of a measure's change. The error of the first row is added to that, from
    the difference to the twin's first row.
    """
    last = last_row(case.folder / layout.DIAGNOSTICS)
    stated = summary.get("error_estimate")
    errors = dict(stated) if isinstance(stated, dict) else {}
    own, twin = (read_table(case.folder / name / layout.DIAGNOSTICS) for name in ("", layout.TWIN))
    for name in errors.keys() & own.keys() & twin.keys():
        apart = float(own[name][0] - twin[name][0])
        if math.isfinite(apart) and not counts_from_zero(case.config, name):
            errors[name] += error_of_finer(apart, error_ratio=_TWIN_ERROR_RATIO, may_be_slow=False)
    if not summary["message"]:  # it has reached time.end, which is exact
        errors["time"] = 0.0
    row: dict[str, float | None] = {}
    for name in sorted(filter(_is_measure, last), key=_WITHOUT_ERRORS.__contains__):
        value = last[name] if math.isfinite(last[name]) else None
        row[name] = (
            round(value) if value is not None and name in ("crystals", "nuclei", "step") else value
        )
        if name not in _WITHOUT_ERRORS:
            row[f"{name}_error"] = errors.get(name)
    return row


def _remarks(case: Case, summary: dict[str, object]) -> str:
    """What a reader of a finished case's row must know."""
    remarks = []
    if case.config.stop.is_at_event and not summary["message"]:
        remarks.append(
            "The run reached time.end before its `stop` condition was met, so the time is only a "
            "lower bound."
        )
    for key in ("error_notes", "warnings"):
        given = summary.get(key)
        remarks += given[: 1 if key == "error_notes" else None] if isinstance(given, list) else []
    return " ".join(remarks)
