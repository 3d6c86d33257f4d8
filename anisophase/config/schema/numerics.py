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
        description="The time step τ (in s with a material). The last step is shortened to reach "
        "`end` exactly. With `adaptive`, this is only the first step. A material chooses it "
        "unless you give it."
    )
    end: Positive = Field(description="The time at which the run ends (in s with a material).")
    scheme: Annotated[Scheme, choice(Scheme)] = Field(
        default="semi_implicit",
        description="The time-stepping scheme. `semi_implicit` is stable for every time step, but "
        "slows the interface. `implicit` needs small steps. `second_order` is the most accurate "
        "for its cost. With a model's `adaptive` steps, the default is `implicit`.",
    )
    adaptive: Switch = Field(
        default=False,
        description="Whether to choose the length of each time step from an estimate of its error.",
    )
    tolerance: Positive = Field(
        default=5e-3,
        description="With `adaptive`: the error in the phase field u that one time step may make, "
        "a pure number.",
    )
    max_step: Positive | None = Field(
        default=None, description="With `adaptive`: the longest time step (in s with a material)."
    )
    look_ahead: Switch = Field(
        default=False,
        description="For surface diffusion with the obstacle potential: whether to let the "
        "interface advance by more than one cell in a step, which allows longer steps. The "
        "mobility is then spread ahead of the interface, and the force of the walls is predicted.",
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

    every: Count | None = Field(
        default=None, description="The number of time steps between two frames."
    )
    times: Times = Field(
        default=(),
        description="The times at which to write a frame (in s with a material). Each frame is "
        "written at the first step that reaches its time.",
    )
    interval: Positive | None = Field(
        default=None,
        description="The time between two frames (in s with a material). A frame is written at "
        "the first step that reaches each multiple of it.",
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
        description="The linear solver. `auto` and `iterative` are the program's own tuned "
        "solver, `petsc` is a plain PETSc solver, and `direct` is PETSc with an LU factorization.",
    )
    petsc_options: Options = Field(
        default={},
        description="Options for the PETSc solvers, as `name: value`. For a flag, leave the value "
        "empty.",
    )


class CheckpointConfig(Section):
    enabled: Switch = Field(
        default=True,
        description="Whether to write checkpoints, from which `--resume` continues a run.",
    )
    every: Count | None = Field(
        default=None, description="The number of time steps between two checkpoints."
    )
    minutes: Positive = Field(
        default=10.0, description="The wall-clock time between two checkpoints, in minutes."
    )
