"""A table with the orientation of each label of an image."""

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from anisophase.base.phrases import shown
from anisophase.base.text import decode, plain

_LABEL = r"(grain|label|crystal|feature)? ?(id|label|number)?"
_COLUMNS = {
    2: ("orientation|angle",),
    3: ("(phi|φ|ϕ|euler) ?1", "phi|φ|ϕ|euler ?2", "(phi|φ|ϕ) ?2|euler ?3"),
}
_UNIT = re.compile(r"[ (\[/]*(?:\b(?P<degrees>deg|degrees?)|(?P<sign>°)|\b(rad|radians?))[)\]]?$")
_HEADER = "Start with `label, orientation`, or with `label, phi1, Phi, phi2`."


@dataclass(frozen=True)
class OrientationTable:
    angles: dict[int, tuple[float, ...]]  # Bunge's, by label
    has_euler_angles: bool


def read_orientation_table(content: bytes) -> OrientationTable:
    """Raises ValueError with the line, the cause and the remedy."""
    rows, has_decimal_comma = _rows(decode(content))
    line, header = rows[0]
    units = [_UNIT.search(cell) for cell in header]
    names = [_UNIT.sub("", cell).strip() for cell in header]
    label = _column(names, _LABEL, line)
    found = {dim: [_column(names, name, line) for name in each] for dim, each in _COLUMNS.items()}
    complete = [columns for columns in found.values() if min(columns) >= 0]
    if label < 0 or len(complete) != 1:
        cause = "has both an angle and Euler angles" if len(complete) > 1 else "lacks a column"
        raise ValueError(f"line {line}: the header {cause}. {_HEADER}")
    columns, angles = complete[0], dict[int, tuple[float, ...]]()
    factors = [180 / math.pi if (unit := units[column]) and unit[3] else 1 for column in columns]
    for line, cells in rows[1:]:
        if len(cells) < len(header) or any(cells[len(header) :]):
            raise ValueError(
                f"line {line}: it has {len(cells)} entries, and the header {len(header)}. Give "
                "one for each column, with decimal points."
            )
        number, *values = (_number(cells[c], line, has_decimal_comma) for c in (label, *columns))
        if number % 1 or number in angles:
            cause = "is no whole number" if number % 1 else "has a row already"
            raise ValueError(f"line {line}: the label {number:g} {cause}. Give each label one row.")
        degrees = [factor * value for factor, value in zip(factors, values, strict=True)]
        angles[int(number)] = (*degrees, 0.0, 0.0)[:3]
    every = [value for row in angles.values() for value in row]
    is_small = max(map(abs, every), default=0) <= 2 * math.pi and any(x % 1 for x in every)
    if is_small and not any(units[column] for column in columns):
        raise ValueError(
            f"line {rows[0][0]}: its angles are so small that they may be radians. Add (rad) or "
            "(deg) to each of their headings."
        )
    if len({bool((unit := units[column]) and unit[3]) for column in columns}) > 1:
        raise ValueError(f"line {rows[0][0]}: only some angles are in radians. Give all one unit.")
    return OrientationTable(angles, has_euler_angles=len(columns) == 3)


def _rows(text: str) -> tuple[list[tuple[int, list[str]]], bool]:
    """Those that hold something, with their lines, and whether a comma is a decimal sign."""
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), start=1)
        if line.strip(" \t,;") and not line.lstrip().startswith("#")
    ]
    if not lines:
        raise ValueError(f"it is empty. {_HEADER}")
    delimiter = next((sign for sign in "\t;," if sign in lines[0][1]), " ")

    def split() -> Iterator[tuple[int, list[str]]]:
        for number, line in lines:
            line = re.sub(r" +(?=[(\[])", "", line.strip(" "))
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise ValueError(f"line {number}: {error}. Save it as CSV.") from None
            yield number, [plain(cell.replace("_", " ")) for cell in cells]

    rows = list(split())
    while not rows[0][1][-1] and len(rows[0][1]) > 1:
        rows[0][1].pop()
    return rows, delimiter != ","


def _column(names: list[str], pattern: str, line: int) -> int:
    """Its place, or −1."""
    places = [place for place, name in enumerate(names) if name and re.fullmatch(pattern, name)]
    if len(places) > 1:
        first, second = (shown(names[place]) for place in places[:2])
        raise ValueError(f"line {line}: the columns {first} and {second} mean the same. Keep one.")
    return places[0] if places else -1


def _number(cell: str, line: int, has_decimal_comma: bool) -> float:
    try:
        number = float(cell.replace(",", ".") if has_decimal_comma else cell)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"line {line}: {shown(cell)} is not a number. Give one.")
    return number
