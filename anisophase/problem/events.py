"""The descriptions of what happens between a problem's steps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Protocol, Self

import numpy as np

from anisophase.base.arrays import Flags, Floats, Ints
from anisophase.problem.columns import Column
from anisophase.problem.data import PrescribedData
from anisophase.shapes import Ball, Union
from anisophase.shapes.periodic import wrapped

COUNTED, LISTED = -1.0, -2.0  # the marks of seeds that do not come from the rate


@dataclass(frozen=True)
class Seeds:
    """Seeds or candidates for seeds, with a row of each array for each, in the config's units."""

    times: Floats
    centres: Floats
    radii: Floats
    orientations: Floats
    marks: Floats

    def __len__(self) -> int:
        return len(self.times)

    def union(self, periods: Sequence[float], *, unit: float = 1.0) -> Union:
        """The union of their balls, in a box with those periods whose lengths have that unit."""
        pairs = zip(self.centres / unit, self.radii / unit, strict=True)
        balls = (Ball(tuple(centre), radius) for centre, radius in pairs)
        return Union(tuple(wrapped(ball, tuple(periods), ball.center) for ball in balls))

    def __getitem__(self, chosen: Flags | Ints | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @classmethod
    def in_order(cls, *parts: Self) -> Self:
        """The seeds of all the parts, sorted by their times."""
        names = [field.name for field in fields(cls)]
        seeds = cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))
        return seeds[np.argsort(seeds.times, kind="stable")]


class SeedSource(Protocol):
    """The candidates for seeds. They are drawn in the config's units, so on every level alike.

    A candidate becomes a seed if the rate at it exceeds its mark. `moved` is how far the frame has
    moved.
    """

    needs_undercooling: bool  # whether the rate depends on it
    last_time: float  # after which no seed appears

    def between(self, start: float, end: float, *, ceiling: float, moved: float) -> Seeds:
        """The candidates with start < t ≤ end, as far as their marks are below the `ceiling`."""

    def expected(self, start: float, end: float, rate: float) -> float:
        """The number of candidates whose marks are below that rate."""

    def rates(self, centres: Floats, times: Floats, undercooling: Floats | float) -> Floats:
        """The rate of nucleation at those places and times."""

    def ceiling(self, start: float, end: float, *, undercooling: float, moved: float) -> float:
        """An upper bound on the rate in that time, up to that undercooling."""

    def uncovered(self, seeds: Seeds) -> Flags:
        """False for each seed whose centre lies in an earlier one that is not covered itself."""


@dataclass(frozen=True)
class Undercooling:
    """The melt's undercooling: ±(a field + an imposed temperature), with the crystal's sign."""

    field: str
    imposed: PrescribedData
    surface_tension: float  # the undercooling that a curvature of 1 holds in balance
    is_known_at_start: bool  # or else the field's initial value is only a guess
    size: float  # what 1 of it is in the formula of a rate: in kelvin, or as a supersaturation


@dataclass(frozen=True)
class Nucleation:
    """Seeds appear in the melt."""

    source: SeedSource
    undercooling: Undercooling | None
    driving_force: PrescribedData | None  # as a curvature


@dataclass(frozen=True)
class MovingFrame:
    """The box moves along an axis with the foremost tip."""

    axis: int
    lead: float  # the length that it keeps ahead of the tip, unless it starts with less
    stride: int  # the fine cells by which it moves at a time
    entering: Mapping[str, float]  # each component's value in what enters the box


@dataclass(frozen=True)
class Remeshing:
    """The mesh is rebuilt about the band."""

    at_every_step: bool  # and not only when it no longer covers the band


@dataclass(frozen=True)
class GrainTracking:
    """Each node has the number of a grain, which spreads into the melt ahead of its crystal."""

    are_turned: bool  # whether the grains' orientations bear on the equations
    edge: float  # a node keeps its number once ±u is above minus this
    boundary_level: int  # grain boundaries are kept on cells of 2 to this power fine ones
    warning: str  # for when two grains meet, if that matters
    boundary_layers: int = 0  # of fine cells on each side of a boundary, if it has a band


@dataclass(frozen=True)
class ColumnLimit:
    """A warning is given once a column exceeds a limit."""

    column: Column
    limit: float
    topic: str
    warning: str


type EventSettings = Nucleation | MovingFrame | Remeshing | GrainTracking | ColumnLimit
