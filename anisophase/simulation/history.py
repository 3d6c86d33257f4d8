"""A step's span of time, and the values that its scheme takes from the last steps."""

from dataclasses import dataclass, replace
from math import inf

from anisophase.models.term import Step
from anisophase.problem.fields import FieldValues
from anisophase.problem.history import History
from anisophase.refinement.mesh import AdaptiveMesh

_INSTANT = 1e-6  # of the time of the next output


@dataclass(frozen=True)
class Interval:
    """The span of time that a step is to cover."""

    tau: float
    end: float
    horizon: float = inf  # the next time that adaptive steps land on
    is_least: bool = False  # whether it is taken whatever its error

    @property
    def is_instant(self) -> bool:
        return self.tau < _INSTANT * self.horizon


@dataclass(frozen=True)
class Inflow:
    """What has flowed in, added up by the same formula that advances the fields."""

    total: float = 0.0
    rate: float = 0.0  # over the last step

    def after(self, step: Step, final_rate: float) -> "Inflow":
        brought = step.tau * final_rate + (step.length - step.tau) * self.rate
        return Inflow(self.total + brought, brought / step.length)


def step_from(
    mesh: AdaptiveMesh,
    values: FieldValues,
    history: History,
    number: int,
    interval: Interval,
    *,
    scheme: str,
) -> Step:
    """The step of a scheme from these values, which have their ghosts. Collective."""
    length, owned = interval.tau, values.like(values.array[:, : mesh.owned])
    step = Step(
        number=number,
        tau=length,
        length=length,
        time=interval.end,
        previous=values,
        origin=owned,
        lagged=values,
        level_set=values,
        solved=owned,
        implicit=scheme != "semi_implicit",
    )
    if scheme != "second_order" or not history.depth:
        return step
    tau, rates = history.bdf2_length(length), history.rates.array
    lagged = owned.like(owned.array + length * rates)
    if owned.layout.fields["u"].travels:
        lagged["u"] = history.travelled(owned["u"], length)
    lagged = lagged.like(mesh.with_ghosts(lagged.array))
    return replace(
        step,
        tau=tau,
        origin=owned.like(owned.array + (length - tau) * rates),
        lagged=lagged,
        level_set=lagged,
        order=2,
        carried=(length - tau) / history.last_tau,
    )
