"""The initial condition of the phase field, and the fields that come from an earlier run."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from anisophase.base.arrays import Flags, Floats, Ints
from anisophase.problem.coefficients import Band
from anisophase.problem.domain import Domain
from anisophase.shapes import profile


@dataclass(frozen=True)
class InitialField:
    """u as a function of points (d, n)."""

    values: Callable[[Floats], Floats]
    # No more than the distance to the band, if known. It spares sampling the whole fine lattice.
    clearance: Callable[[Floats], Floats] | None = None

    @classmethod
    def of_distance(cls, band: Band, distance: Callable[[Floats], Floats]) -> Self:
        """The band's profile about a crystal, in which the signed `distance` is positive."""
        half_width = band.epsilon * band.profile.half_width
        return cls(
            lambda x: band.inside * profile(distance(x), band.epsilon, band.potential),
            lambda x: np.abs(distance(x)) - half_width,
        )

    def may_vary(self, centres: Floats, radius: float) -> Flags:
        """Whether the band may reach into the balls about these centres."""
        if self.clearance is None:
            return np.ones(centres.shape[1], dtype=bool)
        return self.clearance(centres) <= radius


@dataclass(frozen=True)
class InitialGrains:
    """The grains of the initial shapes, which are numbered from 1."""

    orientations: Floats
    precedence: Ints  # their numbers, in an order that depends only on their places
    numbers: Callable[[Floats], Ints]  # gives points the grain that they are in or nearest to
    distance: Callable[[Floats], Floats]  # to the crystals' surface, positive inside


@dataclass(frozen=True)
class EarlierRun:
    """A frame of an earlier run on the same domain, with a finer or coarser mesh."""

    folder: Path
    frame: int
    step: int
    domain: Domain  # with that run's mesh
    names: tuple[str, ...]  # the fields that are taken over
    has_grains: bool
    keeps_nodes: bool  # whether the first mesh has that frame's nodes beyond the band


@dataclass(frozen=True)
class InitialCondition:
    """Where u comes from. The other fields have their own initial values."""

    source: InitialField | EarlierRun
    grains: InitialGrains | None = None
    is_seeded: bool = False  # whether the terms treat its crystals as seeds in an untouched melt
