"""A user's part of the weak form, checked and brought into the solver's variables."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import ufl
from ufl.algorithms import compute_form_data, expand_derivatives, extract_coefficients
from ufl.algorithms.analysis import extract_type
from ufl.algorithms.apply_algebra_lowering import apply_algebra_lowering
from ufl.algorithms.map_integrands import map_integrand_dags
from ufl.classes import GeometricQuantity, Grad, SpatialCoordinate
from ufl.core.expr import Expr
from ufl.corealg.multifunction import MultiFunction

from anisophase.algebra.weak_form import FieldSymbols, StepSymbols, WeakForm
from anisophase.base.errors import InputError
from anisophase.models import custom
from anisophase.models.boundary_value import Dirichlet
from anisophase.models.custom import FormTerm
from anisophase.models.term import Setup, Term
from anisophase.problem.coefficients import Conservation
from anisophase.problem.data import PrescribedData
from anisophase.problem.fields import Block, Field
from anisophase.problem.problem import Law


@dataclass(frozen=True)
class AddedForms(Law):
    """The forms and the fields that a script has added."""

    given: tuple[FormTerm, ...]
    fields: tuple[Field, ...]
    boundaries: Mapping[str, Mapping[str, PrescribedData]]  # by component and side
    balance: Conservation | None

    def added_fields(self) -> Iterable[Field]:
        return self.fields

    def terms(self, setup: Setup) -> Iterator[Term]:
        forms = [UserForm(setup, term, self.balance) for term in self.given]
        for field in self.fields:
            if not any(field.name in form.equations for form in forms):
                raise InputError(
                    f"terms: the field {field.name} has no equation. "
                    f"Use {field.name}.test in a form."
                )
            for component in field.components:
                data = self.boundaries[component].items()
                if sides := {side: setup.function_of(value) for side, value in data}:
                    yield Dirichlet(field.name, sides, component=component)
        yield from forms


class UserForm(Term):
    """The term of a `FormTerm`. `equations` names the fields whose test functions it uses.

    Users write the force on u as an energy per volume, and the balance as a content per volume and
    time. The equation of a field of their own may have any unit.
    """

    def __init__(self, setup: Setup, given: FormTerm, balance: Conservation | None) -> None:
        problem = setup.problem
        self.couples = tuple(x.name if isinstance(x, custom.Field) else x for x in given.couples)
        self._given, self._balance, self._scales = given, balance, problem.scales
        if "w" in self.couples and balance is None:
            raise InputError(
                f"terms: {given.name!r} couples w, which allen_cahn lacks. Use a Field."
            )
        layout = problem.layout
        weak = WeakForm(setup.symbols, problem.domain, layout, layout, implicit=False, order=1)
        step = weak.symbols_of(self.couples)
        self._check(self._evaluate(step), step)
        needs = self._needs(step)
        self.equations = set(needs)
        if "w" in needs and balance and balance.mobility is None:
            raise InputError(
                f"terms: {given.name!r} adds to the equation for w, which a degenerate mobility "
                "leaves out beyond the band. Use a constant mobility."
            )
        self._require_order(needs, problem.blocks)

    @property
    def name(self) -> str:
        return repr(self._given.name)

    def form(self, step: StepSymbols) -> ufl.Form:
        scales = self._scales
        fields = [
            self._as_seen(*pair, step) for pair in zip(self.couples, step.fields, strict=True)
        ]
        seen = replace(step, fields=fields, t=scales.time * step.t, tau=scales.time * step.tau)
        form = self._evaluate(seen)
        if not scales.is_si:
            return form
        form = map_integrand_dags(_InMetres(scales.length), apply_algebra_lowering(form))
        # Every equation is divided by the unit of volume.
        return ufl.Form(
            [
                x if x.integral_type() == "cell" else x.reconstruct(x.integrand() / scales.length)
                for x in form.integrals()
            ]
        )

    def _as_seen(self, name: str, field: FieldSymbols, step: StepSymbols) -> FieldSymbols:
        """A field in the user's units, with the factor of its equation on its test function."""
        scales, unit, test = self._scales, self._scales.of_field(name), field.test
        if name == "u":
            test = scales.volume / scales.energy * test
        elif name == "w" and self._balance:
            factor = self._balance.factor * scales.time / scales.content
            test = step.symbols.constant(factor) * step.tau * test
        rate = unit.size / scales.time * field.rate
        return FieldSymbols(unit.in_si(field.new), unit.in_si(field.old), rate, test)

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
        for integral in form.integrals():
            self._check_integral(integral, sides=len(step.sides))
        first = step.fields[0]
        own = {*extract_coefficients(first.rate), *extract_coefficients(first.old)}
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

    def _check_integral(self, integral: Any, *, sides: int) -> None:
        kind, part = integral.integral_type(), integral.subdomain_id()
        is_over_sides = kind == "exterior_facet" and part in ("everywhere", *range(sides))
        if not (is_over_sides or (kind, part) == ("cell", "everywhere")):
            raise self._refusal(
                "has an integral over inner facets or a numbered part. Use ufl.dx, step.lumped, "
                "ufl.ds or step.ds."
            )
        integrand = expand_derivatives(integral.integrand())
        geometry = {type(x) for x in extract_type(integrand, GeometricQuantity)} - {
            SpatialCoordinate
        }
        if is_over_sides and (geometry or extract_type(integrand, Grad)):
            raise self._refusal(
                "has a gradient or a normal in an integral over sides. Use only the fields' "
                "values, step.x and step.t there."
            )
        if geometry and self._scales.is_si:
            raise self._refusal("uses the geometry of the cells. With a material, use only step.x.")

    def _needs(self, step: StepSymbols) -> dict[str, set[str]]:
        """For each field that it has an equation for, the fields whose new values that uses."""
        spaces = [step.symbols.space(*field.new.ufl_shape) for field in step.fields]
        news, tests = ([ufl.Coefficient(space) for space in spaces] for _ in range(2))
        fields = [
            FieldSymbols(new, field.old, new - field.old, test)
            for field, new, test in zip(step.fields, news, tests, strict=True)
        ]
        form, needs = self._evaluate(replace(step, fields=fields)), {}
        for name, test in zip(self.couples, tests, strict=True):
            if not (equation := expand_derivatives(ufl.derivative(form, test))).empty():
                used = extract_coefficients(equation)
                needs[name] = {x for x, new in zip(self.couples, news, strict=True) if new in used}
        return needs

    def _require_order(self, needs: Mapping[str, set[str]], blocks: Sequence[Block]) -> None:
        turn = {name: number for number, block in enumerate(blocks) for name in block.names}
        for name, used in needs.items():
            if later := sorted(other for other in used if turn[other] > turn[name]):
                raise self._refusal(
                    f"uses {later[0]}.new or {later[0]}.rate in the equation for {name}, which is "
                    f"solved before {later[0]}. Use {later[0]}.old, or change the Field's `solve`."
                )

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"terms: the form of {self._given.name!r} {cause}")


class _InMetres(MultiFunction):
    """Rewrites an expression's points and gradients for a mesh whose unit is `length` metres."""

    expr = MultiFunction.reuse_if_untouched

    def __init__(self, length: float) -> None:
        super().__init__()
        self._length = length

    def spatial_coordinate(self, x: Expr) -> Any:
        return self._length * x

    def grad(self, _: Expr, operand: Expr) -> Any:
        return Grad(operand) / self._length
