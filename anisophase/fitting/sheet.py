"""From a file as a spreadsheet saves it to the columns of orientations and energies, as text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from anisophase.base.errors import InputError
from anisophase.base.sheets import DEGREES, RADIANS, Row, SheetError, Table, find_table, sheet_text

ROLES = ("energy", "theta", "phi", "nx", "ny", "nz", "plane", "h", "k", "i", "l")
_FILE_BYTES = 5_000_000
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
    try:
        text = sheet_text(_read_bytes(path))
        table = find_table(text, _roles, roles or ())
    except SheetError as error:
        place = f"{path}:{error.line}" if error.line else path
        raise InputError(f"{place}: {error.cause}") from None
    if table:
        return _sheet(path, table)
    if roles:
        raise InputError(f"{path}: no row has numbers in the columns of --columns. Check both.")
    line = text[: len(text) - len(text.lstrip())].count("\n") + 1
    raise InputError(
        f"{path}:{line}: found no header that names an orientation and an energy, with numbers "
        "below it. Add one such as `angle (deg), energy` or `hkl, energy`, or name the columns in "
        "order, as in --columns theta,energy."
    )


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Name a table, or give a formula.") from None
    if len(raw) > _FILE_BYTES:
        raise InputError(f"{path}: it is larger than {_FILE_BYTES:,} bytes. Keep fewer rows.")
    return raw


def _role(heading: str) -> str:
    name = re.sub(r"[(\[].*|/.*| in .*", "", heading).strip() or heading
    name = " ".join(re.sub(r"[_#(){}\[\].:-]", " ", name).split())
    role = next((role for role, pattern in _HEADINGS if re.search(pattern, name)), "")
    return "theta" if role == "plane" and re.search(f"{DEGREES}|{RADIANS}", heading) else role


def _roles(cells: Sequence[str]) -> list[str]:
    """The roles in a header, which names an energy and something else."""
    roles = [_role(cell) for cell in cells]
    return roles if "energy" in roles and set(roles) - {"energy", ""} else []


def _sheet(path: Path, table: Table) -> Sheet:
    header, roles = table.header, table.roles
    columns = {role: column for column, role in enumerate(roles) if role}
    rows = tuple(row for row in table.rows if not table.is_remark(row))
    sheet = Sheet(path, table.delimiter, header, columns, rows)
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
