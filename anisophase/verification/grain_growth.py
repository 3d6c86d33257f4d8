"""Grain growth, with no numerical key but `resolution`. Lengths are in µm, and M·σ is 1 µm²/s.

A closed boundary sweeps the area Mσ∮γ dθ in a unit of time. By von Neumann and Mullins, a grain of
n sides gains (π/3)Mσ(n − 6). Two grains side by side under a third keep their shapes, and travel.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import asin, cos, pi, sin
from typing import Any

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

from anisophase.anisotropy import unit_vectors
from anisophase.config.schema.anisotropy import AnisotropyConfig
from anisophase.refinement.ranks import joined
from anisophase.runner.simulation import Simulation
from anisophase.verification.case import Case, Comparison, Resolution

type Section = dict[str, Any]

MICRON, ENERGY = 1e-6, 0.5
MOBILITY = MICRON**2 / ENERGY


def grain_growth(shapes: list[Section], sides: list[float], times: tuple[float, float]) -> Section:
    """The config of a box about the origin, whose steps land on the first of the `times`."""
    return {
        "material": {
            "process": "grain_growth",
            "boundary_energy": ENERGY,
            "boundary_mobility": MOBILITY,
        },
        "domain": {
            "lower": in_metres(-np.array(sides) / 2),
            "upper": in_metres(np.array(sides) / 2),
        },
        "initial": {"shapes": shapes},
        "output": {"times": [times[0]]},
        "time": {"end": times[1]},
    }


def in_metres(lengths: Any) -> Any:
    return (MICRON * np.asarray(lengths, dtype=float)).tolist()


def growth_rate(
    simulation: Simulation, grain: int, measure: Callable[[float], float] = lambda volume: volume
) -> float:
    """The mean rate of a measure of a grain's volume, from the first output time to the end."""
    config, found = simulation.config, []
    for time in (config.output.times[0], config.time.end):
        while simulation.time < time * (1 - 1e-9):
            simulation.step()
        volume = next(each.volume for each in simulation.grains() if each.number == grain)
        found.append(measure(volume / MICRON**config.dim))
    return (found[1] - found[0]) / (config.time.end - config.output.times[0])


@dataclass(frozen=True)
class Island:
    """A grain of radius 1 in a matrix, turned against it by so many `degrees`."""

    dim: int = 2
    anisotropy: Section | None = None
    degrees: float = 0.0

    def config(self) -> Section:
        ball = {"kind": "ball", "center": [0] * self.dim, "radius": MICRON}
        times = (0.02, 0.25) if self.dim == 2 else (0.01, 0.1)
        config = grain_growth([ball | {"orientation": self.degrees}], [2.5] * self.dim, times)
        if self.dim == 3:  # an eighth, between three mirrors
            config["domain"]["lower"] = [0, 0, 0]
        return config | {"anisotropy": self.anisotropy}

    def solve(self, level: Resolution) -> list[Comparison]:
        with Simulation(self.config() | {"resolution": level.name}) as simulation:
            if self.dim == 3:
                rate = growth_rate(simulation, 1, lambda eighth: (6 * eighth / pi) ** (2 / 3))
                return [Comparison("d(R²)/dt", rate, -4)]
            rate = growth_rate(simulation, 1)
        gamma, normals = AnisotropyConfig(**self.anisotropy or {}).build(2), unit_vectors(2, 3600)
        squares = gamma.gamma(normals) ** 2 + gamma.rotated(self.degrees).gamma(normals) ** 2
        return [Comparison("dA/dt", rate, -2 * pi * float(np.sqrt(squares / 2).mean()))]


@dataclass(frozen=True)
class Polygon:
    """A disc of radius 1 among so many sectors."""

    sides: int

    def config(self) -> Section:
        def ahead_of(ray: int) -> str:
            angle = 2 * pi * ray / self.sides + 0.1
            return f"({cos(angle):.15f}*y - {sin(angle):.15f}*x)"

        sectors = [
            {"kind": "level_set", "formula": f"min({ahead_of(ray)}, -{ahead_of(ray + 1)})"}
            for ray in range(self.sides)
        ]
        disc = {"kind": "ball", "center": [0, 0], "radius": MICRON}
        return grain_growth([*sectors, disc], [4, 4], (0.05, 0.35))

    def solve(self, level: Resolution) -> list[Comparison]:
        with Simulation(self.config() | {"resolution": level.name}) as simulation:
            rate = growth_rate(simulation, self.sides + 1)
        if self.sides == 6:  # it rests, so its error counts against the rate of seven sides
            return [Comparison("dA/dt + π/3", rate + pi / 3, pi / 3)]
        return [Comparison("dA/dt", rate, pi / 3 * (self.sides - 6))]


