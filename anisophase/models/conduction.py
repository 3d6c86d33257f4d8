"""Conduction: cτ(πʰ[b]∇W, ∇χ) in the balance, which dissipates cτ(πʰ[b]∇W, ∇W).

The mobility b is taken at Uⁿ⁻¹. The balance is multiplied by kτ/θ, which makes the system
symmetric, so c is k/θ times the size of b.
"""

from collections.abc import Callable
from typing import Any, Self

import ufl
from ufl.core.expr import Expr

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.operators import Lagged, Operator
from anisophase.algebra.space import Space
from anisophase.algebra.symbols import Symbols, dx, lumped
from anisophase.algebra.weak_form import StepSymbols
from anisophase.anisotropy import SurfaceEnergy
from anisophase.base.arrays import Floats
from anisophase.models.density import density_of, unless_zero
from anisophase.models.term import Solution, Step, Term


def conduction(mobility: Expr | int, w: Expr, v: Expr) -> Expr:
    return mobility * ufl.dot(ufl.grad(w), ufl.grad(v))


def narrowness(symbols: Symbols, gamma: SurfaceEnergy, u: Expr) -> Expr:
    """1/γ(n) for the normal of u's level sets, or one over the mean γ where u is constant."""
    q, mean = ufl.grad(u), gamma.mean()
    inverse = ufl.sqrt(ufl.dot(q, q)) / density_of(symbols, gamma).gamma(q)
    return unless_zero(q, inverse, symbols.constant(1 / mean))


class Conduction(Term):
    """The conduction of heat, mass or solute.

    `mobility` gives b in UFL, and `nodal` at the nodes, without any factor of the direction.
    """

    couples = ("u", "w")

    def __init__(
        self,
        symbols: Symbols,
        mobility: Callable[[Expr], Expr | int],
        nodal: Callable[[Floats], Floats],
        *,
        coefficient: float,
        is_degenerate: bool = False,
    ) -> None:
        self._mobility, self._nodal = mobility, nodal
        self._coefficient, self._is_degenerate = coefficient, is_degenerate
        self._measure = lumped if is_degenerate else dx
        form = conduction(mobility(symbols.lagged), symbols.trial, symbols.test) * self._measure
        self._form, self._is_constant = symbols.compile(form), not form.coefficients()

    @classmethod
    def of_phases(cls, symbols: Symbols, *, plus: float, minus: float) -> Self:
        """b is linear in u, and cb is `plus` at u = +1 and `minus` at u = −1."""
        contrast = (plus - minus) / (plus + minus)

        def mobility(u: Expr) -> Expr | int:
            phase = ufl.max_value(-1, ufl.min_value(u, 1))
            return 1 + symbols.constant(contrast) * phase if contrast else 1

        return cls(
            symbols,
            mobility,
            lambda u: 1 + contrast * u.clip(-1, 1),
            coefficient=(plus + minus) / 2,
        )

    @classmethod
    def in_series(cls, symbols: Symbols, *, plus: float, minus: float, bend: float) -> Self:
        """Two phases as in `of_phases`, but 1/b is linear in u + bend·u(1 − u²)."""
        contrast = (minus - plus) / (plus + minus)

        def of_phase(u: Any, constant: Callable[[float], Any]) -> Any:
            return 1 / (1 + constant(contrast) * u * (1 + constant(bend) * (1 - u * u)))

        return cls(
            symbols,
            lambda u: of_phase(ufl.max_value(-1, ufl.min_value(u, 1)), symbols.constant),
            lambda u: of_phase(u.clip(-1, 1), float),
            coefficient=2 / (1 / plus + 1 / minus),
        )

    @classmethod
    def degenerate(
        cls,
        symbols: Symbols,
        psi: Callable[[Any], Any],
        *,
        per_width: SurfaceEnergy | None,
        coefficient: float,
    ) -> Self:
        """b = 2Ψ(u), which is 1 − u² for the obstacle. The vertex rule integrates πʰ[b] exactly.

        The band's width goes with γ(n). Divided by that, `per_width`, every face conducts alike.
        """

        def nodal(u: Any) -> Any:
            return 2 * abs(psi(u))  # an extrapolated U may pass the obstacle

        def mobility(u: Expr) -> Expr:
            return nodal(u) * narrowness(symbols, per_width, u) if per_width else nodal(u)

        return cls(symbols, mobility, nodal, coefficient=coefficient, is_degenerate=True)

    def form(self, step: StepSymbols) -> ufl.Form:
        (u, w), factor = step.fields, step.symbols.constant(self._coefficient) * step.tau
        return factor * conduction(self._mobility(u.old), w.new, w.test) * self._measure

    def attach(self, space: Space) -> None:
        super().attach(space)
        self._unscaled = Lagged(space.assembler(self._form).assemble, is_constant=self._is_constant)

    def _operator(self, step: Step) -> Operator:
        return self._unscaled.at(step.lagged).scaled(step.tau * self._coefficient)

    def by_cell(self, step: Step) -> Floats | float:
        """The least cb at each cell's corners, so that noise pushes nothing into a pure phase."""
        if self._is_constant:
            return self._coefficient
        return self._coefficient * self._nodal(step.lagged["u"])[self.space.mesh.cells].min(axis=1)

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        system.add_conduction(
            self._operator(step),
            typical=step.tau * self._coefficient,
            is_degenerate=self._is_degenerate,
        )

    def dissipation(self, solution: Solution) -> float:
        return self._operator(solution.step).square(solution.values["w"])
