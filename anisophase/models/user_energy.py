"""A user's energy (f(U, x, t), 1)ʰ, and its force (∂f/∂u, χ)ʰ."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import ufl
from ufl.algorithms import expand_derivatives, extract_coefficients
from ufl.algorithms.analysis import extract_constants, extract_type
from ufl.classes import Grad, Zero
from ufl.core.expr import Expr

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.space import Space
from anisophase.algebra.symbols import ALL_CELLS, Symbols, lumped
from anisophase.algebra.weak_form import StepSymbols
from anisophase.base.errors import InputError
from anisophase.models.custom import EnergyTerm
from anisophase.models.term import Setup, Solution, Step, Term
from anisophase.problem.fields import FieldValues
from anisophase.problem.problem import Law
from anisophase.problem.units import Scales


class UserEnergy(Term):
    """The term of an `EnergyTerm`.

    The force is taken at Uⁿ, or at Uⁿ⁻¹ if f is concave and the scheme is semi-implicit.
    """

    def __init__(self, symbols: Symbols, given: EnergyTerm, scales: Scales) -> None:
        u = ufl.variable(symbols.current)
        density = _density(given, symbols, u, scales)
        force = expand_derivatives(ufl.diff(density, u))
        slope = expand_derivatives(ufl.diff(ufl.diff(density, u), u))
        if isinstance(force, Zero):
            raise _refusal(given, "does not depend on u, so it exerts no force. Use u in it.")
        self._is_concave, self._is_linear = given.concave, isinstance(slope, Zero)
        self._varies = symbols.time in extract_constants(density)
        wanted = [density, force] if self._is_linear else [density, force, slope]
        self._forms = [symbols.compile(f * symbols.test * lumped(ALL_CELLS)) for f in wanted]
        self._symbolic_force = force

    def attach(self, space: Space) -> None:
        super().attach(space)
        self._density, self._force, *self._slope = map(space.nodal_assembler, self._forms)

    def form(self, step: StepSymbols) -> ufl.Form:
        (u,) = step.fields
        at = u.old if self._is_concave and not step.implicit else u.new
        return ufl.replace(self._symbolic_force, {step.symbols.current: at}) * u.test * lumped

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        if self._is_linear or (self._is_concave and not step.implicit):
            system.add_force(constant=self._force(step.origin["u"], step.time) / self.space.mass)
        else:
            system.add_reaction(
                force=lambda u: self._force(u, step.time),
                slope=lambda u: self._slope[0](u, step.time),
            )

    def stored(self, values: FieldValues, time: float) -> float:
        return float(self._density(self.space.owned(values["u"]), time).sum())

    def supply(self, solution: Solution) -> float:
        return self._work_of_time(solution.step) if self._varies else 0.0


@dataclass(frozen=True)
class AddedEnergy(Law):
    """An energy that a script has added."""

    given: EnergyTerm

    def terms(self, setup: Setup) -> Iterator[Term]:
        yield UserEnergy(setup.symbols, self.given, setup.problem.scales)


def _density(given: EnergyTerm, symbols: Symbols, u: Expr, scales: Scales) -> Any:
    """The scaled density. With a material, the user's takes metres and seconds, and gives J/m³."""
    try:
        x = ufl.SpatialCoordinate(symbols.domain)
        in_si = given.density(u, scales.length * x, scales.time * symbols.time)
        density = ufl.as_ufl(scales.volume / scales.energy * in_si)
    except Exception as error:
        raise _refusal(
            given,
            f"failed with {type(error).__name__}: {error}. It must take u, x and t, and return "
            "a UFL expression: use ufl.sin and ufl.conditional, not NumPy or `if`.",
        ) from error
    if not isinstance(density, Expr) or density.ufl_shape:
        raise _refusal(given, "is no scalar expression. Return the density, without ufl.dx.")
    foreign = {*extract_coefficients(density), *extract_constants(density)}
    if foreign - {symbols.current, symbols.time}:
        raise _refusal(given, "uses a Function or a Constant. Use only u, x, t and numbers.")
    if extract_type(expand_derivatives(density), Grad):
        raise _refusal(given, "uses the gradient of u. Give that energy as the `anisotropy`.")
    return density


def _refusal(given: EnergyTerm, cause: str) -> InputError:
    return InputError(f"terms: the density of {given.name!r} {cause}")
