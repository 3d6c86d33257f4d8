"""How W drives U, by the force −k(P′W, χ)ʰ, and U feeds W, by k(P′δU, χ)ʰ in the balance.

P(u) says how much of the phase u = +1 there is, and rises by 2 from −1 to 1. P′ is taken at Uⁿ⁻¹.

Each P with an energy law is concave, so δP(U) ≤ P′δU. The law needs −w_D δP(U) ≤ −w_D P′δU, which
is why the one-sided coupling needs w_D ≤ 0.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import ufl

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.problem import Reaction
from anisophase.algebra.symbols import lumped
from anisophase.algebra.weak_form import StepSymbols
from anisophase.base.arrays import Floats
from anisophase.models.term import Step, Term
from anisophase.problem.columns import COUPLING_ENERGY, Column
from anisophase.problem.fields import FieldValues


@dataclass(frozen=True)
class Fraction:
    value: Callable[[Floats], Floats]  # P
    slope: Callable[[Any], Any]  # P′, of nodal values or in UFL


FRACTIONS = {
    "uniform": Fraction(value=lambda u: u, slope=lambda u: 1.0),
    "one_sided": Fraction(value=lambda u: u + (1 - u**2) / 2, slope=lambda u: 1 - u),
    "thin_interface": Fraction(
        value=lambda u: u * (15 - u * u * (10 - 3 * u * u)) / 8,
        slope=lambda u: 15 / 8 * (1 - u * u) ** 2,
    ),
}


def thin_interface_drive(size: Floats | float, mass: Floats) -> Reaction:
    """P′ of the thin-interface coupling times `size` and the lumped mass, and its derivative."""
    factor = 15 / 8 * size * mass
    return Reaction(
        force=lambda u: factor * (1 - u * u) ** 2, slope=lambda u: -4 * factor * u * (1 - u * u)
    )


class Coupling(Term):
    """The coupling of U and W, with the `force_scale` k.

    Against the reference level w_D of w, the phases store the energy −k w_D(P(U), 1)ʰ.
    """

    couples = ("u", "w")

    def __init__(self, fraction: Fraction, *, force_scale: float, level: float) -> None:
        self._fraction, self._force_scale, self._level = fraction, force_scale, level

    def form(self, step: StepSymbols) -> ufl.Form:
        u, w = step.fields
        drive = step.symbols.constant(self._force_scale) * self._fraction.slope(u.old)
        return drive * (step.tau * u.rate * w.test - w.new * u.test) * lumped

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        slope = self._fraction.slope(self.space.owned(step.lagged["u"]))
        system.add_coupling(self._force_scale * slope, unit=self._force_scale)

    def stored(self, values: FieldValues, time: float) -> float:
        if not self._level:
            return 0.0
        phase = self._fraction.value(self.space.owned(values["u"]))
        return -self._force_scale * self._level * self.space.integral(phase)


class ThinInterfaceCoupling(Coupling):
    """Karma and Rappel's coupling: W drives U through P′, but the latent heat is released as δU.

    Since the two differ, there is no energy law.
    """

    def form(self, step: StepSymbols) -> ufl.Form:
        (u, w), k = step.fields, step.symbols.constant(self._force_scale)
        slope = self._fraction.slope(u.new if step.implicit else u.old)
        return k * (step.tau * u.rate * w.test - slope * w.new * u.test) * lumped

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        k, slope = self._force_scale, self._fraction.slope(self.space.owned(step.lagged["u"]))
        # Even extrapolated, P′ would cause most of a dendrite's error in time.
        implicit = thin_interface_drive(k, self.space.mass) if step.implicit else None
        system.add_coupling(k * slope, latent_heat=k, unit=k, implicit=implicit)

    def integrals(self, values: FieldValues) -> dict[Column, float]:
        """The energy of which the equation for U is the gradient flow, less E."""
        u, w = self.space.owned(values["u"]), self.space.owned(values["w"])
        return {
            COUPLING_ENERGY: -self._force_scale * self.space.integral(w * self._fraction.value(u))
        }
