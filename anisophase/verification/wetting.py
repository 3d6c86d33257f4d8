"""A crystal on a wall comes to rest as a round cap, or as Winterbottom's cut Wulff shape."""

from dataclasses import dataclass
from functools import partial
from math import copysign, cos, pi, radians
from typing import Any

import numpy as np

from anisophase.anisotropy import Anisotropy, hexagon, isotropic
from anisophase.base.arrays import Floats
from anisophase.shapes import PROFILES
from anisophase.simulation.record import StepRecord
from anisophase.verification.case import Case, Comparison, Level
from anisophase.verification.experiment import gauge, mullins_sekerka, rows_of

_EXTENT = 0.85  # of the crystal, along the wall or away from it
_DURATION = 1.0
_OFF = 0.05  # the share of the angle by which a start is off; the bound is 2%


@dataclass(frozen=True)
class Cap:
    """The part of the Wulff shape above the height γ(ν) cos θ. In 3d, γ must be isotropic."""

    gamma: Anisotropy
    degrees: float

    @property
    def top(self) -> float:
        return float(self.gamma.gamma(np.eye(self.gamma.dim)[-1]))

    @property
    def cut(self) -> float:
        return self.top * cos(radians(self.degrees))

    @property
    def height(self) -> float:
        return self.top - self.cut

    def half_widths(self) -> Floats:
        """At evenly spaced heights y, from the wall up: the least (γ(n) − y n_y)/n_x."""
        heights = np.linspace(self.cut, self.top, 500)
        angles = np.linspace(0, pi, 2001)[1:-1]
        normals = np.zeros((self.gamma.dim, len(angles)))
        normals[0], normals[-1] = np.sin(angles), np.cos(angles)
        supports = self.gamma.gamma(normals) - np.outer(heights, normals[-1])
        return np.asarray((supports / normals[0]).min(axis=1))

    @property
    def volume(self) -> float:
        """Of the part that is computed: a half in 2d, and an eighth in 3d."""
        widths = self.half_widths()
        sections = widths if self.gamma.dim == 2 else pi / 8 * widths**2
        return float(np.trapezoid(sections, dx=self.height / (len(widths) - 1)))


def settle(potential: str, cap: Cap, start: Cap, level: Level) -> StepRecord:
    """Mullins–Sekerka flow from the shape of `start`, on a wall with the angle of `cap`."""
    gamma, dim = cap.gamma, cap.gamma.dim
    up = np.eye(dim)[-1]
    size = _EXTENT / max(start.height, start.half_widths().max())

    def initial(x: Floats) -> Floats:
        from_centre = np.abs(x[:dim] + size * start.cut * up[:, None])
        return PROFILES[potential].curve((size - gauge(gamma, from_centre)) / level.epsilon)

    config: dict[str, Any] = {
        "domain": {"lower": [0] * dim, "upper": [1] * dim, "wedge": dim == 3},
        "mesh": {"coarse": level.coarse, "fine": level.fine},
        "model": mullins_sekerka(level) | {"potential": potential},
        "anisotropy": {"kind": "matrices", "matrices": gamma.matrices.tolist()},
        "boundary": {"contact_angle": {"y-" if dim == 2 else "z-": cap.degrees}},
        "measure": {"origin": [0] * dim, "directions": [up.tolist()]},
        "time": {"scheme": "second_order", "adaptive": True, "tolerance": 0.1}
        | {"step": level.tau, "end": _DURATION},
    }
    return rows_of(config, initial=initial)[-1]


def _ends(potential: str, cap: Cap, level: Level) -> list[StepRecord]:
    """From either side, since the mesh can pin a cap. In 3d, only from that away from 90°."""
    offs = (-_OFF, _OFF) if cap.gamma.dim == 2 else (copysign(_OFF, cap.degrees - 90),)
    return [settle(potential, cap, Cap(cap.gamma, cap.degrees * (1 + off)), level) for off in offs]


def _size(cap: Cap, found: StepRecord) -> float:
    """By the volume at the end, since the quartic's bulk takes up some of the crystal."""
    return float((found.volume / cap.volume) ** (1 / cap.gamma.dim))


def _worst(comparisons: list[Comparison]) -> Comparison:
    return max(comparisons, key=lambda comparison: abs(comparison.error))


def round_cap(potential: str, dim: int, degrees: float, level: Level) -> list[Comparison]:
    cap = Cap(isotropic(dim), degrees)
    ends = _ends(potential, cap, level)
    return [
        _worst([Comparison("θ", end.extra["apparent_angle"], degrees) for end in ends]),
        _worst([Comparison("height", end.tips[0], _size(cap, end) * cap.height) for end in ends]),
    ]


def faceted_cap(degrees: float, level: Level) -> list[Comparison]:
    cap = Cap(hexagon(0.01), degrees)
    ends, base = _ends("obstacle", cap, level), cap.half_widths()[0]
    return [
        _worst([Comparison("height", end.tips[0], _size(cap, end) * cap.height) for end in ends]),
        _worst([Comparison("base", e.extra["wetted_area"], _size(cap, e) * base) for e in ends]),
    ]


_EPSILONS = {"obstacle": 0.05, "quartic": 0.032}  # for h = 1/64
_ANGLES = {2: (30, 60, 120, 150), 3: (60, 120, 150)}  # a sphere's 30° needs far finer cells
_QUICK = {("obstacle", 2, 60), ("quartic", 2, 150)}


def _round_case(potential: str, dim: int, degrees: int) -> Case:
    epsilon = _EPSILONS[potential]
    levels = Level(epsilon, 8, 64, 1e-3).ladder(3)[1:]
    if dim == 3:  # at 150° the base is small, and the quartic needs more cells
        coarse = 10 if (potential, degrees) == ("quartic", 150) else 8
        levels = (Level(epsilon, coarse, 8 * coarse, 1e-3),)
    return Case(
        f"{'Circular' if dim == 2 else 'Spherical'} cap, {degrees}°, {potential}",
        partial(round_cap, potential, dim, degrees),
        0.02,
        levels,
        quick=int((potential, dim, degrees) in _QUICK),
    )


_FACETED = (Level(0.028, 8, 128, 1e-3),)
CASES = (
    *(
        _round_case(potential, dim, degrees)
        for dim, angles in _ANGLES.items()
        for potential in _EPSILONS
        for degrees in angles
    ),
    *(
        Case(f"Hexagon, {degrees}°", partial(faceted_cap, degrees), 0.02, _FACETED, quick=0)
        for degrees in (60, 120)
    ),
)
