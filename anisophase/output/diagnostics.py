"""The CSV tables, whose rows start with their step and hold numbers at full precision."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from anisophase.base.errors import InputError
from anisophase.output.files import opened, partial, sync, write_at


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


def columns_to_continue(path: Path, columns: Sequence[str]) -> list[str]:
    """The table keeps the column that only an error estimate writes, if a resume turns that off."""
    with suppress(FileNotFoundError), path.open("rb") as table:
        earlier = _header(table)
        if [name for name in earlier if name != "unresolved_area"] == list(columns):
            return earlier
    return list(columns)


def rewind_table(path: Path, columns: Sequence[str], step: int) -> int:
    """Drop any torn row and those after `step`, which a resume writes again. Counts the rest."""
    rows = 0
    if path.exists() and path.stat().st_size:
        _add_columns(path, columns)
        with path.open("r+b") as table:
            header = table.readline()
            if header.rstrip() != ",".join(columns).encode():
                raise InputError(
                    f"{path} does not have the columns that this run writes. Move it aside, and "
                    "--resume starts a new table."
                )
            end = len(header)
            for row in table:
                first = row.partition(b",")[0]
                if row.endswith(b"\n") and first.isdigit() and int(first) <= step:
                    end, rows = table.tell(), rows + 1
            table.truncate(end)
    else:
        append_row(path, columns)
    return rows


def _add_columns(path: Path, columns: Sequence[str]) -> None:
    """A table that an earlier release began lacks some. Its rows get nan there."""
    with path.open("rb") as table:
        earlier = _header(table)
        is_part = earlier == [name for name in columns if name in earlier]
        if not is_part or earlier == list(columns) or earlier[0] != columns[0]:
            return
        with partial(path).open("wb") as draft:
            draft.write(",".join(columns).encode() + b"\n")
            for row in (row for row in table if row.endswith(b"\n")):
                entries = dict(zip(earlier, row.rstrip().split(b","), strict=False))
                draft.write(b",".join(entries.get(name, b"nan") for name in columns) + b"\n")
    sync(partial(path))
    partial(path).replace(path)


def _header(table: BinaryIO) -> list[str]:
    return table.readline().decode(errors="replace").rstrip().split(",")
