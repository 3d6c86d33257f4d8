"""What a dilute alloy adds to the thin-interface model, after Karma, Phys. Rev. Lett. 87, 115701.

The balance is then the solute's, whose capacity and mobility are those of two unlike phases.
With f = 1 + (1 − k)w, the melt's composition is c_l = f·c∞/k. With the crystal u = −1,

    c = ½c_l [1 + k + (1 − k)u],
    ∂c/∂t = (1 − k)(c∞/k) ∇·( Dq ∇w + (1 − r) εγ(n) f ∂u/∂t n/(2√2) ),

where r = kD_s/D, and q runs linearly from r in the crystal to 1 in the melt. u is driven by w + Θ,
with Θ = (T − T_solidus)/ΔT₀, and its kinetic coefficient is multiplied by 1 − (1 − k)Θ.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import sqrt
from typing import Any, Self

import numpy as np
import ufl
from ufl.core.expr import Expr

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.operators import Current
from anisophase.algebra.space import Space
from anisophase.algebra.symbols import Symbols, lumped
from anisophase.algebra.weak_form import StepSymbols
from anisophase.base.arrays import Floats
from anisophase.models.coupling import FRACTIONS, thin_interface_drive
from anisophase.models.density import density_of, unless_zero
from anisophase.models.kinetics import Kinetics, WeightedKinetics
from anisophase.models.term import Prescribed, Setup, Step, Term
from anisophase.problem.coefficients import Conservation
from anisophase.problem.columns import SOLUTE, Column
from anisophase.problem.data import PrescribedData, scaled_value
from anisophase.problem.distance import distance_of
from anisophase.problem.fields import FieldValues
from anisophase.problem.units import Scales
from anisophase.refinement.ranks import sums

# On large cells, and in long steps, the nodal values of w in the band act like a little more
# trapping. These offset that. They were fitted to the temperature of a pulled flat front.
_LUMPED_DRIVE, _STEPPED_DRIVE = 0.35, 0.15


@dataclass(frozen=True)
class Alloy:
    """The coefficients of a dilute binary alloy."""

    balance: Conservation
    partition: float  # k
    solid_share: float  # the solute's diffusivity in the crystal, over that in the melt
    temperature: PrescribedData  # Θ

    @classmethod
    def of(
        cls,
        balance: Conservation,
        scales: Scales,
        *,
        partition: float,
        solid_share: float,
        temperature: float | str,
    ) -> Self:
        """The alloy of a config, whose Θ is a number or a formula in the config's units."""
        imposed = scaled_value(temperature, scales, size=1.0)
        return cls(
            balance, partition, solid_share, PrescribedData("temperature", imposed, is_level=True)
        )

    def liquid_concentration(self, w: Floats) -> Floats:
        """f: the melt's composition at w, over that at w = 0."""
        return 1 + self._solubility_gap * w

    @property
    def _solubility_gap(self) -> float:
        return (1 - self.partition) * self.balance.capacity / (2 * self.balance.theta)

    def composition(self, u: Floats, w: Floats) -> Floats:
        """c, over that of the melt at w = 0."""
        return self.liquid_concentration(w) * (1 + self.partition + (1 - self.partition) * u) / 2

    def terms(self, setup: Setup, band_kinetics: Kinetics) -> Iterator[Term]:
        """The alloy's part of the equations, given the kinetics that cancel a pure melt's band."""
        yield (temperature := ImposedTemperature(self, setup.function_of(self.temperature)))
        yield SoluteKinetics(self, band_kinetics, temperature)
        yield TotalSolute(self)
        yield AntiTrapping(self, setup.symbols)


class AntiTrapping(Term):
    """The anti-trapping current: a multiple of (εγ(n)/√2)(f δU, n·∇χ) in the balance.

    It pushes out the solute that a moving band would trap, for being wider than a real interface.
    """

    couples = ("u", "w")

    def __init__(self, alloy: Alloy, symbols: Symbols) -> None:
        band, trapping = alloy.balance.band, 1 - alloy.partition * alloy.solid_share
        self._alloy, self._gamma = alloy, density_of(symbols, band.gamma)
        strength = alloy.balance.force_scale * trapping * band.epsilon / sqrt(2)
        self._strength = symbols.constant(strength)
        self._by_distance = band.by_distance
        flux = self._flux(symbols.lagged, symbols.current, symbols.trial, symbols.test)
        self._form = symbols.compile(flux)

    def _flux(self, level_set: Expr, u: Expr, change: Expr, test: Expr) -> ufl.Form:
        q = ufl.grad(level_set)
        width = unless_zero(q, self._gamma.gamma(q) / ufl.dot(q, q), 0)
        if self._by_distance:
            width *= _large_cell_factor(level_set, u)
        return self._strength * width * change * ufl.dot(q, ufl.grad(test)) * lumped

    def form(self, step: StepSymbols) -> ufl.Form:
        u, w = step.fields
        factor = step.nodal(lambda: self.space.owned(self._factor))
        return self._flux(step.level_set, u.old, factor * step.tau * u.rate, w.test)

    def attach(self, space: Space) -> None:
        super().attach(space)
        self._assembler = space.assembler(self._form)

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        self._factor = self._alloy.liquid_concentration(step.lagged["w"])
        u = step.lagged["u"] if self._by_distance else None
        if step.distance and step.order == 2:
            change = step.level_set["u"] - distance_of(step.previous["u"])
            self._factor *= _long_step_factor(change, step.lagged["u"])
        system.add_current(Current(self._assembler.assemble(step.level_set["u"], u), self._factor))


