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
        default=(), description="Rays to the tips: the columns `tip_1`, `tip_radius_1`, ..."
    )
    origin: Vector | None = Field(default=None, description="Where they start; left out, at 0.")
    probes: Annotated[tuple[Vector, ...], AS_LIST] = Field(
        default=(), description="Points whose fields become the columns `u_1`, `w_1`, `u_2`, ..."
    )
    sizes: Switch | None = Field(
        default=None,
        description="Whether every row has `mean_radius` and the other columns of the crystals' "
        "sizes. Left out, it has them for precipitation and for a start with `balls`.",
    )

    def conflicts(self) -> Iterator[Mistake]:
        for index, direction in enumerate(self.directions):
            if not sum(entry**2 for entry in direction):
                yield Mistake(("directions", index), "it has length zero. Give a direction.")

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
        default=None, description="Stop once `u_rate`, the fastest change of u, is at most this."
    )
    extinct: Switch = Field(default=False, description="Stop once the last crystal has vanished.")
    boundary_gap: NotNegative | None = Field(
        default=None,
        description="Stop once the interface is this near a side that it did not touch at first.",
    )
    crystals: NaturalNumber | None = Field(
        default=None,
        description="Stop once the number of separate crystals first reaches this, from above or "
        "from below. A film that pinches off goes from 1 to 2.",
    )

    @property
    def is_at_event(self) -> bool:
        """Whether it waits for an event, whose time is then a result of the run."""
        return self.extinct or self.boundary_gap is not None or self.crystals is not None
