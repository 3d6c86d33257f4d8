"""Time a step with elasticity against the same run without it, and count the solver's iterations.

Each run is a fresh process on one core. Both have the same band, fine cells and fixed steps, so the
ratios include the further nodes that resolve the strain. Run it on an idle machine.
"""

import argparse
import json
import re
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import execute

import anisophase

STEPS = 20
CUBIC = {"c11": 250e9, "c12": 150e9, "c44": 100e9}


def precipitate(dim: int, *, stiffer: float = 1, epsilon: float = 1.5e-9) -> dict:
    """The shipped pfhub_4a in a smaller box, in 2d or in 3d."""
    elasticity = {"stiffness": CUBIC, "misfit": 0.005}
    elasticity["crystal_stiffness"] = {key: stiffer * x for key, x in CUBIC.items()}
    data = anisophase.load_config("pfhub_4a").material.model_dump()
    return {
        "material": data | {"elasticity": elasticity},
        "model": {"epsilon": epsilon},
        "domain": {"lower": [0] * dim, "upper": [1e-7] * dim, "wedge": dim == 3},
        "initial": {"shapes": [{"kind": "ball", "center": [0] * dim, "radius": 2e-8}]},
        "time": {"step": 100, "end": 100 * STEPS},
    }


def film(dim: int, *, epsilon: float = 1e-9) -> dict:
    """A rippled, strained film."""
    surface = f"3e-8 + 3e-9*cos(pi*x/2e-8) - {'xyz'[dim - 1]}"
    return {
        "material": {
            "process": "surface_diffusion",
            "surface_energy": 1,
            "mullins_coefficient": 1e-34,
            "elasticity": {"stiffness": CUBIC, "misfit": 0.02},
        },
        "model": {"epsilon": epsilon},
        "domain": {"lower": [0] * dim, "upper": [2e-8, 5e-9, 4e-8] if dim == 3 else [16e-8, 4e-8]},
        "initial": {"shapes": [{"kind": "level_set", "formula": surface}]},
        "time": {"step": 0.2, "end": 0.2 * STEPS},
    }


def run(config: dict) -> tuple[np.ndarray, dict, str]:
    """The run's table, its summary, and what it printed."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "config.json")).write_text(
            json.dumps(config | {"error_estimate": False})
        )
        out = Path(folder, "run")
        printed, _ = execute("-m", "anisophase", "run", path, "--quiet", "--out", out)
        table = np.genfromtxt(out / "diagnostics.csv", delimiter=",", names=True)
        return table, json.loads((out / "run.json").read_text()), printed


def costs(config: dict) -> np.ndarray:
    """The nodes, the milliseconds of a step and the megabytes, of the faster of two runs."""
    found = []
    for table, summary, _ in (run(config), run(config)):
        seconds = np.ptp(table["wall_seconds"]) / STEPS
        found.append([table["nodes"].mean(), 1e3 * seconds, summary["peak_memory_bytes"] / 1e6])
    return np.min(found, axis=0)


def iterations(config: dict) -> str:
    """The most iterations of multigrid in a solve up to the first step, and the nodes."""
    options = {"displacement_pc_type": "gamg", "displacement_ksp_converged_reason": None}
    first_step = config["time"] | {"end": config["time"]["step"]}
    table, _, printed = run(config | {"solver": {"petsc_options": options}, "time": first_step})
    most = max(map(int, re.findall(r"iterations (\d+)", printed)))
    return f"{most} on {table['nodes'][-1]:,.0f}"


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    print("| Case | Nodes | A step, ms | Memory, MB |\n|---|--:|--:|--:|")
    cases = {f"Precipitate, {dim}d": precipitate(dim) for dim in (2, 3)}
    cases |= {f"Stiffer precipitate, {dim}d": precipitate(dim, stiffer=2) for dim in (2, 3)}
    cases |= {f"Film, {dim}d": film(dim, epsilon=(dim - 1) * 1e-9) for dim in (2, 3)}
    for name, config in cases.items():
        without = config | {"material": config["material"] | {"elasticity": None}}
        pairs = zip(costs(config), costs(without), strict=True)
        print(f"| {name} | " + " | ".join(f"{x:,.0f} ({x / y:.1f}×)" for x, y in pairs) + " |")
    print("\n| Case | Iterations on nodes | With a thinner band |\n|---|--:|--:|")
    for dim, widths in ((2, (2e-9, 1.25e-10)), (3, (3e-9, 1e-9))):
        for stiffer in (1, 1000, 0.001):
            counts = (iterations(precipitate(dim, stiffer=stiffer, epsilon=x)) for x in widths)
            print(f"| {dim}d, {stiffer:g} times as stiff | {' | '.join(counts)} |")
        counts = (iterations(film(dim, epsilon=x)) for x in widths)
        print(f"| {dim}d film | {' | '.join(counts)} |")


if __name__ == "__main__":
    main()
