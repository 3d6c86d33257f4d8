"""Drag on a moving interface: the force (c μ δU/τ, χ)ʰ, which dissipates (c μ δU, δU)ʰ/τ."""

import numpy as np
import ufl
from ufl.core.expr import Expr

from anisophase.algebra.draft import Draft
from anisophase.algebra.operators import Lagged
from anisophase.algebra.space import Space
from anisophase.algebra.symbols import Symbols, lumped
from anisophase.anisotropy import Anisotropy, unit_vectors
from anisophase.base.arrays import Floats
from anisophase.models.density import Density, unless_zero
from anisophase.models.term import Solution, Step, Term


def kinetic_mass(gamma: Density, beta: Density, flat: Expr, q: Expr, u: Expr, v: Expr) -> ufl.Form:
    """(μu, v)ʰ with μ = γ(q)/β(q), and μ = `flat` where q vanishes."""
    return unless_zero(q, gamma.gamma(q) / beta.gamma(q), flat) * u * v * lumped


class Drag(Term):
    """μ = 1. With c = ε this is the time derivative of Allen–Cahn."""

    def __init__(self, *, coefficient: float) -> None:
        self._coefficient = coefficient

    def _mu(self, step: Step) -> Floats | float:
        return 1.0

    def add_to(self, draft: Draft, step: Step) -> None:
        draft.add_drag(self._coefficient / step.tau * self._mu(step))

    def dissipation(self, solution: Solution) -> float:
        step, change = solution.step, solution.change
        return self._coefficient / step.tau * self.space.integral(self._mu(step) * change**2)


class Kinetics(Drag):
    """μ = γ/β at ∇Uⁿ⁻¹. With c = ερ/α, a front of speed V is undercooled by ρV/β(n)."""

    def __init__(
        self, symbols: Symbols, gamma: Anisotropy, beta: Anisotropy, *, coefficient: float
    ) -> None:
        super().__init__(coefficient=coefficient)
        normals = unit_vectors(symbols.dim, 256)
        mean = symbols.constant(np.mean(gamma.gamma(normals) / beta.gamma(normals)))
        densities, q = (Density(symbols, gamma), Density(symbols, beta)), ufl.grad(symbols.lagged)
        self._form = symbols.compile(kinetic_mass(*densities, mean, q, symbols.trial, symbols.test))

    def attach(self, space: Space) -> None:
        super().attach(space)
        assembler = space.assembler(self._form)
        self._nodal_mu = Lagged(lambda u: assembler.assemble(u).diagonal / space.mass)

    def _mu(self, step: Step) -> Floats:
        return self._nodal_mu.at(step.lagged)
