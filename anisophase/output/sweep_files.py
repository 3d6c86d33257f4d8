"""The files of a sweep's folder: its table, its description, and the marks of failed cases."""

import csv
import io
import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from anisophase.base.errors import InputError
from anisophase.output import layout
from anisophase.output.files import replace_text

TABLE, PICTURE, SUMMARY, CASES = "sweep.csv", "sweep.png", "sweep.json", "cases"
FAILURE = "failure.json"  # in a case's folder
FORMAT_VERSION = 1

type Row = Mapping[str, float | str | None]


def holds_sweep(folder: Path) -> bool:
    return _read_json(folder / SUMMARY).get("program") == "anisophase"


def read_summary(folder: Path) -> dict[str, Any]:
    """The content of sweep.json. Raises InputError if the folder holds no sweep."""
    if not holds_sweep(folder):
        raise InputError(f"{folder} is not the folder of a sweep. It has no {SUMMARY}.")
    summary = _read_json(folder / SUMMARY)
    layout.require_format(folder / SUMMARY, summary.get("format_version", 1), FORMAT_VERSION)
    return summary


def summary_text(**entries: object) -> str:
    content = {"program": "anisophase", "format_version": FORMAT_VERSION, **entries}
    return json.dumps(content, indent=2) + "\n"


def table_text(columns: Sequence[str], rows: Sequence[Row]) -> str:
    """The rows as CSV. What is not known is left empty."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([columns, *([_cell(row.get(name)) for name in columns] for row in rows)])
    return text.getvalue()


def _cell(value: float | str | None) -> float | str:
    if isinstance(value, str):  # a spreadsheet would take these for formulas
        return "'" + value if value.startswith(("=", "+", "-", "@")) else value
    return "" if value is None or math.isnan(value) else value


def read_failure(case: Path) -> dict[str, str]:
    """The `message` of a case that has failed and the fingerprint of its `config`, or nothing."""
    failure = _read_json(case / FAILURE)
    return failure if {"message", "config"} <= failure.keys() else {}


def write_failure(case: Path, *, message: str, config: str) -> None:
    case.mkdir(parents=True, exist_ok=True)
    replace_text(case / FAILURE, json.dumps({"message": message, "config": config}) + "\n")


def _read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}
