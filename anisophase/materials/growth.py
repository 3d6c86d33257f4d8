"""How an undercooled melt would freeze, roughly: enough to size a band and a mesh."""

import math
from dataclasses import dataclass

import numpy as np

from anisophase.anisotropy import SurfaceEnergy, unit_vectors
from anisophase.geometry.features import stiffnesses

# The selection constant σ* = 2Dd₀/(R²V) is that of the standard dendrite at its anisotropy, and
# in proportion to a weaker one. Even without any, a front breaks up into fingers.
_STANDARD_SELECTION, _STANDARD_SOFTNESS, _LEAST_SELECTION = 0.13, 0.75, 0.025
_PECLET_RANGE = (1e-12, 50.0)
# The thickness times an undercooling, over Γ, is the force on the band over that of its potential.
LARGEST_DRIVE = 10.0  # this much may act while the start relaxes
_PER_SEED = {"quartic": 1 / 3, "obstacle": 1 / 4}


@dataclass(frozen=True)
class Tip:
    radius: float  # of Ivantsov's parabola; the very tip is sharper
    speed: float


def seed_share(critical_radii: float, potential: str, *, least: float) -> float:
    """The band's thickness over the radius of a seed of that size.

    Near its critical radius a seed's fate hangs on its curvature. Far above, it soon grows.
    """
    return float(np.clip(critical_radii / 24, least, _PER_SEED[potential]))


def breakdown_speed(*, partition: float, capillary: float) -> float | None:
    """The least at which Mullins and Sekerka's theory lets a ripple on an alloy's front grow.

    Lengths are in ΔT₀/G, and speeds in DG/ΔT₀. None if the front is stable at all speeds.
    """
    speeds = np.geomspace(1, 1e3, 7000)[:, None]
    waves = np.geomspace(1e-2, 1, 60) * np.sqrt(speeds / capillary)
    stiffness = 1 + capillary * waves**2
    decay = np.hypot(speeds / 2, waves) - speeds / 2
    grows = (decay * (speeds - stiffness) > partition * speeds * stiffness).any(axis=1)
    return float(speeds[grows.argmax(), 0]) if grows.any() else None


def expected_tip(
    gamma: SurfaceEnergy,
    *,
    undercooling: float,
    capillary_length: float,
    diffusivity: float,
    attachment: float,
) -> Tip | None:
    """From Ivantsov's heat flow. `attachment` is the front's speed per unit of `undercooling`."""
    from scipy.optimize import brentq

    softness = min(1 - stiffnesses(gamma).min(), 1)
    selection = max(_STANDARD_SELECTION * softness / _STANDARD_SOFTNESS, _LEAST_SELECTION)
    capillary = capillary_length * float(gamma.gamma(unit_vectors(gamma.dim, 256)).mean())

    def tip(peclet: float) -> Tip:
        radius = capillary / (selection * peclet)
        return Tip(radius, speed=2 * diffusivity * peclet / radius)

    def excess(log_peclet: float) -> float:
        peclet = math.exp(log_peclet)
        return _ivantsov(peclet, gamma.dim) + tip(peclet).speed / attachment - undercooling

    low, high = map(math.log, _PECLET_RANGE)
    if excess(low) >= 0:
        return None
    return tip(math.exp(brentq(excess, low, high) if excess(high) > 0 else high))


def _ivantsov(peclet: float, dim: int) -> float:
    """The undercooling at which a parabola or a paraboloid grows with RV/(2D) = `peclet`."""
    from scipy.special import erfcx, exp1

    if dim == 2:
        return float(math.sqrt(math.pi * peclet) * erfcx(math.sqrt(peclet)))
    return float(peclet * math.exp(peclet) * exp1(peclet))
