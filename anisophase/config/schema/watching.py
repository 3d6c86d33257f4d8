"""The sections on measuring the interface, and on stopping before time.end."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from anisophase.config.problems import KeyPath, Problem
from anisophase.config.schema.section import Section
from anisophase.config.schema.values import AS_LIST, NotNegative, Switch, Vector


class MeasureConfig(Section):
    directions: Annotated[tuple[Vector, ...], AS_LIST] = Field(
        default=(), description="Directions of the tip distances `tip_1`, `tip_2`, ..."
    )
    origin: Vector | None = Field(default=None, description="Where they start; left out, at 0.")

    def conflicts(self) -> Iterator[Problem]:
        for index, direction in enumerate(self.directions):
            if not sum(entry**2 for entry in direction):
                yield Problem(("directions", index), "it has length zero. Give a direction.")

    def dimension_conflicts(self, dim: int) -> Iterator[Problem]:
        vectors: dict[KeyPath, tuple[float, ...] | None] = {("origin",): self.origin}
        vectors |= {("directions", index): value for index, value in enumerate(self.directions)}
        for path, value in vectors.items():
            if value is not None and len(value) != dim:
                yield Problem(
                    path, f"{len(value)} entries do not fit the {dim}d domain. Give {dim}."
                )


class StopConfig(Section):
    steady: NotNegative | None = Field(
        default=None, description="Stop once `u_rate`, the fastest change of u, is at most this."
    )
    extinct: Switch = Field(default=False, description="Stop once the last crystal has vanished.")
    boundary_gap: NotNegative | None = Field(
        default=None,
        description="Stop once the interface is this near a side that it did not touch at first.",
    )
