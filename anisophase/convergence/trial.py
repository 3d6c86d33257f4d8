"""The cost of a material's run, as `check` measures it with a few seconds of the coarser twin."""

import time

import numpy as np

from anisophase.base.errors import AnisophaseError
from anisophase.checks.estimates import uniform_nodes
from anisophase.checks.summary import bytes_text
from anisophase.config import Config
from anisophase.convergence.cost import Cost
from anisophase.convergence.ladder import coarser_twin, refinement_for_estimate
from anisophase.host.isolation import isolated
from anisophase.host.memory import host_memory
from anisophase.materials.resolution.memory import BYTES_PER_RANK, mesh_bytes
from anisophase.runner.simulation import Simulation


def describe_cost(config: Config, seconds: float) -> str:
    """The trial runs in a process of its own, so that `check` works where MPI cannot start."""
    refinement = refinement_for_estimate(config)
    twin = coarser_twin(config, refinement)
    try:
        failure = "the trial did not run. Try `anisophase doctor`."
        cost, share = isolated(_trial, twin or config, seconds, on_crash=failure, seconds=seconds)
    except ValueError as error:
        return f"not measured: {error}"
    cost = cost.refined(refinement, config.dim) if twin else cost
    memory = BYTES_PER_RANK + mesh_bytes(config, cost.nodes)
    text = f"{cost} and {bytes_text(memory)}, on one core"
    if memory > host_memory():
        text += f"; this machine has only {bytes_text(host_memory())}"
    text += f"; measured with {'a coarser twin' if twin else 'the run itself'}"
    if share < 1:
        text += f" over the first {100 * share:.2g}% of the time, and extrapolated"
    return text + (". That can be far off: give a longer --trial" if share < 0.01 else "")


def _trial(config: Config, seconds: float) -> tuple[Cost, float]:
    """The cost to the end, and the share of the time that was run."""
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
    # Each goes on as the power of t that it followed in the second half of the trial.
    history = np.log(np.maximum.accumulate(rows))
    half = min(np.searchsorted(history[:, 3], history[-1, 3] - np.log(2)), len(rows) - 2)
    powers = (history[-1, 1:] - history[half, 1:]) / (history[-1, 0] - history[half, 0])
    left = np.log(config.time.end) - history[-1, 0]
    steps, nodes, spent = np.exp(history[-1, 1:] + left * np.minimum(powers, config.dim)).tolist()
    return Cost(steps, min(nodes, uniform_nodes(config, config.levels)), spent), float(
        np.exp(-left)
    )
