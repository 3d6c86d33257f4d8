"""From a table's columns to normals and energies."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.base.phrases import shown
from anisophase.base.sheets import DEGREES, RADIANS, Row
from anisophase.fitting.cells import decimal_mark, is_direction, read_decimal, read_indices
from anisophase.fitting.samples import Samples
from anisophase.fitting.sheet import Sheet, read_sheet

_ORIENTATIONS = ("theta", "phi", "theta phi", "nx ny", "nx ny nz", "plane", "h k l", "h k i l")
_UNITS = {"degrees": DEGREES, "radians": RADIANS}
_HEXAGONAL = ("hexagonal", "trigonal")
_LATTICES = ("cubic", "hexagonal", "tetragonal", "orthorhombic")
_WIDEST_RATIO = 100


@dataclass(frozen=True)
class Hints:
    """What the command line says about a table."""

    symmetry: str = "none"
    columns: tuple[str, ...] | None = None
    angles: str | None = None
    decimal: str | None = None
    b_over_a: float | None = None
    c_over_a: float | None = None


def lattice_of(hints: Hints) -> Floats:
    """The lattice's axes a, b and c as columns, with a along x."""
    b = [-0.5, np.sqrt(0.75), 0] if hints.symmetry in _HEXAGONAL else [0, hints.b_over_a or 1, 0]
    return np.array([[1, 0, 0], b, [0, 0, hints.c_over_a or 1]], dtype=float).T


def energy_unit(path: Path, hints: Hints) -> str | None:
    """The unit of energy per area that the heading of a table's energies names, if it names one."""
    sheet = read_sheet(path, hints.columns)
    heading = re.sub(
        r"[\s^*·.]", "", unicodedata.normalize("NFKC", sheet.header[sheet.columns["energy"]])
    )
    found = re.search(
        r"(?<=[(\[/,_])(m?j|erg|m?ev)(?:/(m|cm|nm|å|a|ang\w*?)2|(m|cm|nm|å|a)[-−]2)", heading
    )
    if not found:
        return None
    energy = {"j": "J", "mj": "mJ", "erg": "erg", "ev": "eV", "mev": "meV"}[found[1]]
    length = found[2] or found[3]
    return f"{energy}/{length if length in ('m', 'cm', 'nm') else 'angstrom'}^2"


def read_table(path: Path, hints: Hints) -> tuple[Samples, str]:
    """The samples in a file, and a few words on how its orientations were understood."""
    return _Table(read_sheet(path, hints.columns), hints).read()


