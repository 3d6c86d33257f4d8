"""Rough estimates of how an undercooled melt freezes, which suffice to choose ε and the mesh."""

import math
from dataclasses import dataclass

import numpy as np

from anisophase.anisotropy import SurfaceEnergy
from anisophase.geometry.features import stiffnesses

# The selection constant σ* = 2Dd₀/(R²V) is the standard dendrite's, scaled in proportion to the
# anisotropy. It has a lower limit, since even an isotropic front breaks up into fingers.
_STANDARD_SELECTION, _STANDARD_SOFTNESS, _LEAST_SELECTION = 0.13, 0.75, 0.025
_PECLET_RANGE = (1e-12, 50.0)
# The band's thickness times the undercooling, over Γ, is the ratio of the driving force to the
# force of the potential.
LARGEST_DRIVE = 10.0  # the largest ratio that may act while the initial condition relaxes
_PER_SEED = {"quartic": 1 / 3, "obstacle": 1 / 4}


@dataclass(frozen=True)
class Tip:
    """The radius and the speed of a dendrite's tip."""

    radius: float  # of Ivantsov's parabola; the very tip is sharper
    speed: float


def seed_share(critical_radii: float, potential: str, *, least: float) -> float:
    """The ratio of the band's thickness to the radius of a seed, given in critical radii.

    Near the critical radius, the curvature decides whether a seed grows, so the band must be thin.
    A much larger seed soon grows in any case.
    """
    return float(np.clip(critical_radii / 24, least, _PER_SEED[potential]))


def unstable_speeds(*, partition: float, capillary: float) -> tuple[float, float] | None:
    """The range of speeds in which an alloy's flat front is unstable, by Mullins and Sekerka.

    Lengths are in ΔT₀/G, and speeds in DG/ΔT₀. The range lies between the onset of constitutional
    undercooling and the limit of absolute stability. It is None if the front is always stable.
    """
    absolute = 1 / (partition * capillary)
    speeds = np.geomspace(1, max(absolute, 1), 20_000)[:, None]
    wavenumbers = np.geomspace(1e-2, 1, 60) * np.sqrt(speeds / capillary)
    stiffness = 1 + capillary * wavenumbers**2
    decay = np.hypot(speeds / 2, wavenumbers) - speeds / 2
    grows = (decay * (speeds - stiffness) > partition * speeds * stiffness).any(axis=1)
    return (float(speeds[grows].min()), float(speeds[grows].max())) if grows.any() else None


def expected_tip(
    gamma: SurfaceEnergy,
    *,
    undercooling: float,
    capillary_length: float,
    diffusivity: float,
    attachment: float,
) -> Tip | None:
    """The tip of a free dendrite, from Ivantsov's solution and the selection constant σ*.

    `attachment` is the front's speed per unit of `undercooling`. The result is None if the
    undercooling is too small for any growth.
    """
    from scipy.optimize import brentq

    softness = min(1 - stiffnesses(gamma).min(), 1)
    selection = max(_STANDARD_SELECTION * softness / _STANDARD_SOFTNESS, _LEAST_SELECTION)
    capillary = capillary_length * gamma.mean()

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
