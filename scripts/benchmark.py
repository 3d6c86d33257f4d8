"""Time anisophase against baseline.py and plain_dendrite.c, on two ranks against one, on ten times
the nodes, and against another checkout.

Everything runs in turn, in fresh processes with a warm form cache and one BLAS thread. The slow
baseline runs once; anisophase's times are medians. Run it on an idle machine. It exits with 1 if
the two programs disagree on the energy.
"""

import argparse
import compileall
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from dendrites import DENDRITES
from plain_comparison import compare_with_plain

import anisophase

# The programs cut the cubes of one lattice into different simplices, so their energies differ by
# the discretization error. tests/test_baseline.py compares them on one mesh, to 1e-7.
AGREEMENT = 0.02
PROBE_STEPS = 10
ROUNDS = 3


@dataclass(frozen=True)
class Comparison:
    config: str
    steps: int
    target: float
    baseline_steps: int | None = None  # if fewer, times are compared per step, without start-up
    may_be_uniform: bool = False  # whether the uniform fine mesh is small enough to try
    ranks: tuple[int, ...] = (1,)


COMPARISONS = {
    "fig1": Comparison("fig1_curvature_flow", 500, 4, may_be_uniform=True),
    "fig2": Comparison("fig2_surface_diffusion", 100, 15, may_be_uniform=True),
    "fig3": Comparison("fig3_mullins_sekerka", 500, 15, may_be_uniform=True),
    "fig5": Comparison("fig5_dendrite", 500, 40),
    "fig6": Comparison("fig6_curvature_flow_3d", 20, 30, baseline_steps=2, ranks=(1, 2)),
    "fig8": Comparison("fig8_mullins_sekerka_3d", 20, 30, baseline_steps=2, ranks=(1, 2)),
}


@dataclass(frozen=True)
class Problem:
    config: str
    steps: int
    overrides: tuple[str, ...] = ()
    checkout: Path | None = None  # whose package runs it, if not the installed one


def grown_dendrite(cells: int) -> Problem:
    """Fig. 5's parameters about a disc, in a box of so many of its coarse cells."""
    side = cells / 8
    disc = f"{{kind: ball, center: [0, 0], radius: {0.75 * side}}}"
    sizes = (f"mesh.coarse={cells}", f"mesh.fine={32 * cells}", f"initial.shapes=[{disc}]")
    return Problem("fig5_dendrite_quarter", 100, (f"domain.upper=[{side}, {side}]", *sizes))


def relaxing_cube(cells: int) -> Problem:
    """Fig. 8's parameters about a ball, in an octant of so many of its coarse cells."""
    side = cells / 16
    ball = f"{{kind: ball, center: [0, 0, 0], radius: {0.6 * side}}}"
    box = ("domain.lower=[0, 0, 0]", f"domain.upper=[{side}, {side}, {side}]")
    sizes = (f"mesh.coarse={cells}", f"mesh.fine={8 * cells}", f"initial.shapes=[{ball}]")
    return Problem("fig8_mullins_sekerka_3d", 8, (*box, *sizes))


SCALINGS = {
    "scale2d": (grown_dendrite(14), grown_dendrite(128)),
    "scale3d": (relaxing_cube(4), relaxing_cube(14)),
}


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


def time_baseline(case: str, steps: int, *flags: str) -> Timing:
    script = Path(__file__).with_name("baseline.py")
    output, seconds = execute(script, case, "--steps", steps, *flags)
    report = json.loads(output.splitlines()[-1])
    if report["failures"]:
        print(f"  the baseline left {report['failures']} of {steps} steps unconverged")
    return Timing(
        *(seconds, report["stepping_seconds"] / steps, np.array(report["energies"])),
        *(report["nodes"], report["peak_memory_bytes"], report["newton_iterations"] / steps),
        *(None, report["phase_seconds"]),
    )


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


