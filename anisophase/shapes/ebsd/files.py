"""The points of an EBSD scan, from EDAX's .ang or Oxford's .ctf files."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import pi

import numpy as np

from anisophase.base.arrays import Flags, Floats, Ints
from anisophase.base.phrases import printable, shown

MOST_POINTS = 4_000_000
_MOST_HEADER_LINES, _LONGEST_LINE = 20_000, 2_000
_MICROMETRE = 1e-6
_LARGEST_ANGLE = 361.0  # in degrees, with room for a file's rounding
_UNINDEXED = 4 * pi  # the angles of such a point in an .ang file
_ANG_SYMMETRIES = {"43": "cubic", "62": "hexagonal", "42": "tetragonal", "22": "orthorhombic"}
_ANG_SYMMETRIES |= {"432": "cubic", "622": "hexagonal", "422": "tetragonal", "222": "orthorhombic"}
_ANG_SYMMETRIES |= {"1": "none"}
_CTF_SYMMETRIES = {"11": "cubic", "9": "hexagonal", "5": "tetragonal", "3": "orthorhombic"}
_CTF_SYMMETRIES |= {"1": "none"}
_CTF_COLUMNS = ("phase", "x", "y", "euler1", "euler2", "euler3")
_EXPORT = "Export the scan again."


@dataclass(frozen=True)
class Phase:
    """A phase that a scan's header lists."""

    name: str
    symmetry: str | None  # None for one that has no name here


@dataclass(frozen=True, eq=False)
class Points:
    """A scan's points, in the order of its file."""

    places: Floats  # of shape (2, n), in metres
    angles: Floats  # Bunge's, in degrees and in rows
    phase_numbers: Ints  # 0 where a point is not indexed
    phases: Mapping[int, Phase]
    lines: Ints  # of the file


def read_points(content: bytes, suffix: str) -> Points:
    """The points of a file with that suffix."""
    if suffix not in (".ang", ".ctf"):
        raise ValueError("its name ends in neither .ang nor .ctf. Export the scan as one of those.")
    is_wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    if b"\0" in content and not is_wide:
        raise ValueError(f"it is not a text file, or it is damaged. Export the scan as {suffix}.")
    if max(map(content.count, (b"\n", b"\r"))) > MOST_POINTS + _MOST_HEADER_LINES:
        raise ValueError(
            f"it has more than {MOST_POINTS:,} points. Crop the scan, or export it with a larger "
            "step."
        )
    text = content.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    if (longest := max(map(len, lines))) > _LONGEST_LINE:
        raise ValueError(f"it has a line of {longest:,} characters, so it is no scan. {_EXPORT}")
    points = _ang(lines) if suffix == ".ang" else _ctf(lines)
    if not points.phase_numbers.any():
        raise ValueError("none of its points is indexed. Check that it is the right scan.")
    return points


