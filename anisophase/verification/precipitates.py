"""Precipitation, with no numerical key but `resolution`.

A round crystal is compared with a sharp front in one radial coordinate. A reservoir on the sides of
a square or a cube acts on a small crystal in its centre like one on a circle or a sphere, whose
radius follows from the Green's function of that box.

Two particles in opposite corners of a box form a lattice with their mirror images. Each is a point
source to a high order, and Madelung's sum for the lattice gives the flow between them.

Under attachment control, a convex crystal's support function h(θ) obeys
∂h/∂t = μβ(S − ℓ(γ + γ″)/(h + h″)), which is solved by finite differences.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import log, pi, sqrt
from typing import Any

import numpy as np
from scipy.integrate import quad, solve_ivp

from anisophase.base.arrays import Floats
from anisophase.config.schema.anisotropy import AnisotropyConfig
from anisophase.simulation.record import StepRecord
from anisophase.verification.case import Case, Comparison, Resolution
from anisophase.verification.experiment import rows_of
from anisophase.verification.growth import CONFORMAL_RADIUS

type Section = dict[str, Any]

SIGMA, TEMPERATURE, MOLAR_VOLUME, DIFFUSIVITY = 0.2, 873.0, 7.1e-6, 3e-18
CAPILLARY_LENGTH = SIGMA * MOLAR_VOLUME / (8.314462618 * TEMPERATURE)
RADIUS = 2e-8
_MADELUNG_OF_ROCK_SALT, _MADELUNG_OF_CAESIUM_CHLORIDE = 1.747565, 1.762675
# The radius of the round reservoir that acts like a box, over half the side of that box.
_ROUND_RESERVOIR = {2: CONFORMAL_RADIUS, 3: 2 / _MADELUNG_OF_ROCK_SALT}
_RADIAL_POINTS, _ANGLES = 200, 720


def precipitating(solubility: float, supersaturation: float, **keys: object) -> Section:
    """The `material` of the studies' solution, with any further keys."""
    return {
        "process": "precipitation",
        "surface_energy": SIGMA,
        "temperature": TEMPERATURE,
        "molar_volume": MOLAR_VOLUME,
        "diffusivity": DIFFUSIVITY,
        "solubility": solubility,
        "supersaturation": supersaturation,
        **keys,
    }


def _mirrored_box(dim: int, side: float) -> Section:
    return {"lower": [0] * dim, "upper": [side] * dim, "wedge": True}


def _solved(rate: Callable[..., Any], start: Any, end: float, **options: Any) -> Any:
    return solve_ivp(rate, (0, end), start, "BDF", rtol=1e-8, atol=1e-11, **options)


def _ends(config: Section, level: Resolution) -> tuple[StepRecord, StepRecord]:
    """A run's first and last rows."""
    first, *_, last = rows_of(config | {"resolution": level.name})
    return first, last


