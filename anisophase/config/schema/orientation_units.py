"""Whether a table's angles are degrees or radians. No single value decides that."""

import math
import re
from collections.abc import Sequence

from anisophase.base.sheets import DEGREES, RADIANS, Row, SheetError
from anisophase.config.schema.orientation_columns import UNIT, Columns

FULL_TURN = 6.3  # 2π, however it was rounded
_TITLE = re.compile(rf"(^\W*|\b(angles?|orientations?|units?)\b(\W|are|in)*)({UNIT})\W*$")

type Angles = Sequence[Sequence[float]]  # a row for each grain


def is_unindexed(radians: float) -> bool:
    """OIM gives the angles 4π to what it could not index."""
    return abs(radians - 4 * math.pi) < 0.005


def is_in_radians(columns: Columns, rows: Sequence[Row], angles: Angles) -> tuple[bool, str]:
    """The unit, and a doubt of it with its remedy, or "". Raises SheetError for mixed units."""
    table = columns.table
    named = [[_units(f"{table.header[c]} {row[c]}") for row in rows] for c in columns.angles]
    cells = [units for column in named for units in column]
    if any(RADIANS in units for units in cells) and any(units != {RADIANS} for units in cells):
        raise SheetError(table.header.line, "only some angles are in radians. Give all one unit.")
    stated = [set.intersection(*column) if column else set() for column in named]
    beyond = [[x for x in row if not _fits_radians(x)] for row in angles if any(row)]
    large_rows = sum(map(bool, beyond))
    is_mostly_small = 2 * large_rows <= len(beyond)
    if RADIANS in stated[0] or (columns.program == "DREAM.3D" and not any(stated)):
        is_doubtful = not is_mostly_small and sum(map(len, beyond)) > 1
        return True, is_doubtful * (
            "its angles should be radians, but most exceed 2π. If they are degrees, end each of "
            "their headings in (deg). Otherwise reduce them to one turn."
        )
    if any(stated):
        return False, ""
    lines = (text for row in table.preamble for text in (*row.cells, " ".join(row.cells)))
    titled = _units(" ".join(match[0] for text in lines if (match := _TITLE.search(text))))
    if len(titled) == 1 and 2 * large_rows < len(beyond):
        return RADIANS in titled, ""
    large = sum(map(len, beyond))
    small = sum(bool(x) for row in angles for x in row) - large
    has_few_large = (small > 1 or not large) and (
        large <= 1 or (is_mostly_small and large_rows <= max(1, len(beyond) / 10))
    )
    return False, (has_few_large and _has_small_fractions(angles)) * (
        f"{'most of ' * bool(large_rows)}its angles are so small that they may be radians. Add "
        "(rad) or (deg) to each of their headings."
    )


def unit_caution(columns: Columns, angles: Angles) -> str:
    """For degrees that no heading names, where half of the rows would do for radians."""
    small = [row for row in angles if any(row) and all(map(_fits_radians, row))]
    is_stated = any(_units(columns.table.header[column]) for column in columns.angles)
    is_many = 2 * len(small) >= sum(map(any, angles)) and _has_small_fractions(small)
    return (is_many and not is_stated) * (
        "its angles are taken as degrees, though many are small enough for radians. Add (deg) or "
        "(rad) to each of their headings."
    )


def _units(text: str) -> set[str]:
    return {unit for unit in (DEGREES, RADIANS) if re.search(unit, text.replace("_", " "))}


def _fits_radians(value: float) -> bool:
    return abs(value) <= FULL_TURN or is_unindexed(value)


def _has_small_fractions(angles: Angles) -> bool:
    return any(x % 1 and _fits_radians(x) for row in angles for x in row)
