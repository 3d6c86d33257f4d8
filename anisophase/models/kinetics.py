"""The kinetic term: the force (c μ δU/τ, χ)ʰ, which dissipates (c μ δU, δU)ʰ/τ."""

from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
import ufl
from ufl.core.expr import Expr

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.operators import Lagged
from anisophase.algebra.recovery import Mirrors, RecoveredGradient, gradient_forms
from anisophase.algebra.space import Space
from anisophase.algebra.symbols import Symbols, lumped
from anisophase.algebra.weak_form import StepSymbols
from anisophase.anisotropy import SurfaceEnergy, unit_vectors
from anisophase.anisotropy.orientations import upright
from anisophase.base.arrays import Floats
from anisophase.models.density import density_of, unless_zero
from anisophase.models.term import Setup, Solution, Step, Term

_LEAST_FORCE = -0.45  # at −½ the crystal gives way, and there is no front
_FLAT = 0.05  # the share of a front's slope below which the distance has no direction


class Kinetics(Term):
    """Isotropic kinetics, with μ = 1. With c = ε this is the time derivative of Allen–Cahn."""

    def __init__(self, *, coefficient: float) -> None:
        self._coefficient = coefficient

    def _mu(self, step: Step) -> Floats | float:
        return 1.0

    def _symbolic_mu(self, step: StepSymbols) -> Expr | int:
        return 1

    def form(self, step: StepSymbols) -> ufl.Form:
        (u,), coefficient = step.fields, step.symbols.constant(self._coefficient)
        return coefficient * self._symbolic_mu(step) * step.phase_rate * u.test * lumped

    def nodal(self, step: Step) -> Floats | float:
        """The kinetic coefficient cμ at the nodes."""
        return self._coefficient * self._mu(step)

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        system.add_kinetics(self.nodal(step) / step.tau)

    def dissipation(self, solution: Solution) -> float:
        step, change = solution.step, solution.change
        return self.space.integral(self.nodal(step) * change**2) / step.tau


class WeightedKinetics(Kinetics):
    """Another kinetic term, times nodal weights."""

    def __init__(self, kinetics: Kinetics) -> None:
        super().__init__(coefficient=kinetics._coefficient)
        self._kinetics = kinetics

    def attach(self, space: Space) -> None:
        super().attach(space)
        self._kinetics.attach(space)

    def _weights(self, step: Step) -> Floats:
        raise NotImplementedError

    def _mu(self, step: Step) -> Floats:
        self._latest = self._weights(step)
        return self._latest * self._kinetics._mu(step)

    def _symbolic_mu(self, step: StepSymbols) -> Expr:
        return step.nodal(lambda: self._latest) * self._kinetics._symbolic_mu(step)


class NarrowedBand(WeightedKinetics):
    """Kinetics less the part that the one-sided coupling adds by squeezing the obstacle's band.

    Under the force f = −εkw the profile is half a swing of a damped oscillator. It travels at
    2L√((1 + f)/(π² + L²)), with L = ln(1 + 2f), where the limit has 4f/π. Their ratio scales μ.
    """

    def __init__(self, kinetics: Kinetics, *, force_per_w: float) -> None:
        super().__init__(kinetics)
        self._force_per_w = force_per_w

    def _weights(self, step: Step) -> Floats:
        force = np.maximum(-self._force_per_w * self.space.owned(step.lagged["w"]), _LEAST_FORCE)
        decay = np.log1p(2 * force)
        per_force = np.divide(decay, 2 * force, out=np.ones_like(force), where=force != 0)
        return np.asarray(per_force * np.sqrt((1 + force) / (1 + (decay / np.pi) ** 2)))


