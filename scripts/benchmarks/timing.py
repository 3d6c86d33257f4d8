"""Timing runs of anisophase in fresh processes, for benchmark.py."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import anisophase

ROUNDS = 3


@dataclass(frozen=True)
class Problem:
    config: str
    steps: int
    overrides: tuple[str, ...] = ()
    checkout: Path | None = None  # whose package runs it, if not the installed one


@dataclass(frozen=True)
class Timing:
    seconds: float  # of the whole process
    step_seconds: float
    energies: np.ndarray
    nodes: float
    memory: float
    newton: float  # per step
    linear: float | None
    phases: dict[str, float]

    def __str__(self) -> str:
        total = sum(self.phases.values())
        phases = ", ".join(f"{name} {part / total:.0%}" for name, part in self.phases.items())
        linear = "" if self.linear is None else f" and {self.linear:.1f} linear"
        return (
            f"{self.seconds:.2f} s, {1e3 * self.step_seconds:.4g} ms a step, "
            f"{self.nodes:,.0f} nodes, {self.memory / 1e6:.0f} MB, "
            f"{self.newton:.1f} Newton{linear} iterations; {phases}"
        )


def execute(*arguments: object, ranks: int = 1, checkout: Path | None = None) -> tuple[str, float]:
    launcher = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"
    command = [launcher, "-n", ranks] * (ranks > 1) + [sys.executable, *arguments]
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    start = time.perf_counter()
    output = subprocess.check_output(
        list(map(str, command)), env=environment, text=True, cwd=checkout
    )
    return output, time.perf_counter() - start


def time_anisophase(problem: Problem, ranks: int = 1) -> Timing:
    end = problem.steps * anisophase.load_config(problem.config).time.step
    settings = [
        word for item in (*problem.overrides, f"time.end={end}") for word in ("--set", item)
    ]
    with tempfile.TemporaryDirectory() as folder:
        command = ("-m", "anisophase", "run", problem.config, "--quiet", "--out", folder)
        _, seconds = execute(*command, *settings, ranks=ranks, checkout=problem.checkout)
        table = np.genfromtxt(Path(folder, "diagnostics.csv"), delimiter=",", names=True)
        summary = json.loads(Path(folder, "run.json").read_text())
    return Timing(
        *(seconds, np.ptp(table["wall_seconds"]) / problem.steps, table["energy"]),
        *(table["nodes"].mean(), summary["peak_memory_bytes"]),
        *(table["newton_iterations"][1:].mean(), table["linear_iterations"][1:].mean()),
        summary["phase_seconds"],
    )


def time_side_by_side(problem: Problem) -> Timing:
    """The slower of two separate runs at once, which shows how well two cores can do."""
    with ThreadPoolExecutor(2) as pool:
        return max(pool.map(time_anisophase, [problem] * 2), key=lambda one: one.step_seconds)


def medians(*runs: tuple[Problem, int | None]) -> list[Timing]:
    """Each problem's middle timing on its ranks, or for None side by side with itself.

    They alternate, as a machine's speed drifts.
    """
    rounds = [
        [time_anisophase(case, ranks) if ranks else time_side_by_side(case) for case, ranks in runs]
        for _ in range(ROUNDS)
    ]
    return [
        sorted(timings, key=lambda timing: timing.step_seconds)[ROUNDS // 2]
        for timings in zip(*rounds, strict=True)
    ]


def warm_up(config: str, checkout: Path | None = None) -> None:
    """Compile a config's forms, on a mesh too small to take any time."""
    tiny = ("mesh.coarse=4", "mesh.fine=4", "model.epsilon=6", "boundary=null")
    time_anisophase(Problem(config, 1, tiny, checkout))