@dataclass(frozen=True)
class RoundCrystal:
    """A disc or a sphere of `RADIUS` in a box with a reservoir, until it has the radius `last`.

    Lengths are in `RADIUS`.
    """

    dim: int
    solubility: float
    supersaturation: float
    last: float
    side: float = 8.0
    attachment_speed: float = np.inf

    def duration(self) -> float:
        """The time that a sharp front takes, with ξ = ln(r/R)/ln(R_reservoir/R) as coordinate."""
        outer, dim = _ROUND_RESERVOIR[self.dim] * self.side, self.dim
        xi = np.linspace(0, 1, _RADIAL_POINTS + 1)
        slowness = DIFFUSIVITY / (self.attachment_speed * RADIUS)
        unit = abs(self.supersaturation) * self.solubility  # time is in RADIUS²/(D·unit)

        def rate(_: float, state: Floats) -> Floats:
            radius, span = state[0], log(outer / state[0])
            at_rest = (dim - 1) * CAPILLARY_LENGTH / (RADIUS * radius)
            conductance = 1 / (2 * xi[1] * span * radius)
            conductance /= 1 / self.solubility - 1 - at_rest
            speed = conductance * (4 * state[1] - state[2] - 3 * at_rest)
            speed /= 1 + 3 * conductance * slowness
            excess = np.array([at_rest + slowness * speed, *state[1:], self.supersaturation])
            slope, bend = (excess[2:] - excess[:-2]) / (2 * xi[1]), np.diff(excess, 2) / xi[1] ** 2
            r = radius * np.exp(span * xi[1:-1])
            diffusion = (bend / span**2 + (dim - 2) * slope / span) / r**2
            drift = slope * (1 - xi[1:-1]) * speed / (radius * span)
            return np.array([speed, *(diffusion + drift)]) / unit

        def has_arrived(_: float, state: Floats) -> float:
            return float(state[0] - self.last)

        has_arrived.terminal = True  # type: ignore[attr-defined]
        start = [1.0, *[self.supersaturation] * (_RADIAL_POINTS - 1)]
        scaled = _solved(rate, start, 1e6, events=has_arrived).t_events[0][0]
        return float(scaled * RADIUS**2 / (DIFFUSIVITY * unit))

    def config(self) -> Section:
        is_slow = np.isfinite(self.attachment_speed)
        kinetics = {"attachment_speed": self.attachment_speed} if is_slow else {}
        return {
            "material": precipitating(self.solubility, self.supersaturation, **kinetics),
            "domain": _mirrored_box(self.dim, self.side * RADIUS),
            "boundary": {
                "w": self.solubility * (1 + self.supersaturation),
                "sides": ["x+", "z+"][: self.dim - 1],
            },
            "initial": {"shapes": [{"kind": "ball", "center": [0] * self.dim, "radius": RADIUS}]},
            "time": {"end": self.duration()},
        }

    def solve(self, level: Resolution) -> list[Comparison]:
        first, last = _ends(self.config(), level)
        change = RADIUS * ((last.volume / first.volume) ** (1 / self.dim) - 1)
        return [Comparison("change of R, nm", 1e9 * change, 1e9 * RADIUS * (self.last - 1))]


@dataclass(frozen=True)
class TwoParticles:
    """Particles of `RADIUS` and `larger` times that, until the first has shrunk to `last`."""

    dim: int
    solubility: float
    larger: float = 1.5
    last: float = 0.7
    side: float = 4.0

    def duration(self) -> float:
        dim = self.dim

        def time_per_radius(small: float) -> float:
            large = (1 + self.larger**dim - small**dim) ** (1 / dim)
            resistance = log((CONFORMAL_RADIUS * self.side) ** 2 / (2 * small * large))
            if dim == 3:
                lattice = 2 * _MADELUNG_OF_CAESIUM_CHLORIDE / (sqrt(3) * self.side)
                resistance = 1 / small + 1 / large - lattice
            return float(resistance * small ** (dim - 1) / ((dim - 1) * (1 / small - 1 / large)))

        rate = DIFFUSIVITY * CAPILLARY_LENGTH * self.solubility / (1 - self.solubility)
        return float(quad(time_per_radius, self.last, 1)[0] * RADIUS**3 / rate)

    def config(self) -> Section:
        corner, dim = self.side * RADIUS, self.dim
        return {
            "material": precipitating(self.solubility, (dim - 1) * CAPILLARY_LENGTH / RADIUS),
            "domain": _mirrored_box(dim, corner),
            "initial": {
                "shapes": [
                    {"kind": "ball", "center": [0] * dim, "radius": RADIUS},
                    {"kind": "ball", "center": [corner] * dim, "radius": self.larger * RADIUS},
                ]
            },
            "time": {"end": self.duration()},
        }

    def solve(self, level: Resolution) -> list[Comparison]:
        first, last = (row.extra["least_radius"] for row in _ends(self.config(), level))
        return [Comparison("change of R, nm", 1e9 * (last - first), 1e9 * RADIUS * (self.last - 1))]


