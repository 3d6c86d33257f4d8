"""A table with the orientation of each label of an image."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from anisophase.base.phrases import shown
from anisophase.base.sheets import Row, SheetError, sheet_text
from anisophase.config.schema.orientation_columns import UNIT, Columns, find_columns
from anisophase.config.schema.orientation_units import (
    FULL_TURN,
    is_in_radians,
    is_unindexed,
    unit_caution,
)

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([ed][-+]?\d+)?")
_PHASE = re.compile(r"phases?( ?(id|name|number))?")
_FLAT = 1e-3  # degrees; a smaller Φ is the round-off of single precision
_MOST_NAMED = 6


@dataclass(frozen=True)
class OrientationTable:
    angles: dict[int, tuple[float, ...]]  # Bunge's, in degrees, by label
    cautions: tuple[str, ...] = field(default=(), compare=False)
    tilt: str = field(default="", compare=False)  # the first grain that leaves the x-y plane

    def about_z(self) -> Self:
        """With one angle each, for grains that have no tilt."""
        return replace(self, angles={k: (x[0] + x[2], 0.0, 0.0) for k, x in self.angles.items()})


def listed_labels(content: bytes) -> set[int]:
    """The labels that have a row. Raises ValueError."""
    return set(_rows_by_label(find_columns(sheet_text(content)))[0])


def read_orientation_table(
    content: bytes, labels: frozenset[int] | None = None, *, is_trusted: bool = False
) -> OrientationTable:
    """The orientations for an image with those `labels`, or for all that have a row.

    Raises ValueError with the line, the cause and the remedy. If the table `is_trusted`, because
    a run has already started from it, a doubt of its unit or of a grain is only a caution.
    """
    columns = find_columns(sheet_text(content))
    rows, skipped = _rows_by_label(columns)
    grains = (set(rows) if labels is None else labels) - {0}
    if missing := sorted(grains - set(rows)):
        others = f", nor for {len(missing) - 1} more" * (len(missing) > 1)
        raise ValueError(f"it has no row for the label {missing[0]}{others}. Add it.")
    values = {}
    for label, row in rows.items():
        try:
            values[label] = [_number(row, column) for column in columns.angles]
        except SheetError:
            if label in grains:
                raise
    evidence = [row for label, row in values.items() if label]  # the melt's row is a filler
    is_radians, doubt = is_in_radians(columns, [rows[label] for label in grains], evidence)
    factor = 180 / math.pi if is_radians else 1
    angles = {label: (*(factor * x for x in row), 0.0, 0.0)[:3] for label, row in values.items()}
    used = {label: row for label, row in rows.items() if label in grains}

    fault = SheetError(columns.table.header.line, doubt) if doubt else None
    if not (fault := fault or _unindexed(used, angles, is_radians)):
        cautions = ["" if is_radians else unit_caution(columns, evidence), _turns(used, angles)]
    elif is_trusted:
        cautions = [f"{fault} This run takes them as {'radians' if is_radians else 'degrees'}."]
    else:
        raise fault
    cautions += _unused(columns, used, rows.keys() - grains, skipped)
    tilts = (
        f"line {row.line}: the label {label} has Φ = {angles[label][1]:g}°"
        for label, row in used.items()
        if abs(math.remainder(angles[label][1], 360)) > _FLAT
    )
    return OrientationTable(angles, tuple(filter(None, cautions)), next(tilts, ""))


def _rows_by_label(columns: Columns) -> tuple[dict[int, Row], list[Row]]:
    """The row of each label, and the rows that are neither that nor a comment."""
    table, rows, skipped = columns.table, dict[int, Row](), list[Row]()
    width = max(column for column, cell in enumerate(table.header.cells) if cell) + 1
    for index, row in enumerate(table.rows):
        if row[0].startswith("#"):
            continue
        if row[columns.label] == table.header[columns.label] != "":
            if row.cells == table.header.cells:  # as where two files were joined
                continue
            return rows, [*skipped, *table.rows[index:]]  # as DREAM.3D's lists of neighbours
        is_summary = re.fullmatch(r"[^\W\d]\D*", row[columns.label])  # such as a total
        if is_summary or table.is_remark(row):
            skipped.append(row)
            continue
        # OIM ends a row with a list of neighbours, or with a phase's name of several words.
        if len(row.cells) < width or (any(row.cells[width:]) and columns.program != "OIM"):
            raise SheetError(
                row.line,
                f"it has {len(row.cells)} entries, and the header {width}. Give one for each "
                "column, with decimal points.",
            )
        if (number := _number(row, columns.label)) % 1:
            raise SheetError(row.line, f"the label {number:g} is no whole number. Correct it.")
        first = rows.setdefault(int(number), row)
        if number and any(first[column] != row[column] for column in columns.angles):
            remedy = "Export a grain file of type 2" if columns.program == "OIM" else "Keep one"
            raise SheetError(
                row.line,
                f"the label {int(number)} has a row already, in line {first.line}. {remedy}.",
            )
    return rows, skipped


def _number(row: Row, column: int) -> float:
    """No angle has thousands, so a comma is a decimal sign."""
    text = re.sub(f" ?({UNIT})$", "", row[column])
    if _NUMBER.fullmatch(text):
        number = float(text.replace(",", ".").replace("d", "e"))
        if abs(number) < 1e300:
            return number
    raise SheetError(
        row.line, f"{shown(row[column])} is not a number. Give a plain one, such as 30 or -22.5."
    )


def _unindexed(
    rows: dict[int, Row], angles: dict[int, tuple[float, ...]], is_radians: bool
) -> SheetError | None:
    for label, row in rows.items():
        marks = [is_unindexed(math.radians(angle)) for angle in angles[label]]
        if any(marks) if is_radians else all(marks):
            return SheetError(
                row.line,
                f"the label {label} has the angle 4π, which marks a grain that was not indexed. "
                "Give its orientation, or give it the melt's label 0 in the image.",
            )
    return None


def _turns(rows: dict[int, Row], angles: dict[int, tuple[float, ...]]) -> str:
    """A caution for angles beyond a full turn, which may stand for a missing value."""
    limit = math.degrees(FULL_TURN)
    lines = [row.line for label, row in rows.items() if max(map(abs, angles[label])) > limit]
    if not lines:
        return ""
    return (
        f"an angle exceeds a full turn in {_listing('line', lines)}. Check that it is not a "
        "typing error, or a mark for a missing value."
    )


def _unused(
    columns: Columns, used: dict[int, Row], others: set[int], skipped: Sequence[Row]
) -> Iterator[str]:
    """Cautions for all that the table gives and the run does not use."""
    table, unused = columns.table, []
    for column, heading in enumerate(table.header.cells):
        values = {row[column] for row in used.values()} - {""}
        if table.roles[column] or not values:
            continue
        if _PHASE.fullmatch(columns.name(column)) and len(values) > 1:
            yield (
                f"its grains are of {_listing('phase', map(shown, sorted(values)))}, and the run "
                "has one solid phase for all. If that matters, give the other phases the melt's "
                "label 0 in the image."
            )
        else:
            unused.append(shown(heading) if heading else f"number {column + 1}")
    if unused:
        yield f"the run does not use {_listing('column', unused)}. Check that this is meant."
    if 0 in others:
        yield "the row of the label 0 is not used: 0 is the melt. Number the grains from 1."
    if absent := sorted(others - {0}):
        yield (
            f"the image lacks {_listing('label', absent)}, which the table lists. Check that both "
            "number the grains alike."
        )
    notes = [
        row
        for row in table.preamble
        if row.line > table.header.line
        and not row.is_comment
        and re.search(r"\w", re.sub(UNIT, "", " ".join(row[c] for c in columns.angles)))
    ]
    if lines := [row.line for row in (*notes, *skipped)]:
        yield (
            f"no orientation is read from {_listing('line', lines)}. Check that no grain is "
            "listed there."
        )
    if columns.program:
        yield (
            f"{columns.program}'s Euler angles refer to the sample's axes, and are taken with x to "
            "the right and y upwards in the image. Convert them if the axes differ."
        )


def _listing(noun: str, items: Iterable[object]) -> str:
    """As in "the labels 4, 5 and 9"."""
    names = list(dict.fromkeys(map(str, items)))
    if len(names) > _MOST_NAMED + 1:
        names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED} more"]
    *first, last = names
    return f"the {noun}s {', '.join(first)} and {last}" if first else f"the {noun} {last}"
