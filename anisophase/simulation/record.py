"""What is known of each accepted step."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from anisophase.problem.columns import OF_EVERY_RUN, Column


@dataclass(frozen=True)
class Row:
    """The diagnostics of a step, in scaled variables."""

    values: Mapping[Column, Any]  # counts are integers
    tips: tuple[float, ...]
    tip_radii: tuple[float, ...]

    def __getitem__(self, column: Column) -> Any:
        return self.values[column]

    def stored(self) -> dict[str, Any]:
        """The row as a checkpoint holds it. The radii are measured anew."""
        usual, extra = by_name(self.values)
        return usual | {"tips": self.tips, "extra": extra}

    def as_stored(self, stored: Mapping[str, Any]) -> Self:
        """With the values of a checkpoint, which may lack the columns of later releases."""
        known = {**stored, **stored.get("extra", {})}
        values = {column: known.get(column.name, value) for column, value in self.values.items()}
        return replace(self, values=values, tips=tuple(stored["tips"]))


def by_name(values: Mapping[Column, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The values of the columns that every run has, and those of the others."""
    extra = {column.name: value for column, value in values.items()}
    return {column.name: extra.pop(column.name) for column in OF_EVERY_RUN}, extra


@dataclass(frozen=True)
class StepRecord:
    """A row of diagnostics.csv, in the user's units. problem/columns.py explains the columns."""

    step: int
    time: float
    tau: float
    energy: float
    lyapunov: float
    dissipation: float
    mass: float
    u_min: float
    u_max: float
    nodes: int
    newton_iterations: int
    linear_iterations: int
    rebuilt: int
    wall_seconds: float
    retries: int
    rejected: int
    u_rate: float
    volume: float
    area: float
    surface_energy: float
    isoperimetric_ratio: float
    crystals: int
    interface_w: float
    tips: tuple[float, ...]
    extra: dict[str, float] = field(default_factory=dict, hash=False)  # columns of some models
    tip_radii: tuple[float, ...] = ()
    probes: dict[str, float] = field(default_factory=dict, hash=False)  # u_1, w_1, u_2, ...

    def columns(self) -> dict[str, float]:
        """The row by column name, with `tips` spread over tip_1, tip_2, ..."""
        row = dict(vars(self))
        row |= row.pop("extra")
        for key, name in (("tips", "tip"), ("tip_radii", "tip_radius")):
            row |= {f"{name}_{number}": each for number, each in enumerate(row.pop(key), start=1)}
        row |= row.pop("probes")
        return row


@dataclass
class Effort:
    """The work that went into one step, counting the attempts that were not kept."""

    newton_iterations: int = 0
    linear_iterations: int = 0
    rebuilt: int = 0
    retries: int = 0
    rejected: int = 0