class DirectionalKinetics(Kinetics):
    """Kinetics whose μ depends on the direction of ∇Uⁿ⁻¹. It is `mean` where that vanishes."""

    def __init__(
        self, symbols: Symbols, mu: Callable[[Expr], Expr], *, mean: float, coefficient: float
    ) -> None:
        super().__init__(coefficient=coefficient)
        self._of_gradient, self._mean = mu, symbols.constant(mean)
        weight = self._in_cells(symbols.lagged)
        self._form = symbols.compile(weight * symbols.trial * symbols.test * lumped)

    def _symbolic_mu(self, step: StepSymbols) -> Expr:
        return self._in_cells(step.level_set)

    def _in_cells(self, u: Expr) -> Expr:
        return unless_zero(ufl.grad(u), self._of_gradient(ufl.grad(u)), self._mean)

    @classmethod
    def of_attachment(cls, symbols: Symbols, gamma: SurfaceEnergy, *, coefficient: float) -> Self:
        """μ = γ(n). With c = ερ/α, a front of speed V is undercooled by ρV."""
        mean = gamma.mean()
        density = density_of(symbols, gamma)
        return cls(
            symbols,
            lambda q: density.gamma(q) / ufl.sqrt(ufl.dot(q, q)),
            mean=mean,
            coefficient=coefficient,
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
        return self._nodal_mu.at(step.level_set)


class RecoveredKinetics(Kinetics):
    """Kinetics whose μ is computed at the nodes, from a gradient that is recovered there."""

    def attach(self, space: Space) -> None:
        super().attach(space)
        self._nodal_mu = Lagged(self._mu_at)

    def _mu_at(self, level_set: Floats, /) -> Floats:
        raise NotImplementedError

    def _mu(self, step: Step) -> Floats:
        self._latest = self._nodal_mu.at(step.level_set)
        return self._latest

    def _symbolic_mu(self, step: StepSymbols) -> Expr:
        return step.nodal(lambda: self._latest)


class AnisotropicKinetics(RecoveredKinetics):
    """Kinetics with μ = γ/β, so that a front of speed V is undercooled by ρV/β(n).

    A cell's gradient is tilted by O(h/ε), which a cusp of β would turn into speed. So β is taken
    at the gradient that is recovered at each node. γ is the mean over the sloped cells there, since
    theirs is the one that sets the band's width. μ is `mean` where the gradient vanishes.
    """

    def __init__(
        self,
        symbols: Symbols,
        gamma: SurfaceEnergy,
        beta: SurfaceEnergy,
        *,
        walls: Sequence[str],
        coefficient: float,
    ) -> None:
        super().__init__(coefficient=coefficient)
        self._beta, self._walls = beta, walls
        normals, q = unit_vectors(symbols.dim, 256), ufl.grad(symbols.lagged)
        self._mean = float(np.mean(gamma.gamma(normals) / beta.gamma(normals)))
        self._gradient_forms = gradient_forms(symbols)
        self._cell_forms = [
            symbols.compile(unless_zero(q, weight, 0) * symbols.trial * symbols.test * lumped)
            for weight in (density_of(symbols, gamma).gamma(q) / ufl.sqrt(ufl.dot(q, q)), 1)
        ]

    def attach(self, space: Space) -> None:
        super().attach(space)
        self._gradient = RecoveredGradient(space, self._gradient_forms, walls=self._walls)
        self._over_cells = [space.assembler(form) for form in self._cell_forms]

    def _mu_at(self, u: Floats) -> Floats:
        gamma, size = (assembler.assemble(u).diagonal for assembler in self._over_cells)
        gradient, mu = self._gradient.of(u), np.full(len(size), self._mean)
        slope = np.linalg.norm(gradient, axis=0)
        sloped = np.flatnonzero((slope > 1e-100) & (size > 1e-9 * self.space.mass))
        normals = gradient[:, sloped] / slope[sloped]
        if grains := self.space.grains:
            normals = upright(normals, grains.rotations[grains.numbers[sloped]])
        mu[sloped] = gamma[sloped] / size[sloped] / self._beta.gamma(normals)
        return mu


class NodalKinetics(RecoveredKinetics):
    """Kinetics with μ = γ(n) to some `power`, for the normal that is recovered at each node.

    The distance's cells are so large that a mean of μ over them would blunt it at a tip.
    """

    def __init__(self, setup: Setup, *, power: int, coefficient: float) -> None:
        super().__init__(coefficient=coefficient)
        self._gamma, self._power = setup.problem.band.gamma, power
        self._walls = setup.problem.domain.walls
        self._slopes = setup.symbols.compile_means(*ufl.grad(setup.symbols.lagged))
        self._mean = float(np.mean(self._gamma.gamma(unit_vectors(self._gamma.dim, 256)) ** power))
        self._least_slope = _FLAT / setup.problem.band.epsilon

    def attach(self, space: Space) -> None:
        super().attach(space)
        self._mirrors = Mirrors(space, walls=self._walls)

    def _mu_at(self, distance: Floats) -> Floats:
        gradient = self._mirrors.reflected(self.space.means(self._slopes, distance))
        mu = np.full_like(self.space.mass, self._mean)
        slope = np.sqrt(np.einsum("in,in->n", gradient, gradient))
        sloped = np.flatnonzero(slope > self._least_slope)
        normals = gradient.take(sloped, axis=1) / slope[sloped]
        if grains := self.space.grains:
            normals = upright(normals, grains.rotations[grains.numbers[sloped]])
        mu[sloped] = self._gamma.gamma(normals) ** self._power
        return mu


def _nodal_kinetics(setup: Setup, *, power: int, coefficient: float) -> Kinetics:
    gamma = setup.problem.band.gamma
    if np.allclose(gamma.gamma(unit_vectors(gamma.dim, 256)), 1, rtol=0, atol=1e-14):
        return Kinetics(coefficient=coefficient)
    return NodalKinetics(setup, power=power, coefficient=coefficient)


def band_kinetics(setup: Setup, *, coefficient: float) -> Kinetics:
    """The kinetics with μ = γ(n)², which cancel the negative ones of a band of width εγ(n)."""
    if setup.problem.band.by_distance:
        return _nodal_kinetics(setup, power=2, coefficient=coefficient)
    gamma = setup.problem.band.gamma
    return DirectionalKinetics.of_band(setup.symbols, gamma, coefficient=coefficient)


def attachment_kinetics(setup: Setup, *, coefficient: float) -> Kinetics:
    """The kinetics of attachment: μ = γ(n), or γ/β with a kinetic anisotropy."""
    band, symbols, walls = setup.problem.band, setup.symbols, setup.problem.domain.walls
    if band.beta is None and band.by_distance:
        return _nodal_kinetics(setup, power=1, coefficient=coefficient)
    if band.beta is None:
        return DirectionalKinetics.of_attachment(symbols, band.gamma, coefficient=coefficient)
    return AnisotropicKinetics(symbols, band.gamma, band.beta, walls=walls, coefficient=coefficient)
