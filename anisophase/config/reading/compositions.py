"""Reading the unit of a material's compositions. The user's unit is kept, and never converted."""

import re
from contextlib import suppress
from dataclasses import replace

from anisophase.base.arithmetic import read_number
from anisophase.base.phrases import shown
from anisophase.config.mistakes import KeyPath, dotted
from anisophase.config.reading.overrides import Override
from anisophase.config.reading.tree import Findings, Node
from anisophase.config.units.parsing import Measured, in_si, split_unit
from anisophase.config.units.quantities import Quantity

_PERCENT = r"(?:%|pct\.?|percent)"
_SPELLINGS = {
    "wt%": rf"(?:wt|weight|mass)[. -]*{_PERCENT}|% ?(?:wt\.?|w/w|by weight|by mass)",
    "at%": rf"(?:at|atom|atomic|mol|mole)[. -]*{_PERCENT}|% ?(?:at|mol)\.?",
    "%": _PERCENT,
    "ppm": "ppm",
}
_WITH_UNIT = r"(.*?[0-9.)]) *(?:UNIT)"
_PER_UNIT = r"(.*?\S) *(?:(?:/|per) *\(?(?:UNIT)\)?|[*· ]\(?(?:UNIT)\)?(?:\^?-1|⁻¹))"
_SLOPE, _OF_CRYSTAL = ("material", "liquidus_slope"), ("material", "crystal_composition")
_SOLUBILITY, _DECLARED = ("material", "solubility"), ("material", "composition_unit")
_OF_MATERIAL = (("material", "composition"), _SLOPE, _SOLUBILITY, _OF_CRYSTAL)
_MOLES = {"mol/m^3": 1.0, "mol/L": 1e3}  # in a cubic metre
_CONCENTRATION = Quantity("a concentration", "mol/m^3")


def is_composition(root: Node, path: KeyPath) -> bool:
    """Whether a key holds a composition, or a slope per composition.

    In a solution, `boundary.w` and `initial.w` are compositions too.
    """
    is_w = path[:2] in (("boundary", "w"), ("initial", "w"))
    return path in _OF_MATERIAL or bool(is_w and root.get(_SOLUBILITY))


def with_composition_unit(root: Node, findings: Findings) -> Node:
    """The tree with the unit of composition moved to `material.composition_unit`.

    The unit is taken off all compositions, which must agree on it.
    """
    paths: list[KeyPath] = [path for path in _OF_MATERIAL if root.get(path)]
    paths += [path for path in root.paths() if path[0] != "material" and is_composition(root, path)]
    found = {path: _read(root.find(path), path, findings) for path in paths}
    if _is_pure(*found.get(_OF_CRYSTAL, (None, None))):  # which is the default in any unit
        del found[_OF_CRYSTAL]
        root = Override(_OF_CRYSTAL, replace(root.find(_OF_CRYSTAL), value=None)).applied_to(root)
    units = {path: unit for path, (_, unit) in found.items()}
    if declared := root.get(_DECLARED):
        units = {_DECLARED: str(declared.value), **{path: x for path, x in units.items() if x}}
    first, unit = next(iter(units.items()), ((), None))
    for path, (value, own) in found.items():
        node = root.find(path)
        if own != unit and own in _MOLES and unit in _MOLES:
            ratio = _MOLES[own] / _MOLES[unit]
            value = f"({value})*{ratio}" if isinstance(value, str) else ratio * read_number(value)
        elif units.get(path, unit) != unit:
            findings.add(
                node.place,
                path,
                f"it has {own or 'no unit'}, but {dotted(first)} has {unit or 'none'}. Give both "
                "in one unit; converting wt% and at% takes the molar masses.",
            )
        root = Override(path, replace(node, value=value)).applied_to(root)
    if unit and not declared:
        root = Override(_DECLARED, Node(unit, root.find(first).place)).applied_to(root)
    return root


def split_composition(value: object, pattern: str = _WITH_UNIT) -> tuple[object, str | None]:
    """The value without its share, such as wt%, and the share's standard spelling or None."""
    for unit, spelling in _SPELLINGS.items() if isinstance(value, str) else ():
        text = " ".join(str(value).split())[:200]
        if match := re.fullmatch(pattern.replace("UNIT", spelling), text, re.IGNORECASE):
            return match[1], unit
    return value, None


def _read(node: Node, path: KeyPath, findings: Findings) -> tuple[object, str | None]:
    """A composition's number or formula, and its unit. Raises ConfigError."""
    given = node.value
    if isinstance(given, Measured):
        if path != _SLOPE and given.unit in ("", *_SPELLINGS, *_MOLES):
            return given.magnitude, given.unit or None
        given = f"{given.magnitude} {given.unit}"
    value, unit = split_composition(given, _PER_UNIT if path == _SLOPE else _WITH_UNIT)
    parts = None if unit or re.search(r"[\d.] ?\*? ?[xyzt]$", str(value)) else split_unit(value)
    is_of_alloy = path in _OF_MATERIAL[:2]
    if not (parts or "%" in str(value) or (is_of_alloy and unit == "ppm")):
        return value, unit
    if parts and not is_of_alloy:
        with suppress(ValueError):
            unit = "mol/L" if in_si("1", parts[1], _CONCENTRATION)[0] == 1e3 else "mol/m^3"
            return in_si(*parts, _CONCENTRATION)[0] / _MOLES[unit], unit
    example = "-2.6 K/wt%" if path == _SLOPE else "3 wt%"
    choices = "wt%, at% or %" if is_of_alloy else "wt%, at%, %, ppm, mol/m^3 or mol/L"
    remedy = f"Write it as in {example}, with {choices}."
    findings.add(node.place, path, f"{shown(node.value)} is not read. {remedy}")
    raise findings.error()


def _is_pure(value: object, unit: str | None) -> bool:
    with suppress(ValueError):
        return unit in ("wt%", "at%", "%") and read_number(value) == 100
    return False
