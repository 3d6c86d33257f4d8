"""The Cahn–Hilliard equation and its relatives: the phase field, coupled to a conserved field."""

from collections.abc import Iterator
from dataclasses import dataclass

from anisophase.models.alloy import Alloy
from anisophase.models.conduction import Conduction
from anisophase.models.coupling import FRACTIONS, Coupling, ThinInterfaceCoupling
from anisophase.models.heat import Heat, HeatOfPhases
from anisophase.models.kinetics import NarrowedBand, attachment_kinetics, band_kinetics
from anisophase.models.noise import FluxNoise, ThermalNoise
from anisophase.models.potential import POTENTIALS
from anisophase.models.spread_conduction import SpreadConduction
from anisophase.models.term import Setup, Term
from anisophase.problem.coefficients import Conservation
from anisophase.problem.columns import COUPLING_ENERGY, SOLUTE, Column
from anisophase.problem.problem import Law


@dataclass(frozen=True)
class CahnHilliard(Law):
    """The conservation equation for w, and how w and u act on each other."""

    balance: Conservation
    level: float  # w_D, against which the Lyapunov functional counts
    gamma_factor: bool  # whether surface diffusion carries the paper's factor γ(n)
    noise: ThermalNoise | None
    alloy: Alloy | None

    def columns(self) -> Iterator[Column]:
        if not self.balance.has_energy_law:
            yield COUPLING_ENERGY
        if self.alloy:
            yield SOLUTE

    def is_exact_on_coarse_cells(self) -> bool:
        return True

    def terms(self, setup: Setup) -> Iterator[Term]:
        balance = self.balance
        coupling = ThinInterfaceCoupling if balance.coupling == "thin_interface" else Coupling
        yield coupling(
            FRACTIONS[balance.coupling], force_scale=balance.force_scale, level=self.level
        )
        yield (conduction := self._conduction(setup))
        if self.noise:
            yield FluxNoise(conduction, self.alloy, self.noise)
        capacity = balance.force_scale * balance.capacity / balance.theta
        if balance.capacity_minus:
            minus = balance.force_scale * balance.capacity_minus / balance.theta
            yield HeatOfPhases(plus=capacity, minus=minus)
        elif capacity:
            yield Heat(capacity=capacity, level=self.level)
        yield from self._kinetics(setup)

    def _conduction(self, setup: Setup) -> Conduction:
        balance, band, factor = self.balance, self.balance.band, self.balance.factor
        symbols, plus, minus = setup.symbols, balance.mobility, balance.mobility_minus
        if plus is None:
            psi, width = POTENTIALS[band.potential].psi, None if self.gamma_factor else band.gamma
            if setup.problem.stepping.looks_ahead:
                return SpreadConduction(symbols, per_width=width, coefficient=factor)
            return Conduction.degenerate(symbols, psi, per_width=width, coefficient=factor)
        if self.alloy:
            minus = plus * self.alloy.partition * self.alloy.solid_share
        elif minus is None:
            minus = plus
        elif balance.coupling == "thin_interface" and minus != plus:
            bend = balance.resistance_bend
            return Conduction.in_series(
                symbols, plus=factor * plus, minus=factor * minus, bend=bend
            )
        return Conduction.of_phases(symbols, plus=factor * plus, minus=factor * minus)

    def _kinetics(self, setup: Setup) -> Iterator[Term]:
        """The kinetics of attachment, and those that cancel the band's own."""
        balance, band = self.balance, self.balance.band
        per_undercooling = band.epsilon / balance.alpha
        if balance.kinetic_coefficient:
            coefficient = per_undercooling * balance.kinetic_coefficient
            attachment = attachment_kinetics(setup, coefficient=coefficient)
            if balance.band_correction and balance.coupling == "one_sided":
                attachment = NarrowedBand(
                    attachment, force_per_w=band.epsilon * balance.force_scale
                )
            yield attachment
        if balance.band_kinetics:
            coefficient = per_undercooling * balance.band_kinetics
            of_band = band_kinetics(setup, coefficient=coefficient)
            yield from self.alloy.terms(setup, of_band) if self.alloy else [of_band]
