"""The sections on time, solving and saving."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, ClassVar, Literal

from pydantic import Field, model_validator

from anisophase.base import limits
from anisophase.base.arithmetic import read_number
from anisophase.base.times import SAME_TIME, next_output_time
from anisophase.config.mistakes import Mistake
from anisophase.config.schema.section import Section
from anisophase.config.schema.values import (
    Count,
    Options,
    Positive,
    Switch,
    Times,
    choice,
    read_switch,
)
from anisophase.config.units.quantities import TIME

Scheme = Literal["semi_implicit", "implicit", "second_order"]
Linear = Literal["auto", "direct", "iterative", "petsc"]


class TimeConfig(Section):
    quantities: ClassVar = {"step": TIME, "end": TIME, "max_step": TIME}

    step: Positive = Field(
        description="τ; the last step is shortened to land on `end`. If `adaptive`, the first τ."
    )
    end: Positive = Field(description="T, the final time.")
    scheme: Annotated[Scheme, choice(Scheme)] = Field(
        default="semi_implicit",
        description="`semi_implicit` is stable for every τ; `implicit` needs a small one; "
        "`second_order` is the most accurate for its cost. "
        "With `adaptive` it defaults to `implicit`.",
    )
    adaptive: Switch = Field(default=False, description="Whether to choose each τ from its error.")
    tolerance: Positive = Field(
        default=5e-3, description="With `adaptive`: the error in u that one step may make."
    )
    max_step: Positive | None = Field(default=None, description="With `adaptive`: the longest τ.")
    look_ahead: Switch = Field(
        default=False,
        description="With the obstacle and the degenerate mobility: whether to spread the mobility "
        "ahead of the band and to predict the walls' force, which allows longer steps.",
    )

    @model_validator(mode="before")
    @classmethod
    def _adaptive_defaults(cls, data: object) -> object:
        if not isinstance(data, dict):
            return data
        with suppress(ValueError, KeyError):  # the fields report these
            if read_switch(data["adaptive"]):
                given = {key: value for key, value in data.items() if value is not None}
                data = {"scheme": "implicit", "step": 1} | given  # so a bad `end` is one mistake
                data |= {"step": 1e-4 * abs(read_number(data["end"])) or 1} | given
        return data

    def steps_to(self, time: float) -> int:
        """The first step whose time reaches `time`, up to round-off."""
        return math.ceil(time / self.step * (1 - 1e-14) - 1e-9)

    def conflicts(self) -> Iterator[Mistake]:
        if self.end / self.step > limits.STEPS and not self.adaptive:
            yield Mistake(
                ("step",),
                f"time.end is {self.end / self.step:.3g} steps away, and the limit is "
                f"{limits.STEPS:g}. Use a larger step.",
            )


class OutputConfig(Section):
    quantities: ClassVar = {"times": TIME, "interval": TIME}

    every: Count | None = Field(default=None, description="Write a frame every so many steps.")
    times: Times = Field(
        default=(), description="Write a frame at the first step that reaches each of these."
    )
    interval: Positive | None = Field(
        default=None, description="Write a frame at the first step that reaches each multiple."
    )

    def next_time(self, after: float) -> float:
        """The first of `times` and the multiples of `interval` that is later. Perhaps infinite."""
        return next_output_time(after, times=self.times, interval=self.interval)

    def times_before(self, end: float) -> Iterator[float]:
        time = 0.0
        while (time := self.next_time(time)) * (1 + SAME_TIME) < end:
            yield time


class SolverConfig(Section):
    linear: Annotated[Linear, choice(Linear)] = Field(
        default="auto",
        description="The route: `auto` or `iterative` is the tuned one, `petsc` the plain one, "
        "and `direct` that with LU.",
    )
    petsc_options: Options = Field(
        default={}, description="PETSc options, as `name: value`. A flag has no value."
    )


class CheckpointConfig(Section):
    enabled: Switch = Field(default=True, description="Whether to write checkpoints.")
    every: Count | None = Field(default=None, description="Checkpoint every so many steps.")
    minutes: Positive = Field(default=10.0, description="Checkpoint after this much wall time.")