@dataclass(frozen=True)
class Junction:
    """The halves of two grains of width 1 under a third, which stores the energy `force`·σ.

    The boundary between the two has `ratio` times the energy of the others.
    """

    ratio: float
    force: float = 0.0

    def speed(self) -> float:
        """The root v of ∫ cos t dt/(force − v cos t) = ½, up to the slope a at the junction."""
        a = asin(self.ratio / 2)

        def excess(v: float) -> float:
            return float(quad(lambda t: cos(t) / (self.force - v * cos(t)), 0, a)[0] - 1 / 2)

        fastest = min(self.force, self.force / cos(a))
        return float(brentq(excess, fastest - 10, fastest - 1e-4))

    def config(self) -> Section:
        speed = self.speed()
        times = (0.12, 0.12 + min(0.25, 0.5 / abs(speed)))
        height = 1 + np.ceil(abs(speed) * times[1])
        front = np.sign(speed) * (0.5 - height / 2)
        stored = {"stored_energy": max(-self.force, 0) * ENERGY / MICRON}
        halves = [
            {
                "kind": "box",
                "center": in_metres([x, front - height]),
                "size": in_metres([1, 2 * height]),
            }
            for x in (-0.5, 0.5)
        ]
        config = grain_growth([half | stored for half in halves], [1, height], times)
        pair = {"grains": [1, 2], "energy": self.ratio * ENERGY}
        config["material"] |= {
            "boundary_energy": {"default": ENERGY, "pairs": [pair]},
            "stored_energy": max(self.force, 0) * ENERGY / MICRON,
        }
        return config

    def solve(self, level: Resolution) -> list[Comparison]:
        with Simulation(self.config() | {"resolution": level.name}) as simulation:
            speed, reach = -growth_rate(simulation, 3), 2 * pi * simulation.config.model.epsilon
            counts, places = grains_at_nodes(simulation)
        is_far = np.linalg.norm(places - np.median(places[counts > 2], axis=0), axis=1) > reach
        return [
            Comparison("speed", speed, self.speed()),
            Comparison("two grains", float(np.mean(counts[is_far & (counts > 1)] == 2)), 1),
        ]


def grains_at_nodes(simulation: Simulation) -> tuple[Any, Any]:
    """The number of grains at each node of the boundaries, and those nodes' places. Collective."""
    arrays, frame = simulation.state().arrays, simulation.frame()
    present = arrays["fraction_places"][arrays["fractions"][:, 0] > 0, 0]
    keys, counts = np.unique(present, return_counts=True)
    places = frame.points[np.searchsorted(frame.keys, keys)]
    return joined(simulation.comm, counts), joined(simulation.comm, places)


_SQUARE, _HEXAGON = {"kind": "cube", "delta": 0.1}, {"kind": "hexagon", "delta": 0.1}
PROBLEMS: dict[str, Island | Polygon | Junction] = {
    "Round grain": Island(),
    "Round grain in 3d": Island(3),
    "Square grain": Island(anisotropy=_SQUARE),
    "Hexagonal grain, turned by 20°": Island(anisotropy=_HEXAGON, degrees=20),
    **{f"Grain of {sides} sides": Polygon(sides) for sides in range(3, 10)},
    **{
        f"Junction, energy ratio {ratio:g}, force {force:g}": Junction(ratio, force)
        for ratio, forces in ((0.5, (0, 2)), (1, (0, 2, -10)), (1.5, (0, -2)))
        for force in forces
    },
}
CASES = tuple(
    Case.chosen(
        name,
        problem.solve,
        0.01 if name.startswith("Round") else 0.02,
        is_quick=name
        in ("Round grain", "Grain of 4 sides", "Junction, energy ratio 1.5, force -2"),
    )
    for name, problem in PROBLEMS.items()
)
