"""Writing out the `parameters`, and the quantities in formulas, in a config's tree."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from anisophase.base.arithmetic import read_angle, read_number
from anisophase.base.formula import AmbiguityError, Formula, FormulaError
from anisophase.base.formula.evaluation import VARIABLES
from anisophase.base.formula.functions import FUNCTIONS
from anisophase.base.formula.tree import CONSTANTS
from anisophase.base.phrases import shown
from anisophase.config.mistakes import ConfigError, KeyPath
from anisophase.config.reading.compositions import is_composition, split_composition
from anisophase.config.reading.overrides import Override
from anisophase.config.reading.tree import Findings, Node, branch
from anisophase.config.schema.root import Config
from anisophase.config.schema.section import quantity_at, types_at
from anisophase.config.units import expressions
from anisophase.config.units.dimensional import ANGLE, unit_text
from anisophase.config.units.expressions import Expression, Meaning
from anisophase.config.units.parsing import Measured, has_dimension, is_unit, split_unit

_ANGLE_UNIT = r"(?<![^\W\d])(?:deg|rad)\b|°"
_WORD = rf"(?<![\w.]){expressions.NAME}"
_LONGEST_CHAIN = 30  # of parameters that each use the next
_RESERVED = {*VARIABLES, *CONSTANTS, *FUNCTIONS, "random", "degenerate", "inf", "nan"}


class _ParameterError(Exception):
    """A fault of a parameter's own value, which is reported once, on the parameter's line."""


class Parameters:
    """The parameters of one config. `uses` has the first key that uses each of them."""

    def __init__(self, root: Node, findings: Findings) -> None:
        self._root, self._findings = root, findings
        section = root.get(("parameters",))
        given = section.value if section and isinstance(section.value, dict) else {}
        self._nodes = {name: node for name, node in given.items() if node.value is not None}
        self._open: list[str] = []  # those that are being written out
        self._known: dict[tuple[str, Meaning], Expression] = {}
        self.uses: dict[str, KeyPath] = {}

    def written_out(self) -> Node:
        """The tree in which no key needs the parameters. Raises ConfigError."""
        known, section = len(self._findings.lines), self._root.get(("parameters",))
        if section and section.value != "" and not isinstance(section.value, dict):
            remedy = f"{shown(section.value)} is not a section. Write it as in {{h: 10 nm}}."
            self._findings.add(section.place, ("parameters",), remedy)
        for name, node in self._nodes.items():
            if fault := _name_fault(name):
                self._findings.add(node.place, ("parameters", name), fault)
        if len(self._findings.lines) == known:
            root = self._node(self._root, ())
        if len(self._findings.lines) > known:  # the schema would only repeat them
            raise self._findings.error()
        self._findings.parameters = tuple(self._nodes)
        return root

    def refuse_unused(self, override: Override) -> None:
        """Refuse to set a parameter that no key uses, since that would change nothing."""
        path = override.path[:2]
        if path[0] == "parameters" and len(path) > 1 and path[1] not in self.uses:
            remedy = "Use it in the config, or remove this."
            if self.uses:
                remedy = f"Check its spelling: the keys use {', '.join(sorted(self.uses))}."
            cause = "no key uses this parameter, so it changes nothing."
            self._findings.add(override.node.place, path, f"{cause} {remedy}")

    def in_si(self, name: str) -> tuple[float, str] | None:
        """A parameter's SI value and its unit, if it is a number with a unit of its own.

        An angle is in degrees, and a composition keeps its unit.
        """
        with suppress(ValueError, _ParameterError):
            meaning = self._meaning(self.uses[name])
            found = self._parameter(name, meaning)
            if found.has_degrees and meaning != "angle":
                found = self._parameter(name, "angle")
            if isinstance(value := found.rounded, float) and found.powers == ANGLE:
                return _in_degrees(value), "°"
            if isinstance(value, float):
                return value, unit_text(found.powers or {})
        return None

    def _node(self, node: Node, path: KeyPath) -> Node:
        if path == ("parameters",):
            return node
        if isinstance(node.value, dict):
            return branch({k: self._node(x, (*path, k)) for k, x in node.value.items()}, node.place)
        if isinstance(node.value, list):
            return branch([self._node(x, (*path, i)) for i, x in enumerate(node.value)], node.place)
        try:
            return self._text(node, path) if isinstance(node.value, str) else node
        except ConfigError:  # the tree has outgrown its limits
            raise
        except ValueError as error:
            self._findings.add(node.place, path, str(error))
        except _ParameterError as error:
            name, cause = error.args
            self._findings.add(self._nodes[name].place, ("parameters", name), cause)
        return node

    def _text(self, node: Node, path: KeyPath) -> Node:
        text = str(node.value).strip()
        if not self._nodes and not expressions.has_quantity(text):
            return node
        types = types_at(Config, path)
        takes_numbers = float in types or int in types or path[-1] == "formula"
        # A relative path has been joined to the config's folder.
        folder, name = os.path.split(text) if Path in types else ("", text)
        if name in self._nodes and (takes_numbers or not _is_number(self._nodes[name].value)):
            given = self._nodes[name]
            self.uses.setdefault(name, path)
            value = os.path.join(folder, os.path.expanduser(f"{given.value}")) if folder else None
            with self._writing_out(name):
                return self._node(
                    replace(given, value=value or given.value, place=node.place), path
                )
        if not takes_numbers or (expression := self._expression(text, path)) is None:
            return node
        self.uses = dict.fromkeys(expression.parameters, path) | self.uses
        return replace(node, value=self._value(text, expression, path))

    @contextmanager
    def _writing_out(self, name: str) -> Iterator[None]:
        if name in self._open:
            circle = " uses ".join([*self._open[self._open.index(name) :], name])
            raise _ParameterError(
                name,
                f"it depends on itself: {circle}. Give one of these parameters a value that does "
                "not use the others.",
            )
        if len(self._open) == _LONGEST_CHAIN:
            cause = f"it ends a chain of over {_LONGEST_CHAIN} parameters. Shorten that chain."
            raise _ParameterError(name, cause)
        self._open.append(name)
        try:
            yield
        finally:
            self._open.pop()

    def _meaning(self, path: KeyPath) -> Meaning:
        if is_composition(self._root, path):
            return "composition"
        return "angle" if read_angle in types_at(Config, path) else "number"

    def _readings(self, text: str, meaning: Meaning) -> list[Expression]:
        lookup = {name: partial(self._parameter, name, meaning) for name in self._nodes}
        if meaning == "angle" and len(re.findall(_ANGLE_UNIT, text)) == 1:
            text = re.sub(rf"^(.+?) ?({_ANGLE_UNIT})$", r"(\1) \2", text)  # as in pi/n rad
        return expressions.readings(text, lookup, meaning)

    def _expression(self, text: str, path: KeyPath) -> Expression | None:
        """The one reading of a key's text, or None for a text that the key reads by itself."""
        if _is_arithmetic(text) and self._nodes.keys().isdisjoint(re.findall(_WORD, text)):
            return None  # 1d-5 is a number, and holds no days
        has_parameter = not self._nodes.keys().isdisjoint(expressions.tokens_of(text))
        is_plain = _is_plain_quantity(text)
        is_released = is_plain or _is_one_number_and_names(text)
        if not has_parameter and (is_released or not _is_new_formula(text, self._meaning(path))):
            return None
        try:
            found = self._readings(text, self._meaning(path))
        except ValueError as error:
            is_mistyped_unit = isinstance(error, FormulaError) and _has_no_formula(text)
            if is_plain or (is_mistyped_unit and not has_parameter):
                return None
            raise
        if is_plain and not any(each.parameters and _fits(each, path) for each in found):
            return None
        fitting = [each for each in found if _fits(each, path)] or found[-1:]
        if len({each.tree for each in fitting}) > 1:
            raise ValueError(self._ambiguity(text))
        return fitting[0]

    def _ambiguity(self, text: str) -> str:
        name = next(x for x in expressions.tokens_of(text) if x in self._nodes and is_unit(x))
        return (
            f"{shown(text)} is ambiguous, since {name} is both a parameter and a unit. Rename the "
            f"parameter, or write out the unit's name, or put the parameter first, as in {name}*2."
        )

    def _parameter(self, name: str, meaning: Meaning) -> Expression:
        if (name, meaning) not in self._known:
            try:
                with self._writing_out(name):
                    self._known[name, meaning] = self._own_value(name, meaning)
            except ValueError as error:
                raise _ParameterError(name, str(error)) from None
        return self._known[name, meaning]

    def _own_value(self, name: str, meaning: Meaning) -> Expression:
        value = self._nodes[name].value
        if isinstance(value, dict | list):
            raise ValueError(f"a formula uses it, and it is {shown(value)}. Give one number.")
        text = str(value)
        with suppress(ValueError):
            if "pi" not in text and "π" not in text:  # the π marks an angle in radians
                text = repr(read_number(value))
        tokens = set(expressions.tokens_of(text)) - {name}
        if self._nodes.keys().isdisjoint(tokens):
            if quantity := expressions.plain_quantity(text, meaning):
                return quantity
            number, unit = split_composition(text)
            text = f"({number}) {unit}" if unit and _has_no_formula(f"{number} m") else text
        found = self._readings(text, meaning)
        if len({each.tree for each in found}) > 1:
            raise ValueError(self._ambiguity(text))
        return found[0]

    def _value(self, text: str, expression: Expression, path: KeyPath) -> object:
        """An expression as the value of its key: a number or a formula, with any unit."""
        magnitude, powers = expression.rounded, expression.powers
        if self._meaning(path) == "angle":
            if "pi" in expression.tree and not expression.has_degrees:
                raise ValueError(f"{shown(text)} may be degrees or radians. Add deg or rad to it.")
            if powers == ANGLE and expression.value is not None:
                return _in_degrees(expression.value)
        elif expression.has_degrees and not expressions.has_trigonometry(expression):
            raise ValueError(f"{shown(text)} holds an angle, and this key takes none. Remove it.")
        if powers is None or (not powers and not _has_unit(self._root, path)):
            return magnitude
        if not self._root.get(("material",)):
            raise ValueError(
                f"{shown(text)} has a unit, and only a config with a material takes units. Use "
                "bare numbers."
            )
        if _is_level_set(path):
            return magnitude
        if not _has_unit(self._root, path):
            raise ValueError(
                f"{shown(text)} is a value in {unit_text(powers)}, and this key takes a pure "
                "number. Divide it by a quantity."
            )
        return Measured(text, magnitude, unit_text(powers))


