"""Run `anisophase converge` on problems with exact answers, and judge its error bars.

    python scripts/studies/check_error_bars.py [CASE ...] [--out runs/error_bars]

The exact value must lie inside the bar, and the bar must be at most five times the true error of
the limit, or 0.5%. It resumes, and runs under mpirun.
"""

import argparse
import sys
from dataclasses import dataclass
from math import pi
from pathlib import Path

import numpy as np

from anisophase import load_config
from anisophase.anisotropy import unit_vectors
from anisophase.config.schema.anisotropy import AnisotropyConfig
from anisophase.convergence.levels import create_levels
from anisophase.convergence.measures import rate
from anisophase.convergence.study import Study, run_study
from anisophase.host.launch import start_mpi
from anisophase.host.stopping import EXIT_STOPPED, StopRequest
from anisophase.verification import corrected
from anisophase.verification.materials import MOBILITY, MULLINS, NICKEL, RADIUS, SIGMA, WAVELENGTH

FOURFOLD = {"kind": "fourfold", "strength": 0.05}


@dataclass(frozen=True)
class Case:
    config: dict
    measure: str
    exact: float
    last: float = 0.75


def shrinking(anisotropy, dim):
    """A ball of the crystal's volume loses 2(d − 1)Mσ times the mean of γ from its R²."""
    gamma = AnisotropyConfig(**anisotropy).build(dim).gamma(unit_vectors(dim, 4096))
    loss = 2 * (dim - 1) * MOBILITY * SIGMA * float(gamma.mean())
    ball, copies = (pi, 4) if dim == 2 else (4 * pi / 3, 16)
    end = RADIUS**2 / (2 * loss)
    crystal = {"kind": "wulff", "center": [0] * dim, "volume": ball * RADIUS**dim}
    config = {
        "material": {"process": "curvature_flow", "surface_energy": SIGMA, "mobility": MOBILITY},
        "anisotropy": anisotropy,
        "domain": {"lower": [0] * dim, "upper": [1.5 * RADIUS] * dim, "wedge": dim == 3},
        "initial": {"shapes": [crystal]},
        "time": {"end": end},
    }
    times = np.linspace(0, end, 400)
    volumes = ball / copies * (RADIUS**2 - loss * times) ** (dim / 2)
    return Case(config, "volume rate", rate(times, volumes, (1 - Case.last) * end, end))


def ripple(anisotropy, stiffness):
    """A shallow one decays at the rate B(γ + γ″)k⁴."""
    k = 2 * pi / WAVELENGTH
    decay = MULLINS * stiffness * k**4
    material = {"surface_energy": SIGMA, "mullins_coefficient": MULLINS}
    config = {
        "material": material | {"process": "surface_diffusion"},
        "anisotropy": anisotropy,
        "domain": {"lower": [0, -WAVELENGTH / 4], "upper": [WAVELENGTH / 2, WAVELENGTH / 4]},
        "initial": {"shapes": [{"kind": "level_set", "formula": f"{0.02 / k}*cos({k}*x) - y"}]},
        "measure": {"directions": [[0, 1]]},
        "time": {"end": 1 / decay},
    }
    return Case(config, "tip_1 decay rate", decay)


def dendrite(degrees):
    """Its steady speed is 0.0170 D/d₀, by Karma and Rappel's Green's function method."""
    unit = NICKEL["latent_heat"] / NICKEL["heat_capacity"]
    length = NICKEL["surface_energy"] * NICKEL["melting_point"] / NICKEL["latent_heat"] / unit
    speed = NICKEL["conductivity"] / NICKEL["heat_capacity"] / length
    config = {
        "material": NICKEL | {"undercooling": 0.55 * unit},
        "anisotropy": FOURFOLD | {"rotate": degrees},
        "domain": {"lower": [0, 0], "upper": [1280 * length] * 2, "wedge": True},
        "initial": {"shapes": [{"kind": "ball", "center": [0, 0], "radius": 15 * length}]},
        "measure": {"directions": [[1, degrees / 45]]},
        "time": {"end": 50_000 * length / speed},
    }
    return Case(config, "tip_1 rate", 0.0170 * speed, last=0.1)


def sharp_front(problem):
    config = problem.config(problem.levels[1])
    return Case(config, problem.measure, problem.exact_value(), corrected.LAST)


CASES = {
    "decay": sharp_front(corrected.PROBLEMS[0]),
    "decay_square": sharp_front(corrected.PROBLEMS[1]),
    "growth": sharp_front(corrected.PROBLEMS[2]),
    "fourfold": shrinking(FOURFOLD, 2),
    "square": shrinking({"kind": "cube"}, 2),
    "hexagon": shrinking({"kind": "hexagon"}, 2),
    "sphere": shrinking({}, 3),
    "ripple": ripple({}, 1.0),
    "ripple_fourfold": ripple(FOURFOLD, 1 - 15 * 0.05),
    "ripple_square": ripple({"kind": "cube", "delta": 0.5}, 2.25),
    "dendrite": dendrite(0),
    "dendrite_diagonal": dendrite(45),
}


def judge(name, case, results):
    """A row of the table, and whether the bar is right."""
    measure, limit = next(row for row in results.rows if row[0].name == case.measure)
    error, bar = limit.value / case.exact - 1, limit.bar / abs(case.exact)
    fault = "outside" if abs(error) > bar else "too wide" * (bar > max(5 * abs(error), 0.005))
    levels = ", ".join(f"{value / case.exact - 1:+.2%}" for value in measure.values)
    cells = (name, measure.name, levels, f"{limit.order:.1f}", f"{error:+.2%}", f"{bar:.2%}")
    return f"| {' | '.join(cells)} | {limit.verdict} | {fault or 'ok'} |", not fault


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("cases", metavar="CASE", nargs="*", help=", ".join(CASES))
    parser.add_argument("--out", type=Path, default=Path("runs/error_bars"))
    parser.add_argument("--finer", type=int, help="as for anisophase converge")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)}. Choose from {', '.join(CASES)}.")
    comm, passed = start_mpi(), True

    def say(text):
        if comm.rank == 0:
            print(text, flush=True)

    say("| Case | Measure | Levels' errors | Order | Limit's error | Bar | Verdict | Bar is |")
    say("|---|---|--:|--:|--:|--:|---|---|")
    with StopRequest() as stop:
        for name in options.cases or CASES:
            case = CASES[name]
            levels = create_levels(load_config(case.config), finer=options.finer)
            study = Study(levels, options.out / name, case.last, overwrite=True, quiet=True)
            if (results := run_study(study, stop, comm)) is None:
                return EXIT_STOPPED
            row, is_right = judge(name, case, results)
            say(row)
            passed &= is_right
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
