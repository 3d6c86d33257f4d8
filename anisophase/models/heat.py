"""Heat capacity: c(δW, χ)ʰ in the balance, with c = kϑ/θ. It stores the energy ½c|W − w_D|²ₕ."""

import numpy as np
import ufl

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.symbols import lumped
from anisophase.algebra.weak_form import StepSymbols
from anisophase.base.arrays import Floats
from anisophase.models.term import Step, Term
from anisophase.problem.fields import FieldValues


class Heat(Term):
    """A heat capacity that is the same in both phases."""

    couples = ("w",)

    def __init__(self, *, capacity: float, level: float) -> None:
        self._capacity, self._level = capacity, level

    def form(self, step: StepSymbols) -> ufl.Form:
        (w,) = step.fields
        return step.symbols.constant(self._capacity) * step.tau * w.rate * w.test * lumped

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        system.add_storage(self._capacity)

    def stored(self, values: FieldValues, time: float) -> float:
        excess = self.space.owned(values["w"]) - self._level
        return self._capacity / 2 * self.space.integral(excess**2)


class HeatOfPhases(Term):
    """A heat capacity for each phase: (δ(c(U)W), χ)ʰ, where c is linear in u. It has no energy law.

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
        u, w, excess = step.origin["u"], step.origin["w"], np.zeros_like(self.space.mass)
        if step.carried:  # BDF2 extrapolates the product, which is not that of its factors
            u_ahead = u - self.space.owned(step.previous["u"])
            w_ahead = w - self.space.owned(step.previous["w"])
            excess = self._slope * u_ahead * w_ahead * (1 + 1 / step.carried)
        self._origin = self._capacity(u) * w - excess
        system.add_storage(self._capacity(u), slope=self._slope)
        system.add_source(self.space.all_nodes, -excess * self.space.mass)

    def to_conserved(self, values: FieldValues, rates: FieldValues, tau: float) -> None:
        earlier = values["w"] - tau * rates["w"]
        rates["w"] = self._capacity(values["u"]) * rates["w"] + self._slope * rates["u"] * earlier
        values["w"] *= self._capacity(values["u"])

    def from_conserved(self, values: FieldValues, rates: FieldValues, tau: float) -> None:
        values["w"] /= self._capacity(values["u"])
        rates["w"] -= self._slope * rates["u"] * values["w"]
        rates["w"] /= self._capacity(values["u"] - tau * rates["u"])
