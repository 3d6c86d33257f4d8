"""The laws of the three processes, through `material` and with no numerical key but `resolution`.

The data are in SI units, and none of them is near 1, so that a misplaced factor shows.
"""

from collections.abc import Callable
from functools import partial
from math import log, pi
from typing import Any

import numpy as np

from anisophase.anisotropy import unit_vectors
from anisophase.base.arrays import Floats
from anisophase.config.schema.anisotropy import AnisotropyConfig
from anisophase.runner.simulation import Simulation
from anisophase.verification.case import Case, Comparison, Resolution

type Section = dict[str, Any]

SIGMA, MOBILITY, MULLINS = 0.8, 2e-13, 3e-31
RADIUS, WAVELENGTH = 5e-6, 4e-7
_SLOPE = 0.02  # of the ripple; its square is the error of linear theory, times up to 6
NICKEL = {
    "process": "solidification",
    "surface_energy": 0.37,
    "melting_point": 1728,
    "latent_heat": 2.35e9,
    "heat_capacity": 5.42e6,
    "conductivity": 84,
}
_CAPILLARY, _DIFFUSIVITY = 0.37 * 1728 * 5.42e6 / 2.35e9**2, 84 / 5.42e6
# V·d₀/D at Δ = 0.55, by the Green's function method: Karma and Rappel, Phys. Rev. E 57, 4323.
_STEADY_SPEED = 0.0170
_FOURFOLD = {"kind": "fourfold", "strength": 0.05}


def _history(simulation: Simulation, measure: Callable[[Simulation], float]) -> Floats:
    """Rows of the times and of the measure, from the start to the end."""
    rows = [(simulation.time, measure(simulation))]
    while not simulation.finished:
        simulation.step()
        rows.append((simulation.time, measure(simulation)))
    return np.array(rows).T


def shrink(anisotropy: Section, dim: int, level: Resolution) -> list[Comparison]:
    """Under V = Mσκ_γ a curve loses the area Mσ∮γ dθ in unit time, and a sphere 4Mσ of R²."""
    gamma = AnisotropyConfig(**anisotropy).build(dim)
    mean_gamma = float(gamma.gamma(unit_vectors(dim, 4096)).mean())
    rate = -2 * (dim - 1) * MOBILITY * SIGMA * mean_gamma  # of the R² of a ball of its volume
    ball = pi if dim == 2 else 4 * pi / 3
    config = {
        "material": {"process": "curvature_flow", "surface_energy": SIGMA, "mobility": MOBILITY},
        "resolution": level.name,
        "anisotropy": anisotropy,
        "domain": {"lower": [0] * dim, "upper": [1.5 * RADIUS] * dim, "wedge": dim == 3},
        "initial": {
            "shapes": [{"kind": "wulff", "center": [0] * dim, "volume": ball * RADIUS**dim}]
        },
        "time": {"end": RADIUS**2 / (-2 * rate)},
    }
    copies = 4 if dim == 2 else 16
    with Simulation(config) as simulation:
        times, volumes = _history(simulation, lambda run: copies * run.record.volume)
    if dim == 2:
        return [
            Comparison(
                "dA/dt, µm²/s", 1e12 * (volumes[-1] - volumes[0]) / times[-1], 1e12 * pi * rate
            )
        ]
    first, last = (volumes[[0, -1]] / ball) ** (2 / 3)
    return [Comparison("d(R²)/dt, µm²/s", 1e12 * (last - first) / times[-1], 1e12 * rate)]


def ripple(anisotropy: Section, stiffness: float, level: Resolution) -> list[Comparison]:
    """Under V = −BΔₛκ_γ the height of a shallow ripple falls at the rate B(γ + γ″)k⁴."""
    wavenumber = 2 * pi / WAVELENGTH
    rate = MULLINS * stiffness * wavenumber**4
    surface = f"{_SLOPE / wavenumber}*cos({wavenumber}*x) - y"
    config = {
        "material": {
            "process": "surface_diffusion",
            "surface_energy": SIGMA,
            "mullins_coefficient": MULLINS,
        },
        "resolution": level.name,
        "anisotropy": anisotropy,
        "domain": {"lower": [0, -WAVELENGTH / 4], "upper": [WAVELENGTH / 2, WAVELENGTH / 4]},
        "initial": {"shapes": [{"kind": "level_set", "formula": surface}]},
        "time": {"end": 1 / rate},
    }
    with Simulation(config) as simulation:
        # The crystal's centre is off the middle in proportion to the ripple's height.
        times, offsets = _history(
            simulation, lambda run: run.crystals()[0].center[0] - WAVELENGTH / 4
        )
    found = log(offsets[0] / offsets[-1]) / times[-1]
    return [Comparison("decay rate, 1/h", 3600 * found, 3600 * rate)]


def dendrite(degrees: float, level: Resolution) -> list[Comparison]:
    """Nickel at the standard undercooling, with its arms at this angle to the mesh."""
    end, side = 50_000 * _CAPILLARY**2 / _DIFFUSIVITY, 1280 * _CAPILLARY
    config = {
        "material": NICKEL | {"undercooling": 0.55 * 2.35e9 / 5.42e6},
        "resolution": level.name,
        "anisotropy": _FOURFOLD | {"rotate": degrees},
        "domain": {"lower": [0, 0], "upper": [side, side], "wedge": True},
        "initial": {"shapes": [{"kind": "ball", "center": [0, 0], "radius": 15 * _CAPILLARY}]},
        "measure": {"directions": [[1, 1 if degrees else 0]]},
        "time": {"end": end},
    }
    with Simulation(config) as simulation:
        times, tips = _history(simulation, lambda run: run.record.tips[0])
    speed = (tips[-1] - np.interp(0.9 * end, times, tips)) / (0.1 * end)
    return [Comparison("V, m/s", float(speed), _STEADY_SPEED * _DIFFUSIVITY / _CAPILLARY)]


CASES = (
    Case.chosen("Fourfold crystal", partial(shrink, _FOURFOLD, 2), 0.01, is_quick=True),
    Case.chosen("Square", partial(shrink, {"kind": "cube"}, 2), 0.01),
    Case.chosen("Hexagon", partial(shrink, {"kind": "hexagon"}, 2), 0.01),
    Case.chosen("Sphere", partial(shrink, {}, 3), 0.01),
    Case.chosen("Ripple", partial(ripple, {}, 1.0), 0.02, is_quick=True),
    Case.chosen("Ripple, fourfold", partial(ripple, _FOURFOLD, 1 - 15 * 0.05), 0.02),
    # The square with δ = ½ has γ = 1 + δ and γ + γ″ = 1/δ + δ² on its sides.
    Case.chosen("Ripple, γ(n) = 1.5", partial(ripple, {"kind": "cube", "delta": 0.5}, 2.25), 0.02),
    Case.chosen("Dendrite along the axes", partial(dendrite, 0), 0.02),
    Case.chosen("Dendrite along the diagonals", partial(dendrite, 45), 0.02),
)
