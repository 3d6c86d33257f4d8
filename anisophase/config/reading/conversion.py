"""Converting the values with units in a config's tree to SI numbers."""

from dataclasses import replace

from anisophase.base.arithmetic import read_number
from anisophase.base.formula import AmbiguityError, Formula, FormulaError
from anisophase.base.formula.evaluation import VARIABLES, parsed
from anisophase.base.phrases import shown
from anisophase.config.mistakes import KeyPath
from anisophase.config.reading.compositions import is_composition, with_composition_unit
from anisophase.config.reading.tree import Findings, Node
from anisophase.config.schema.root import Config
from anisophase.config.schema.section import quantity_at
from anisophase.config.units.parsing import Measured, has_dimension, in_si, remedy_for, split_unit
from anisophase.config.units.quantities import Quantity

_DENSITY = ("material", "density")


def converted(node: Node, findings: Findings, *, dim: int, path: KeyPath = ()) -> Node:
    """The subtree at `path`, in SI units. Values per mass are converted to values per volume."""
    per_mass: set[KeyPath] = set()
    is_on_side = bool(node.get(("nucleation", "side")))

    def convert(node: Node, path: KeyPath) -> Node:
        if isinstance(node.value, dict):
            entries = {key: convert(child, (*path, key)) for key, child in node.value.items()}
            return replace(node, value=entries)
        if isinstance(node.value, list):
            items = [convert(child, (*path, index)) for index, child in enumerate(node.value)]
            return replace(node, value=items)
        quantity = quantity_at(Config, path)
        measured = node.value if isinstance(node.value, Measured) else None
        parts = split_unit(node.value)
        if not quantity or (not measured and (not parts or _is_formula(f"{node.value}", quantity))):
            return node
        if path[0] != "material" and is_composition(whole, path):
            return node
        try:
            power = dim - (is_on_side and path[0] == "nucleation")
            quantity = replace(quantity, unit=quantity.unit.replace("^d", f"^{power}"))
            if measured:
                value, is_per_mass = measured.magnitude, _is_per_mass(measured, quantity)
            else:
                assert parts
                value, is_per_mass = in_si(*parts, quantity)
        except ValueError as error:
            findings.add(node.place, path, str(error))
            return node
        if is_per_mass:
            per_mass.add(path)
        return replace(node, value=value)

    whole = node = with_composition_unit(node, findings) if node.get(("material",)) else node
    result = convert(node, path)
    return result if path else _per_volume(result, node, per_mass, findings)


def _has_unit(value: object) -> bool:
    return isinstance(value, Measured) or bool(split_unit(value))


def _is_per_mass(measured: Measured, quantity: Quantity) -> bool:
    """Whether a formula's value is per mass. Raises ValueError if it has the wrong dimension."""
    if not has_dimension(measured.unit, quantity):
        found = f"a value in {measured.unit}" if measured.unit else "a pure number"
        raise ValueError(f"{shown(measured)} is {found}. {remedy_for(quantity)}")
    return in_si("1", measured.unit, quantity)[1]


def _is_formula(text: str, quantity: Quantity) -> bool:
    """Whether a text is a formula, and not a number with a unit.

    In a key that may vary, the t of `2 t` is the time and not a tonne.
    """
    try:
        return quantity.may_vary and bool(Formula(text, VARIABLES).names)
    except FormulaError as error:
        return isinstance(error, AmbiguityError) and bool(parsed(text).names)


def _per_volume(root: Node, typed: Node, per_mass: set[KeyPath], findings: Findings) -> Node:
    """The tree with values per mass turned into values per volume.

    The density is removed from the tree, so that a stored config cannot apply it a second time.
    """
    material = root.find(("material",))
    if not isinstance(material.value, dict):
        return root
    entries = dict(material.value)
    if (given := entries.pop("density", None)) is None or given.value is None:
        for path in sorted(per_mass):
            remedy = (
                "this value is per mass, so it needs material.density. Add that, as in 8900 kg/m^3."
            )
            findings.add(root.find(path).place, path, remedy)
        return root
    try:
        density = read_number(given.value)
    except ValueError:
        return root  # the schema reports it

    def per_volume(node: Node, path: KeyPath) -> Node:
        if isinstance(node.value, dict):
            return replace(
                node, value={k: per_volume(x, (*path, k)) for k, x in node.value.items()}
            )
        if path in per_mass and isinstance(node.value, float):
            return replace(node, value=node.value * density)
        quantity = quantity_at(Config, path)
        if quantity and quantity.per_mass and not _has_unit(typed.find(path).value):
            remedy = f"Add its unit, {quantity.per_mass} or {quantity.unit}."
            findings.add(
                node.place,
                path,
                "beside material.density it is ambiguous, since a bare number may be per mass or "
                f"per volume. {remedy}",
            )
        return node

    kept = per_volume(replace(material, value=entries), ("material",))
    if not (per_mass or findings.lines):
        findings.add(
            given.place,
            _DENSITY,
            "no value is given per mass, so the density is not used. Remove it.",
        )
    assert isinstance(root.value, dict)
    return replace(root, value=root.value | {"material": kept if density > 0 else material})
