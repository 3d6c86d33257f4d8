"""A ripple of finite height under Mullins–Sekerka flow, as a sharp front in cosine modes."""

import numpy as np
from scipy.integrate import solve_ivp

from anisophase.anisotropy import Anisotropy
from anisophase.base.arrays import Floats

DEPTH = 0.5  # from the front's mean height to the walls, which no flux crosses


def crest_heights(
    gamma: Anisotropy, amplitude: float, times: Floats, *, conduction: float, modes: int = 12
) -> Floats:
    """y(0, t) of the front that starts as amplitude · cos(πx). `conduction` is b₀α/θ.

    On either side w is a sum of harmonic modes, fitted to the curvature on the front.
    """
    x = (np.arange(4 * modes) + 0.5) / (4 * modes)
    k = np.pi * np.arange(modes)
    cosines, sines = np.cos(np.outer(x, k)), np.sin(np.outer(x, k))

    def flux(y: Floats, slope: Floats, w: Floats, wall: float) -> Floats:
        """∂w/∂y − y′ ∂w/∂x on the front, from the side of that wall."""
        phases = np.outer(y - wall, k)
        even, odd = np.cosh(phases) / np.cosh(k * wall), np.sinh(phases) / np.cosh(k * wall)
        weights = np.linalg.lstsq(cosines * even, w)[0]
        return np.asarray((cosines * odd + slope[:, None] * sines * even) @ (k * weights))

    def change(_time: float, heights: Floats) -> Floats:
        y, slope, bend = cosines @ heights, -sines @ (k * heights), -cosines @ (k**2 * heights)
        # γ + γ″ is Σ det G/γ_G³, and the normal's length turns y″ into the curvature.
        normals = np.array([-slope, np.ones_like(slope)])
        stiffness = sum(
            np.linalg.det(matrix) / np.sum(normals * (matrix @ normals), axis=0) ** 1.5
            for matrix in gamma.matrices
        )
        w = -stiffness * bend
        speed = conduction / 2 * (flux(y, slope, w, DEPTH) - flux(y, slope, w, -DEPTH))
        return np.asarray(np.linalg.lstsq(cosines, speed)[0])

    start = amplitude * np.eye(modes)[1]
    solution = solve_ivp(change, (0, times[-1]), start, "LSODA", times, rtol=1e-8, atol=1e-11)
    return np.asarray(solution.y.sum(axis=0))
