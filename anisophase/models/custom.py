"""The terms and fields that users add from their own scripts. Importing it does not load UFL."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import pairwise
from math import inf, isfinite
from numbers import Real
from typing import Any, get_args

from anisophase.base.errors import InputError
from anisophase.problem.fields import Solve

# The built-in fields, the arrays of a frame, and what columns and samples are called.
_TAKEN = ("u", "w", "points", "cells", "keys", "tip", "tip_radius", "distance", "x", "y", "z")


@dataclass(frozen=True)
class EnergyTerm:
    """An energy ∫ density(u, x, t) that a script adds to the free energy.

    `density` returns a scalar UFL expression of the phase field u, the point x and the time t. The
    energy law holds for every time step if the density is convex in u, or if it is concave and
    `concave` is set. A checkpoint records the term's `name`.
    """

    name: str
    density: Callable[[Any, Any, Any], Any]
    _: KW_ONLY
    concave: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and callable(self.density)):
            raise InputError(
                "An EnergyTerm takes a name and a function, as in "
                'EnergyTerm("pull", lambda u, x, t: -x[0] * u).'
            )


@dataclass(frozen=True, eq=False)
class Field:
    """A field that a script adds to u and w, and whose equation a `FormTerm` gives.

    `scale` is the size of the field's variations, to which the solver's tolerances refer.
    `initial` is a number, a function of points of shape (d, n), or None to take the field from
    `initial.from_run`. `boundary` prescribes the field on named sides, by a number or a function
    of the points and the time. `unit` is the name of the field's unit.

    With the `shape` (d,), the field is a vector. Its functions then return arrays of shape (d, n),
    and its values are lists with an entry for each component. On a side, None leaves a component
    free. With `solve` set to "before" or "after", the field is solved apart from u and w, which
    keep their fast solver.
    """

    name: str
    _: KW_ONLY
    scale: float
    initial: Any
    boundary: Mapping[str, Any] = field(default_factory=dict)
    shape: tuple[int, ...] = ()
    unit: str = ""
    solve: Solve = "with_u"

    def __post_init__(self) -> None:
        is_word = isinstance(self.name, str) and re.fullmatch(r"[a-z][a-z0-9_]*", self.name)
        if not is_word or self.name in _TAKEN:
            raise InputError(
                f"Field: {self.name!r} cannot name a field. Use small letters, digits and _, "
                f"starting with a letter, and none of {', '.join(_TAKEN)}."
            )
        if not (isinstance(self.scale, Real) and 0 < self.scale < inf):
            raise InputError(f"Field {self.name!r}: give `scale` as a positive number.")
        if not (isinstance(self.shape, tuple) and self.shape in ((), (2,), (3,))):
            raise InputError(
                f"Field {self.name!r}: give `shape` as (2,) or (3,) for a vector, or leave it out."
            )
        if not (isinstance(self.unit, str) and self.unit.isprintable()):
            raise InputError(f'Field {self.name!r}: give `unit` as a text, such as "m".')
        if self.solve not in get_args(Solve):
            raise InputError(f'Field {self.name!r}: give `solve` as "before", "with_u" or "after".')
        entries = f", or as a list of {self.shape[0]} of those" if self.shape else ""
        if not (self.initial is None or self._is_value(self.initial, may_be_free=False)):
            raise InputError(
                f"Field {self.name!r}: give `initial` as a number or a function of x{entries}."
            )
        is_mapping = isinstance(self.boundary, Mapping)
        if not (
            is_mapping and all(self._is_value(x, may_be_free=True) for x in self.boundary.values())
        ):
            raise InputError(
                f"Field {self.name!r}: give `boundary` as a dict from sides to numbers, or to "
                'functions of x and t, as in {"x-": 1}.'
            )

    def _is_value(self, value: object, *, may_be_free: bool) -> bool:
        if self.shape and isinstance(value, list | tuple):
            are_valid = (_is_data(entry) or (may_be_free and entry is None) for entry in value)
            return (len(value),) == self.shape and all(are_valid)
        return _is_data(value)


@dataclass(frozen=True)
class FormTerm:
    """A term that a script adds to the weak form of the equations.

    `couples` lists the term's fields: "u", "w" and any `Field`. The function `form` gets those
    fields in that order, and then the time step. It returns a UFL form that is linear in their
    test functions, and with a material is in SI units. A run with such a term has no energy law.
    """

    name: str
    couples: Sequence[str | Field]
    form: Callable[..., Any]

    def __post_init__(self) -> None:
        couples = self.couples if isinstance(self.couples, list | tuple) else ()
        are_fields = couples and all(isinstance(x, Field) or x in ("u", "w") for x in couples)
        if not (isinstance(self.name, str) and are_fields and callable(self.form)):
            raise InputError(
                'A FormTerm takes a name, a list of "u", "w" and Fields, and a function, as in '
                'FormTerm("solute", ["u", c], lambda u, c, step: ...).'
            )


type AddedTerm = EnergyTerm | FormTerm


def added_fields(terms: Sequence[AddedTerm]) -> list[Field]:
    """The terms' fields, sorted by name, so that the order of the terms does not matter."""
    coupled = (x for term in terms if isinstance(term, FormTerm) for x in term.couples)
    fields = sorted({x for x in coupled if isinstance(x, Field)}, key=lambda each: each.name)
    for first, second in pairwise(fields):
        if first.name == second.name:
            raise InputError(
                f"terms: two Fields are called {first.name!r}. Give all terms the same object."
            )
    return fields


def _is_data(value: object) -> bool:
    return callable(value) or (isinstance(value, Real) and isfinite(value))
