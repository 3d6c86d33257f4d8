"""The sections on space, time, solving and saving."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Literal

from pydantic import Field, model_validator

from anisophase.config import limits
from anisophase.config.problems import Problem, either
from anisophase.config.section import Section
from anisophase.config.values import (
    Count,
    Options,
    Positive,
    Switch,
    Times,
    Vector,
    choice,
    read_number,
    read_switch,
)

Rebuild = Literal["when_needed", "every_step"]
Scheme = Literal["semi_implicit", "implicit"]
Linear = Literal["auto", "direct", "iterative"]


class DomainConfig(Section):
    lower: Vector = Field(description="The lowest corner of the box: 2 entries in 2d, 3 in 3d.")
    upper: Vector = Field(description="The highest corner of the box.")
    wedge: Switch = Field(
        default=False,
        description="Keep only the half below the x–y diagonal, which becomes a mirror plane.",
    )

    @property
    def dim(self) -> int:
        return len(self.lower)

    @property
    def lengths(self) -> tuple[float, ...]:
        return tuple(high - low for low, high in zip(self.lower, self.upper, strict=True))

    @property
    def volume(self) -> float:
        return math.prod(self.lengths) / (1 + self.wedge)

    def conflicts(self) -> Iterator[Problem]:
        if len(self.upper) != self.dim:
            yield Problem(
                ("upper",),
                f"it has {len(self.upper)} entries and domain.lower has {self.dim}. Give both "
                "the same number, with decimal points, not decimal commas.",
            )
        elif min(self.lengths) < 1 / limits.MAGNITUDE:
            yield Problem(("upper",), "it is not above domain.lower on every axis. Raise it.")
        elif self.wedge and not math.isclose(self.lengths[0], self.lengths[1], rel_tol=1e-9):
            yield Problem(("wedge",), "the box's x and y sides differ. Make them equal.")


class MeshConfig(Section):
    coarse: Count = Field(default=16, description="N_c: coarse cells along the first axis.")
    fine: Count = Field(
        default=128,
        description="N_f: `coarse` times a power of two. Equal to it for a uniform mesh.",
    )
    rebuild: Annotated[Rebuild, choice(Rebuild)] = Field(
        default="when_needed",
        description="`when_needed` keeps a mesh while it covers the band; `every_step` never does.",
    )

    @property
    def levels(self) -> int:
        return max((self.fine // self.coarse).bit_length() - 1, 0)

    def conflicts(self) -> Iterator[Problem]:
        below = self.coarse << self.levels
        if self.fine != below:
            yield Problem(
                ("fine",),
                f"{self.fine} is not mesh.coarse ({self.coarse}) times a power of two. "
                f"Use {below} or {2 * below}.",
            )

    def domain_conflicts(self, domain: DomainConfig) -> Iterator[Problem]:
        spacing = domain.lengths[0] / self.coarse
        for axis, length in zip("xyz", domain.lengths, strict=False):
            cells = length / spacing
            if not math.isclose(cells, round(cells), rel_tol=1e-9):
                counts = sorted({max(math.floor(cells), 1), math.ceil(cells)})
                yield Problem(
                    ("coarse",),
                    f"the domain's {axis} side is {cells:.10g} coarse cells long, not a whole "
                    "number. Change mesh.coarse, or make that side "
                    f"{either(f'{count * spacing:.12g}' for count in counts)} long.",
                )
        longest = round(max(domain.lengths) / spacing) << self.levels
        if longest > (limit := limits.FINE_CELLS[domain.dim]):
            yield Problem(
                ("fine",),
                f"the domain's longest side has {longest} fine cells, and the limit in "
                f"{domain.dim}d is {limit}. Use fewer.",
            )
        elif spacing / 2**self.levels < 1e-12 * max(map(abs, domain.lower + domain.upper)):
            yield Problem(
                ("fine",),
                "the fine cells vanish in the round-off of their coordinates. Move the domain "
                "to the origin.",
            )


class TimeConfig(Section):
    step: Positive = Field(
        description="τ; the last step is shortened to land on `end`. If `adaptive`, the first τ."
    )
    end: Positive = Field(description="T, the final time.")
    scheme: Annotated[Scheme, choice(Scheme)] = Field(
        default="semi_implicit",
        description="`semi_implicit` is stable for every τ; `implicit` needs a small one. "
        "With `adaptive` it defaults to `implicit`.",
    )
    adaptive: Switch = Field(default=False, description="Whether to choose each τ from its error.")
    tolerance: Positive = Field(
        default=5e-3, description="With `adaptive`: the error in u that one step may make."
    )
    max_step: Positive | None = Field(default=None, description="With `adaptive`: the longest τ.")

    @model_validator(mode="before")
    @classmethod
    def _adaptive_defaults(cls, data: object) -> object:
        if not isinstance(data, dict):
            return data
        with suppress(ValueError, KeyError):  # the fields report these
            if read_switch(data["adaptive"]):
                given = {key: value for key, value in data.items() if value is not None}
                return {
                    "scheme": "implicit",
                    "step": 1e-4 * abs(read_number(data["end"])) or 1,
                } | given
        return data

    def steps_to(self, time: float) -> int:
        """The first step whose time reaches `time`, up to round-off."""
        return math.ceil(time / self.step * (1 - 1e-14) - 1e-9)

    def conflicts(self) -> Iterator[Problem]:
        if self.end / self.step > limits.STEPS and not self.adaptive:
            yield Problem(
                ("step",),
                f"time.end is {self.end / self.step:.3g} steps away, and the limit is "
                f"{limits.STEPS:g}. Use a larger step.",
            )


class OutputConfig(Section):
    every: Count | None = Field(default=None, description="Write a frame every so many steps.")
    times: Times = Field(
        default=(), description="Write a frame at the first step that reaches each of these."
    )


class SolverConfig(Section):
    linear: Annotated[Linear, choice(Linear)] = Field(
        default="auto", description="The solver under Newton: `auto`, `direct` or `iterative`."
    )
    petsc_options: Options = Field(
        default={}, description="PETSc options, as `name: value`. A flag has no value."
    )


class CheckpointConfig(Section):
    enabled: Switch = Field(default=True, description="Whether to write checkpoints.")
    every: Count | None = Field(default=None, description="Checkpoint every so many steps.")
    minutes: Positive = Field(default=10.0, description="Checkpoint after this much wall time.")
