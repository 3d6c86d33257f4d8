"""Both Cahn–Hilliard flows turn a circle into the Wulff shape of its area."""

from functools import partial
from math import sqrt

import numpy as np

from anisophase.anisotropy import Anisotropy, cube, hexagon
from anisophase.arrays import Floats
from anisophase.errors import SolverError
from anisophase.verification.case import Case, Comparison, Level
from anisophase.verification.experiment import (
    ALPHA,
    C_PSI,
    Experiment,
    Model,
    mullins_sekerka,
    shape_comparison,
    surface_diffusion,
)

_RADIUS = 0.65
_AT_REST = 2e-5  # the relative change of W on the interface, and of the tips, over ten steps


def relax(model: Model, gamma: Anisotropy, level: Level) -> list[Comparison]:
    def distance(x: Floats) -> Floats:
        return _RADIUS - np.hypot(*x)

    with Experiment(model, gamma, level, distance, scheme="semi_implicit") as run:
        _come_to_rest(run, level)
        found = run.record
    wulff = gamma.wulff_volume()
    radius = sqrt(4 * found.volume / wulff)
    return [
        Comparison("E", 4 * found.energy, 2 * C_PSI * wulff * radius),
        Comparison("w", found.interface_w, -ALPHA / radius),
        Comparison("tip", *shape_comparison(gamma, found, radius)),
    ]


def _come_to_rest(run: Experiment, level: Level) -> None:
    # However long a semi-implicit step is, it does no more than curvature flow does in a time ε².
    while run.record.step < 10 * (_RADIUS / level.epsilon) ** 2:
        before = np.array([run.record.interface_w, *run.record.tips])
        run.advance(10 * level.tau)
        if np.allclose([run.record.interface_w, *run.record.tips], before, rtol=_AT_REST, atol=0):
            return
    raise SolverError(f"The crystal is still moving after {run.record.step} steps.")


CASES = (
    Case(
        "Surface diffusion, hexagon",
        partial(relax, surface_diffusion, hexagon(0.01)),
        0.01,
        Level(0.025, 16, 64, 1e-2).ladder(3),
        quick=2,
    ),
    Case(
        "Mullins–Sekerka, square",
        partial(relax, mullins_sekerka, cube(2, 0.01)),
        0.01,
        Level(0.07, 16, 64, 1e-2).ladder(3),
        quick=2,
    ),
)
