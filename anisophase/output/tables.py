"""The CSV tables, whose rows start with their step and hold numbers at full precision.

diagnostics.csv has a row for each step, and crystals.csv one for each crystal or grain of a frame.
"""

import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from anisophase.base import limits
from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError
from anisophase.output import layout
from anisophase.output.files import opened, replace_file, write_at
from anisophase.problem.columns import BIRTH, NEIGHBOURS, OF_CRYSTALS, ORIENTATIONS, RADIUS

CRYSTAL_COLUMNS = tuple(column.name for column in (*OF_CRYSTALS, RADIUS))
_LONGEST_ENTRY = 32  # in bytes, with its comma


def append_row(path: Path, values: Iterable[object]) -> None:
    """Add a whole row or nothing. Python prints a float with all the digits that it needs."""
    row = ",".join(map(str, values)) + "\n"
    with opened(path, os.O_WRONLY | os.O_CREAT) as descriptor:
        end = os.fstat(descriptor).st_size
        try:
            write_at(descriptor, row.encode(), end)
        except OSError:
            os.ftruncate(descriptor, end)
            raise


def read_table(path: Path, *, last_row_only: bool = False) -> dict[str, Floats]:
    """A table's columns by name, with nan for an entry that is no number. A missing one has none.

    What follows the last newline is a row that the run is still writing, and is left out.
    """
    try:
        with path.open("rb") as table:
            names = _header(table)
            if last_row_only:
                table.seek(max(table.tell(), path.stat().st_size - _LONGEST_ENTRY * len(names)))
            lines = table.read().decode(errors="replace").split("\n")[:-1]
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check its permissions.") from None
    rows = []
    for number, line in enumerate(lines[-1:] if last_row_only else lines, start=2):
        if len(entries := line.split(",")) == len(names):
            rows.append([_number(entry) for entry in entries])
        elif line.strip() and not last_row_only:
            raise InputError(
                f"{path}:{number}: the row does not have {len(names)} entries. Mend or delete it."
            )
    return dict(zip(names, np.array(rows).reshape(len(rows), len(names)).T, strict=True))


def last_row(path: Path) -> dict[str, float]:
    """The last whole row of a table by column, or nothing if there is none."""
    columns = read_table(path, last_row_only=True)
    return {name: float(column[0]) for name, column in columns.items() if len(column)}


def columns_to_continue(path: Path, columns: Sequence[str]) -> list[str]:
    """The columns that a resumed run writes to its table. Refuses a table with foreign ones.

    The table keeps the column that only an error estimate writes, if a resume turns that off.
    """
    if not (path.exists() and path.stat().st_size):
        return list(columns)
    with path.open("rb") as table:
        earlier = _header(table)
    if [name for name in earlier if name != "unresolved_area"] == list(columns):
        return earlier
    if earlier != [name for name in columns if name in earlier] or earlier[:1] != [columns[0]]:
        raise InputError(
            f"{path} does not have the columns that this run writes. Move it aside, and "
            "--resume starts a new table."
        )
    return list(columns)


def rewind_table(path: Path, columns: Sequence[str], step: int) -> int:
    """Drop any torn row and those after `step`, which a resume writes again. Counts the rest.

    The `columns` are those that `columns_to_continue` has given.
    """
    if not (path.exists() and path.stat().st_size):
        append_row(path, columns)
        return 0
    _add_columns(path, columns)
    with path.open("r+b") as table:
        end, rows = len(table.readline()), 0
        for row in table:
            first = row.partition(b",")[0]
            if row.endswith(b"\n") and first.isdigit() and int(first) <= step:
                end, rows = table.tell(), rows + 1
        table.truncate(end)
    return rows


def _add_columns(path: Path, columns: Sequence[str]) -> None:
    """A table that an earlier release began lacks some columns. Its rows get nan there."""

    def write(draft_path: Path) -> None:
        with draft_path.open("wb") as draft:
            draft.write(",".join(columns).encode() + b"\n")
            for row in (row for row in table if row.endswith(b"\n")):
                entries = dict(zip(earlier, row.rstrip().split(b","), strict=False))
                draft.write(b",".join(entries.get(name, b"nan") for name in columns) + b"\n")

    with path.open("rb") as table:
        if (earlier := _header(table)) != list(columns):
            replace_file(path, write)


def _header(table: BinaryIO) -> list[str]:
    line = table.readline().decode("utf-8-sig", errors="replace")
    return line.rstrip().split(",") if line.endswith("\n") else []


def _number(entry: str) -> float:
    try:
        return float(entry)
    except ValueError:
        return math.nan


def crystal_columns(dim: int, *, has_grains: bool, has_boundaries: bool = False) -> tuple[str, ...]:
    of_grains = (BIRTH, *ORIENTATIONS[3 if has_boundaries else dim]) if has_grains else ()
    last = (RADIUS, NEIGHBOURS) if has_boundaries else (RADIUS,)
    return tuple(column.name for column in (*OF_CRYSTALS, *of_grains, *last))


def read_grains(folder: Path, dim: int, *, step: int | None = None) -> tuple[Floats, Floats]:
    """Bunge's angles and the ages of the grains, in a row for each number from 0.

    The ages are those at `step`, or else at each grain's last row. What is not listed is nan.
    """
    table = read_table(path := folder / layout.CRYSTALS)
    angles = [column.name for column in ORIENTATIONS[3 if NEIGHBOURS.name in table else dim]]
    if table and not any(map(len, table.values())):
        return np.full((1, 3), np.nan), np.full(1, np.nan)
    for name in ("step", "time", "crystal", BIRTH.name, *angles):
        if name not in table or not np.isfinite(table[name]).all():
            raise InputError(
                f"{path}: the grains' orientations cannot be read from it, since its column "
                f"{name} is missing or has an entry that is no number. Restore it."
            )
    numbers = table["crystal"]
    is_used = (numbers > 0) & (numbers <= 4 * limits.GRAINS)
    if step is not None:
        is_used &= table["step"] == step
    last_rows = {int(numbers[row]): row for row in np.flatnonzero(is_used)}
    grains, rows = list(last_rows), list(last_rows.values())
    orientations = np.full((max(grains, default=0) + 1, 3), np.nan)
    ages = np.full(len(orientations), np.nan)
    orientations[grains] = 0.0
    for place, name in enumerate(angles):
        orientations[grains, place] = table[name][rows]
    ages[grains] = (table["time"] - table[BIRTH.name])[rows]
    return orientations, ages
