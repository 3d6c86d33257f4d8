"""What a term of an equation is told about a step, and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.problem import StepProblem
from anisophase.algebra.space import Space
from anisophase.algebra.weak_form import StepSymbols
from anisophase.base.arrays import Floats

# A value at points (d, n) and a time; a config's formula takes one for each. It may be collective.
type Prescribed = Callable[[Floats, Any], Floats | float]


@dataclass(frozen=True)
class NamedField:
    """One unknown of an equation. The phase field u comes first, and w is second if there is one.

    The mesh and the steps follow u by its band. They follow any other field that carries over from
    step to step in relative terms, down to these least ranges.
    """

    name: str
    is_bounded: bool = False  # whether it lies in [−1, 1]; only u may
    least_resolved_range: float | None = None
    least_timed_range: float | None = None
    # Beyond the band, u may have the surplus that its sharpest bend has on a fine cell, in units
    # of (h/ε)². So the error of the tails falls with h as that of the band does.
    tail_surplus: float = 0.1
    travels: bool = False  # whether BDF2 extrapolates u as a moving profile, and not node by node
    weight_in_crystal: float = 1.0  # of its detail where u = −1, for the mesh
    scale: float | None = None  # for the tolerance, unless a term says how it is measured


@dataclass(frozen=True, eq=False)
class Step:
    """One step in time. Its arrays have a row for each field.

    The time derivative of U is δU/τ, where δU = Uⁿ − origin. In a first-order step τ is the
    `length`, and `origin` and `lagged` are Uⁿ⁻¹. BDF2 has a shorter τ, and extrapolates both.
    """

    number: int
    tau: float
    length: float
    time: float  # at its end
    previous: Floats  # with ghosts
    origin: Floats  # on the owned nodes
    lagged: Floats  # the fields at which B and other coefficients are taken, with ghosts
    implicit: bool  # whether concave energies are taken at Uⁿ
    order: int = 1
    carried: float = 0.0  # the share of the last step's change by which `origin` leads Uⁿ⁻¹


@dataclass(frozen=True, eq=False)
class Solution:
    """A solved step."""

    step: Step
    problem: StepProblem
    values: Floats  # with ghosts
    change: Floats  # δU, on the owned nodes

    @cached_property
    def balance_residual(self) -> Floats:
        assert self.problem.balance
        return self.problem.balance.inflow(self.values)


class Term:
    """A piece of physics. It is made once per run, and attached to each new mesh.

    Its `form` defines it. `add_to` gives the same part as arrays, for the tuned route.

    The energy law is δ(energy + stored) + dissipation − concavity_defect ≤ supply, over all terms.
    Each of those methods returns this rank's share. All ranks call them alike.
    """

    couples: tuple[str, ...] = ("u",)  # the fields that its form gets, in this order
    space: Space

    def attach(self, space: Space) -> None:
        self.space = space

    def reorient(self) -> None:
        """`space.grains` has changed."""

    def form(self, step: StepSymbols) -> Any:
        """Its part of the step's residual: a UFL form, or 0. It is asked for once a scheme."""
        return 0

    def stabilization(self, step: StepSymbols) -> Any:
        """A form whose derivative joins the Jacobian, but which is no part of the residual."""
        return 0

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        """Called at each step on both routes, so it also makes the nodal data of `form`."""

    def energy(self, values: Floats) -> float:
        """Its part of the interface's energy E."""
        return 0.0

    def stored(self, values: Floats, time: float) -> float:
        """Its part of what the Lyapunov functional holds besides E."""
        return 0.0

    def dissipation(self, solution: Solution) -> float:
        """The energy that it dissipates in the time τ."""
        return 0.0

    def concavity_defect(self, solution: Solution) -> float:
        """How much of the step's dissipation its treatment in time may give back."""
        return 0.0

    def supply(self, solution: Solution) -> float:
        """The work that it does from outside in the time τ."""
        return 0.0

    def _work_of_time(self, step: Step) -> float:
        """The `supply` of what is `stored`, by the change of t alone."""
        before, after = (self.stored(step.previous, step.time - x) for x in (step.length, 0))
        return (after - before) * step.tau / step.length

    def inflow(self, solution: Solution) -> float:
        """The rate at which it brings in the content (ϑW + θU, 1)ʰ."""
        return 0.0

    def to_conserved(self, values: Floats, rates: Floats, tau: float) -> None:
        """Before a transfer, turn fields in place into the densities whose integrals must be kept.

        `rates` are their changes in the last step, over its length `tau`.
        """

    def from_conserved(self, values: Floats, rates: Floats, tau: float) -> None:
        """The way back, on the new mesh."""

    def columns(self, values: Floats) -> dict[str, float]:
        """Further integrals for the table of diagnostics."""
        return {}
