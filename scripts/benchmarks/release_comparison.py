"""Time whole problems against another checkout, and give the error of each.

Each checkout chooses a material's numerics itself, and has its own shipped configs. The runs take
turns, each in a fresh process on one core, and only their steps are timed. Run it on an idle
machine.

A reference is a converged run with the same ε, unless its case names another source. `--converged`
computes it anew: it halves the cells and the steps, and extrapolates. Where the checkouts choose
different ε, it does so for half of ε too, and extrapolates to ε = 0 in first order.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import anisophase

CAPILLARY = 0.37 * 1728 * 5.42e6 / 2.35e9**2  # d₀ of nickel_dendrite, in metres
THERMAL_TIME = CAPILLARY**2 * 5.42e6 / 84  # and its d₀²/D
_CUBE = ("domain.lower=[0, 0, 0]", "initial.shapes[0].center=[0, 0, 0]")
_ALONG_X = "measure.directions=[[1, 0, 0]]"


def _tip(record: Any) -> float:
    return record.tips[0]


@dataclass(frozen=True)
class Case:
    config: str | Mapping[str, Any]
    overrides: tuple[str, ...]
    measure: Callable[[Any], float]  # of a record
    reference: float
    target: float
    measured_at: float | None = None  # the time, if that is not the end
    shares_epsilon: bool = True  # with the last release
    only_here: tuple[str, ...] = ()  # further overrides for this checkout


CASES = {
    "nickel": Case("nickel_dendrite", (), _tip, 4.271e-7, 4, shares_epsilon=False),
    # At this resolution its error is still no greater than the last release's.
    "nickel_at_draft": Case(
        "nickel_dendrite",
        (),
        _tip,
        4.271e-7,
        4,
        shares_epsilon=False,
        only_here=("resolution=draft",),
    ),
    "nickel_askew": Case(
        "nickel_dendrite",
        (
            "material.undercooling=210 K",
            "anisotropy={kind: fourfold, strength: 0.035, rotate: 20}",
            "domain={lower: [-500 nm, -500 nm], upper: [500 nm, 500 nm]}",
            "measure.directions=[[0.9396926, 0.3420201]]",
            "time.end=0.8 ns",
        ),
        _tip,
        2.529e-7,
        4,
        shares_epsilon=False,
    ),
    "alloy_dendrite": Case(
        "alloy_dendrite", ("time.end=8 ms",), _tip, 1.1845e-5, 4, measured_at=3e-3
    ),
    "alloy_directional": Case(
        "alloy_directional", ("time.end=40 s",), lambda row: row.extra["front"] + 3e-4, 1.623e-4, 4
    ),
    "pfhub_8c": Case("pfhub_8c", ("time.end=150",), lambda row: row.volume, 4.359e5, 4),
    # The limit of plain_dendrite_3d.c, with the arguments 0.45 0.04 2.65 CELLS 204 3150 16.
    "nickel_3d": Case(
        "nickel_dendrite",
        (
            *_CUBE,
            _ALONG_X,
            f"material.undercooling={0.45 * 2.35e9 / 5.42e6}",
            "resolution=draft",
            f"model.epsilon={2.65 * CAPILLARY}",
            "anisotropy.strength=0.04",
            f"domain.upper={[204 * CAPILLARY] * 3}",
            f"initial.shapes[0].radius={16 * CAPILLARY}",
            f"time.end={3150 * THERMAL_TIME}",
        ),
        lambda row: row.tips[0] / CAPILLARY,
        124.5,
        10,
    ),
    "alloy_3d": Case(
        "alloy_dendrite",
        (
            *_CUBE,
            "measure.directions=[[1, 1, 0]]",
            "anisotropy.rotate=45",
            "material.temperature=921.5 K",
            "initial.shapes[0].radius=0.4 um",
            "domain.upper=[4 um, 4 um, 4 um]",
            "time.end=0.15 ms",
        ),
        _tip,
        1.1834e-6,
        10,
    ),
    # The contact point of a film's edge, against verification/sharp_film.py.
    "film": Case(
        {
            "material": {
                "process": "surface_diffusion",
                "surface_energy": 1.3625,
                "mullins_coefficient": 1e-32,
            },
            "resolution": "draft",
            "domain": {"lower": [0, 0], "upper": ["320 nm", "80 nm"]},
            "boundary": {"contact_angle": {"y-": 150}},
            "initial": {"shapes": [{"kind": "level_set", "formula": "min(10e-9 - y, x - 20e-9)"}]},
            "time": {"end": 10},
        },
        (),
        lambda row: 300e-9 - row.extra["wetted_area"],
        3.488e-8,
        4,
    ),
    # A flat front cools from the liquidus nearly to the solidus.
    "flat_alloy": Case(
        {
            "material": {
                "process": "alloy_solidification",
                "melting_point": 900,
                "liquidus_slope": -3,
                "partition_coefficient": 0.3,
                "composition": 1.5,
                "diffusivity": 2e-9,
                "gibbs_thomson": 2e-7,
                "temperature": "895.5 - 10*t",
            },
            "domain": {"lower": [0, 0], "upper": ["32 um", "2 um"]},
            "initial": {"shapes": [{"kind": "level_set", "formula": "2e-6 - x"}]},
            "time": {"end": 1},
        },
        (),
        lambda row: row.volume / 2e-6,
        2.1989e-5,
        3,
        measured_at=0.5,
    ),
}


def run_here(case: Case, more: list[str]) -> dict[str, float]:
    config = anisophase.load_config(case.config, [*case.overrides, *more])
    with anisophase.Simulation(config, ignore_memory=True) as simulation:
        rows, start = [simulation.record], time.perf_counter()
        while not simulation.finished:
            rows.append(simulation.step())
        seconds = time.perf_counter() - start
    times, values = zip(*((row.time, case.measure(row)) for row in rows), strict=True)
    return {
        "seconds": seconds,
        "steps": len(rows) - 1,
        "nodes": max(row.nodes for row in rows),
        "memory": 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
        "value": float(np.interp(case.measured_at or times[-1], times, values)),
    }


def run_in(checkout: Path, name: str, *more: str) -> dict[str, float]:
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    environment = os.environ | threads | {"PYTHONPATH": str(checkout.resolve())}
    command = [sys.executable, __file__, name, "--here", *more]
    return json.loads(subprocess.check_output(command, env=environment).splitlines()[-1])


def converged(case: Case) -> float:
    own = converged_at(case, thinning=1)
    return own if case.shares_epsilon else 2 * converged_at(case, thinning=2) - own


def converged_at(case: Case, *, thinning: int) -> float:
    """The limit of the cells and the steps, with an ε that is so many times smaller."""
    config = anisophase.load_config(case.config, case.overrides)

    def value(finer: int) -> float:
        keys = [
            f"model.epsilon={config.model.epsilon / thinning}",
            f"model.unknown={config.model.unknown}",
            f"mesh.coarse={config.mesh.coarse}",
            f"mesh.fine={finer * thinning * config.mesh.fine}",
            f"mesh.w_tolerance={config.mesh.w_tolerance / finer**2}",
            f"time.tolerance={config.time.tolerance / finer**3}",
            f"time.end={case.measured_at or config.time.end}",
        ]
        return run_here(case, keys)["value"]

    coarse, fine = value(1), value(2)
    return fine + (fine - coarse) / 3


def compare(name: str, checkout: Path) -> None:
    case, own = CASES[name], Path(anisophase.__file__).parents[1]
    theirs, ours = run_in(checkout, name), run_in(own, name, *case.only_here)
    print(f"{name}:")
    for label, run in (("there", theirs), ("here", ours)):
        print(
            f"  {label}: {run['seconds']:.1f} s, {run['steps']:,} steps, {run['nodes']:,} nodes, "
            f"{run['memory'] / 1e6:.0f} MB; {run['value']:.5g}, "
            f"an error of {run['value'] / case.reference - 1:+.2%}"
        )
    print(
        f"  {theirs['seconds'] / ours['seconds']:.1f} times as fast (target {case.target}), "
        f"in {ours['memory'] / theirs['memory']:.2f} times the memory",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(CASES)}; default: all")
    mode = parser.add_mutually_exclusive_group(required=True)
    mode.add_argument("--against", type=Path, help="the folder of the other checkout")
    mode.add_argument("--converged", action="store_true", help="compute the references")
    mode.add_argument("--here", nargs="*", metavar="KEY=VALUE", help="run only this checkout")
    options = parser.parse_args()
    if unknown := set(options.names) - set(CASES):
        parser.error(f"there is no case {unknown.pop()}")
    for name in options.names or CASES:
        if options.against:
            compare(name, options.against)
        elif options.converged:
            print(f"{name}: {converged(CASES[name]):.5g}", flush=True)
        else:
            print(json.dumps(run_here(CASES[name], options.here)))


if __name__ == "__main__":
    main()
