"""A round seed grows in a melt whose boundary is supercooled: the radial Stefan problem."""

from math import gamma, pi, sqrt

import numpy as np

from anisophase.anisotropy import isotropic
from anisophase.arrays import Floats
from anisophase.verification.case import Case, Comparison, Level
from anisophase.verification.experiment import ALPHA, MOBILITY, Experiment, mullins_sekerka

# The disc that draws the same flux from a small central seed as the square [−1, 1]² does.
CONFORMAL_RADIUS = 8 * sqrt(pi) / gamma(1 / 4) ** 2
_SUPERCOOLING = 10.0
_START, _SETTLING, _MEASURED = 0.25, 0.01, 0.07  # the first radius, and two gains in radius


def speed(radius: Floats) -> Floats:
    """dR/dt, from `eq:MSb`, `eq:MSc` and `eq:wD`."""
    drive = _SUPERCOOLING - ALPHA / radius
    return MOBILITY * drive / (2 * radius * np.log(CONFORMAL_RADIUS / radius))


def time_to_grow(start: float, end: float) -> float:
    nodes, weights = np.polynomial.legendre.leggauss(16)
    return float(weights @ (1 / speed(start + (end - start) * (nodes + 1) / 2))) * (end - start) / 2


def grow(level: Level) -> list[Comparison]:
    def distance(x: Floats) -> Floats:
        return _START - np.hypot(*x)

    boundary = {"w": -_SUPERCOOLING, "sides": ["x+", "y+"]}
    with Experiment(mullins_sekerka, isotropic(2), level, distance, boundary=boundary) as run:
        run.advance(time_to_grow(_START, _START + _SETTLING))
        before = sqrt(4 * run.record.volume / pi)
        duration = run.advance(time_to_grow(before, before + _MEASURED))
        after = sqrt(4 * run.record.volume / pi)
    gain = after - before
    return [Comparison("mean dR/dt", gain / duration, gain / time_to_grow(before, after))]


CASES = (Case("Circle", grow, 0.02, Level(0.021, 16, 128, 1e-4).ladder(3), quick=2),)
