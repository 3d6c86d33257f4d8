"""From a file as a spreadsheet saves it to named columns of text."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from anisophase.base.errors import InputError
from anisophase.base.text import decode, plain

ROLES = ("energy", "theta", "phi", "nx", "ny", "nz", "plane", "h", "k", "i", "l")
_FILE_BYTES = 5_000_000
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# The first that matches counts, so "polar angle φ" is the polar angle.
_HEADINGS = (
    ("", r"\b(err|error|uncertainty|std|stdev|sd|deviation)\b|±|^[δ∆]"),
    ("energy", r"energ|tension|\b(gamma|sigma|e ?surf)\b|^[γσ]|^e$"),
    ("theta", r"\b(polar|zenith|inclination)\b"),
    ("phi", r"\bazimuth"),
    ("phi", r"\bphi\b|[φϕ]"),
    ("theta", r"\b(theta|angles?)\b|[θϑ]"),
    *((f"n{axis}", rf"^(n|normal)? ?{axis}$") for axis in "xyz"),
    *((index, rf"^(miller )?{index}$") for index in "hkil"),
    ("plane", r"\b(h ?k ?i? ?l|miller|planes?|facets?|faces?|orientations?)\b|^surface$"),
)
DEGREES, RADIANS = r"(?<![a-z])deg(rees?)?\b|[°º]", r"(?<![a-z])rad(ians?)?\b"
# Between spaces, "(1 1 0)" and "angle (deg)" are one cell each.
_WORD = re.compile(r"(?:[({\[][^(){}\[\]]*[)}\]]|\S)+(?: [(\[][^\d\s-][^()\[\]]*[)\]])?")
# What a spreadsheet shows for a failed formula, or a narrow column, is not a comment.
_COMMENT = re.compile(r"#(?!n/a$|nv$|[^\s]+[!?]$|#{3,}$)")
_VALUE = re.compile(r"[-+({\[<⟨ ]*([.,]?[0-9]|pi\b|π)")


@dataclass(frozen=True)
class Row:
    line: int
    cells: tuple[str, ...]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    path: Path
    delimiter: str
    header: Row  # with the units, also if they have a row of their own
    columns: dict[str, int]  # by role
    rows: tuple[Row, ...]

    def error(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.path}:{row.line}: {message}")


def read_sheet(path: Path, roles: Sequence[str] | None = None) -> Sheet:
    """The table in a file. `roles` names its columns in order, in place of its header."""
    text = _read_text(path)
    for delimiter in ("\t", ";", ",", "|", "  ", " "):
        rows = [row for row in _split(path, text, delimiter) if any(row.cells)]
        if sheet := _find_table(path, delimiter, rows, roles):
            return sheet
    if roles:
        raise InputError(f"{path}: no row has numbers in the columns of --columns. Check both.")
    line = text[: len(text) - len(text.lstrip())].count("\n") + 1
    raise InputError(
        f"{path}:{line}: found no header that names an orientation and an energy, with numbers "
        "below it. Add one such as `angle (deg), energy` or `hkl, energy`, or name the columns in "
        "order, as in --columns theta,energy."
    )


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Name a table, or give a formula.") from None
    if raw.startswith(_WORKBOOKS):
        raise InputError(f"{path}: this is a workbook or an archive. Save the sheet as CSV.")
    if len(raw) > _FILE_BYTES:
        raise InputError(f"{path}: it is larger than {_FILE_BYTES:,} bytes. Keep fewer rows.")
    return decode(raw)


def _split(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    if delimiter in ("  ", " "):
        for number, line in enumerate(text.split("\n"), start=1):
            line = re.sub(r"^#\s+", "#", line.strip())  # so that the # of a header is no column
            cells = re.split(r"\s{2,}", line) if delimiter == "  " else _WORD.findall(line)
            yield Row(number, tuple(map(_clean, cells)))
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            yield Row(start, tuple(map(_clean, cells)))
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}:{start}: {error}. Close its quotes, or save it as CSV.") from None


def _clean(cell: str) -> str:
    """Without the marks by which a spreadsheet keeps a cell as text: '001 and ="001"."""
    return plain(cell).removeprefix("=").strip("'\" ")


def _role(heading: str) -> str:
    name = re.sub(r"[(\[].*|/.*| in .*", "", heading).strip() or heading
    name = " ".join(re.sub(r"[_#(){}\[\].:-]", " ", name).split())
    role = next((role for role, pattern in _HEADINGS if re.search(pattern, name)), "")
    return "theta" if role == "plane" and re.search(f"{DEGREES}|{RADIANS}", heading) else role


def _find_table(
    path: Path, delimiter: str, rows: list[Row], given: Sequence[str] | None
) -> Sheet | None:
    header, roles = Row(0, ()), list(given or ())
    for index, row in enumerate(rows):
        used = [column for column, role in enumerate(roles) if role]
        has_value = any(_VALUE.match(row[column]) for column in used)
        if has_value and len(row.cells) > 1 and not _COMMENT.match(row[0]):
            if len(row.cells) <= max(used) and (given or len(header.cells) <= max(used)):
                return None
            named = header if header.line else Row(row.line, ("",) * len(roles))
            return _sheet(path, delimiter, named, roles, rows[index:])
        found = [_role(cell) for cell in row.cells]
        # A title can look like a header, so the last one above the numbers counts.
        if given:
            header = row if len(row.cells) >= len(given) else header
        elif "energy" in found and set(found) - {"energy", ""}:
            header, roles = row, found
        elif re.search(f"{DEGREES}|{RADIANS}", " ".join(row[column] for column in used)):
            units = (f"{cell} {row[column]}" for column, cell in enumerate(header.cells))
            header = Row(header.line, tuple(units))
    return None


def _sheet(path: Path, delimiter: str, header: Row, roles: list[str], rows: list[Row]) -> Sheet:
    columns = {role: column for column, role in enumerate(roles) if role}

    def is_remark(row: Row) -> bool:
        words = [cell for cell in row.cells if cell]
        is_note = re.match(r"[^\W\d]{3}", words[0]) and not any(
            _VALUE.match(row[column]) for column in columns.values()
        )
        is_rule = len(words) == 1 and not words[0].strip("#-=")
        return bool(_COMMENT.match(words[0]) or is_note or is_rule)

    sheet = Sheet(path, delimiter, header, columns, tuple(r for r in rows if not is_remark(r)))
    for role in columns:
        if roles.count(role) > 1:
            first = roles.index(role)
            choice = [r if r and r not in roles[:n] else "skip" for n, r in enumerate(roles)]
            raise sheet.error(
                header,
                f"columns {first + 1} and {columns[role] + 1} could both be the {role}. Choose "
                f"with --columns, as in --columns {','.join(choice)}.",
            )
    for row in sheet.rows:
        if any(row.cells[len(header.cells) :]):
            raise sheet.error(
                row,
                f"this row has more cells than the {len(header.cells)} named columns. Name them "
                "all, or put quotes around cells that hold a comma or a space.",
            )
    return sheet
