"""The section `nucleation`: seeds that appear in the melt during a run."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from anisophase.base import limits
from anisophase.base.formula.evaluation import DRIVES, parsed
from anisophase.config.mistakes import Mistake
from anisophase.config.schema.domain import DomainConfig
from anisophase.config.schema.formulas import Rate, dimension_fault
from anisophase.config.schema.orientation import Orientation, dimension_mistakes
from anisophase.config.schema.section import Section
from anisophase.config.schema.values import (
    AS_LIST,
    Count,
    Integer,
    Name,
    NotNegative,
    Positive,
    Vector,
)
from anisophase.config.units.quantities import LENGTH, TIME, Quantity


class EventConfig(Section):
    quantities: ClassVar = {"time": TIME, "center": LENGTH, "radius": LENGTH}

    time: NotNegative = Field(
        description="The time at which this seed crystal appears (in s with a material)."
    )
    center: Vector = Field(
        description="The position of this seed crystal's centre (in m with a material)."
    )
    radius: Positive | None = Field(
        default=None,
        description="The radius of this seed crystal (in m with a material). The default is "
        "`nucleation.radius`.",
    )
    orientation: Orientation | None = Field(
        default=None,
        description="The crystal orientation of this seed. The default is "
        "`nucleation.orientation`.",
    )


class NucleationConfig(Section):
    quantities: ClassVar = {
        "rate": Quantity("a number per time and volume", "1/(m^d s)", may_vary=True),
        "until": TIME,
        "radius": LENGTH,
    }

    rate: Rate | None = Field(
        default=None,
        description="The nucleation rate: seeds per time and volume of melt (with a material, in "
        "1/(m³ s); in 2d 1/(m² s)). It is a number, or a formula in x, y, z, t and "
        "`undercooling`, or for precipitation `supersaturation`.",
    )
    count: Count | None = Field(
        default=None,
        description="The number of seed crystals to place at random. They appear at t = 0, or at "
        "random times before `until`.",
    )
    events: Annotated[tuple[EventConfig, ...], AS_LIST] = Field(
        default=(), description="A list of seed crystals, each with its own time and position."
    )
    until: Positive | None = Field(
        default=None,
        description="The time at which nucleation by `rate` ends (in s with a material). With "
        "`count`, the seeds appear at random times up to this one.",
    )
    side: Name | None = Field(
        default=None,
        description="The side of the domain on which the seeds of `rate` and `count` appear, for "
        "heterogeneous nucleation. The rate is then per area of that side.",
    )
    radius: Positive | None = Field(
        default=None,
        description="The radius of each seed crystal, which is a sphere or in 2d a disc (in m "
        "with a material).",
    )
    orientation: Orientation = Field(
        default="random",
        description="The crystal orientation of each seed: an angle in degrees anticlockwise "
        "about z, `euler` angles, or `random`.",
    )
    seed: Integer = Field(
        default=0,
        description="The random seed of the nucleation. One value gives the same nuclei on any "
        "number of MPI ranks, and with any time steps.",
    )

    @property
    def radii(self) -> list[float]:
        """All that occur."""
        listed = [event.radius or self.radius for event in self.events]
        return [radius for radius in (*listed, self.is_random and self.radius) if radius]

    @property
    def is_random(self) -> bool:
        return self.rate is not None or self.count is not None

    @property
    def needs_undercooling(self) -> bool:
        """Whether the rate depends on the undercooling, or on a solution's supersaturation."""
        return bool(self.drives)

    @property
    def drives(self) -> frozenset[str]:
        """Those of the two that the rate names."""
        names = parsed(self.rate).names if isinstance(self.rate, str) else frozenset()
        return names.intersection(DRIVES)

    @property
    def last_time(self) -> float:
        """After it no seed appears."""
        drawn = self.until or (np.inf if self.rate else 0.0)
        return max([drawn, *(event.time for event in self.events)])

    def conflicts(self) -> Iterator[Mistake]:
        if not (self.is_random or self.events):
            yield Mistake((), "this section makes no seeds. Give `rate`, `count` or `events`.")
        elif self.radius is None and (self.is_random or not all(e.radius for e in self.events)):
            yield Mistake(("radius",), "this key is missing. Add the radius of a seed.")
        for key in ("until", "side"):
            if getattr(self, key) is not None and not self.is_random:
                yield Mistake(
                    (key,), "this key is for nucleation.rate or nucleation.count. Remove it."
                )
        if isinstance(self.rate, float) and self.rate < 0:
            yield Mistake(("rate",), f"{self.rate:g} is out of range. Give 0 or more.")
        if (self.count or 0) > limits.GRAINS:
            yield Mistake(("count",), f"it is out of range. Give up to {limits.GRAINS:,}.")

    def domain_conflicts(self, domain: DomainConfig) -> Iterator[Mistake]:
        if isinstance(self.rate, str) and (fault := dimension_fault(self.rate, domain.dim)):
            yield Mistake(("rate",), fault)
        yield from dimension_mistakes(self.orientation, domain.dim, ())
        if self.side is not None:
            try:
                if domain.side(self.side)[0] == domain.follow:
                    yield Mistake(
                        ("side",), "this side moves with domain.follow. Name another side."
                    )
            except ValueError as error:
                yield Mistake(("side",), str(error))
        for index, event in enumerate(self.events):
            yield from dimension_mistakes(event.orientation, domain.dim, ("events", index))
        is_unfit = np.array([len(event.center) != domain.dim for event in self.events])
        fault = f"this point does not fit the {domain.dim}d domain. Give {domain.dim} entries."
        if self.events and not is_unfit.any():
            is_unfit = ~domain.holds(np.array([event.center for event in self.events]))
            fault = "it lies outside the domain. Move it inside."
        for index in np.flatnonzero(is_unfit).tolist():
            yield Mistake(("events", index, "center"), fault)
