"""Reading the unit of an alloy's composition. The user's unit is kept, and never converted."""

import re
from dataclasses import replace

from anisophase.base.phrases import shown
from anisophase.config.reading.tree import Findings, Node
from anisophase.config.units.parsing import split_unit

_PERCENT = r"(?:%|pct\.?|percent)"
_SPELLINGS = {
    "wt%": rf"(?:wt|weight|mass)[. -]*{_PERCENT}|% ?(?:wt\.?|w/w|by weight|by mass)",
    "at%": rf"(?:at|atom|atomic|mol|mole)[. -]*{_PERCENT}|% ?(?:at|mol)\.?",
    "%": _PERCENT,
}
_PATTERNS = {
    "composition": r"(.*?[0-9.)]) *(?:UNIT)",
    "liquidus_slope": r"(.*?\S) *(?:(?:/|per) *\(?(?:UNIT)\)?|[*· ]\(?(?:UNIT)\)?(?:\^?-1|⁻¹))",
}
_EXAMPLES = {"composition": "3 wt%", "liquidus_slope": "-2.6 K/wt%"}


def with_composition_unit(material: Node, findings: Findings) -> Node:
    """The section `material`, with the unit of composition moved to `composition_unit`.

    The unit is taken off `composition` and `liquidus_slope`, which must agree on it.
    """
    if not isinstance(material.value, dict):
        return material
    entries, units = dict(material.value), dict[str, str | None]()
    for key in (key for key in _PATTERNS if material.get((key,))):
        node = entries[key]
        value, units[key] = _split(key, node.value)
        if units[key] is None and (split_unit(value) or "%" in str(value)):
            remedy = f"Write it as in {_EXAMPLES[key]}, with wt%, at% or %."
            findings.add(node.place, ("material", key), f"{shown(value)} is not read. {remedy}")
            raise findings.error()
        entries[key] = replace(node, value=value)
    if declared := material.get(("composition_unit",)):
        typed = [(key, unit) for key, unit in units.items() if unit]
        units = dict([("composition_unit", str(declared.value)), *typed])
    (first, unit), *others = units.items() or [("", None)]
    for key, other in others:
        if other != unit:
            findings.add(
                entries[key].place,
                ("material", key),
                f"it has {other or 'no unit'}, but material.{first} has {unit or 'none'}. Give "
                "both in one unit; converting wt% and at% takes the molar masses.",
            )
    if unit and not declared:
        entries["composition_unit"] = Node(unit, entries[first].place)
    return replace(material, value=entries)


def _split(key: str, value: object) -> tuple[object, str | None]:
    """The value without its unit of composition, and the unit's standard spelling or None."""
    for unit, spelling in _SPELLINGS.items() if isinstance(value, str) else ():
        pattern = _PATTERNS[key].replace("UNIT", spelling)
        if match := re.fullmatch(pattern, " ".join(str(value).split())[:200], re.IGNORECASE):
            return match[1], unit
    return value, None