def _in_degrees(radians: float) -> float:
    return float(f"{math.degrees(radians):.12g}")


def _name_fault(name: str) -> str | None:
    if not re.fullmatch(expressions.NAME, name) or re.match("qq|_", name):
        return (
            "this is not a valid name for a parameter. Use letters, digits and _, and start with "
            "a letter."
        )
    if name.lower() in _RESERVED and name != "T":
        return f"{name} has a meaning of its own in formulas. Choose another name."
    return None


def _is_arithmetic(value: object) -> bool:
    with suppress(ValueError):
        read_number(value)
        return True
    return False


def _is_number(value: object) -> bool:
    """Whether a parameter is a number, which leaves a word of the same name alone."""
    return _is_arithmetic(value) or (isinstance(value, str) and _is_plain_quantity(value))


def _is_level_set(path: KeyPath) -> bool:
    """Only the sign of a level set counts, so it may have any dimension."""
    return path[:2] == ("initial", "shapes") and path[-1] == "formula"


def _has_unit(root: Node, path: KeyPath) -> bool:
    return bool(quantity_at(Config, path)) or is_composition(root, path)


def _is_plain_quantity(text: str) -> bool:
    number, unit = split_composition(text)
    if unit:
        return _has_no_formula(f"{number} m") and not expressions.has_quantity(str(number))
    return bool((parts := split_unit(text)) and is_unit(parts[1]))


