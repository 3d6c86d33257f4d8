"""A dilute alloy, with no numerical key but `resolution`.

The dendrites' references are the limits of scripts/benchmarks/plain_alloy.c. On its usual cells of
0.4ε, Karma's dendrite tends to 151.5 d₀ as ε falls. But those cells hold the tip back: at
ε = 2.55 d₀ it is at 148.1, 150.3 and 151.4 on cells of 0.57ε, 0.4ε and 0.28ε. The limit of both is
154.1 ± 0.5. That of the second alloy is 133.5 ± 0.2.

A pulled flat front should come to stand on the solidus. A ripple of wavenumber q on it grows at
ω = (Dp − V)(V/D − S) − kVS, with S = (G + Γq²)/ΔT₀ and p = V/2D + √(V²/4D² + q² + ω/D).
"""

from dataclasses import dataclass
from functools import partial
from math import ceil, pi
from typing import Any

import numpy as np

from anisophase.runner.simulation import Simulation
from anisophase.simulation.record import StepRecord
from anisophase.verification.case import Case, Comparison, Resolution
from anisophase.verification.experiment import rows_of

type Section = dict[str, Any]

MELTING_POINT, SLOPE, DIFFUSIVITY = 900.0, -3.0, 2e-9
_COMPOSITION = 1.5
_SLOPE_OF_RIPPLE = 0.02  # at its steepest


def _alloy(partition: float, **keys: object) -> Section:
    return {
        "process": "alloy_solidification",
        "melting_point": MELTING_POINT,
        "liquidus_slope": SLOPE,
        "partition_coefficient": partition,
        "composition": _COMPOSITION,
        "diffusivity": DIFFUSIVITY,
        **keys,
    }


@dataclass(frozen=True)
class Dendrite:
    """Lengths are in d₀, and times in d₀²/D, for the melt on the liquidus at its temperature."""

    supersaturation: float
    partition: float
    anisotropy: float
    seed: float
    end: float
    tip: float  # at the end
    solid: float  # halfway to it, over that melt's composition

    capillary_length = 2e-8

    @property
    def on_liquidus(self) -> float:
        return _COMPOSITION / (1 - (1 - self.partition) * self.supersaturation)

    def config(self, degrees: float = 0) -> Section:
        """With its arms at that angle to the mesh."""
        length, direction = self.capillary_length, np.array([1.0, 1.0 if degrees else 0.0])
        halfway = self.tip / 2 * length * direction / np.linalg.norm(direction)
        return {
            "material": _alloy(
                self.partition,
                gibbs_thomson=-SLOPE * (1 - self.partition) * self.on_liquidus * length,
                undercooling=SLOPE * (_COMPOSITION - self.on_liquidus),
            ),
            "anisotropy": {"kind": "fourfold", "strength": self.anisotropy, "rotate": degrees},
            "domain": {"lower": [0, 0], "upper": [330 * length] * 2, "wedge": True},
            "initial": {
                "shapes": [{"kind": "ball", "center": [0, 0], "radius": self.seed * length}]
            },
            "measure": {"directions": [direction], "probes": [halfway]},
            "time": {"end": self.end * length**2 / DIFFUSIVITY},
        }


KARMA = Dendrite(0.55, 0.15, 0.02, seed=22, end=5000, tip=154.1, solid=0.147)
SECOND = Dendrite(0.45, 0.4, 0.035, seed=30, end=6000, tip=133.5, solid=0.3945)
_KARMA_ON_GRID = 151.5  # the limit of thin bands on cells of 0.4ε, as they are commonly used


def _grown(case: Dendrite, degrees: float, level: Resolution, unknown: str | None) -> StepRecord:
    numerics = {"resolution": level.name, "model": {"unknown": unknown}}
    return rows_of(case.config(degrees) | numerics)[-1]


def dendrite(
    case: Dendrite,
    level: Resolution,
    *,
    degrees: float = 0,
    unknown: str | None = None,
    tip: float | None = None,
) -> list[Comparison]:
    record = _grown(case, degrees, level, unknown)
    return [
        Comparison("tip, d₀", record.tips[0] / case.capillary_length, tip or case.tip),
        Comparison("solid", record.probes["composition_1"] / case.on_liquidus, case.solid),
    ]


@dataclass(frozen=True)
class Pulled:
    partition: float
    gibbs_thomson: float
    gradient: float
    speed: float

    @property
    def freezing_range(self) -> float:
        return SLOPE * _COMPOSITION * (1 - 1 / self.partition)

    def material(self) -> Section:
        pulling = {"gradient": self.gradient, "speed": self.speed}
        return _alloy(self.partition, gibbs_thomson=self.gibbs_thomson, directional=pulling)

    def growth_rate(self, wavenumber: float) -> float:
        """Mullins and Sekerka's: the larger root of a quadratic for the decay p of the solute."""
        speed, reach = self.speed, DIFFUSIVITY / self.speed
        held = (self.gradient + self.gibbs_thomson * wavenumber**2) / self.freezing_range
        # ω = Dp² − Vp − Dq² by diffusion, and (Dp − V)(V/D − S) − kVS by the balance at the front.
        linear = 2 / reach - held
        constant = (1 / reach - held + self.partition * held) / reach - wavenumber**2
        decay = linear / 2 + np.emath.sqrt(linear**2 / 4 - constant)  # complex, if it oscillates
        return float(np.real(DIFFUSIVITY * (decay**2 - wavenumber**2) - speed * decay))


