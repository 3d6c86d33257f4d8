"""The whole of what is solved, in scaled variables."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property
from typing import Any

from anisophase.base.arrays import Floats
from anisophase.problem.coefficients import Band
from anisophase.problem.columns import Column
from anisophase.problem.data import PrescribedData
from anisophase.problem.domain import Domain
from anisophase.problem.events import EventSettings, GrainTracking
from anisophase.problem.fields import Block, Field, Layout
from anisophase.problem.initial import InitialCondition
from anisophase.problem.units import Display, Scales


class Law:
    """A piece of physics, as a frozen dataclass of its scaled coefficients.

    Each law is written in `models/`, beside the terms that it makes.
    """

    def added_fields(self) -> Iterable[Field]:
        """The unknowns that it brings besides u and w."""
        return ()

    def columns(self) -> Iterable[Column]:
        """The columns that its terms add to the diagnostics."""
        return ()

    def events(self) -> Iterable[EventSettings]:
        """The events that it needs between the steps."""
        return ()

    def is_exact_on_coarse_cells(self) -> bool:
        """Whether its energy cannot rise on a new mesh, if the phases are exactly ±1."""
        return False

    def terms(self, setup: Any) -> Iterable[Any]:
        """Its `Term`s, for one run's `Setup`. Collective."""
        raise NotImplementedError


@dataclass(frozen=True)
class EnergyLaw:
    """How the energy law is kept account of."""

    scale: float  # the Lyapunov functional, over its value in units of E
    outer_w: float | None  # w_D, where something is supplied from outside


@dataclass(frozen=True)
class CountedInflow:
    """The column that sums up what enters the balance from outside."""

    column: Column
    per_content: float = 1.0  # its value for each unit of the balance's content


@dataclass(frozen=True)
class Stepping:
    """The scheme in time, and the limits on its steps."""

    scheme: str
    step: float  # every step's length, or the first one's if they are adaptive
    end: float
    next_output: Callable[[float], float]  # the first time of a frame after a time
    is_adaptive: bool
    tolerance: float
    shortest: float
    longest: float
    starts_cautiously: bool  # whether nothing is known of the time scales of some equation
    is_degenerate: bool  # whether nothing flows in the pure phases
    looks_ahead: bool  # whether a degenerate mobility reaches beyond the obstacle's band
    deepest_entry: float  # how far from the obstacle a step may take a node that was on it

    @property
    def order(self) -> int:
        return 2 if self.scheme == "second_order" else 1


@dataclass(frozen=True)
class SolverSettings:
    """The route that users have asked for, and their options for PETSc."""

    linear: str
    petsc_options: Mapping[str, str | int | float | bool | None]


@dataclass(frozen=True)
class Observations:
    """Where the interface and the fields are measured, and which findings end the run."""

    origin: tuple[float, ...]
    directions: tuple[tuple[float, ...], ...]
    probes: Floats  # of shape (n, d)
    steady_rate: float | None
    stops_when_extinct: bool
    boundary_gap: float | None
    last_count: int | None  # of the crystals
    has_sizes: bool  # whether each row has the distribution of the crystals' radii


@dataclass(frozen=True, eq=False)
class Problem:
    """Everything that the engine knows of a run. It is built once, by `materials/posing`."""

    scales: Scales
    display: Display
    user_time: Callable[[float], float]  # gives the times that steps land on without round-off
    domain: Domain
    band: Band
    fields: tuple[Field, ...]  # the phase field u is the first
    blocks: tuple[Block, ...]
    laws: tuple[Law, ...]
    energy_law: EnergyLaw | None
    inflow: CountedInflow | None
    columns: tuple[Column, ...]  # besides those of every run, in the order of the table
    events: tuple[EventSettings, ...]  # in the order in which they act
    initial: InitialCondition | None  # a resumed run needs none
    stepping: Stepping
    w_tolerance: float  # how finely the mesh resolves the fields besides u
    solver: SolverSettings
    observations: Observations

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.fields)

    @property
    def added_fields(self) -> list[Field]:
        """The fields that the laws bring besides u and w."""
        return [field for law in self.laws for field in law.added_fields()]

    @property
    def grains(self) -> GrainTracking | None:
        return next((each for each in self.events if isinstance(each, GrainTracking)), None)

    def prescribed_data(self) -> list[PrescribedData]:
        """All that the laws prescribe."""
        return list(dict.fromkeys(_data_in(self.laws)))


def _data_in(value: object) -> Iterator[PrescribedData]:
    if isinstance(value, PrescribedData):
        yield value
    elif is_dataclass(value):
        yield from _data_in([getattr(value, each.name) for each in fields(value)])
    elif isinstance(value, Mapping | tuple | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _data_in(item)
