"""Heat capacity: c(δW, χ)ʰ in the balance, with c = kϑ/θ. It stores the energy ½c|W − w_D|²ₕ."""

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