class _Table:
    def __init__(self, sheet: Sheet, hints: Hints) -> None:
        self._sheet, self._hints = sheet, hints
        self._planes: tuple[str, ...] = ()
        numeric = [role for role in sheet.columns if role != "plane"]
        marks = (decimal_mark(self._bare(row, role)) for row in sheet.rows for role in numeric)
        self._mark = hints.decimal or next(filter(None, marks), None)
        # Spreadsheets separate by semicolons where the comma is taken.
        if not self._mark and sheet.delimiter == ";":
            cells = (self._bare(row, role) for row in sheet.rows for role in numeric)
            self._mark = "comma" if any("," in cell for cell in cells) else None

    def read(self) -> tuple[Samples, str]:
        sheet = self._sheet
        given = set(sheet.columns) - {"energy"}
        roles = next((kind.split() for kind in _ORIENTATIONS if set(kind.split()) == given), None)
        if roles is None:
            raise sheet.error(
                sheet.header,
                f"the columns {', '.join(sorted(given))} are not one kind of orientation. Keep "
                f"one of: {'; '.join(_ORIENTATIONS)}. Choose as in --columns skip,theta,energy.",
            )
        if roles[0] in ("theta", "phi"):
            normals, reading = self._from_angles(roles)
        elif roles[0] == "nx":
            normals, reading = np.array([self._numbers(role) for role in roles]), "normals"
        else:
            normals, reading = self._from_indices(roles)
        lengths = np.linalg.norm(normals, axis=0)
        self._require(lengths > 0, "the normal is zero. Give a direction.")
        energies = self._numbers("energy")
        self._require(energies > 1e-50, "the energy is not positive. Correct or remove the row.")
        ratios = energies / np.median(energies)
        self._require(
            np.maximum(ratios, 1 / ratios) < _WIDEST_RATIO,
            f"the energy is over {_WIDEST_RATIO} times larger or smaller than most. Use one unit, "
            "and no thousands separator.",
        )
        lines = tuple(row.line for row in sheet.rows)
        return Samples(normals / lengths, energies, self._planes, lines), reading

    def _require(self, is_good: np.ndarray, message: str) -> None:
        if not is_good.all():
            raise self._sheet.error(self._sheet.rows[int(is_good.argmin())], message)

    def _bare(self, row: Row, role: str) -> str:
        """A cell without its uncertainty and its angle's unit."""
        cell = re.sub(r"(±|\+/-).*", "", row[self._sheet.columns[role]])
        return re.sub(f"{DEGREES}|{RADIANS}", "", cell).strip()

    def _column[T](self, role: str, read: Callable[[str], T]) -> list[T]:
        values = []
        for row in self._sheet.rows:
            try:
                if not (cell := self._bare(row, role)):
                    raise ValueError("the cell is empty. Fill it, or start the row with #.")
                values.append(read(cell))
            except ValueError as error:
                raise self._sheet.error(row, f"{role}: {error}") from None
        return values

    def _numbers(self, role: str) -> Floats:
        is_certain = self._hints.decimal is not None
        return np.array(
            self._column(role, lambda cell: read_decimal(cell, self._mark, is_certain=is_certain))
        )

    def _from_angles(self, roles: list[str]) -> tuple[Floats, str]:
        angles = np.array([self._numbers(role) for role in roles])
        unit = self._angle_unit(roles, float(np.abs(angles).max()))
        angles = np.radians(angles) if unit == "degrees" else angles
        if len(roles) == 1:
            return np.vstack([np.cos(angles), np.sin(angles)]), f"angles from x in {unit}"
        polar, azimuth = angles
        self._require(
            (polar >= 0) & (polar < np.pi + 0.01),
            "the polar angle theta is not within 0° to 180°. If it is the azimuth, call the "
            "columns polar and azimuth.",
        )
        normals = [np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)]
        return np.array(normals), f"polar angles from z and azimuths from x, in {unit}"

    def _angle_unit(self, roles: list[str], largest: float) -> str:
        sheet = self._sheet
        cells = [row[sheet.columns[role]] for row in (sheet.header, *sheet.rows) for role in roles]
        units = {unit for unit, pattern in _UNITS.items() if re.search(pattern, " ".join(cells))}
        units.update(filter(None, [self._hints.angles]))
        if len(units) > 1:
            raise sheet.error(sheet.header, "both degrees and radians are named. Use one unit.")
        if units:
            return units.pop()
        if any(re.search("pi|π", cell) for cell in cells[len(roles) :]):
            return "radians"
        if largest > 4 * np.pi:
            return "degrees"
        raise sheet.error(
            sheet.header,
            f"angles up to {largest:g} may be degrees or radians. Put (deg) or (rad) in the "
            "header, or give --angles degrees or --angles radians.",
        )

    def _from_indices(self, roles: list[str]) -> tuple[Floats, str]:
        sheet, hints = self._sheet, self._hints
        if roles == ["plane"]:
            planes = self._column("plane", read_indices)
        else:
            planes = np.array([self._numbers(role) for role in roles]).T.tolist()
        self._planes = tuple("{" + " ".join(f"{i + 0:g}" for i in plane) + "}" for plane in planes)
        has_four = np.array([len(plane) == 4 for plane in planes])
        is_hexagonal = hints.symmetry in _HEXAGONAL or (hints.symmetry == "none" and any(has_four))
        self._require(
            ~has_four | is_hexagonal,
            "four indices need --symmetry hexagonal. Separate larger indices, as in (10 1 0).",
        )
        self._require(
            np.array([len(plane) == 3 or sum(plane[:3]) == 0 for plane in planes]),
            "in (h k i l), i must be −(h + k). Check the signs, as in (1 0 -1 0).",
        )
        b, c = self._axis_ratios(is_hexagonal)
        is_cubic = b == c == 1 and not is_hexagonal
        if roles == ["plane"]:
            cells = [row[sheet.columns["plane"]] for row in sheet.rows]
            heading = sheet.header[sheet.columns["plane"]]
            self._require(
                np.array([not is_direction(cell, heading) for cell in cells]) | is_cubic,
                "this is a direction, which is a plane's normal only in a cubic lattice. Give "
                "the plane, as in (1 1 0).",
            )
            # In a hexagonal lattice (110) and (-110) are different planes.
            if hints.symmetry != "cubic" and all(re.fullmatch("-[0-9]+", cell) for cell in cells):
                raise sheet.error(
                    sheet.rows[0],
                    f"{shown(cells[0])} may be a spreadsheet's reading of ({cells[0][1:]}). "
                    "Write the indices in braces, as in {1 1 0}.",
                )
        h, k, along_c = np.array([(plane[0], plane[1], plane[-1]) for plane in planes]).T
        if is_hexagonal:
            normals = np.array([h, (h + 2 * k) / np.sqrt(3), along_c / c])
            return normals, f"Miller indices, hexagonal with c/a = {c:g}"
        lattice = "cubic" if is_cubic else f"with b/a = {b:g} and c/a = {c:g}"
        return np.array([h, k / b, along_c / c]), f"Miller indices, {lattice}"

    def _axis_ratios(self, is_hexagonal: bool) -> tuple[float, float]:
        sheet, hints = self._sheet, self._hints
        lattice = "hexagonal" if is_hexagonal else hints.symmetry
        for option, ratio, lattices in (
            ("--c-over-a", hints.c_over_a, ("hexagonal", "tetragonal", "orthorhombic")),
            ("--b-over-a", hints.b_over_a, ("orthorhombic",)),
        ):
            if ratio is None and lattice in lattices:
                raise sheet.error(sheet.header, f"{lattice} Miller indices need {option}. Give it.")
            if ratio not in (None, 1) and lattice in _LATTICES and lattice not in lattices:
                raise sheet.error(sheet.header, f"a {lattice} lattice has no {option}. Remove it.")
        return hints.b_over_a or 1.0, hints.c_over_a or 1.0