def _ang(lines: list[str]) -> Points:
    """The columns are three angles in radians, x, y, two qualities, the phase, and any others."""
    first = next((n for n, line in enumerate(lines) if line.strip()[:1] not in ("#", "")), None)
    if first is None:
        raise ValueError(f"it has no points below its header. {_EXPORT}")
    header = [line.strip().lstrip("#").replace(":", " ").split(None, 1) for line in lines[:first]]
    entries = [(words[0].lower(), "".join(words[1:]).strip()) for words in header if words]
    phases = dict(_ang_phases(entries)) or {1: Phase("", None)}
    table, numbers = _table(lines, first, range(8 if len(phases) > 1 else 7))

    of_points = np.full(len(table), next(iter(phases))) if len(phases) == 1 else table[:, 7]
    is_unindexed = (np.abs(table[:, :3] - _UNINDEXED) < 0.01).any(axis=1) | (table[:, 6] == -1)
    is_unindexed |= np.isin(of_points, (0, -1))
    keys = dict(entries)
    rows, odd, even = (_count(keys.get(key)) for key in ("nrows", "ncols_odd", "ncols_even"))
    _require_count(len(table), (rows + 1) // 2 * odd + rows // 2 * (even or odd), "NROWS and NCOLS")
    angles = np.degrees(table[:, :3].clip(-1e3, 1e3))
    return _points(table[:, 3:5], angles, of_points * ~is_unindexed, phases, numbers, "radians")


def _ang_phases(entries: Sequence[tuple[str, str]]) -> Iterator[tuple[int, Phase]]:
    """Each `Symmetry` closes a phase. Some programs leave out the phases' numbers."""
    number, name, count = 0, "", 0
    for key, value in entries:
        if key == "phase":
            number = _count(value)
        elif key == "materialname":
            name = value
        elif key == "symmetry":
            count += 1
            yield number or count, Phase(printable(name, 40), _ANG_SYMMETRIES.get(value))
            number, name = 0, ""


def _ctf(lines: list[str]) -> Points:
    """The header names the columns. The angles are in degrees, and may have decimal commas."""
    names = [line.lower().split() for line in lines[:_MOST_HEADER_LINES]]
    last = next((n for n, row in enumerate(names) if set(_CTF_COLUMNS) <= set(row)), None)
    if last is None:
        raise ValueError(f"no line names the columns Phase, X, Y and Euler1 to Euler3. {_EXPORT}")
    keys = {row[0]: row[1] for row in names[:last] if len(row) > 1}
    if _count(keys.get("zcells")) > 1:
        raise ValueError("it has several slices. Export one slice as its own file.")
    listed = [line.split("\t") for line in lines[:last] if re.match(r"\s*[\d.,]+;", line)]
    phases = {
        number: Phase(printable(row[2], 40), _CTF_SYMMETRIES.get(row[3].strip()))
        for number, row in enumerate(([*row, "", "", ""] for row in listed), start=1)
    }
    lines = [line.replace(",", ".") for line in lines]
    table, numbers = _table(lines, last + 1, [names[last].index(name) for name in _CTF_COLUMNS])
    rows, columns = _count(keys.get("ycells")), _count(keys.get("xcells"))
    # On a hexagonal grid, every other row may be a point short.
    is_hexagonal = len(table) in (rows * columns - rows // 2, rows * columns - (rows + 1) // 2)
    is_hexagonal &= len(np.unique(table[:, 1])) > columns
    _require_count(len(table), rows * columns * (not is_hexagonal), "XCells and YCells")
    phases = phases or {1: Phase("", None)}
    return _points(table[:, 1:3], table[:, 3:], table[:, 0], phases, numbers, "degrees")


def _count(text: str | None) -> int:
    """A count in a header, or 0 if it is missing or no count."""
    return int(text) if text and re.fullmatch("[0-9]{1,9}", text) else 0


def _require_count(found: int, expected: int, keys: str) -> None:
    if found < expected:
        raise ValueError(
            f"it has {found:,} points, and its header promises {expected:,}, so it seems to be "
            f"cut off. {_EXPORT} If you have cropped it yourself, correct {keys} in its header."
        )


def _table(lines: list[str], first: int, columns: Sequence[int]) -> tuple[Floats, Ints]:
    """Those columns of the lines from `first` on, and the lines' numbers."""
    numbers = [n for n in range(first, len(lines)) if lines[n].strip()[:1] not in ("#", "")]
    if not numbers:
        raise ValueError(f"it has no points below its header. {_EXPORT}")
    rows = [lines[n] for n in numbers]
    if (table := _parsed(rows, columns)) is not None:
        return table, np.array(numbers) + 1
    while len(rows) > 1:  # bisect for the first line that is wrong
        half = len(rows) // 2
        part = slice(half) if _parsed(rows[:half], columns) is None else slice(half, None)
        rows, numbers = rows[part], numbers[part]
    raise ValueError(
        f"line {numbers[0] + 1}: {shown(rows[0].strip())} does not start with {max(columns) + 1} "
        "numbers that have spaces or tabs between them. Correct the line, or export the scan "
        "again."
    )


def _parsed(rows: list[str], columns: Sequence[int]) -> Floats | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            table = np.loadtxt(rows, usecols=tuple(columns), ndmin=2, comments=None)
    except ValueError:
        return None
    return table if len(table) == len(rows) and (np.abs(table) < 1e15).all() else None


def _points(
    places: Floats,
    angles: Floats,
    of_points: Floats,
    phases: Mapping[int, Phase],
    lines: Ints,
    unit: str,
) -> Points:
    def require(holds: Flags, fault: str) -> None:
        if not holds.all():
            raise ValueError(f"line {lines[holds.argmin()]}: {fault}")

    listed = ", ".join(map(str, phases))
    require(
        np.isin(of_points, [0, *phases]),
        f"its phase is none of those that the header lists, {listed}. {_EXPORT}",
    )
    require(
        (np.abs(angles) <= _LARGEST_ANGLE).all(axis=1) | (of_points == 0),
        f"an angle is more than a full turn. Such a file has its angles in {unit}. {_EXPORT}",
    )
    indexed = np.abs(angles[of_points != 0])
    if unit == "degrees" and len(indexed) and 0 < indexed.max() <= 2 * pi + 0.01:
        raise ValueError(
            "all its angles are below 2π, so they seem to be in radians. Export them in degrees."
        )
    return Points(_MICROMETRE * places.T, angles, of_points.astype(np.int64), phases, lines)
