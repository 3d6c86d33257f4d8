"""The sections on measuring the interface, and on stopping before time.end."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from anisophase.config.mistakes import KeyPath, Mistake
from anisophase.config.schema.domain import DomainConfig
from anisophase.config.schema.section import Section
from anisophase.config.schema.values import AS_LIST, NaturalNumber, NotNegative, Switch, Vector
from anisophase.config.units.quantities import LENGTH, Quantity


class MeasureConfig(Section):
    quantities: ClassVar = {"origin": LENGTH, "probes": LENGTH}

    directions: Annotated[tuple[Vector, ...], AS_LIST] = Field(
        default=(),
        description="The directions of rays from `origin`, along which the crystal's tips are "
        "measured. The first gives the columns `tip_1` and `tip_radius_1`, and so on.",
    )
    origin: Vector | None = Field(
        default=None,
        description="The point from which the rays in `directions` start (in m with a material). "
        "The default is the origin of the coordinates.",
    )
    probes: Annotated[tuple[Vector, ...], AS_LIST] = Field(
        default=(),
        description="The points at which the fields are recorded (in m with a material). The "
        "first gives the columns `u_1` and `w_1`, and so on.",
    )
    sizes: Switch | None = Field(
        default=None,
        description="Whether to record `mean_radius` and the other statistics of the crystals' "
        "sizes at every step. By default they are recorded for precipitation, with grain "
        "boundaries, and if an initial shape is of the kind `balls`.",
    )

    def conflicts(self) -> Iterator[Mistake]:
        for index, direction in enumerate(self.directions):
            if not sum(entry**2 for entry in direction):
                yield Mistake(
                    ("directions", index), "this vector has length zero. Give a direction."
                )

    def dimension_conflicts(self, dim: int) -> Iterator[Mistake]:
        vectors: dict[KeyPath, tuple[float, ...] | None] = {("origin",): self.origin}
        vectors |= {("directions", index): value for index, value in enumerate(self.directions)}
        vectors |= {("probes", index): value for index, value in enumerate(self.probes)}
        for path, value in vectors.items():
            if value is not None and len(value) != dim:
                yield Mistake(
                    path, f"{len(value)} entries do not fit the {dim}d domain. Give {dim}."
                )

    def domain_conflicts(self, domain: DomainConfig) -> Iterator[Mistake]:
        for index in np.flatnonzero(~domain.holds(np.array(self.probes))) if self.probes else ():
            yield Mistake(("probes", int(index)), "it lies outside the domain. Move it inside.")


class StopConfig(Section):
    quantities: ClassVar = {"steady": Quantity("a rate", "1/s"), "boundary_gap": LENGTH}

    steady: NotNegative | None = Field(
        default=None,
        description="Stop at a steady state: once the column `u_rate`, the fastest rate of change "
        "of the phase field, is at most this value (in 1/s with a material).",
    )
    extinct: Switch = Field(
        default=False, description="Whether to stop once the last crystal has vanished."
    )
    boundary_gap: NotNegative | None = Field(
        default=None,
        description="Stop once the interface comes within this distance (in m with a material) of "
        "a side of the box that it did not touch initially.",
    )
    crystals: NaturalNumber | None = Field(
        default=None,
        description="Stop once the number of separate crystals first reaches this value, from "
        "above or from below. A film that pinches off goes from 1 to 2. In grain growth, the "
        "grains are counted.",
    )

    @property
    def is_at_event(self) -> bool:
        """Whether it waits for an event, whose time is then a result of the run."""
        return self.extinct or self.boundary_gap is not None or self.crystals is not None
