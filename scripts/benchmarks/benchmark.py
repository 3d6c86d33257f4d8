"""Time anisophase against baseline.py and plain C codes, on two ranks against one, on ten times
the nodes, and against another checkout.

Everything runs in turn, in fresh processes with a warm form cache and one BLAS thread. The slow
baseline runs once; anisophase's times are medians. Run it on an idle machine. It exits with 1 if
the two programs disagree on the energy.
"""

import argparse
import compileall
import json
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from alloy_comparison import compare_alloy
from checkout_comparison import FIGURES, compare_checkouts
from dendrites import DENDRITES
from grain_comparison import compare_grains
from plain_comparison import compare_with_plain
from timing import Problem, Timing, execute, medians, warm_up

import anisophase

# The programs cut the cubes of one lattice into different simplices, so their energies differ by
# the discretization error. tests/test_baseline.py compares them on one mesh, to 1e-7.
AGREEMENT = 0.02
PROBE_STEPS = 10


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


def report_ranks(one: Timing, two: Timing) -> None:
    print(f"  on two ranks: {two}")
    print(f"  two ranks are {one.step_seconds / two.step_seconds:.2f} times as fast")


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


def main() -> int:
    names = [*COMPARISONS | FIGURES | SCALINGS | DENDRITES, "alloy", "grains"]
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
        figures = [name for name in FIGURES if name in chosen]
        return 0 if compare_checkouts(figures, options.against) else 1
    agreed = [compare(name, COMPARISONS[name]) for name in chosen if name in COMPARISONS]
    for name in filter(SCALINGS.get, chosen):
        scale(name, *SCALINGS[name])
    for name in filter(DENDRITES.get, chosen):
        compare_with_plain(name, DENDRITES[name], in_full=options.in_full)
    if "alloy" in chosen:
        compare_alloy()
    if "grains" in chosen:
        compare_grains()
    return 0 if all(agreed) else 1


if __name__ == "__main__":
    sys.exit(main())