@dataclass(frozen=True)
class SlowFaces:
    """A disc that grows under attachment control, to about three times its size."""

    anisotropy: Section
    kinetic_anisotropy: Section
    degrees: tuple[float, ...]  # of the rays to a face and to a corner

    supersaturation = 4 * CAPILLARY_LENGTH / RADIUS
    solubility, attachment_speed = 1e-4, 1e-18
    end = 2 * RADIUS / (attachment_speed * supersaturation)

    def tips(self) -> Floats:
        """The sharp front's distances along the rays at the end, in `RADIUS`."""
        angles = 2 * pi * np.arange(_ANGLES) / _ANGLES
        normals = np.array([np.cos(angles), np.sin(angles)])
        gamma, beta = (
            AnisotropyConfig(**given).build(2).gamma(normals)
            for given in (self.anisotropy, self.kinetic_anisotropy)
        )

        def face_lengths(support: Floats) -> Floats:
            """Those of the polygon with this support function, up to a factor."""
            neighbours = np.roll(support, 1) + np.roll(support, -1)
            return np.asarray(neighbours - 2 * np.cos(angles[1]) * support)

        def rate(_: float, support: Floats) -> Floats:
            curvature = face_lengths(gamma) / face_lengths(support) / RADIUS
            speed = beta * (self.supersaturation - CAPILLARY_LENGTH * curvature)
            return np.asarray(self.attachment_speed * speed * self.end / RADIUS)

        pattern = sum(np.roll(np.eye(_ANGLES), shift, axis=0) for shift in (-1, 0, 1))
        support = _solved(rate, np.ones(_ANGLES), 1, jac_sparsity=pattern).y[:, -1]
        cosines = np.cos(angles - np.radians(self.degrees)[:, None])
        return np.asarray((support / np.maximum(cosines, 1e-9)).min(axis=1))

    def config(self) -> Section:
        turns = np.radians(self.degrees)
        return {
            "material": precipitating(
                self.solubility, self.supersaturation, attachment_speed=self.attachment_speed
            ),
            "anisotropy": self.anisotropy,
            "kinetic_anisotropy": self.kinetic_anisotropy,
            "domain": {"lower": [0, 0], "upper": [6 * RADIUS] * 2},
            "boundary": {"w": self.solubility * (1 + self.supersaturation), "sides": ["x+", "y+"]},
            "initial": {"shapes": [{"kind": "ball", "center": [0, 0], "radius": RADIUS}]},
            "measure": {"directions": np.column_stack([np.cos(turns), np.sin(turns)]).tolist()},
            "time": {"end": self.end},
        }

    def solve(self, level: Resolution) -> list[Comparison]:
        found, exact = np.array(_ends(self.config(), level)[1].tips) / RADIUS, self.tips()
        return [
            Comparison("advance of a face, R", found[0] - 1, exact[0] - 1),
            Comparison("advance of a corner, R", found[1] - 1, exact[1] - 1),
            Comparison("corner over face", found[1] / found[0], exact[1] / exact[0]),
        ]


_SQUARE, _HEXAGON = {"kind": "cube", "delta": 0.05}, {"kind": "hexagon", "delta": 0.05}
PROBLEMS: dict[str, RoundCrystal | TwoParticles | SlowFaces] = {
    "Disc that grows": RoundCrystal(2, 1e-2, 0.04, last=1.5),
    "Disc that grows, solubility 1e-6": RoundCrystal(2, 1e-6, 0.04, last=1.5),
    "Disc that dissolves": RoundCrystal(2, 1e-2, -0.5, last=0.6),
    "Disc in a rich solution": RoundCrystal(2, 0.2, 0.3, last=1.5, side=16),
    "Disc with slow attachment": RoundCrystal(2, 1e-3, 0.05, last=1.5, attachment_speed=1e-13),
    "Sphere that grows": RoundCrystal(3, 1e-4, 0.08, last=1.4),
    "Sphere that dissolves": RoundCrystal(3, 4e-3, -0.2, last=0.7),
    "Two discs that ripen": TwoParticles(2, 1e-6),
    "Two spheres that ripen": TwoParticles(3, 1e-4),
    "Square by attachment": SlowFaces({}, _SQUARE, (0, 45)),
    "Hexagon by attachment, with facets": SlowFaces(_HEXAGON, _HEXAGON, (90, 0)),
}
CASES = tuple(
    Case.chosen(
        name,
        problem.solve,
        0.03 if isinstance(problem, SlowFaces) else 0.02,
        is_quick=name == "Two discs that ripen",
    )
    for name, problem in PROBLEMS.items()
)
