"""What enters the balance from outside: a source, or a flux or a transfer through a side.

Each is multiplied by cτ, with c = k/θ, and does the work cτ(inflow, W − w_D)ʰ.
"""

import ufl

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.sides import Side
from anisophase.algebra.space import Space
from anisophase.algebra.symbols import lumped
from anisophase.algebra.weak_form import StepSymbols
from anisophase.base.arrays import Floats
from anisophase.models.term import Prescribed, Solution, Step, Term


class Source(Term):
    """(rate, χ)ʰ over the domain, or over a `side`, where it is the flux b ∂w/∂n."""

    couples = ("w",)

    def __init__(self, rate: Prescribed, *, side: str | None, factor: float, level: float) -> None:
        self._rate, self._side, self._factor, self._level = rate, side, factor, level

    def attach(self, space: Space) -> None:
        super().attach(space)
        self._nodes, self._weights = space.all_nodes, space.mass
        if self._side is not None:
            side = Side.named(space.mesh, self._side)
            self._nodes, self._weights = side.lumped(side.sizes)
        self._points = space.points(self._nodes)

    def form(self, step: StepSymbols) -> ufl.Form:
        (w,), factor = step.fields, step.symbols.constant(self._factor)
        rate = step.nodal(lambda: self.space.density(self._nodes, self._gain))
        return -factor * step.tau * rate * w.test * lumped

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        self._gain = self._weights * self._rate(self._points, step.time)
        system.add_gain(self._nodes, self._factor * step.tau * self._gain)

    def _nodal_inflow(self, solution: Solution) -> Floats:
        return self._gain

    def supply(self, solution: Solution) -> float:
        excess = solution.values[1, self._nodes] - self._level
        return self._factor * solution.step.tau * float(self._nodal_inflow(solution) @ excess)

    def inflow(self, solution: Solution) -> float:
        return float(self._nodal_inflow(solution).sum())


class Transfer(Source):
    """b ∂w/∂n = rate · (outside − w) on a side."""

    def __init__(
        self, rate: Prescribed, outside: Prescribed, *, side: str, factor: float, level: float
    ) -> None:
        super().__init__(rate, side=side, factor=factor, level=level)
        self._outside = outside

    def form(self, step: StepSymbols) -> ufl.Form:
        (w,), factor = step.fields, step.symbols.constant(self._factor)
        rate = step.nodal(lambda: self.space.density(self._nodes, self._leak))
        gain = step.nodal(lambda: self.space.density(self._nodes, self._leak * self._outer_w))
        return factor * step.tau * (rate * w.new - gain) * w.test * lumped

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        self._leak = self._weights * self._rate(self._points, step.time)
        self._outer_w = self._outside(self._points, step.time)
        system.add_leak(self._nodes, self._factor * step.tau * self._leak, towards=self._outer_w)

    def _nodal_inflow(self, solution: Solution) -> Floats:
        return self._leak * (self._outer_w - solution.values[1, self._nodes])
