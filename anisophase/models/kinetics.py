"""Drag on a moving interface: the force (c μ δU/τ, χ)ʰ, which dissipates (c μ δU, δU)ʰ/τ."""

from collections.abc import Callable
from typing import Self

import numpy as np
import ufl
from ufl.core.expr import Expr

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.operators import Lagged
from anisophase.algebra.space import Space
from anisophase.algebra.symbols import Symbols, lumped
from anisophase.algebra.weak_form import StepSymbols
from anisophase.anisotropy import SurfaceEnergy, unit_vectors
from anisophase.base.arrays import Floats
from anisophase.models.density import density_of, unless_zero
from anisophase.models.term import Solution, Step, Term


class Drag(Term):
    """μ = 1. With c = ε this is the time derivative of Allen–Cahn."""

    def __init__(self, *, coefficient: float) -> None:
        self._coefficient = coefficient

    def _mu(self, step: Step) -> Floats | float:
        return 1.0

    def _symbolic_mu(self, u: Expr) -> Expr | int:
        return 1

    def form(self, step: StepSymbols) -> ufl.Form:
        (u,), coefficient = step.fields, step.symbols.constant(self._coefficient)
        return coefficient * self._symbolic_mu(u.old) * u.rate * u.test * lumped

    def nodal(self, step: Step) -> Floats | float:
        """cμ."""
        return self._coefficient * self._mu(step)

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        system.add_drag(self.nodal(step) / step.tau)

    def dissipation(self, solution: Solution) -> float:
        step, change = solution.step, solution.change
        return self.space.integral(self.nodal(step) * change**2) / step.tau


class Kinetics(Drag):
    """μ depends on the direction of ∇Uⁿ⁻¹, and is `mean` where that gradient vanishes."""

    def __init__(
        self, symbols: Symbols, mu: Callable[[Expr], Expr], *, mean: float, coefficient: float
    ) -> None:
        super().__init__(coefficient=coefficient)
        self._of_gradient, self._mean = mu, symbols.constant(mean)
        weight = self._symbolic_mu(symbols.lagged)
        self._form = symbols.compile(weight * symbols.trial * symbols.test * lumped)

    def _symbolic_mu(self, u: Expr) -> Expr:
        return unless_zero(ufl.grad(u), self._of_gradient(ufl.grad(u)), self._mean)

    @classmethod
    def of_attachment(
        cls, symbols: Symbols, gamma: SurfaceEnergy, beta: SurfaceEnergy, *, coefficient: float
    ) -> Self:
        """μ = γ/β. With c = ερ/α, a front of speed V is undercooled by ρV/β(n)."""
        normals = unit_vectors(symbols.dim, 256)
        mean = float(np.mean(gamma.gamma(normals) / beta.gamma(normals)))
        above, below = density_of(symbols, gamma), density_of(symbols, beta)
        return cls(
            symbols, lambda q: above.gamma(q) / below.gamma(q), mean=mean, coefficient=coefficient
        )

    @classmethod
    def of_band(cls, symbols: Symbols, gamma: SurfaceEnergy, *, coefficient: float) -> Self:
        """μ = γ(n)², which cancels the negative kinetics of a band of width εγ(n)."""
        mean = float(np.mean(gamma.gamma(unit_vectors(symbols.dim, 256)) ** 2))
        density = density_of(symbols, gamma)
        return cls(
            symbols,
            lambda q: density.gamma(q) ** 2 / ufl.dot(q, q),
            mean=mean,
            coefficient=coefficient,
        )

    def attach(self, space: Space) -> None:
        super().attach(space)
        assembler = space.assembler(self._form)
        self._nodal_mu = Lagged(lambda u: assembler.assemble(u).diagonal / space.mass)

    def _mu(self, step: Step) -> Floats:
        return self._nodal_mu.at(step.lagged)
