"""The gradient energy ½ε∫γ(∇U)², and its force ε(B(∇Uⁿ⁻¹)∇Uⁿ, ∇χ)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import ufl
from ufl.core.expr import Expr

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.operators import Lagged, Operator
from anisophase.algebra.space import Space
from anisophase.algebra.symbols import Symbols, dx
from anisophase.algebra.weak_form import StepSymbols
from anisophase.anisotropy import SurfaceEnergy
from anisophase.base.arrays import Floats
from anisophase.models.density import HarmonicDensity, MatrixDensity, density_of
from anisophase.models.distance import NARROWING, DistanceInterface
from anisophase.models.potential import POTENTIALS
from anisophase.models.term import Setup, Step, Term
from anisophase.problem.fields import FieldValues
from anisophase.problem.problem import Law


def stiffness(epsilon: Expr, b: Expr, u: Expr, v: Expr) -> ufl.Form:
    """ε(B∇u, ∇v)."""
    return epsilon * ufl.dot(b * ufl.grad(u), ufl.grad(v)) * dx


class Interface(Term):
    """The gradient energy. Lagging B keeps a step linear, and energy stable for every τ.

    With the exponent r > 1, B depends on ∇Uⁿ too, and the step is nonlinear. A second-order step
    takes a harmonic anisotropy's Hessian for B, which leaves no error of order τ² from the lag.
    """

    def __init__(
        self, symbols: Symbols, anisotropy: SurfaceEnergy, *, epsilon: float, order: int
    ) -> None:
        self._gamma = gamma = density_of(symbols, anisotropy)
        q, p = ufl.grad(symbols.lagged), ufl.grad(symbols.current)
        tensors = [gamma.linearization(q, p)]
        if isinstance(gamma, MatrixDensity) and anisotropy.exponent > 1:
            tensors += [gamma.tangent(q, p, symmetric=False), gamma.tangent(q, p, symmetric=True)]
        self._epsilon = factor = symbols.constant(epsilon)
        self._forms = [
            symbols.compile(stiffness(factor, b, symbols.trial, symbols.test)) for b in tensors
        ]
        self._hessian_form = None
        if isinstance(gamma, HarmonicDensity) and order == 2:
            form = stiffness(factor, gamma.hessian(q), symbols.trial, symbols.test)
            self._hessian_form = symbols.compile(form)
        self._softest = epsilon * anisotropy.softest

    def form(self, step: StepSymbols) -> ufl.Form:
        (u,), gamma = step.fields, self._gamma
        if isinstance(gamma, HarmonicDensity) and step.order == 2:
            b = gamma.hessian(ufl.grad(u.old))
        else:
            b = gamma.linearization(ufl.grad(u.old), ufl.grad(u.new))
        return stiffness(self._epsilon, b, u.new, u.test)

    def stabilization(self, step: StepSymbols) -> ufl.Form | int:
        """With r > 1, a multiple of B(0), which is stiff in every direction."""
        if len(self._forms) == 1:
            return 0
        (u,), zero = step.fields, step.symbols.constant(np.zeros(step.symbols.dim))
        flat = self._gamma.linearization(zero, zero)
        return stiffness(step.damping * self._epsilon, flat, u.new, u.test)

    def attach(self, space: Space) -> None:
        super().attach(space)
        self._secant, *self._tangents = map(space.assembler, self._forms)
        self._stiffness = Lagged(lambda u: self._secant.assemble(u, u if self._tangents else None))
        self._second_order = self._stiffness
        if self._hessian_form:
            self._second_order = Lagged(space.assembler(self._hessian_form).assemble)
        if self._tangents:
            zero = np.zeros(len(space.mesh.keys))
            self._flat = self._secant.assemble(zero, zero)

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        self._lagged = step.lagged["u"]
        system.add_stiffness(
            (self._second_order if step.order == 2 else self._stiffness).at(step.lagged),
            softest=self._softest,
            nonlinearity=self if self._tangents else None,
        )

    def energy(self, values: FieldValues) -> float:
        # As q·B(q)q = γ(q)², the next step's matrix gives the energy.
        return self._stiffness.at(values).square(values["u"]) / 2

    def secant(self, u: Floats) -> Operator:
        """The stiffness of the latest step, if it ends at `u`."""
        return self._secant.assemble(self._lagged, u)

    def tangents(self, u: Floats, damping: float) -> tuple[Operator, Operator]:
        exact, symmetric = (assembler.assemble(self._lagged, u) for assembler in self._tangents)
        for tangent in (exact, symmetric):
            tangent.values[:] += damping * self._flat.values
        return exact, symmetric


@dataclass(frozen=True)
class InterfaceEnergy(Law):
    """The energy E of the problem's band: its gradient energy and its potential."""

    # At the sharp tips of an alloy's free dendrites, the distance's cells have a second error,
    # which offsets the one that its narrowing is for. With both, a tip on large cells may split.
    has_free_tips: bool = False

    def is_exact_on_coarse_cells(self) -> bool:
        return True

    def terms(self, setup: Setup) -> Iterator[Term]:
        band, order = setup.problem.band, setup.problem.stepping.order
        if band.by_distance:
            narrowing = 0.0 if self.has_free_tips else NARROWING
            yield DistanceInterface(
                setup.symbols, band.gamma, epsilon=band.epsilon, narrowing=narrowing
            )
            return
        yield Interface(setup.symbols, band.gamma, epsilon=band.epsilon, order=order)
        yield POTENTIALS[band.potential](epsilon=band.epsilon)
