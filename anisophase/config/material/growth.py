"""The dendrite that an undercooled melt would grow, roughly: enough to size a band and a mesh."""

import math
from dataclasses import dataclass

from anisophase.anisotropy import SurfaceEnergy, unit_vectors
from anisophase.config.material.features import stiffnesses

# The selection constant σ* = 2Dd₀/(R²V) is that of the standard dendrite at its anisotropy, and
# in proportion to a weaker one. Even without any, a front breaks up into fingers.
_STANDARD_SELECTION, _STANDARD_SOFTNESS, _LEAST_SELECTION = 0.13, 0.75, 0.025
_PECLET_RANGE = (1e-12, 50.0)


@dataclass(frozen=True)
class Tip:
    radius: float  # of Ivantsov's parabola; the very tip is sharper
    speed: float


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
