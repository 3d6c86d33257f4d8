"""The edge of a film retracts by surface diffusion, in the long run like t^(2/5).

Lengths are in units of the film's thickness, and V = −Δₛκ.
"""

from math import log

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.shapes import PROFILES
from anisophase.verification.case import Case, Comparison, Level
from anisophase.verification.experiment import ALPHA, rows_of
from anisophase.verification.sharp_film import edge_places

_DEGREES, _GAP = 120.0, 2  # the film ends in a quarter circle, this far from the box's side


def _distances(box: tuple[int, int], times: Floats, level: Level) -> Floats:
    """How far the edge has gone at each of `times`."""
    profile, length = PROFILES["obstacle"], box[0]

    def initial(x: Floats) -> Floats:
        depth = 1 - np.hypot(np.minimum(x[0] - _GAP - 1, 0), x[1])
        return profile.curve(depth / level.epsilon)

    config = {
        "domain": {"lower": [0, 0], "upper": box},
        "mesh": {"coarse": length * level.coarse, "fine": length * level.fine},
        "model": {"equation": "cahn_hilliard", "epsilon": level.epsilon}
        | {"mobility": "degenerate", "alpha": ALPHA}
        | {"theta": profile.c_psi * ALPHA * level.epsilon / 2},
        "boundary": {"contact_angle": {"y-": _DEGREES}},
        "time": {"scheme": "second_order", "adaptive": True, "tolerance": 4e-3}
        | {"step": level.tau, "end": float(times[-1])},
    }
    records = rows_of(config, initial=initial)
    wetted = np.interp(times, [r.time for r in records], [r.extra["wetted_area"] for r in records])
    return np.asarray(length - _GAP - wetted)


def _sharp_distance(length: int, end: float) -> float:
    """Extrapolated from two runs whose steps are of first order."""
    arc = np.linspace(0, np.pi / 2, 20)
    x = np.append(1 - np.cos(arc), np.linspace(1.1, length - _GAP, 10 * length))
    curve = np.array([x, np.append(np.sin(arc), np.ones(10 * length))])
    rough, fine = (
        edge_places(curve, end * np.linspace(0, 1, steps + 1) ** 3, degrees=_DEGREES, spacing=0.1)
        for steps in (80, 160)
    )
    return float(2 * fine[-1] - rough[-1])


def early(level: Level) -> list[Comparison]:
    box, end = (12, 3), 10.0
    (distance,) = _distances(box, np.array([end]), level)
    return [Comparison("distance", distance, _sharp_distance(box[0], end))]


def late(level: Level) -> list[Comparison]:
    """The exponent is that of x = a + bt^p through three times. It nears 2/5 from above."""
    box, times = (72, 6), np.geomspace(100, 1000, 3)
    distances = _distances(box, times, level)
    first, second = np.diff(distances)
    return [
        Comparison("exponent", log(second / first) / log(times[1] / times[0]), 2 / 5),
        Comparison("distance", distances[-1], _sharp_distance(box[0], times[-1])),
    ]


_LEVELS = (Level(0.2, 1, 16, 1e-5),)
CASES = (
    Case("Until t = 10", early, 0.02, _LEVELS, quick=1),
    Case("Until t = 1000", late, 0.05, _LEVELS, quick=0),
)
