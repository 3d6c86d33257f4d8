"""The cost of a run in steps, nodes and seconds.

The cost is predicted in three ways: from a finished run on the level below, from the config alone
for the plan of `converge`, and from a short trial for `check`.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from anisophase.base.errors import AnisophaseError
from anisophase.checks.estimates import estimate, uniform_nodes
from anisophase.config import Config
from anisophase.convergence.levels import (
    PARTS,
    Levels,
    Refinement,
    coarser_twin,
    error_bar_remarks,
    refinement_for_estimate,
)
from anisophase.convergence.measures import Table, aligned_table
from anisophase.host.memory import host_memory
from anisophase.materials.resolution.memory import BYTES_PER_RANK, mesh_bytes
from anisophase.materials.scales import display_of
from anisophase.runner.simulation import Simulation

_FIXED_SECONDS = 2.5e-3  # the cost of a step that does not depend on the mesh

# The cost on one core, by equation and dimension. The shipped configs lie within a factor of
# about 3.
_SECONDS_PER_NODE_STEP = {"allen_cahn": {2: 1e-6, 3: 3e-6}, "cahn_hilliard": {2: 3e-6, 3: 2e-5}}
# The same for a material's adaptive steps, which take more iterations and more new meshes.
_NOMINAL_PER_STEP, _NOMINAL_PER_NODE, _OF_ALLOY = 6e-3, {2: 4e-6, 3: 1e-5}, 1.5
_ADAPTIVE_STEPS = 300  # a guess, for the config as given


@dataclass(frozen=True)
class Cost:
    """The steps, nodes and wall time of a run."""

    steps: float
    nodes: float  # the largest number in any step
    seconds: float

    @classmethod
    def of(cls, table: Table) -> Self:
        """The cost of a finished run, from its diagnostics."""
        return cls(
            len(table["step"]) - 1, table["nodes"].max(), float(np.ptp(table["wall_seconds"]))
        )

    def refined(self, refinement: Refinement, dim: int) -> Self:
        """The predicted cost of the same run on the next finer level.

        Most nodes lie in the band, which gets thinner with ε.
        """
        return self.scaled(refinement.step, refinement.spacing**dim / refinement.epsilon)

    def scaled(self, steps: float, nodes: float) -> Self:
        """The predicted cost with so many times the steps and the nodes."""
        fixed = min(_FIXED_SECONDS * self.steps, self.seconds / 2)
        seconds = steps * (fixed + nodes * (self.seconds - fixed))
        return type(self)(steps * self.steps, nodes * self.nodes, seconds)

    def __str__(self) -> str:
        steps, nodes = (f"{float(f'{count:.2g}'):,.0f}" for count in (self.steps, self.nodes))
        return f"about {duration(self.seconds)}, in {steps} steps on up to {nodes} nodes"


def nominal_cost(config: Config, table: Table) -> Cost:
    """The cost of a finished run on one core of a usual machine, from its steps and nodes alone.

    Whatever is decided by this is the same on any machine, and on any number of ranks.
    """
    work = _NOMINAL_PER_NODE[config.dim] * float(table["nodes"].sum())
    seconds = _NOMINAL_PER_STEP * len(table["step"]) + work
    return replace(Cost.of(table), seconds=seconds * (_OF_ALLOY if config.model.solute else 1))


def predicted_seconds(config: Config) -> float:
    """A rough time of a run and its trials on one core, from its config alone."""
    size = estimate(config)
    steps = _ADAPTIVE_STEPS if config.time.adaptive else size.steps
    seconds = steps * (_NOMINAL_PER_STEP + _NOMINAL_PER_NODE[config.dim] * size.nodes)
    if not config.time.adaptive:
        seconds = _planned_cost(config, 1, 1).seconds + _FIXED_SECONDS * steps
    return seconds * (_OF_ALLOY if config.model.solute else 1) * (1 + config.estimates_error / 2)


def duration(seconds: float) -> str:
    """A rounded time in words, in a unit from seconds to years."""
    for unit, size in (("years", 3.156e7), ("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{float(f'{seconds / size:.2g}'):,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


class _PlannedCost(NamedTuple):
    """The cost of a level as predicted from its config alone."""

    nodes: int
    memory_bytes: int
    steps: int
    seconds: float  # of one core


def describe_plan(levels: Levels, states: Sequence[str], ranks: int) -> str:
    """The plan of a study as text: its levels and their predicted cost, before they run.

    `states` tell what each level's folder holds.
    """
    refinement, config = levels.refinement, levels.coarsest.config
    display, is_adaptive = display_of(config), config.time.adaptive
    control = "tolerance" if is_adaptive else "τ"
    rows = [["level", "ε", "h", control, "nodes", "steps", "memory", "core time", "state"]]
    for level, state in zip(levels.coarse_to_fine, states, strict=True):
        time = level.config.time
        nodes, memory, steps, seconds = _planned_cost(
            level.config, refinement.step**level.number, ranks
        )
        rows.append(
            [
                level.name,
                display.length.text(level.config.model.epsilon, 3),
                display.length.text(level.config.fine_spacing, 3),
                f"{time.tolerance:.3g}" if is_adaptive else display.time.text(time.step, 3),
                f"{nodes:,}",
                f"{'~' * is_adaptive}{steps:,}",
                f"{memory / 1e9:.1f} GB",
                duration(seconds),
                state,
            ]
        )
    opening = (
        f"Refining {', '.join(refinement.parts)}: that error should fall by a factor of "
        f"{refinement.error:g} from each resolution (level) to the next."
    )
    if "epsilon" in refinement.parts and refinement.parts != PARTS:
        opening += (
            " The mesh cells and the time steps shrink with ε, because their errors would "
            "otherwise grow."
        )
    return "\n".join(
        [
            opening,
            *error_bar_remarks(config, refinement.parts),
            "",
            aligned_table(rows),
            "",
            "The costs are rough. They hold for the initial interface, and a growing crystal can "
            "need many times as much.",
        ]
    )


def _planned_cost(config: Config, step_ratio: float, ranks: int) -> _PlannedCost:
    """Predict the cost of a level whose steps are `step_ratio` times shorter than those given."""
    size = estimate(config, ranks)
    steps = round(_ADAPTIVE_STEPS * step_ratio) if config.time.adaptive else size.steps
    unit_cost = _SECONDS_PER_NODE_STEP[config.model.equation][config.dim]
    return _PlannedCost(size.nodes, size.memory_bytes, steps, unit_cost * size.nodes * steps)


def describe_cost(config: Config, seconds: float) -> str:
    """The cost of a material's run as text for `check`, measured by a trial of some `seconds`.

    The trial runs the coarser twin, or the config itself if there is no twin. It has a process of
    its own, so that `check` works where MPI cannot start.
    """
    # Every run imports this module, and only `check` needs these two.
    from anisophase.checks.summary import bytes_text
    from anisophase.host.isolation import isolated

    refinement = refinement_for_estimate(config)
    twin = coarser_twin(config, refinement)
    try:
        failure = "the short timing run did not work. Try `anisophase doctor`."
        cost, share = isolated(
            _run_trial, twin or config, seconds, on_crash=failure, seconds=seconds
        )
    except ValueError as error:
        return f"not measured: {error}"
    cost = cost.refined(refinement, config.dim) if twin else cost
    memory = BYTES_PER_RANK + mesh_bytes(config, cost.nodes)
    text = f"{cost} and {bytes_text(memory)}, on one core"
    if memory > host_memory():
        text += f"; this machine has only {bytes_text(host_memory())}"
    text += f"; measured with {'a coarser run' if twin else 'the run itself'}"
    if share < 1:
        text += f" over the first {100 * share:.2g}% of the time, and extrapolated"
    return text + (". That can be far off: give a longer --trial" if share < 0.01 else "")


def _run_trial(config: Config, seconds: float) -> tuple[Cost, float]:
    """Run for `seconds`. Return the cost extrapolated to the end, and the share of time covered."""
    try:
        with Simulation(config) as simulation:
            rows, started = list[tuple[float, ...]](), time.perf_counter()
            while len(rows) < 2 or time.perf_counter() < started + seconds:
                record = simulation.step()
                rows.append((record.time, record.step, record.nodes, time.perf_counter() - started))
                if simulation.finished:
                    return Cost(record.step, max(row[2] for row in rows), rows[-1][3]), 1.0
    except AnisophaseError as error:
        raise ValueError(str(error)) from None
    # Steps, nodes and wall time each keep the power of t from the second half of the trial.
    history = np.log(np.maximum.accumulate(rows))
    half = min(np.searchsorted(history[:, 3], history[-1, 3] - np.log(2)), len(rows) - 2)
    powers = (history[-1, 1:] - history[half, 1:]) / (history[-1, 0] - history[half, 0])
    left = np.log(config.time.end) - history[-1, 0]
    steps, nodes, spent = np.exp(history[-1, 1:] + left * np.minimum(powers, config.dim)).tolist()
    return Cost(steps, min(nodes, uniform_nodes(config, config.levels)), spent), float(
        np.exp(-left)
    )
