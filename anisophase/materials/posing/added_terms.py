"""The terms and fields that a script adds, which no config or checkpoint can hold."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError
from anisophase.models import custom
from anisophase.models.custom import AddedTerm, EnergyTerm, FormTerm, added_fields
from anisophase.models.user_energy import AddedEnergy
from anisophase.models.user_form import AddedForms
from anisophase.problem.coefficients import Conservation
from anisophase.problem.data import PrescribedData
from anisophase.problem.domain import Domain
from anisophase.problem.fields import Field, added_field
from anisophase.problem.problem import Law
from anisophase.problem.units import Scales, Unit


def checked_terms(terms: object) -> tuple[AddedTerm, ...]:
    if not (
        isinstance(terms, Sequence) and all(isinstance(x, EnergyTerm | FormTerm) for x in terms)
    ):
        raise InputError(
            "terms: give a list, whose entries are each an anisophase.EnergyTerm or FormTerm."
        )
    return tuple(terms)


def require_same_names(terms: Sequence[AddedTerm], stored: Sequence[str]) -> None:
    if sorted(names := [term.name for term in terms]) != sorted(stored):
        raise InputError(
            f"terms: the run had the added terms {list(stored)}, and now has {names}. "
            "Resume it from Python, with the same `terms`."
        )


def require_same_fields(names: Sequence[str], stored: Sequence[str]) -> None:
    if list(names) != list(stored):
        raise InputError(
            f"terms: the run had the added fields {list(stored)}, and now has {names}. "
            "Resume it with the same ones."
        )


def added_laws(
    terms: Sequence[AddedTerm], domain: Domain, scales: Scales, balance: Conservation | None
) -> tuple[list[Law], list[Law]]:
    """The laws of the added energies, and that of the added forms if there are any."""
    energies: list[Law] = [AddedEnergy(term) for term in terms if isinstance(term, EnergyTerm)]
    if not (forms := tuple(term for term in terms if isinstance(term, FormTerm))):
        return energies, []
    given = added_fields(terms)
    fields = tuple(_field(each, domain, scales) for each in given)
    boundaries: dict[str, dict[str, PrescribedData]] = {}
    for each, field in zip(given, fields, strict=True):
        boundaries |= _boundary_values(each, field, domain, scales)
    return energies, [AddedForms(forms, fields, boundaries, balance)]


def require_free_names(fields: Sequence[Field], taken: Iterable[str]) -> None:
    """Refuse a field whose name, or that of a component, the run has in use besides."""
    names = [*taken, *(x for field in fields for x in {field.name, *field.components})]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(
            f"terms: this run has a field {twice[0]} of its own. Rename the field that you add."
        )


def _field(given: custom.Field, domain: Domain, scales: Scales) -> Field:
    label = f"Field {given.name!r}"
    if given.shape not in ((), (domain.dim,)):
        raise InputError(
            f"{label}: in this domain a vector has the shape ({domain.dim},). Give that."
        )
    if given.shape and domain.wedge:
        raise InputError(
            f"{label}: a vector is not mirrored on the diagonal of domain.wedge. Use the whole box."
        )

    def at_start(function: Callable[..., Any]) -> Callable[[Floats, float], Any]:
        return lambda points, _: function(scales.length * points)

    values = [] if given.initial is None else _by_component(given, given.initial)
    initial = (
        PrescribedData(f"{label}: initial", at_start(x) if callable(x) else x) for x in values
    )
    return added_field(
        given.name,
        scale=given.scale,
        shape=given.shape,
        unit=Unit(given.unit),
        initial=tuple(initial),
        solve=given.solve,
    )


def _boundary_values(
    given: custom.Field, field: Field, domain: Domain, scales: Scales
) -> dict[str, dict[str, PrescribedData]]:
    """A field's boundary values, by component and side."""

    def scaled(function: Callable[..., Any]) -> Callable[[Floats, float], Any]:
        return lambda points, time: function(scales.length * points, scales.time * time)

    label = f"Field {given.name!r}: boundary"
    found: dict[str, dict[str, PrescribedData]] = {name: {} for name in field.components}
    for name, value in given.boundary.items():
        try:
            side = domain.find_side(str(name))
        except ValueError as error:
            raise InputError(f"{label}: {error}") from None
        for component, x in zip(field.components, _by_component(given, value), strict=True):
            if x is not None:
                data = PrescribedData(f"{label} {side}", scaled(x) if callable(x) else x, side)
                found[component][side] = data
    return found


def _by_component(field: custom.Field, value: Any) -> list[Any]:
    """A number, a function or None for each component of a user's value."""
    if not field.shape or isinstance(value, list | tuple):
        return list(value) if field.shape else [value]
    (size,) = field.shape

    def component(row: int, points: Floats, *time: float) -> Any:
        if len(rows := list(value(points, *time))) != size:
            raise ValueError(f"its result does not have {size} components")
        return rows[row]

    return [partial(component, row) if callable(value) else value for row in range(size)]
