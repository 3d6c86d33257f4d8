"""The table in a text file, as spreadsheets, scripts and people write one.

The caller says which headings it knows. This module finds the delimiter, the header and its
units among any titles, and the rows below.
"""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from anisophase.base.text import decode, plain

DEGREES, RADIANS = r"(?<![a-z])deg(rees?)?\b|[°º]", r"(?<![a-z])rad(ians?)?\b"
DELIMITERS = ("\t", ";", ",", "|", "  ", " ", ":")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# Between spaces, "(1 1 0)", "angle (deg)" and a text in quotes are one cell each.
_WORD = re.compile(
    r'(?:"[^"]*"|[(\[][^()\[\]]*[)\]]|-)(?!\S)'
    r"|(?:[({\[][^(){}\[\]]*[)}\]]|\S)+(?: +[(\[](?:-|[^\d\s-][^()\[\]]*)[)\]])?"
)
# What a spreadsheet shows for a failed formula, or a narrow column, is not a comment.
_COMMENT = re.compile(r"#(?!n/a$|nv$|[^\s]+[!?]$|#{3,}$)")
_VALUE = re.compile(r"[-+({\[<⟨ ]*([.,]?[0-9]|pi\b|π)")

# The role of each cell of a header, with "" for an unused one. Any other row has no roles.
type RolesOf = Callable[[Sequence[str]], Sequence[str]]


class SheetError(ValueError):
    """A cause and its remedy. The line is 0 if the fault is the whole file's."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}" if line else cause)
        self.line, self.cause = line, cause


@dataclass(frozen=True)
class Row:
    """The cells of a line, in lower case and without padding."""

    line: int
    cells: tuple[str, ...]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        return bool(_COMMENT.match(next(filter(None, self.cells), "")))


@dataclass(frozen=True)
class Table:
    delimiter: str
    header: Row  # with the units, also if they have a row of their own
    roles: Sequence[str]  # by column
    preamble: tuple[Row, ...]  # the other rows above the first one of numbers
    rows: tuple[Row, ...]  # from that one on, with any remarks

    def is_remark(self, row: Row) -> bool:
        """Whether a row is a comment, a rule, or a note with no number in a used column."""
        words = [cell for cell in row.cells if cell]
        is_note = re.match(r"[^\W\d]{3}", words[0]) and not _has_value(row, self.roles)
        is_rule = len(words) == 1 and not words[0].strip("#-=")
        return bool(row.is_comment or is_note or is_rule)

    @property
    def is_rectangular(self) -> bool:
        width = len(self.header.cells)
        return all(len(row.cells) == width for row in self.rows if not self.is_remark(row))


def sheet_text(raw: bytes) -> str:
    if raw.startswith(_WORKBOOKS):
        raise SheetError(0, "this is a workbook or an archive. Save the sheet as CSV.")
    return decode(raw)


def find_table(text: str, roles_of: RolesOf, given: Sequence[str] = ()) -> Table | None:
    """The first header with numbers below it. `given` roles take the place of a header's."""

    def table_by(delimiter: str, header: Row | None = None) -> Table | None:
        rows = split_rows(text, delimiter)
        if header:
            rows = (header if row.line == header.line else row for row in rows)
        return _table_in(rows, delimiter, roles_of, given)

    delimiters = [delimiter for delimiter in DELIMITERS if delimiter in text]
    for delimiter in delimiters:
        if table := table_by(delimiter):
            # In aligned columns, a wide number may leave only one space before it.
            if delimiter == "  " and not table.is_rectangular:
                narrow = table_by(" ")
                return narrow if narrow and narrow.is_rectangular else table
            return table
    # numpy.savetxt writes a header as it was typed, whatever separates the numbers.
    for own in () if given else delimiters:
        if header := next((row for row in split_rows(text, own) if roles_of(row.cells)), None):
            for delimiter in delimiters:
                if (table := table_by(delimiter, header)) and table.is_rectangular:
                    return table
    return None


def split_rows(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that hold something. Two spaces as the delimiter stand for two or more."""
    for line, cells in _split(text, delimiter):
        if "".join(cleaned := tuple(map(_clean, cells))).strip(",; "):
            yield Row(line, cleaned)


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter in ("  ", " "):
        for number, line in enumerate(text.split("\n"), start=1):
            line = re.sub(r"^([#%])\s+", r"\1", line.strip())  # a header's mark is no column
            yield number, re.split(r"\s{2,}", line) if delimiter == "  " else _WORD.findall(line)
        return
    try:
        yield from _csv_rows(io.StringIO(text), delimiter, 1, is_strict=True)
    except SheetError:  # a quote that is not closed must not swallow the lines below
        for number, line in enumerate(text.split("\n"), start=1):
            yield from _csv_rows([line], delimiter, number, is_strict=False)


def _csv_rows(
    lines: Iterable[str], delimiter: str, first: int, *, is_strict: bool
) -> list[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=is_strict)
    rows, start = [], first
    try:
        for cells in reader:
            rows.append((start, cells))
            start = first + reader.line_num
    except csv.Error as error:
        raise SheetError(start, f"{error}. Close its quotes, or save it as CSV.") from None
    return rows


def _clean(cell: str) -> str:
    """Without the marks by which a spreadsheet keeps a cell as text: '001 and ="001"."""
    return plain(cell).removeprefix("=").strip("'\" ")


def _has_value(row: Row, roles: Sequence[str]) -> bool:
    return any(_VALUE.match(row[column]) for column, role in enumerate(roles) if role)


def _table_in(
    source: Iterable[Row], delimiter: str, roles_of: RolesOf, given: Sequence[str]
) -> Table | None:
    header, roles, above, rows = Row(0, ()), given, list[Row](), iter(source)
    for row in rows:
        used = [column for column, role in enumerate(roles) if role]
        if _has_value(row, roles) and len(row.cells) > 1 and not row.is_comment:
            if len(row.cells) <= max(used) and (given or len(header.cells) <= max(used)):
                return None
            preamble = tuple(each for each in above if each.line != header.line)
            header = header if header.line else Row(row.line, ("",) * len(roles))
            return Table(delimiter, header, roles, preamble, (row, *rows))
        # A title can look like a header, so the last one above the numbers counts.
        if given:
            header = row if len(row.cells) >= len(given) else header
        elif found := roles_of(row.cells):
            header, roles = row, found
        elif re.search(f"{DEGREES}|{RADIANS}", " ".join(row[column] for column in used)):
            units = (f"{cell} {row[column]}" for column, cell in enumerate(header.cells))
            header = replace(header, cells=tuple(units))
        elif above and not roles and not all(row.cells):
            # In a header of two rows, a merged cell has its text in the upper one.
            merged = tuple(cell or above[-1][column] for column, cell in enumerate(row.cells))
            if found := roles_of(merged):
                header, roles = replace(row, cells=merged), found
        above.append(row)
    return None
