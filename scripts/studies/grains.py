#!/usr/bin/env python
"""Studies of many crystals: PFHub's nucleation problems, Avrami's law, a film, and the cost.

Runs are kept in --out, and those that are there already are not made again.
"""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from scipy.sparse import diags_array

import anisophase
from anisophase.benchmarks.quantities import nucleation_columns
from anisophase.config import dump_config
from anisophase.geometry.nuclei import Nuclei
from anisophase.output.layout import read_summary

type Array = np.ndarray
# The time of the published fraction, and one by which nine tenths are nearly always solid.
PFHUB_TIMES = {"8b": (50, 125), "8c": (200, 290)}
PUBLISHED = {"8b": ("1.98 ± 0.08", "0.463 ± 0.026"), "8c": ("3.08 ± 0.26", "0.679 ± 0.088")}
AVRAMI = {
    "material": {"process": "curvature_flow", "surface_energy": 0.5, "mobility": 1e-17}
    | {"driving_force": 1e8},
    "resolution": "draft",
    "error_estimate": False,
    "domain": {"lower": [0, 0], "upper": [5e-7, 5e-7], "periodic": ["x", "y"]},
    "nucleation": {"rate": 1.2e12, "radius": 1e-8},
    "time": {"end": 140},
}


def start(config: anisophase.Config, folder: Path) -> subprocess.Popen[bytes]:
    folder.parent.mkdir(parents=True, exist_ok=True)
    (path := folder.with_name(f"{folder.name}.yaml")).write_text(dump_config(config), "utf-8")
    options = [f"--out={folder}", "--overwrite", "--quiet"]
    return subprocess.Popen([sys.executable, "-m", "anisophase", "run", str(path), *options])


def runs(
    options: argparse.Namespace, source: object, variants: dict[str, Sequence[str]]
) -> list[anisophase.Run]:
    """One for each name and its overrides, on one core each."""

    def made(name: str) -> anisophase.Run:
        folder = options.out / name
        is_there = read_summary(folder).get("status") == "finished"
        if not is_there and start(anisophase.load_config(source, variants[name]), folder).wait():
            sys.exit(f"The run in {folder} failed.")
        return anisophase.load(folder)

    with ThreadPoolExecutor(options.jobs) as pool:
        return list(pool.map(made, variants))


def by_seed(options: argparse.Namespace, *overrides: str) -> dict[str, Sequence[str]]:
    seeds = range(1, options.seeds + 1)
    return {f"{options.study}_{n}": [f"nucleation.seed={n}", *overrides] for n in seeds}


def lone_seed(radius: float, force: float, times: Array, reach: float, cell: float) -> Array:
    """∫φ for PFHub's equation about one seed, by finite volumes in the radius."""
    faces = np.arange(0, reach, cell)
    middles = faces + cell / 2
    outward = np.append(faces[1:], 0)
    bands = [faces[1:] / middles[1:], -(faces + outward) / middles, outward[:-1] / middles[:-1]]
    laplacian = diags_array(bands, offsets=[-1, 0, 1]).tocsr() / cell**2

    def rate(_: float, phi: Array) -> Array:
        both = phi * (1 - phi)
        return laplacian @ phi - 2 * both * (1 - 2 * phi) + 30 * force * both**2

    first = (1 - np.tanh((middles - radius) / np.sqrt(2))) / 2
    tolerances = {"rtol": 1e-8, "atol": 1e-10, "jac_sparsity": laplacian != 0}
    solution = solve_ivp(rate, (0, times[-1]), first, "BDF", times, **tolerances)
    return 2 * np.pi * cell * middles @ solution.y


def pfhub_8a(options: argparse.Namespace) -> None:
    radii, times = (4.95, 5, 5.05), np.array([100, 200])
    variants = {f"8a_{radius}": [f"initial.shapes[0].radius={radius}"] for radius in radii}
    print("radius  time  fraction  radial")
    for radius, run in zip(radii, runs(options, "pfhub_8a", variants), strict=True):
        columns = nucleation_columns(run.config, run.diagnostics)
        exact = lone_seed(radius, np.sqrt(2) / 30, times, reach=50, cell=0.005) / 1e4
        ours = np.interp(times, columns["time"], columns["fraction"])
        for row in zip(times, ours, exact, strict=True):
            print(f"{radius:6} {row[0]:5} {row[1]:9.5f} {row[2]:8.5f}")


def avrami_exponent(times: Array, fractions: Array) -> float:
    """Over PFHub's range, from samples that are evenly spaced in time."""
    even = np.linspace(0, times[-1], 1000)[1:]
    extended = -np.log10(1 - np.interp(even, times, fractions).clip(0, 0.99))
    is_fitted = (extended > 0.01) & (extended < 1)
    return float(np.polyfit(np.log(even[is_fitted]), np.log(extended[is_fitted]), 1)[0])


