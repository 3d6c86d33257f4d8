"""The limits that the band puts on the time step, in the solver's unit of time."""

from math import pi

import numpy as np

from anisophase.anisotropy import unit_vectors
from anisophase.base.arrays import Floats
from anisophase.problem.coefficients import Band, Conservation


def kinetic_factors(band: Band, *, gamma_factor: bool) -> Floats:
    """The factor of ε∂u/∂t in the Allen–Cahn equation, for a sample of normals.

    The factor is 1 with `gamma_factor`, and γ/β without it.
    """
    if gamma_factor:
        return np.ones(1)
    normals = unit_vectors(band.gamma.dim, 256)
    gamma = band.gamma.gamma(normals)
    return gamma / band.beta.gamma(normals) if band.beta else gamma


def implicit_step_bound(band: Band, balance: Conservation | None, *, gamma_factor: bool) -> float:
    """The τ below which a step of the implicit scheme is a strictly convex problem.

    For Cahn–Hilliard this is the paper's step bound times min γ², since p·B(q)p ≥ γ(p)².
    """
    if balance is None:
        return band.epsilon**2 * float(kinetic_factors(band, gamma_factor=gamma_factor).min())
    twice_the_barrier = 1.0 if band.is_bounded else 0.5
    largest_mobility = max(balance.mobility or twice_the_barrier, balance.mobility_minus or 0)
    stiffness = 2 * band.profile.c_psi * band.epsilon**3 / balance.alpha
    return stiffness * balance.theta / largest_mobility * band.gamma.minimum() ** 2


def least_step(balance: Conservation | None) -> float:
    """The shortest adaptive step with heat capacity and no kinetics; 0 for other models.

    The band acts like a negative kinetic coefficient. If nothing offsets this coefficient, U jumps
    at the start however short the step is, and in a cold melt the front runs away. The lag of a
    semi-implicit step of this length offsets the coefficient. The step need not be longer than the
    time in which heat crosses the band.
    """
    if not (balance and balance.mobility and balance.capacity):
        return 0.0
    band, mobility = balance.band, max(balance.mobility, balance.mobility_minus or 0)
    integral = pi / 4 if band.is_bounded else 2**0.5
    band_kinetics = balance.theta / mobility * band.epsilon * integral
    if balance.kinetic_coefficient + balance.band_kinetics > 0.01 * band_kinetics:
        return 0.0
    return band.thickness**2 * min(band_kinetics / balance.alpha, balance.capacity / mobility)
