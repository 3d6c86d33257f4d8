"""The terms and fields that a script adds, which no config or checkpoint can hold."""

from collections.abc import Sequence
from math import isnan

from anisophase.algebra.symbols import Symbols
from anisophase.base.errors import InputError
from anisophase.config import Config
from anisophase.models.boundary_value import Dirichlet
from anisophase.models.custom import AddedTerm, EnergyTerm, Field, FormTerm, added_fields
from anisophase.models.term import NamedField, Term
from anisophase.models.user_form import UserForm
from anisophase.simulation.prescribed_data import PrescribedData
from anisophase.simulation.record import StepRecord


def checked_terms(terms: object) -> tuple[AddedTerm, ...]:
    if not (
        isinstance(terms, Sequence) and all(isinstance(x, EnergyTerm | FormTerm) for x in terms)
    ):
        raise InputError(
            "terms: give a list, whose entries are each an anisophase.EnergyTerm or FormTerm."
        )
    return tuple(terms)


def user_forms(
    symbols: Symbols, config: Config, terms: Sequence[AddedTerm], *, balance_factor: float
) -> list[UserForm]:
    fields, given = added_fields(terms), [term for term in terms if isinstance(term, FormTerm)]
    forms = [UserForm(symbols, term, balance_factor=balance_factor) for term in given]
    for term, form in zip(given, forms, strict=True):
        if "w" in form.couples and config.model.equation == "allen_cahn":
            raise InputError(
                f"terms: {term.name!r} couples w, which allen_cahn lacks. Use a Field."
            )
        if "w" in form.equations and config.model.mobility == "degenerate":
            raise InputError(
                f"terms: {term.name!r} adds to the equation for w, which a degenerate mobility "
                "leaves out beyond the band. Use a constant mobility."
            )
    for field in fields:
        if not any(field.name in form.equations for form in forms):
            raise InputError(
                f"terms: the field {field.name} has no equation. Use {field.name}.test in a form."
            )
    return forms


def require_free_name(terms: Sequence[AddedTerm], name: str) -> None:
    if name in (field.name for field in added_fields(terms)):
        raise InputError(f"terms: this run has a field {name} of its own. Rename yours.")


def named_field(field: Field) -> NamedField:
    least = 0.1 * field.scale
    return NamedField(
        field.name, least_resolved_range=least, least_timed_range=least, scale=field.scale
    )


def boundary_terms(config: Config, field: Field, prescribed: PrescribedData) -> list[Term]:
    label = f"Field {field.name!r}: boundary"
    try:
        sides = {config.domain.side(str(side)): value for side, value in field.boundary.items()}
    except ValueError as error:
        raise InputError(f"{label}: {error}") from None
    data = {side: prescribed.of_function(f"{label} {side}", value) for side, value in sides.items()}
    return [Dirichlet(field.name, data)] if data else []


def require_same_names(terms: Sequence[AddedTerm], stored: Sequence[str]) -> None:
    if sorted(names := [term.name for term in terms]) != sorted(stored):
        raise InputError(
            f"terms: the run had the added terms {list(stored)}, and now has {names}. "
            "Resume it from Python, with the same `terms`."
        )


def require_same_fields(terms: Sequence[AddedTerm], stored: Sequence[str]) -> None:
    if (names := [field.name for field in added_fields(terms)]) != list(stored):
        raise InputError(
            f"terms: the run had the added fields {list(stored)}, and now has {names}. "
            "Resume it with the same ones."
        )


def require_same_energy(lyapunov: float, stored: StepRecord) -> None:
    """A changed formula under an old name gives the stored fields another energy."""
    is_other = abs(lyapunov - stored.lyapunov) > 1e-10 * (abs(stored.lyapunov) + stored.energy)
    if is_other or isnan(lyapunov) != isnan(stored.lyapunov):
        raise InputError(
            "terms: their energy differs from that in the checkpoint. Resume with the same "
            "formulas, or start a new run from a frame with initial.from_run."
        )