def _large_cell_factor(distance: Expr, u: Expr) -> Expr:
    """The factor on the current with which a cell traps no solute, up to its size squared.

    With q = (1 + u)/2, the current q(1 − q) should leave q² of the solute's flux q to diffusion.
    But a cell has the mean of its corners for the current and for the mobility, and lumps the
    solute. Each is off by a multiple of the variance of s over the corners, which this factor takes
    out. The last part of that multiple is fitted.
    """
    dim = ufl.grad(distance).ufl_shape[0]
    rises = ufl.Jacobian(ufl.domain.extract_unique_domain(distance)).T * ufl.grad(distance)
    variance = ufl.dot(rises, rises) / (dim + 1) - (sum(rises) / (dim + 1)) ** 2
    excess = variance * (u * u - u * (0.5 + 1 / (dim + 2)) - 0.5 + _LUMPED_DRIVE)
    return _decay(excess)


def _long_step_factor(change: Floats, u: Floats) -> Floats:
    """The same for a step in which s changes so much, of which BDF2 gets ∂u/∂t slightly wrong."""
    excess = change * change * ((1 + u) * (1 - 3 * u) / 3 + _STEPPED_DRIVE)
    return np.asarray(_decay(excess))


def _decay(excess: Any) -> Any:
    """exp(−excess) to second order, but bounded, of nodal values or in UFL."""
    return 1 / (1 + excess + excess * excess / 2)


class TotalSolute(Term):
    """The integral of the composition. It changes no equation."""

    def __init__(self, alloy: Alloy) -> None:
        self._alloy = alloy

    def integrals(self, values: FieldValues) -> dict[Column, float]:
        u, w = self.space.owned(values["u"]), self.space.owned(values["w"])
        return {SOLUTE: self.space.integral(self._alloy.composition(u, w))}

    def after_frame_shift(self, values: FieldValues, rates: FieldValues, tau: float) -> None:
        """Take out of the rates what crossed the new sides, or BDF2 would go on bringing it in."""
        balance, mass = self._alloy.balance, self.space.mass
        before, speed = values.like(values.array - tau * rates.array), abs(rates["w"])
        change = balance.content(values["u"], values["w"]) - balance.content(
            before["u"], before["w"]
        )
        weights = tau * balance.capacity_at(before["u"]) * speed
        crossed, size = sums(self.space.mesh.nodes.comm, [mass @ change, mass @ weights])
        rates["w"] -= crossed / (size or 1) * speed


class ImposedTemperature(Term):
    """The force of the temperature, a multiple of −(P′Θ, χ)ʰ, so that W + Θ drives U."""

    def __init__(self, alloy: Alloy, temperature: Prescribed) -> None:
        self._temperature, self._force_scale = temperature, alloy.balance.force_scale

    def attach(self, space: Space) -> None:
        super().attach(space)
        self._points = space.points(space.all_nodes)

    def prepare(self, step: Step) -> None:
        self.latest = self._temperature(self._points, step.time) + 0 * self.space.mass

    def form(self, step: StepSymbols) -> ufl.Form:
        (u,), force_scale = step.fields, step.symbols.constant(self._force_scale)
        slope = FRACTIONS["thin_interface"].slope(u.new if step.implicit else u.old)
        return -force_scale * slope * step.nodal(lambda: self.latest) * u.test * lumped

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        size = -self._force_scale * self.latest
        if step.implicit:
            drive = thin_interface_drive(size, self.space.mass)
            system.add_reaction(force=drive.force, slope=drive.slope)
        else:
            u = self.space.owned(step.lagged["u"])
            system.add_force(constant=size * FRACTIONS["thin_interface"].slope(u))


class SoluteKinetics(WeightedKinetics):
    """The kinetics that cancel the band's own, which go with the composition at the front.

    That is taken on the liquidus, at the latest `temperature`, and is kept above 0.
    """

    def __init__(self, alloy: Alloy, kinetics: Kinetics, temperature: ImposedTemperature) -> None:
        super().__init__(kinetics)
        self._alloy, self._temperature = alloy, temperature

    def _weights(self, step: Step) -> Floats:
        on_liquidus = self._alloy.liquid_concentration(-self._temperature.latest)
        return on_liquidus.clip(min(self._alloy.partition, 1) / 10)
