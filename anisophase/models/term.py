"""What a term of an equation is told about a step, and what it answers."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.problem import StepProblem, Supports
from anisophase.algebra.space import Space
from anisophase.algebra.symbols import Symbols
from anisophase.algebra.weak_form import DistanceValues, StepSymbols
from anisophase.base.arrays import Floats, Indices, Ints
from anisophase.measures import Measures
from anisophase.problem.carried import Carried
from anisophase.problem.columns import Column
from anisophase.problem.data import PrescribedData
from anisophase.problem.fields import FieldValues
from anisophase.problem.history import History
from anisophase.problem.problem import Problem
from anisophase.solvers.routes import Iterations

# A value at points (d, n) and a time; a config's formula takes one for each. It may be collective.
type Prescribed = Callable[[Floats, Any], Floats | float]


@dataclass(frozen=True)
class Setup:
    """What a `Law` makes its terms from, for one run."""

    problem: Problem
    symbols: Symbols
    function_of: Callable[[PrescribedData], Prescribed]  # which reports the data's faults


@dataclass(frozen=True, eq=False)
class Step:
    """One step in time.

    The time derivative of U is δU/τ, where δU = Uⁿ − origin. In a first-order step τ is the
    `length`, and `origin` and `lagged` are Uⁿ⁻¹. BDF2 has a shorter τ, and extrapolates both.
    """

    number: int
    tau: float
    length: float
    time: float  # at its end
    previous: FieldValues  # with ghosts
    origin: FieldValues  # on the owned nodes
    lagged: FieldValues  # at which B and other coefficients are taken, with ghosts
    solved: FieldValues  # on the owned nodes: new in the blocks that are solved, and else previous
    level_set: FieldValues  # `lagged`, with s for u if that is the unknown; it gives the normals
    implicit: bool  # whether concave energies are taken at Uⁿ
    order: int = 1
    carried: float = 0.0  # the share of the last step's change by which `origin` leads Uⁿ⁻¹
    distance: DistanceValues | None = None  # if it solves for s


@dataclass(frozen=True, eq=False)
class Solution:
    """A solved step."""

    step: Step
    problem: StepProblem | None  # the phase field's block, unless u keeps its values
    values: FieldValues  # with ghosts
    change: Floats  # δU, on the owned nodes

    @cached_property
    def balance_residual(self) -> Floats:
        assert self.problem and self.problem.balance
        return self.problem.balance.inflow(self.values["u"], self.values["w"])


class Term:
    """A piece of physics. It is made once per run, and attached to each new mesh.

    Its `form` defines it. `add_to` may give the same part as arrays, for the tuned route;
    `routes.py` says what happens without that.

    The energy law is δ(energy + stored) + dissipation − concavity_defect ≤ supply, over all terms.
    Each of those methods returns this rank's share, and a term with a form but none of them leaves
    the run without an energy law. All ranks call every method alike.
    """

    couples: tuple[str, ...] = ("u",)  # the fields that its form gets, in this order
    space: Space

    @property
    def name(self) -> str:
        return type(self).__name__

    def attach(self, space: Space) -> None:
        self.space = space

    def reorient(self) -> None:
        """Take note that `space.grains` has changed."""

    def form(self, step: StepSymbols) -> Any:
        """Its part of the step's residual: a UFL form, or 0. It is asked for once a scheme."""
        return 0

    def stabilization(self, step: StepSymbols) -> Any:
        """A form whose derivative joins the Jacobian, but which is no part of the residual."""
        return 0

    def prepare(self, step: Step) -> None:
        """Compute the nodal data that its other methods need in this step."""

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        """Add its part of the equations for u and w as arrays. It is called on both routes."""

    def prescribed(self, step: Step) -> Iterable[tuple[str, Ints, Floats | float]]:
        """Its boundary values: each a field or a component, some nodes, and the values there."""
        return ()

    def supports(self) -> Iterable[Supports]:
        """Where it holds its field in equilibrium, on this mesh."""
        return ()

    def energy(self, values: FieldValues) -> float:
        """Its part of the interface's energy E."""
        return 0.0

    def stored(self, values: FieldValues, time: float) -> float:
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

    def to_conserved(self, values: FieldValues, rates: FieldValues, tau: float) -> None:
        """Before a transfer, turn fields in place into the densities whose integrals must be kept.

        `rates` are their changes in the last step, over its length `tau`.
        """

    def from_conserved(self, values: FieldValues, rates: FieldValues, tau: float) -> None:
        """Undo `to_conserved`, on the new mesh."""

    def prepare_seeds(self, values: FieldValues, points: Floats, time: float) -> None:
        """Set the other fields in place, where u has been given the profile of new seeds."""

    def supply_seeds(self, values: FieldValues, *, before: FieldValues) -> None:
        """Take in place from the other fields what seeds have added to them during a run."""

    def after_frame_shift(self, values: FieldValues, rates: FieldValues, tau: float) -> None:
        """Correct the last step's `rates` in place, after the frame has moved."""

    def integrals(self, values: FieldValues) -> dict[Column, float]:
        """This rank's share of each of its columns that is a sum over the ranks."""
        return {}

    def measures(
        self,
        values: FieldValues,
        time: float,
        interface: Measures,
        integrals: Mapping[Column, float],
    ) -> dict[Column, float]:
        """Its other columns, given the measures of the interface and all terms' `integrals`."""
        return {}

    def derived_fields(self, values: FieldValues, time: float) -> dict[str, Floats]:
        """Further fields for frames and probes, with their ghosts. `Scales` has their units."""
        return {}


class Carrier(Term):
    """A term with unknowns that are no nodal fields, which it solves for after the step's blocks.

    Their state travels with the fields, as `FieldValues.carried`. The engine keeps the mesh fine
    where that state is busy, controls its error, and stores it. Arrays are of the owned nodes.
    """

    def first(self, u: Floats, numbers: Indices, orientations: Floats) -> Carried:
        """The state at the start, given the grain of each node."""
        raise NotImplementedError

    def placed(
        self, arrays: Mapping[str, NDArray[Any]], numbers: Indices, orientations: Floats
    ) -> Carried:
        """The state that any ranks have stored as `arrays`, on the present mesh."""
        raise NotImplementedError

    def advanced(self, step: Step, past: History, effort: Iterations, *, persist: bool) -> Carried:
        """The state at the end of a step whose blocks are solved. Raises SolverError."""
        raise NotImplementedError

    def melt(self, carried: Carried) -> Floats:
        """The share of each node in which seeds may appear."""
        raise NotImplementedError

    def seeded(
        self, carried: Carried, shares: Floats, numbers: Ints, orientations: Floats
    ) -> Carried:
        """The state in which the new grains `numbers` take these shares of the nodes' `melt`."""
        raise NotImplementedError
