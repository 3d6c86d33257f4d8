"""The dendrite that an undercooled melt would grow, roughly: enough to size a band and a mesh."""

import math
from dataclasses import dataclass

import numpy as np

from anisophase.anisotropy import SurfaceEnergy, unit_vectors
from anisophase.config.prescribed_data import initial_ws, outer_ws
from anisophase.config.schema.root import Config

# The selection constant σ* = 2Dd₀/(R²V) is that of the standard dendrite at its anisotropy, and
# in proportion to a weaker one. Even without any, a front breaks up into fingers.
_STANDARD_SELECTION, _STANDARD_SOFTNESS, _LEAST_SELECTION = 0.13, 0.75, 0.025
_PECLET_RANGE = (1e-12, 50.0)


@dataclass(frozen=True)
class Tip:
    radius: float  # of Ivantsov's parabola; the very tip is sharper
    speed: float


def undercoolings(config: Config) -> list[float]:
    """The least and the largest c(T_m − T)/L that the start and the boundary prescribe."""
    material = config.material
    assert material
    below = [
        material["melting_point"] - given for given in (*initial_ws(config), *outer_ws(config))
    ]
    below += [] if material.undercooling is None else [material.undercooling]
    shares = [x / material.unit_undercooling for x in below] or [0.0]
    return [min(shares), max(shares)]


def stiffnesses(gamma: SurfaceEnergy) -> np.ndarray:
    """Samples of γ + γ″ along some tangents, in units of the mean of γ."""
    normals, turn = gamma.normals(256), 1e-4
    tangents = np.roll(normals, 1, axis=0) * np.array([-1, 1, 2][: gamma.dim])[:, None]
    tangents -= normals * np.sum(normals * tangents, axis=0)
    tangents /= np.maximum(np.linalg.norm(tangents, axis=0), 1e-300)
    change = gamma.gradient(normals + turn * tangents) - gamma.gradient(normals)
    mean = gamma.gamma(unit_vectors(gamma.dim, 256)).mean()
    return np.asarray(np.sum(change * tangents, axis=0) / (turn * mean))


def expected_tip(config: Config) -> Tip | None:
    """From Ivantsov's heat flow, with the front's kinetics. None if nothing is undercooled."""
    from scipy.optimize import brentq

    material, undercooling = config.material, undercoolings(config)[1]
    assert material
    if undercooling <= _ivantsov(_PECLET_RANGE[0], config.dim):
        return None
    gamma = config.anisotropy.build(config.dim)
    softness = min(1 - stiffnesses(gamma).min(), 1)
    selection = max(_STANDARD_SELECTION * softness / _STANDARD_SOFTNESS, _LEAST_SELECTION)
    capillary = material.capillary_length * float(gamma.gamma(unit_vectors(config.dim, 256)).mean())
    attachment = (material.kinetic_coefficient or math.inf) * material.unit_undercooling

    def tip(peclet: float) -> Tip:
        radius = capillary / (selection * peclet)
        return Tip(radius, speed=2 * material.diffusivity * peclet / radius)

    def excess(log_peclet: float) -> float:
        peclet = math.exp(log_peclet)
        return _ivantsov(peclet, config.dim) + tip(peclet).speed / attachment - undercooling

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
