"""The CSV tables, whose rows start with their step and hold numbers at full precision."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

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


def rewind_table(path: Path, columns: Sequence[str], step: int) -> int:
    """Drop any torn row and those after `step`, which a resume writes again. Counts the rest."""
    rows = 0
    if path.exists() and path.stat().st_size:
        _add_tip_radii(path, columns)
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


def _add_tip_radii(path: Path, columns: Sequence[str]) -> None:
    """A table that an earlier release began lacks these last columns. Its rows get nan."""
    earlier = [name for name in columns if not name.startswith("tip_radius_")]
    with path.open("rb") as table:
        if earlier == list(columns) or table.readline().rstrip() != ",".join(earlier).encode():
            return
        ending = b",nan" * (len(columns) - len(earlier)) + b"\n"
        with partial(path).open("wb") as draft:
            draft.write(",".join(columns).encode() + b"\n")
            draft.writelines(row.rstrip() + ending for row in table if row.endswith(b"\n"))
    sync(partial(path))
    partial(path).replace(path)
