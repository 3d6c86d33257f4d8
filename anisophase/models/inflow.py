"""What enters the balance from outside: a source, or a flux or a transfer through a side.

Each is multiplied by cτ, with c = k/θ, and does the work cτ(inflow, W − w_D)ʰ.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import ufl

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.sides import Side
from anisophase.algebra.space import Space
from anisophase.algebra.symbols import lumped
from anisophase.algebra.weak_form import StepSymbols
from anisophase.base.arrays import Floats
from anisophase.models.boundary_value import BoundaryValue
from anisophase.models.term import Prescribed, Setup, Solution, Step, Term
from anisophase.problem.coefficients import Conservation
from anisophase.problem.columns import CONTENT, INFLOW, Column
from anisophase.problem.data import PrescribedData
from anisophase.problem.fields import FieldValues
from anisophase.problem.problem import Law


class Source(Term):
    """A source (rate, χ)ʰ over the domain, or over a `side`, where it is the flux b ∂w/∂n."""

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
        rate = step.nodal(lambda: self.space.density(self._nodes, self._amounts))
        return -factor * step.tau * rate * w.test * lumped

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        self._amounts = self._weights * self._rate(self._points, step.time)
        system.add_source(self._nodes, self._factor * step.tau * self._amounts)

    def _nodal_inflow(self, solution: Solution) -> Floats:
        return self._amounts

    def supply(self, solution: Solution) -> float:
        excess = solution.values["w"][self._nodes] - self._level
        return self._factor * solution.step.tau * float(self._nodal_inflow(solution) @ excess)

    def inflow(self, solution: Solution) -> float:
        return float(self._nodal_inflow(solution).sum())


class Transfer(Source):
    """A Robin condition, b ∂w/∂n = rate · (outside − w) on a side."""

    def __init__(
        self, rate: Prescribed, outside: Prescribed, *, side: str, factor: float, level: float
    ) -> None:
        super().__init__(rate, side=side, factor=factor, level=level)
        self._outside = outside

    def form(self, step: StepSymbols) -> ufl.Form:
        (w,), factor = step.fields, step.symbols.constant(self._factor)
        rate = step.nodal(lambda: self.space.density(self._nodes, self._robin_coefficient))
        from_outside = step.nodal(
            lambda: self.space.density(self._nodes, self._robin_coefficient * self._outer_w)
        )
        return factor * step.tau * (rate * w.new - from_outside) * w.test * lumped

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        self._robin_coefficient = self._weights * self._rate(self._points, step.time)
        self._outer_w = self._outside(self._points, step.time)
        system.add_robin(
            self._nodes, self._factor * step.tau * self._robin_coefficient, outside=self._outer_w
        )

    def _nodal_inflow(self, solution: Solution) -> Floats:
        return self._robin_coefficient * (self._outer_w - solution.values["w"][self._nodes])


class Content(Term):
    """The column of what the balance conserves: the heat or the mass, (ϑW + θU, 1)ʰ."""

    def __init__(self, balance: Conservation) -> None:
        self._balance = balance

    def integrals(self, values: FieldValues) -> dict[Column, float]:
        u, w = self.space.owned(values["u"]), self.space.owned(values["w"])
        return {CONTENT: self.space.integral(self._balance.content(u, w))}


@dataclass(frozen=True)
class Supply(Law):
    """All that brings heat or mass in from outside. The mappings go by side."""

    balance: Conservation
    level: float  # w_D
    is_counted: bool  # whether the table has the content and the inflow
    source: PrescribedData | None
    values: Mapping[str, PrescribedData]
    fluxes: Mapping[str, PrescribedData]
    transfers: Mapping[str, tuple[PrescribedData, PrescribedData]]  # coefficient, and w outside

    def columns(self) -> Iterable[Column]:
        return (CONTENT, INFLOW) if self.is_counted else ()

    def is_exact_on_coarse_cells(self) -> bool:
        return True

    def terms(self, setup: Setup) -> Iterator[Term]:
        function_of, factor, level = setup.function_of, self.balance.factor, self.level
        if self.is_counted:
            yield Content(self.balance)
        if self.source:
            yield Source(function_of(self.source), side=None, factor=factor, level=level)
        if values := {side: function_of(w) for side, w in self.values.items()}:
            yield BoundaryValue(values, factor=factor, level=level)
        for side, flux in self.fluxes.items():
            yield Source(function_of(flux), side=side, factor=factor, level=level)
        for side, data in self.transfers.items():
            coefficient, outside = map(function_of, data)
            yield Transfer(coefficient, outside, side=side, factor=factor, level=level)
