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

    time: NotNegative = Field(description="When this seed appears.")
    center: Vector = Field(description="Where it appears.")
    radius: Positive | None = Field(default=None, description="Left out, `nucleation.radius`.")
    orientation: Orientation | None = Field(
        default=None, description="Left out, `nucleation.orientation`."
    )


class NucleationConfig(Section):
    quantities: ClassVar = {
        "rate": Quantity("a number per time and volume", "1/(m^d s)", may_vary=True),
        "until": TIME,
        "radius": LENGTH,
    }

    rate: Rate | None = Field(
        default=None,
        description="Seeds per time and volume of melt: a number, or a formula in x, y, z, t and "
        "`undercooling`, or for precipitation `supersaturation`.",
    )
    count: Count | None = Field(
        default=None, description="So many seeds at random places: at t = 0, or before `until`."
    )
    events: Annotated[tuple[EventConfig, ...], AS_LIST] = Field(
        default=(), description="Seeds at given times and places."
    )
    until: Positive | None = Field(
        default=None, description="When `rate` ends. With `count`, the times are random up to this."
    )
    side: Name | None = Field(
        default=None, description="`rate` and `count` seed this side only. A rate is then per area."
    )
    radius: Positive | None = Field(default=None, description="That of each seed, which is a ball.")
    orientation: Orientation = Field(
        default="random", description="That of each seed, as for a shape."
    )
    seed: Integer = Field(
        default=0, description="It gives the same nuclei on any number of ranks, with any steps."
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
            yield Mistake((), "it makes no seeds. Give `rate`, `count` or `events`.")
        elif self.radius is None and (self.is_random or not all(e.radius for e in self.events)):
            yield Mistake(("radius",), "this key is missing. Add the radius of a seed.")
        for key in ("until", "side"):
            if getattr(self, key) is not None and not self.is_random:
                yield Mistake((key,), "it is for nucleation.rate or nucleation.count. Remove it.")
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
                    yield Mistake(("side",), "it moves with domain.follow. Name another side.")
            except ValueError as error:
                yield Mistake(("side",), str(error))
        for index, event in enumerate(self.events):
            yield from dimension_mistakes(event.orientation, domain.dim, ("events", index))
        is_unfit = np.array([len(event.center) != domain.dim for event in self.events])
        fault = f"it does not fit the {domain.dim}d domain. Give {domain.dim} entries."
        if self.events and not is_unfit.any():
            is_unfit = ~domain.holds(np.array([event.center for event in self.events]))
            fault = "it lies outside the domain. Move it inside."
        for index in np.flatnonzero(is_unfit).tolist():
            yield Mistake(("events", index, "center"), fault)
