"""A user's part of the weak form."""

from dataclasses import replace

import ufl
from ufl.algorithms import compute_form_data, expand_derivatives, extract_coefficients

from anisophase.algebra.symbols import Symbols
from anisophase.algebra.weak_form import StepSymbols, WeakForm
from anisophase.base.errors import InputError
from anisophase.models.custom import Field, FormTerm
from anisophase.models.term import Term


class UserForm(Term):
    """Users write the balance per time and with θ before u, so its rows get `balance_factor`·τ.

    `equations` names the fields whose test functions the form uses.
    """

    def __init__(self, symbols: Symbols, given: FormTerm, *, balance_factor: float) -> None:
        self.couples = tuple(x.name if isinstance(x, Field) else x for x in given.couples)
        self._given, self._balance_factor = given, balance_factor
        step = WeakForm(symbols, self.couples, implicit=False, order=1).symbols_of(self.couples)
        self._check(self._evaluate(step), step)
        marks = {name: ufl.Coefficient(symbols.space()) for name in self.couples}
        marked = [replace(x, test=marks[n]) for n, x in zip(self.couples, step.fields, strict=True)]
        used = extract_coefficients(
            expand_derivatives(self._evaluate(replace(step, fields=marked)))
        )
        self.equations = {name for name, mark in marks.items() if mark in used}

    def form(self, step: StepSymbols) -> ufl.Form:
        factor = step.symbols.constant(self._balance_factor) * step.tau
        fields = [
            replace(field, test=factor * field.test) if name == "w" else field
            for name, field in zip(self.couples, step.fields, strict=True)
        ]
        return self._evaluate(replace(step, fields=fields))

    def _evaluate(self, step: StepSymbols) -> ufl.Form:
        try:
            return self._given.form(*step.fields, step)
        except Exception as error:
            raise self._refusal(
                f"failed with {type(error).__name__}: {error}. It must take "
                f"{', '.join(self.couples)} and the step, and return a UFL form."
            ) from error

    def _check(self, form: ufl.Form, step: StepSymbols) -> None:
        if not isinstance(form, ufl.Form) or len(form.arguments()) != 1:
            raise self._refusal(
                "is no linear form. Multiply each part by a field's `test`, and by ufl.dx or "
                "step.lumped."
            )
        if {(x.integral_type(), x.subdomain_id()) for x in form.integrals()} != {_EVERYWHERE}:
            raise self._refusal("has an integral over facets or a part. Use ufl.dx or step.lumped.")
        own = extract_coefficients(step.fields[0].rate * step.fields[0].old)
        if {*form.coefficients(), *form.constants()} - {*own, step.t, step.tau}:
            raise self._refusal("uses a Function or a Constant. Use numbers, step.x and step.t.")
        try:
            compute_form_data(form)
        except BaseException as error:  # UFL's ArityMismatch is no Exception
            if isinstance(error, KeyboardInterrupt | SystemExit):
                raise
            raise self._refusal(
                "is not linear in the test functions. Give each part one."
            ) from None

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"terms: the form of {self._given.name!r} {cause}")


_EVERYWHERE = ("cell", "everywhere")
