"""Which columns of an orientation table hold the labels and the angles, and in which unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

from anisophase.base.phrases import shown
from anisophase.base.sheets import (
    DEGREES,
    DELIMITERS,
    RADIANS,
    Row,
    SheetError,
    Table,
    find_table,
    split_rows,
)
from anisophase.base.text import plain

UNIT = f"{DEGREES}|{RADIANS}"
_EULER = ("phi1", "Phi", "phi2")
_PHI = "(phi|φ|ϕ)"
_MEAN = "((mean|average|avg) ?)?"
# In each list the first that a header has in full counts, and any later one is unused.
_LABELS = (
    "(grain|label|crystal|feature)? ?(id|label|number)?",
    "(grain|label|crystal|feature|region|particle)s? ?(ids?|index|no|nr)?|ids",
)
_ANGLES = (
    {"orientation": "orientation|angle"},
    dict(
        zip(_EULER, (f"{_PHI} ?1|euler ?1", f"{_PHI}|euler ?2", f"{_PHI} ?2|euler ?3"), strict=True)
    ),
    *(
        {role: f"{stem} ?{index}" for index, role in enumerate(_EULER, start=first)}
        for first in (0, 1)
        for stem in ("avg ?euler( ?angles)?", "euler( ?angles?)?")
    ),
    {role: f"{_MEAN}{_PHI} ?{end}" for role, end in zip(_EULER, ("1", "", "2"), strict=True)},
    {"orientation": f"{_MEAN}(orientation|rotation|angle)s?( angle)?|theta|θ"},
)
_ZERO_BASED = re.compile(r"(avg ?)?euler.*0")
_DREAM3D = re.compile(r"(avgeuler(angles)?|eulerangles) 0")
_OTHER_UNITS = re.compile(r"\b(m ?rad|millirad\w*|grad\w*|gon|turns?|rev\w*|arc ?(min|sec)\w*)\b")
_COMMENT_LINE = re.compile(r"(?m)^[ \t]*#.*")
_LEGEND = re.compile(r"(?im)^#[ \t]*columns? +(\d{1,3})(?: *- *(\d{1,3}))? *:(.*)")
_HEADER = "Start with `label, orientation`, or with `label, phi1, Phi, phi2`."
_NO_ROWS = "no row below this header has a number for each column. Add the rows."


@dataclass(frozen=True)
class Columns:
    table: Table
    label: int
    angles: tuple[int, ...]  # one, or Bunge's three
    program: str  # OIM or DREAM.3D, if the header is theirs

    def name(self, column: int) -> str:
        return _name(self.table.header[column])


def find_columns(text: str) -> Columns:
    """Raises SheetError."""
    if not text.strip():
        raise SheetError(0, f"it is empty. {_HEADER}")
    legend = None
    table = _below_plain_header(text) or find_table(text, _complete_roles)
    if not table and (legend := _legend(text)):
        table = find_table(re.sub("[ \t]+", " ", text), _complete_roles, _checked_roles(legend))
        if table is None:
            raise SheetError(legend.line, _NO_ROWS)
        table = replace(table, header=legend)
    if table is None:
        # The row that comes nearest to a header shows best what is missing.
        rows = [row for sign in DELIMITERS for row in islice(split_rows(text, sign), 100)]
        nearest = max(rows, key=lambda row: len(set(_roles(row.cells)) - {""}), default=Row(1, ()))
        _checked_roles(nearest)
        raise SheetError(nearest.line, _NO_ROWS)
    header, roles = table.header, table.roles
    _require_one_column_each(header, roles)
    angles = tuple(roles.index(role) for role in ("orientation", *_EULER) if role in roles)
    for row in table.preamble:
        for cell in (row[column] for column in angles if row.line > header.line):
            if _OTHER_UNITS.search(cell) and not row.is_comment:
                raise SheetError(row.line, f"the unit {shown(cell)} is not read. Use deg or rad.")
    is_dream3d = _DREAM3D.fullmatch(_name(header[angles[0]]))
    program = "OIM" if legend else "DREAM.3D" if is_dream3d else ""
    return Columns(table, roles.index("label"), angles, program)


def _below_plain_header(text: str) -> Table | None:
    """Beside a header without a #, comments are at most titles, whatever they look like."""
    if not (table := find_table(_COMMENT_LINE.sub("", text), _complete_roles)):
        return None
    above = enumerate(text.split("\n")[: table.rows[0].line], start=1)
    comments = (Row(number, (plain(line),)) for number, line in above if _COMMENT_LINE.match(line))
    return replace(table, preamble=(*table.preamble, *comments))


