"""How each term reaches the solver, so that none is left out on either route.

A term with `add_to` gives its own arrays to the tuned route. One with only a `form` is assembled as
a load, if its part of the equations for u and w does not depend on their new values. Any other
term needs the plain route.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

from ufl.algorithms import extract_coefficients

from anisophase.algebra.weak_form import WeakForm
from anisophase.models.term import Term

SCHEMES = ((False, 1), (True, 1), (True, 2))  # whether a step is implicit, and its order
_OF_ENERGY_LAW = ("energy", "stored", "dissipation", "supply")


@dataclass(frozen=True)
class Routes:
    """The terms in the phase field's block that give the tuned route no arrays of their own."""

    loads: Sequence[Term]
    plain_only: Sequence[Term]

    @classmethod
    def of(cls, terms: Sequence[Term], weak_form: Callable[..., WeakForm]) -> Self:
        """Sort the block's terms. `weak_form` takes a scheme's `implicit` and `order`."""
        loads, plain_only = [], []
        for term in terms:
            form, add_to = _definer(term, "form"), _definer(term, "add_to")
            if form is Term and add_to is not Term:
                raise TypeError(f"{type(term).__name__} has add_to, but no form that defines it.")
            if add_to is not Term:
                if not issubclass(add_to, form):  # the arrays are those of an inherited form
                    plain_only.append(term)
            elif form is not Term:
                weak_forms = [weak_form(implicit=x, order=order) for x, order in SCHEMES]
                parts = {x: x.own_part(term.form(x.symbols_of(term.couples))) for x in weak_forms}
                if any(x.unknown in extract_coefficients(part) for x, part in parts.items()):
                    plain_only.append(term)
                elif not all(part.empty() for part in parts.values()):
                    loads.append(term)
        return cls(loads, plain_only)


def keeps_account(term: Term) -> bool:
    """Whether a term changes no equation, or says what it adds to the energy law."""
    has_energies = any(_definer(term, method) is not Term for method in _OF_ENERGY_LAW)
    return has_energies or _definer(term, "form") is Term


def _definer(term: Term, method: str) -> type:
    """The class that gives a term one of its methods."""
    return next(each for each in type(term).__mro__ if method in vars(each))
