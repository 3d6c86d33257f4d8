"""Mullins–Sekerka decay and growth with model.band_correction, each posed as a plain config."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import pi
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from anisophase.anisotropy import Anisotropy, cube, isotropic
from anisophase.base.arrays import Floats
from anisophase.convergence.measures import rate, read_measures
from anisophase.runner.simulation import Simulation
from anisophase.verification import growth
from anisophase.verification.case import Case, Comparison, Level
from anisophase.verification.decay import mullins_sekerka_rate
from anisophase.verification.experiment import ALPHA, MOBILITY, mullins_sekerka
from anisophase.verification.ripple import DEPTH, crest_heights

LAST = 0.75  # the share of each run over which its rate is taken
_AMPLITUDE, _SEED, _SUPERCOOLING = 0.15, 0.25, 10.0
_SAMPLES = 400


@dataclass(frozen=True)
class Problem:
    """`measure` is one that `anisophase converge` prints. `exact` gives it for the run's times."""

    name: str
    sections: dict[str, Any]
    end: float
    measure: str
    exact: Callable[[Floats], float]
    levels: tuple[Level, ...]

    def config(self, level: Level) -> dict[str, Any]:
        return self.sections | {
            "domain": {"lower": [0, 0], "upper": [1, 1]},
            "mesh": {"coarse": level.coarse, "fine": level.fine},
            "model": mullins_sekerka(level) | {"band_correction": True},
            "time": {"step": level.tau, "end": self.end, "scheme": "second_order"},
        }

    def exact_value(self) -> float:
        return self.exact(np.linspace(0, self.end, _SAMPLES))

    def solve(self, level: Level) -> list[Comparison]:
        """Collective."""
        with Simulation(self.config(level)) as run:
            rows = [run.record.columns()]
            while not run.finished:
                rows.append(run.step().columns())
        table = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        found = {
            m.name: m.values[0] for m in read_measures(run.config, [table], last=LAST).measures
        }
        return [Comparison(self.measure, found.get(self.measure, np.nan), self.exact_value())]


def _late_rate(times: Floats, values: Floats) -> float:
    return rate(times, values, (1 - LAST) * times[-1], times[-1])


def _decay_rate(gamma: Anisotropy, times: Floats) -> float:
    heights = crest_heights(gamma, _AMPLITUDE, times, conduction=MOBILITY * ALPHA)
    return -_late_rate(times, np.log(heights))


def _area_rate(times: Floats) -> float:
    def speed(_time: float, radius: Floats) -> Floats:
        return growth.speed(radius, growth.CONFORMAL_RADIUS)

    radii = solve_ivp(speed, (0, times[-1]), [_SEED], t_eval=times, rtol=1e-10, atol=1e-12).y[0]
    return _late_rate(times, pi / 4 * radii**2)


def _ripple(name: str, gamma: Anisotropy, epsilon: float) -> Problem:
    end = 0.5 / mullins_sekerka_rate(gamma)
    front = {"kind": "level_set", "formula": f"{DEPTH} + {_AMPLITUDE}*cos(pi*x) - y"}
    sections = {
        "anisotropy": {"kind": "matrices", "matrices": gamma.matrices.tolist()},
        "initial": {"inside": -1, "shapes": [front]},
        "measure": {"origin": [0, DEPTH], "directions": [[0, 1]]},
    }
    levels = Level(epsilon, 16, 64, end / 16).ladder(3)
    return Problem(name, sections, end, "tip_1 decay rate", partial(_decay_rate, gamma), levels)


def _seed() -> Problem:
    sections = {
        "initial": {"inside": -1, "shapes": [{"kind": "ball", "center": [0, 0], "radius": _SEED}]},
        "boundary": {"w": -_SUPERCOOLING, "sides": ["x+", "y+"]},
    }
    levels = Level(0.03, 16, 64, 2e-4).ladder(3)
    return Problem("Growth of a round seed", sections, 4e-3, "volume rate", _area_rate, levels)


# With thinner bands on these meshes, the pull of the grid on the crest hides the order.
PROBLEMS = (
    _ripple("Decay of a ripple", isotropic(2), 0.07),
    _ripple("Decay of a ripple, γ(n) = 1.5", cube(2, 0.5), 0.04),
    _seed(),
)
CASES = tuple(Case(p.name, p.solve, 0.01, p.levels, quick=2) for p in PROBLEMS)