def _has_no_formula(text: str) -> bool:
    """Whether a text is a number with something after it that holds no variable or function."""
    names = {token.lower() for token in expressions.tokens_of(text)}
    return bool(split_unit(text)) and names.isdisjoint({*VARIABLES, *FUNCTIONS} - {"min", "sqrt"})


def _is_one_number_and_names(text: str) -> bool:
    """Whether all that follows a number is meant as its unit, right or wrong, as in 238 rad K."""
    parts = split_unit(text)
    without_powers = re.sub(r"(\^|\*\*)[-( ]*[0-9]+", "", parts[1]) if parts else ""
    return _has_no_formula(text) and not re.search("[-+0-9]", without_powers)


def _is_new_formula(text: str, meaning: Meaning) -> bool:
    """Whether a text holds a quantity, and has no reading as a formula or angle without one."""
    if not expressions.has_quantity(text):
        return False
    try:
        read_angle(text) if meaning == "angle" else Formula(text, VARIABLES)
    except ValueError as error:
        is_one_angle = meaning == "angle" and len(re.findall(_ANGLE_UNIT, text)) < 2
        return not (is_one_angle or isinstance(error, AmbiguityError))
    return False


def _fits(expression: Expression, path: KeyPath) -> bool:
    """Whether an expression may have the dimension of the key at a path."""
    if expression.powers is None or _is_level_set(path):
        return True
    if quantity := quantity_at(Config, path):
        return has_dimension(unit_text(expression.powers), quantity)
    return expression.powers in ({}, ANGLE)