def _name(heading: str) -> str:
    """A heading without its unit and its punctuation."""
    name = re.sub(rf"(\bin )?({UNIT})", " ", heading.replace("_", " "))
    return " ".join(re.sub(r"[#%()\[\]/.,:-]", " ", name).split())


def _roles(cells: Sequence[str]) -> list[str]:
    """The role of each cell. Of an incomplete set of Euler angles, those that are there."""
    names = [_name(cell) for cell in cells]

    def matches(patterns: dict[str, str]) -> dict[int, str]:
        return {
            column: role
            for role, pattern in patterns.items()
            for column, name in enumerate(names)
            if name and re.fullmatch(pattern, name)
        }

    found = [matches(patterns) for patterns in _ANGLES]
    # Counted from 0, euler 1 and euler 2 are Φ and φ2.
    if any(map(_ZERO_BASED.fullmatch, names)) and not any(name.endswith("3") for name in names):
        found[1] = {
            column: role for column, role in found[1].items() if "euler" not in names[column]
        }
    is_full = [set(one.values()) == set(all_) for one, all_ in zip(found, _ANGLES, strict=True)]
    angles = found[is_full.index(True)] if any(is_full) else max(found, key=len)
    if all(is_full[:2]):
        angles = found[0] | found[1]
    label = next(filter(None, (matches({"label": pattern}) for pattern in _LABELS)), {})
    return [(label | angles).get(column, "") for column in range(len(cells))]


def _missing(roles: Sequence[str]) -> list[str]:
    is_euler = "orientation" not in roles and any(role in roles for role in _EULER)
    wanted = ("label", *(_EULER if is_euler else ["orientation"]))
    return [role for role in wanted if role not in roles]


def _complete_roles(cells: Sequence[str]) -> list[str]:
    if len(cells) < 2 or not re.search(r"[^\W\de]", "".join(cells)):  # spares the rows of numbers
        return []
    roles = _roles(cells)
    return [] if _missing(roles) else roles


def _checked_roles(header: Row) -> list[str]:
    roles = _roles(header.cells)
    if missing := _missing(roles):
        cause = f"the header lacks a column for {' and for '.join(missing)}. {_HEADER}"
        raise SheetError(header.line, cause)
    _require_one_column_each(header, roles)
    return roles


def _require_one_column_each(header: Row, roles: Sequence[str]) -> None:
    if "orientation" in roles and "Phi" in roles:
        raise SheetError(header.line, f"the header has both an angle and Euler angles. {_HEADER}")
    for column, role in enumerate(roles):
        if role and (first := roles.index(role)) < column:
            one, other = shown(header[first]), shown(header[column])
            raise SheetError(header.line, f"the columns {one} and {other} mean the same. Keep one.")


def _legend(text: str) -> Row | None:
    """The header that OIM's grain files give in lines such as `# Column 2-4: ...`."""
    headings: dict[int, str] = {}
    entries = list(_LEGEND.finditer(text))
    for entry in entries:
        first, meaning = int(entry[1]) - 1, entry[3].strip().lower()
        names = [meaning] * (int(entry[2] or entry[1]) - first)
        # A file may give the angles twice, in degrees and in radians.
        if re.search(r"phi1\W+phi\W+phi2", meaning) and not _roles([*headings.values()]).count(
            "Phi"
        ):
            unit = re.search(UNIT, meaning)
            names = [f"{role.lower()} {unit[0] if unit else ''}" for role in _EULER]
        elif re.match(r"(an )?integer identifying (the )?grain|grain id", meaning):
            names = ["grain id"]
        elif "identifying the phase" in meaning:
            names = ["phase"]
        headings |= dict(enumerate(names, start=first))
    if not headings:
        return None
    cells = tuple(headings.get(column, "") for column in range(max(headings) + 1))
    return Row(text.count("\n", 0, entries[0].start()) + 1, cells)
