"""The CSV tables, whose rows start with their step and hold numbers at full precision."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from anisophase.base.errors import InputError
from anisophase.output.files import opened, replace_file, write_at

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


def last_row(path: Path) -> dict[str, float]:
    """The last whole row of a table by column, or nothing if it cannot be read."""
    with suppress(FileNotFoundError, ValueError, IndexError), path.open("rb") as table:
        columns = _header(table)
        table.seek(max(table.tell(), path.stat().st_size - _LONGEST_ENTRY * len(columns)))
        entries = table.read().split(b"\n")[-2].split(b",")
        return dict(zip(columns, map(float, entries), strict=True))
    return {}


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
    if earlier != [name for name in columns if name in earlier] or earlier[0] != columns[0]:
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
    return table.readline().decode(errors="replace").rstrip().split(",")