def covered(config: anisophase.Config, moment: float, radius: Callable[[Array], Array]) -> float:
    """The share of the box under discs that grow undisturbed from all the run's candidates."""
    rate = config.nucleation.rate or 0
    seeds, side = Nuclei(config).between(-1, moment, ceiling=rate), config.domain.lengths[0]
    points = (np.indices((300, 300), dtype=float) + 0.5) * side / 300
    is_covered = np.zeros((300, 300), dtype=bool)
    for centre, size in zip(
        seeds.centres - config.domain.lower, radius(moment - seeds.times), strict=True
    ):
        gaps = np.abs(points - centre[:, None, None])
        is_covered |= (np.minimum(gaps, side - gaps) ** 2).sum(axis=0) < size**2
    return float(is_covered.mean())


def spread(values: Sequence[float]) -> str:
    return f"{np.mean(values):.3f} ± {np.std(values, ddof=1):.3f}"


def mean(values: Sequence[float] | Array) -> str:
    return f"{np.mean(values):.3f} ± {np.std(values, ddof=1) / np.sqrt(len(values)):.3f}"


def pfhub_many(options: argparse.Namespace) -> None:
    (moment, end), ages, rows = PFHUB_TIMES[options.study], np.linspace(0, 200, 201), []
    radii = np.sqrt(lone_seed(2.2, 1 / np.sqrt(18), ages, reach=220, cell=0.05) / np.pi)
    print(f"seed  exponent  Y({moment})  discs")
    for run in runs(options, f"pfhub_{options.study}", by_seed(options, f"time.end={end}")):
        times, fractions, *_ = nucleation_columns(run.config, run.diagnostics).values()
        discs = covered(run.config, moment, lambda age: np.interp(age, ages, radii))
        rows.append((avrami_exponent(times, fractions), np.interp(moment, times, fractions), discs))
        print(f"{run.config.nucleation.seed:4}", *(f"{value:8.3f}" for value in rows[-1]))
    print("ours     ", *map(spread, np.transpose(rows)), sep="   ")
    print("published", *PUBLISHED[options.study], sep="   ")


def avrami(options: argparse.Namespace) -> None:
    """Y = 1 − exp(−J∫πr²dt), where a lone seed grows by dr/dt = M(f − σ/r)."""
    found, given, material = (
        runs(options, AVRAMI, by_seed(options)),
        AVRAMI["nucleation"],
        AVRAMI["material"],
    )

    def rates(_: float, state: Array) -> list[float]:
        speed = material["driving_force"] - material["surface_energy"] / state[0]
        return [material["mobility"] * speed, given["rate"] * np.pi * state[0] ** 2]

    end = AVRAMI["time"]["end"]
    exact = solve_ivp(
        rates, (0, end), [given["radius"], 0], dense_output=True, rtol=1e-9, atol=1e-18
    ).sol
    more = [anisophase.load_config(AVRAMI, [f"nucleation.seed={n}"]) for n in range(1, 201)]
    print("time  Avrami  ours, mean ± error  largest gap to discs  discs of 200 seeds")
    for moment in np.linspace(0, end, 5)[1:]:
        tables, box = [run.diagnostics for run in found], more[0].domain.volume
        ours = np.array([np.interp(moment, t["time"], t["volume"]) / box for t in tables])
        discs = [covered(config, moment, lambda age: exact(age)[0]) for config in more]
        gap = max(ours - discs[: len(ours)], key=abs)
        law = 1 - np.exp(-exact(moment)[1])
        print(f"{moment:4.0f} {law:7.3f} {mean(ours):>19} {gap:+21.3f} {mean(discs):>19}")


def sharp_tops(config: anisophase.Config, end: float) -> Array:
    """How high each grain gets, for squares that grow from points without capillarity.

    The surface is a chain of faces, each of speed 1, and a face goes when its two ends meet.
    """
    seeds, width = Nuclei(config).between(-1, 0, ceiling=0), config.domain.lengths[0]
    seeds = seeds[np.argsort(seeds.centres[:, 0])]
    tilts = np.radians(seeds.orientations[:, :1] % 90 - [0, 90]).ravel()
    grains, tops, moment = np.arange(len(tilts)) // 2, np.full(len(seeds), np.inf), 0.0
    while moment < end:
        # A face is y = slope·(x − root) + rise·t, and its right end is at x = start + drift·t.
        slopes, rises, roots = np.tan(tilts), 1 / np.cos(tilts), seeds.centres[grains, 0]
        next_slopes, next_roots = np.roll(slopes, -1), np.append(roots[1:], roots[0] + width)
        starts = (slopes * roots - next_slopes * next_roots) / (slopes - next_slopes)
        drifts = (np.roll(rises, -1) - rises) / (slopes - next_slopes)
        closing, lengths = np.roll(drifts, 1) - drifts, np.diff(starts, prepend=starts[-1] - width)
        ends = np.where(closing > 0, lengths / closing, np.inf)
        moment, face = ends.min(), ends.argmin()
        if (grains == grains[face]).sum() == 1:
            x = starts[face] + drifts[face] * moment
            tops[grains[face]] = slopes[face] * (x - roots[face]) + rises[face] * moment
        tilts, grains = np.delete(tilts, face), np.delete(grains, face)
    return tops


