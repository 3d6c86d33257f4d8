"""A film's edge under V = −Δₛκ, by following a polygon: a reference that uses no phase field.

The steps are those of Barrett, Garcke and Nürnberg's parametric finite elements.
"""

from math import cos, radians

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline
from scipy.sparse.linalg import spsolve

from anisophase.base.arrays import Floats


def edge_places(curve: Floats, times: Floats, *, degrees: float, spacing: float) -> Floats:
    """At each of `times`. The `curve` (2, n) runs from the wall y = 0 to a mirror on the right."""
    places = [curve[0, 0]]
    for tau in np.diff(times):
        curve = _step(_evenly_spaced(curve, spacing), tau, degrees)
        places.append(curve[0, 0])
    return np.array(places)


def _evenly_spaced(curve: Floats, spacing: float) -> Floats:
    arcs = np.append(0, np.cumsum(np.linalg.norm(np.diff(curve), axis=0)))
    wanted = np.linspace(0, arcs[-1], round(arcs[-1] / spacing) + 1)
    return np.asarray(CubicSpline(arcs, curve, axis=1)(wanted))


def _step(curve: Floats, tau: float, degrees: float) -> Floats:
    """Solves κn = x_ss and V = −κ_ss together, for the moves along x and y and for κ."""
    count, edges = curve.shape[1], np.diff(curve)
    difference = sparse.diags([-1.0, 1.0], [0, 1], shape=(count - 1, count))
    stiffness = difference.T @ sparse.diags(1 / np.linalg.norm(edges, axis=0)) @ difference
    n_x, n_y = (sparse.diags(abs(difference).T @ part / 2) for part in (-edges[1], edges[0]))
    matrix = sparse.bmat(
        [[stiffness, None, n_x], [None, stiffness, n_y], [n_x, n_y, -tau * stiffness]], format="csr"
    )
    forces = np.concatenate([-stiffness @ curve[0], -stiffness @ curve[1], np.zeros(count)])
    forces[0] -= cos(radians(degrees))  # Young's law
    free = np.delete(np.arange(3 * count), [count - 1, count])  # the last x, and the first y
    moves = np.zeros(3 * count)
    moves[free] = spsolve(matrix[free][:, free], forces[free])
    return curve + moves[: 2 * count].reshape(2, count)
