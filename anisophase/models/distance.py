"""The quartic's interface energy for the unknown s, after Glasner, J. Comput. Phys. 174, 695.

With u = tanh(s/√2), and A′ the derivative of ½γ², its force over du/ds is

    −ε∇·A′(∇s) + (√2/ε) u (ε²γ(∇s)² − σ(s)).

σ is 1 up to where u is within 1e-4 of a pure phase. Then it falls, and s levels off at `FARTHEST`.
A step takes this force linearized about the lagged s, which is second order in BDF2.
"""

from math import sqrt
from typing import Any

import numpy as np
import ufl

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.distance import DistanceBuilder
from anisophase.algebra.space import Space
from anisophase.algebra.symbols import Symbols, dx, lumped
from anisophase.algebra.weak_form import StepSymbols
from anisophase.anisotropy import SurfaceEnergy
from anisophase.models.density import HarmonicDensity, density_of
from anisophase.models.potential import Quartic
from anisophase.models.term import Step, Term
from anisophase.problem.distance import FARTHEST, distance_of, phase_slope
from anisophase.problem.fields import FieldValues

_LEVELLING = FARTHEST / 2  # the |s| from which σ falls
# On cells of the size h, a front takes its speed from a band that is too wide, which weakens a
# driving force by 1.3% (h/ε)². The factor 1 + NARROWING (h/ε)² on the second term undoes that.
# It changes neither a flat profile nor the force of curvature.
NARROWING = 0.07
_LARGEST_CELL = 2.0  # the h/ε at which that factor stops growing


def _linearized(u: Any, beyond: Any, steepness: Any) -> tuple[Any, Any]:
    """u(steepness − σ) and its derivative in s, of nodal values or in UFL.

    `beyond` is how far |s| has come from `_LEVELLING` towards `FARTHEST`.
    """
    excess = steepness - 1 + beyond * beyond
    return u * excess, phase_slope(u) * excess + 2 / (FARTHEST - _LEVELLING) * abs(u) * beyond


class DistanceInterface(Term):
    """The gradient energy and the potential together. `narrowing` is `NARROWING`, or 0."""

    def __init__(
        self, symbols: Symbols, anisotropy: SurfaceEnergy, *, epsilon: float, narrowing: float
    ) -> None:
        self._gamma, self._epsilon = density_of(symbols, anisotropy), epsilon
        self._softest, self._width = epsilon * anisotropy.softest, symbols.constant(epsilon)
        self._narrowing, lagged = narrowing, symbols.lagged
        linear = self._linear_part(lagged, symbols.current, symbols.trial, symbols.test)
        self._form = symbols.compile(linear)
        self._steepness = symbols.compile_means(self._along_normal(lagged, lagged))

    def _along_normal(self, lagged: Any, s: Any) -> Any:
        """ε²A′(∇lagged)·∇s, which for s = lagged is the steepness ε²γ(∇s)²."""
        return self._width**2 * ufl.dot(self._gamma.flux(ufl.grad(lagged)), ufl.grad(s))

    def _linear_part(self, lagged: Any, carrying: Any, s: Any, test: Any) -> ufl.Form:
        """The terms in ∇s: its diffusion, and `carrying` times its slope along the normal."""
        q, gamma = ufl.grad(lagged), self._gamma
        b = gamma.hessian(q) if isinstance(gamma, HarmonicDensity) else gamma.linearization(q, q)
        diffusion = self._width * ufl.dot(b * ufl.grad(s), ufl.grad(test)) * dx
        return diffusion + carrying * self._along_normal(lagged, s) * test * lumped

    def form(self, step: StepSymbols) -> ufl.Form:
        (u,), s = step.fields, step.distance
        assert s
        factor = step.nodal(lambda: self._factor) * step.tail_weight
        steepness = self._along_normal(s.old, s.old)
        beyond = ufl.max_value(ufl.algebra.Abs(s.old) - _LEVELLING, 0) / (FARTHEST - _LEVELLING)
        value, slope = _linearized(u.old, beyond, steepness)
        force = value + slope * (s.new - s.old) - 2 * u.old * steepness
        linear = self._linear_part(s.old, 2 * factor * u.old, s.new, s.test)
        return linear + factor * force * s.test * lumped

    def attach(self, space: Space) -> None:
        super().attach(space)
        self._assembler = space.assembler(self._form)
        sizes = np.minimum(space.cell_sizes / self._epsilon, _LARGEST_CELL)
        self._factor = sqrt(2) / self._epsilon * (1 + self._narrowing * sizes**2)

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        assert isinstance(system, DistanceBuilder) and step.distance
        lagged, factor = step.level_set["u"], self._factor * step.distance.weights
        u, s = self.space.owned(step.lagged["u"]), step.distance.lagged
        carrying = self.space.mesh.with_ghosts(2 * factor * u)
        system.add_stiffness(self._assembler.assemble(lagged, carrying), softest=self._softest)
        (steepness,) = self.space.means(self._steepness, lagged)
        beyond = np.maximum(np.abs(s) - _LEVELLING, 0) / (FARTHEST - _LEVELLING)
        value, slope = _linearized(u, beyond, steepness)
        constant = value - slope * s - 2 * u * steepness
        system.add_force_on_distance(slope=factor * slope, constant=factor * constant)
        system.measure_force_in(1 / self._epsilon)

    def energy(self, values: FieldValues) -> float:
        """(Ψ(u)(1 + ε²γ(∇s)²), 1)ʰ/ε."""
        (steepness,) = self.space.means(self._steepness, distance_of(values["u"]))
        psi = Quartic.psi(self.space.owned(values["u"]))
        return self.space.integral(psi * (1 + steepness)) / self._epsilon