def film(options: argparse.Namespace) -> None:
    """The grains that reach each height, from three first spacings up to the deepest groove."""
    exponents = []
    for run in runs(options, "faceted_film", by_seed(options, "error_estimate=false")):
        frame, config = run[-1], run.config
        heights, is_crystal = frame.points[:, 1], frame["u"] > 0
        tops = np.zeros(config.nucleation.count + 1)
        np.maximum.at(tops, frame["grain"][is_crystal].astype(int), heights[is_crystal])
        lowest = 3 * config.domain.lengths[0] / config.nucleation.count
        levels = np.geomspace(lowest, heights[~is_crystal].min(), 20)
        print(f"seed {config.nucleation.seed}, from {levels[0]:.3g} to {levels[-1]:.3g} m")
        for name, each in (("ours", tops), ("sharp", sharp_tops(config, levels[-1]))):
            counts = (each > levels[:, None]).sum(axis=1)
            exponents.append(-np.polyfit(np.log(levels), np.log(counts), 1)[0])
            print(f"{name:>7}: {counts[0]} to {counts[-1]} grains, exponent {exponents[-1]:.3f}")
    print("ours", spread(exponents[::2]), "sharp", spread(exponents[1::2]), sep="   ")


def array_of_balls(
    counts: tuple[int, ...], pitch: int, steps: int, **keys: object
) -> anisophase.Config:
    """Each has the `keys`, in a cube of `pitch` fine cells.

    They lie off its centre, since exact copies of one ball need fewer of Newton's iterations.
    """
    centres = (np.indices(counts).reshape(len(counts), -1).T + 0.5) * pitch
    centres += np.random.default_rng(0).uniform(-0.5, 0.5, centres.shape)
    balls = [{"kind": "ball", "center": x, "radius": pitch / 4} | keys for x in centres.tolist()]
    epsilon = 1.3
    return anisophase.load_config(
        {
            "domain": {"lower": [0] * len(counts), "upper": [pitch * count for count in counts]},
            "mesh": {"coarse": pitch * counts[0] // 4, "fine": pitch * counts[0]},
            "model": {"equation": "allen_cahn", "epsilon": epsilon, "driving_force": 0.6 / epsilon},
            "anisotropy": {"kind": "cube", "delta": 0.1, "rotate": 20},
            "initial": {"shapes": balls},
            "time": {
                "scheme": "second_order",
                "step": epsilon**2 / 10,
                "end": steps * epsilon**2 / 10,
            },
        }
    )


def cost(options: argparse.Namespace) -> None:
    """Whole processes, in turns, after a small one of each kind has compiled the forms."""

    def spent(config: anisophase.Config) -> tuple[float, float]:
        began = time.perf_counter()
        _, status, usage = os.wait4(start(config, options.out / "cost").pid, 0)
        if status:
            sys.exit("A run failed.")
        return time.perf_counter() - began, usage.ru_maxrss / 1e3

    kinds = ({}, {"orientation": "random"})
    for counts, pitch, steps in (((40, 25), 32, 40), ((10, 10, 10), 12, 12)):
        for keys in kinds:
            spent(array_of_balls((2,) * len(counts), pitch, 3, **keys))
        configs = [array_of_balls(counts, pitch, steps, **keys) for keys in kinds]
        one, many = np.median([list(map(spent, configs)) for _ in range(options.seeds)], axis=0)
        for unit, first, second in zip(("s", "MB"), one, many, strict=True):
            print(f"{len(counts)}d: {second:.1f} {unit}, {second / first:.2f} times {first:.1f}")


STUDIES = {
    "8a": pfhub_8a,
    "8b": pfhub_many,
    "8c": pfhub_many,
    "avrami": avrami,
    "film": film,
    "cost": cost,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("--seeds", type=int, default=4, help="how many samples or repeats")
    parser.add_argument("--jobs", type=int, default=2, help="runs at a time")
    parser.add_argument("--out", type=Path, default=Path("runs/grains"))
    options = parser.parse_args()
    STUDIES[options.study](options)


if __name__ == "__main__":
    main()