def flat_front(case: Pulled, level: Resolution) -> list[Comparison]:
    """From a uniform melt on the liquidus, in a narrow strip."""
    reach, thermal = DIFFUSIVITY / case.speed, case.freezing_range / case.gradient
    end = (thermal + 8 * reach / case.partition) / case.speed
    config = {
        "material": case.material(),
        "resolution": level.name,
        "domain": {"lower": [-4 * reach, 0], "upper": [8 * reach, reach / 8], "follow": "x"},
        "initial": {"shapes": [{"kind": "level_set", "formula": "-x"}]},
        "measure": {"probes": [[case.speed * end - thermal - reach / 2, 0]]},
        "time": {"end": end},
    }
    record = rows_of(config)[-1]
    below = MELTING_POINT + SLOPE * _COMPOSITION - record.extra["tip_temperature"]
    return [
        Comparison("undercooling, K", below, case.freezing_range),
        Comparison("solid", record.probes["composition_1"], _COMPOSITION),
    ]


def ripple(case: Pulled, wavelength: float, level: Resolution) -> list[Comparison]:
    """The rate over one e-fold, once the solute has found the ripple's own pattern."""
    wavenumber, half = 2 * pi / wavelength, wavelength / 2
    rate, front = case.growth_rate(wavenumber), -case.freezing_range / case.gradient
    settled = 3 / (rate + DIFFUSIVITY * wavenumber**2 + case.speed**2 / (4 * DIFFUSIVITY))
    end = settled + 1 / abs(rate)
    height = _SLOPE_OF_RIPPLE / wavenumber * min(np.exp(-rate * end), 1)
    ahead = wavelength * ceil((case.speed * end + 4 * DIFFUSIVITY / case.speed) / wavelength)
    surface = f"{front} + {height}*cos({wavenumber}*y) - x"
    config = {
        "material": case.material(),
        "resolution": level.name,
        "domain": {"lower": [front - wavelength, 0], "upper": [front + ahead, half]},
        "initial": {"composition": "steady", "shapes": [{"kind": "level_set", "formula": surface}]},
        "time": {"end": end},
    }
    rows = []
    with Simulation(config) as simulation:
        while not simulation.finished:
            if simulation.step().time > settled:
                (crystal,) = simulation.crystals()  # its moment about the middle is the ripple's
                rows.append((simulation.time, crystal.volume * (half / 2 - crystal.center[1])))
    times, moments = np.array(rows).T
    return [Comparison("rate, 1/s", float(np.polyfit(times, np.log(moments), 1)[0]), rate)]


def closed_box(level: Resolution) -> list[Comparison]:
    """A crystal grows as its box cools, through many new meshes, with diffusion in the solid."""
    liquidus, side = MELTING_POINT + SLOPE * _COMPOSITION, 3e-6
    cooling = {"temperature": f"{liquidus - 2} - 1000*t", "solid_diffusivity": DIFFUSIVITY / 20}
    config = {
        "material": _alloy(0.3, gibbs_thomson=2e-7, **cooling),
        "resolution": level.name,
        "anisotropy": {"kind": "fourfold", "strength": 0.03, "rotate": 20},
        "domain": {"lower": [0, 0], "upper": [side, side], "periodic": ["y"]},
        "initial": {"shapes": [{"kind": "ball", "center": [0, side / 5], "radius": side / 4}]},
        "time": {"end": 6e-4},
    }
    solute = [row.extra["solute"] for row in rows_of(config)]
    worst = max(solute, key=lambda amount: abs(amount - solute[0]))
    return [Comparison("mean composition", worst / side**2, solute[0] / side**2)]


_SLOW = Pulled(0.6, gibbs_thomson=5e-7, gradient=3e5, speed=2e-4)
_FAST = Pulled(0.25, gibbs_thomson=1.5e-7, gradient=5e4, speed=1e-4)
CASES = (
    Case.chosen("Karma's dendrite", partial(dendrite, KARMA), 0.02, is_quick=True),
    Case.chosen(
        "The same for u, on like cells",
        partial(dendrite, KARMA, unknown="u", tip=_KARMA_ON_GRID),
        0.01,
        is_quick=True,
    ),
    Case.chosen("Second alloy, along the axes", partial(dendrite, SECOND), 0.02),
    Case.chosen("Second alloy, along the diagonals", partial(dendrite, SECOND, degrees=45), 0.02),
    Case.chosen("Flat front", partial(flat_front, _SLOW), 0.01),
    Case.chosen("Growing ripple", partial(ripple, _FAST, 12e-6), 0.03, is_quick=True),
    Case.chosen("Decaying ripple", partial(ripple, _FAST, 2.2e-6), 0.03),
    Case.chosen("Solute in a closed box", closed_box, 1e-10, is_quick=True),
)
