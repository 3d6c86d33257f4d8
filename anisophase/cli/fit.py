"""The `fit` command."""

import logging
import os
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from anisophase.base.errors import InputError
from anisophase.cli.pictures import add_out

if TYPE_CHECKING:
    from anisophase.fitting.formula import EnergyFormula
    from anisophase.fitting.samples import Samples
    from anisophase.fitting.symmetry import Symmetry

_TABLE_OPTIONS = ("columns", "angles", "decimal", "b_over_a", "c_over_a")
_SECTION_OPTIONS = ("zone", "up")


def add_fit_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("data", metavar="DATA", help="a CSV file, or a formula such as '1 + 0.05*cos(4*theta)'")
    add(
        "--symmetry",
        metavar="NAME",
        help="the crystal's symmetry: in 2d n-fold as in 6, or with a mirror as in 6m; in 3d "
        "cubic, hexagonal, tetragonal, trigonal or orthorhombic; or none (default for a "
        "formula: its own)",
    )
    add(
        "--tolerance",
        metavar="PERCENT",
        type=_within(1e-4, 100, "%"),
        help="the acceptable rms error of the surface energy, in percent (default: a hundredth of "
        "the data's range)",
    )
    add(
        "--stiffness-tolerance",
        metavar="PERCENT",
        type=_within(0.01, 1e4, "%"),
        help="the largest acceptable error of the surface stiffness, in percent (default: 3)",
    )
    add(
        "--max-matrices",
        metavar="N",
        type=_matrix_count,
        help="the largest number of matrices in the fitted anisotropy (default: 16; 64 for the "
        "stiffness or a polyhedron)",
    )
    add(
        "--max-exponent",
        metavar="R",
        type=_within(1, 50),
        default=50.0,
        help="the largest exponent r of the fitted anisotropy; 1 keeps the time steps linear "
        "(default: 50)",
    )
    add(
        "--delta",
        type=_within(1e-3, 0.3),
        default=0.01,
        help="the smallest δ, which rounds facets and corners (default: 0.01)",
    )
    add("--envelope", action="store_true", help="fit the convex envelope of non-convex data")
    add(
        "--scale",
        type=_within(1e-20, 1e20),
        help="the surface energy that corresponds to γ = 1 (default: the mean)",
    )
    add(
        "--material",
        metavar="UNIT",
        nargs="?",
        const="",
        help="also print material.surface_energy; give the data's unit, such as mJ/m^2, unless "
        "the table's header names it",
    )
    add_out(parser, ".png, .svg or .pdf (default: <table name>_fit.png, or fit.png)")
    add = parser.add_argument_group("tables").add_argument
    add("--polyhedron", action="store_true", help="fit the Wulff polyhedron of the planes")
    add("--zone", metavar="UVW", help="fit the 2d section normal to this direction, as in 110")
    add("--up", metavar="HKL", help="the section's plane that faces along y (default: the first)")
    add(
        "--columns",
        metavar="NAMES",
        type=_roles,
        help="what each column of the table holds, as in theta,skip,energy",
    )
    add(
        "--angles",
        choices=("degrees", "radians"),
        help="the unit of the table's angles, if its header names none",
    )
    add("--decimal", choices=("point", "comma"), help="the decimal mark, if 1,234 is ambiguous")
    add(
        "--c-over-a",
        metavar="RATIO",
        type=_within(0.01, 100),
        help="the lattice's ratio c/a, for Miller indices",
    )
    add(
        "--b-over-a",
        metavar="RATIO",
        type=_within(0.01, 100),
        help="the ratio b/a of an orthorhombic lattice",
    )


def fit(options: Namespace) -> int:
    """Fit an anisotropy. All that goes to standard output is YAML, ready for a config."""
    from anisophase.fitting.cautions import cost_warnings
    from anisophase.fitting.picture import draw_fit
    from anisophase.fitting.planes import fit_polyhedron
    from anisophase.fitting.result import fit_samples
    from anisophase.fitting.search import Limits
    from anisophase.viz.saving import require_suffix

    path = Path(os.path.expanduser(options.data))
    is_table = bool(options.data) and (
        os.path.exists(path) or re.fullmatch(r"\.[A-Za-z]{2,4}", path.suffix)
    )
    out = options.out or Path(f"{path.stem}_fit.png" if is_table else "fit.png")
    require_suffix(out, [".png", ".svg", ".pdf"])
    limits = Limits(options.max_matrices, options.max_exponent, options.delta)
    formula, unit = None, None
    if is_table:
        data, symmetry, source, unit = _from_table(path, options)
    else:
        formula, symmetry = _from_formula(options)
        data, source = formula.samples(symmetry), _one_line(options.data)
    if options.material is not None:
        unit = _unit_of_material(options.material, named=unit)
    if options.polyhedron:
        _refuse(options, ("tolerance", "stiffness_tolerance", "envelope"), "not for --polyhedron")
        result = fit_polyhedron(data, symmetry, limits, scale=options.scale)
    else:
        result = fit_samples(
            data,
            symmetry,
            limits,
            formula=formula,
            tolerance=options.tolerance and options.tolerance / 100,
            stiffness_tolerance=options.stiffness_tolerance and options.stiffness_tolerance / 100,
            scale=options.scale,
            use_envelope=options.envelope,
        )
    block = result.block(unit=unit, for_material=options.material is not None)
    print(f"# Fitted to {source}.\n{block}", flush=True)
    for warning in (*result.warnings, *cost_warnings(result.anisotropy)):
        logging.getLogger(__name__).warning("%s", warning)
    draw_fit(result, out)
    print(f"# Wrote {_one_line(out)}")
    return 0


