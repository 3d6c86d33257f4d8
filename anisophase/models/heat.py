"""Heat capacity: c(δW, χ)ʰ in the balance, with c = kϑ/θ. It stores the energy ½c|W − w_D|²ₕ."""

import numpy as np
import ufl

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.symbols import lumped
from anisophase.algebra.weak_form import StepSymbols
from anisophase.base.arrays import Floats
from anisophase.models.term import Step, Term


class Heat(Term):
    couples = ("w",)

    def __init__(self, *, capacity: float, level: float) -> None:
        self._capacity, self._level = capacity, level

    def form(self, step: StepSymbols) -> ufl.Form:
        (w,) = step.fields
        return step.symbols.constant(self._capacity) * step.tau * w.rate * w.test * lumped

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        system.set_storage(self._capacity)

    def stored(self, values: Floats, time: float) -> float:
        excess = self.space.owned(values[1]) - self._level
        return self._capacity / 2 * self.space.integral(excess**2)


class HeatOfPhases(Term):
    """(δ(c(U)W), χ)ʰ, where c is linear in u. It has no energy law.

    The sensible heat c(U)W is what the time derivative acts on, and what a new mesh keeps.
    """

    couples = ("u", "w")

    def __init__(self, *, plus: float, minus: float) -> None:
        self._mean, self._slope = (plus + minus) / 2, (plus - minus) / 2

    def _capacity(self, u: Floats) -> Floats:
        return self._mean + self._slope * u

    def form(self, step: StepSymbols) -> ufl.Form:
        (u, w), constant = step.fields, step.symbols.constant
        capacity = constant(self._mean) + constant(self._slope) * u.new
        return (capacity * w.new - step.nodal(lambda: self._origin)) * w.test * lumped

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        (u, w), excess = step.origin[:2], np.zeros_like(self.space.mass)
        if step.carried:  # BDF2 extrapolates the product, which is not that of its factors
            ahead = step.origin[:2] - self.space.owned(step.previous[:2])
            excess = self._slope * ahead[0] * ahead[1] * (1 + 1 / step.carried)
        self._origin = self._capacity(u) * w - excess
        system.set_storage(self._capacity(u), slope=self._slope)
        system.add_gain(self.space.all_nodes, -excess * self.space.mass)

    def to_conserved(self, values: Floats, rates: Floats, tau: float) -> None:
        earlier = values[1] - tau * rates[1]
        rates[1] = self._capacity(values[0]) * rates[1] + self._slope * rates[0] * earlier
        values[1] *= self._capacity(values[0])

    def from_conserved(self, values: Floats, rates: Floats, tau: float) -> None:
        values[1] /= self._capacity(values[0])
        rates[1] -= self._slope * rates[0] * values[1]
        rates[1] /= self._capacity(values[0] - tau * rates[0])