def medians(*runs: tuple[Problem, int]) -> list[Timing]:
    """Each problem's middle timing on its ranks. They alternate, as a machine's speed drifts."""
    rounds = [[time_anisophase(*run) for run in runs] for _ in range(ROUNDS)]
    return [
        sorted(timings, key=lambda timing: timing.step_seconds)[ROUNDS // 2]
        for timings in zip(*rounds, strict=True)
    ]


def report_ranks(one: Timing, two: Timing) -> None:
    print(f"  on two ranks: {two}")
    print(f"  two ranks are {one.step_seconds / two.step_seconds:.2f} times as fast (target 1.7)")


def warm_up(config: str, checkout: Path | None = None) -> None:
    """Compile a config's forms, on a mesh too small to take any time."""
    tiny = ("mesh.coarse=4", "mesh.fine=4", "model.epsilon=6", "boundary=null")
    time_anisophase(Problem(config, 1, tiny, checkout))


def compare(name: str, comparison: Comparison) -> bool:
    warm_up(comparison.config)
    execute(Path(__file__).with_name("baseline.py"), name, "--compile-only")
    flags: tuple[str, ...] = ()
    if comparison.may_be_uniform:
        modes = ((), ("--fixed",))
        flags = min(modes, key=lambda mode: time_baseline(name, PROBE_STEPS, *mode).step_seconds)
    theirs = time_baseline(name, comparison.baseline_steps or comparison.steps, *flags)
    problem = Problem(comparison.config, comparison.steps)
    ours, *shared = medians(*((problem, ranks) for ranks in comparison.ranks))
    # The mean, because a crystal that vanishes a step later makes a large difference for a step.
    difference = np.abs(ours.energies[: len(theirs.energies)] - theirs.energies)
    disagreement = difference.mean() / theirs.energies.mean()
    print(f"{name}: the energies differ by {disagreement:.2%}")
    print(f"  baseline, {'uniform' if flags else 'adaptive'}: {theirs}\n  anisophase: {ours}")
    if not disagreement <= AGREEMENT:
        print(f"  that is more than {AGREEMENT:.0%}, so the times do not compare")
        return False
    ratio, basis = theirs.seconds / ours.seconds, "whole process"
    if comparison.baseline_steps:
        ratio, basis = theirs.step_seconds / ours.step_seconds, "per step"
    print(f"  {ratio:.1f} times as fast, {basis} (target {comparison.target})")
    for timing in shared:
        report_ranks(ours, timing)
    return True


def scale(name: str, small: Problem, large: Problem) -> None:
    warm_up(small.config)
    few, many, shared = medians((small, 1), (large, 1), (large, 2))
    print(f"{name}:\n  small: {few}\n  large: {many}")
    print(
        f"  {many.nodes / few.nodes:.1f} times the nodes take "
        f"{many.step_seconds / few.step_seconds:.1f} times the time per step and "
        f"{many.memory / few.memory:.1f} times the memory (targets, for 10: 13 and 11)"
    )
    report_ranks(many, shared)


def against(name: str, comparison: Comparison, checkout: Path) -> bool:
    """`python -m` takes the package from its working directory."""
    steps = 4 if comparison.baseline_steps else comparison.steps
    for place in (checkout, None):
        warm_up(comparison.config, place)
    theirs, ours = medians(
        *((Problem(comparison.config, steps, (), p), 1) for p in (checkout, None))
    )
    disagreement = np.abs(ours.energies - theirs.energies).max() / theirs.energies.max()
    print(
        f"{name}: {ours.step_seconds / theirs.step_seconds:.2f} times the time per step, "
        f"{ours.seconds / theirs.seconds:.2f} times that of the whole process, and "
        f"{ours.memory / theirs.memory:.2f} times the memory; energies differ by {disagreement:.0e}"
    )
    return bool(disagreement < 1e-6)


def main() -> int:
    names = [*COMPARISONS, *SCALINGS, *DENDRITES]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(names)}; default: all")
    parser.add_argument("--against", type=Path, help="only time the figures against that checkout")
    parser.add_argument("--in-full", action="store_true", help="run the plain C code to its end")
    options = parser.parse_args()
    chosen = options.names or names
    if unknown := set(chosen) - set(names):
        parser.error(f"there is no benchmark {unknown.pop()}")
    # As in any installed copy, also where Python is told to write no byte code.
    compileall.compile_dir(Path(anisophase.__file__).parent, quiet=1)
    sys.stdout.reconfigure(line_buffering=True)
    if options.against:
        compileall.compile_dir(options.against / "anisophase", quiet=1)
        figures = filter(COMPARISONS.get, chosen)
        agreed = [against(name, COMPARISONS[name], options.against) for name in figures]
        return 0 if all(agreed) else 1
    agreed = [compare(name, COMPARISONS[name]) for name in chosen if name in COMPARISONS]
    for name in filter(SCALINGS.get, chosen):
        scale(name, *SCALINGS[name])
    for name in filter(DENDRITES.get, chosen):
        compare_with_plain(name, DENDRITES[name], in_full=options.in_full)
    return 0 if all(agreed) else 1


if __name__ == "__main__":
    sys.exit(main())