def _unit_of_material(given: str, *, named: str | None) -> str:
    """The unit of the data, from --material or else as the table's header has `named` it."""
    from anisophase.config.units.parsing import in_si
    from anisophase.config.units.quantities import SURFACE_ENERGY

    if not (unit := " ".join(given.split()) or named):
        raise InputError("--material: the data name no unit. Give it, as in --material J/m^2.")
    try:
        sizes = {in_si("1", each, SURFACE_ENERGY)[0] for each in (unit, named or unit)}
    except ValueError as error:
        raise InputError(f"--material: {error}") from None
    if len(sizes) > 1:
        raise InputError(f"--material: the table's header says {named}. Leave the unit out.")
    return unit


def _from_table(path: Path, options: Namespace) -> tuple["Samples", "Symmetry", str, str | None]:
    """The samples, their symmetry, their source in words, and the unit that the header names."""
    from anisophase.fitting.symmetry import CHOICES, find_symmetry
    from anisophase.fitting.table import Hints, energy_unit, read_table
    from anisophase.fitting.zone import section_of

    if options.symmetry is None and os.path.exists(path):
        raise InputError(f"{path}: a table needs --symmetry: {CHOICES}.")
    name = options.symmetry or "none"
    given = {key: getattr(options, key) for key in _TABLE_OPTIONS}
    hints = Hints(find_symmetry(name, 3).name, **given)
    data, reading = read_table(path, hints)
    symmetry = find_symmetry(name, data.dim)
    if symmetry.dim != data.dim:
        raise InputError(
            f"{path}: its {reading} are {data.dim}d, but --symmetry {symmetry.name} is "
            f"{symmetry.dim}d. Use {CHOICES}."
            + " For a 2d section, give the crystal's own and --zone."
            * bool(data.planes)
        )
    source = f"{len(data)} rows of {_one_line(path)}: {reading}"
    if options.zone is None:
        _refuse(options, ("up",), "for --zone")
    else:
        section = section_of(data, symmetry, hints, zone=options.zone, up=options.up)
        data, symmetry = section.samples, section.symmetry
        source += f".\n# This is {section.description}"
    return data, symmetry, source, energy_unit(path, hints)


def _from_formula(options: Namespace) -> tuple["EnergyFormula", "Symmetry"]:
    from anisophase.fitting.formula import EnergyFormula
    from anisophase.fitting.symmetry import dimension_of, find_symmetry

    name = options.symmetry
    formula = EnergyFormula(options.data, None if name is None else dimension_of(name))
    symmetry = formula.symmetry() if name is None else find_symmetry(name, formula.dim)
    _refuse(options, (*_TABLE_OPTIONS, *_SECTION_OPTIONS, "polyhedron"), "for tables, not formulas")
    return formula, symmetry


def _refuse(options: Namespace, keys: tuple[str, ...], cause: str) -> None:
    for key in keys:
        if getattr(options, key):
            raise InputError(f"--{key.replace('_', '-')} is {cause}. Remove it.")


def _one_line(text: object) -> str:
    """A line break would end the YAML comment."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def _within(least: float, most: float, unit: str = "") -> Callable[[str], float]:
    def read(text: str) -> float:
        from anisophase.base.arithmetic import read_number

        try:
            number = read_number(text.removesuffix(unit))
        except ValueError as error:
            raise ArgumentTypeError(str(error)) from None
        if not least <= number <= most:
            raise ArgumentTypeError(f"{text!r} is not from {least:g} to {most:g}")
        return number

    return read


def _matrix_count(text: str) -> int:
    from anisophase.base.limits import MATRICES

    if not (text.isdecimal() and 1 <= int(text) <= MATRICES):
        raise ArgumentTypeError(f"{text!r} is not a whole number from 1 to {MATRICES}")
    return int(text)


def _roles(text: str) -> tuple[str, ...]:
    from anisophase.fitting.sheet import ROLES

    names = [name.strip() for name in text.lower().split(",")]
    if set(names) - {*ROLES, "skip"} or "energy" not in names or len(set(names) - {"skip"}) < 2:
        raise ArgumentTypeError(
            f"name an orientation and the energy, from {', '.join(ROLES)} and skip"
        )
    return tuple("" if name == "skip" else name for name in names)
