"""The volume of a Wulff shape, from the mixed volumes of the ellipsoids whose sum it is.

Unlike a convex hull this needs no SciPy, whose import would slow the start of every run.
"""

import numpy as np

from anisophase.base.arrays import Floats


def volume_of_sum(g: Floats, directions: Floats) -> float:
    """For the ellipsoids with matrices `g`. In 3d it averages over evenly spread `directions`."""
    if g.shape[-1] == 2:
        determinants = np.linalg.det(g)
        traces = np.einsum("l,lij,mji->lm", determinants, np.linalg.inv(g), g)
        return float(_mixed_areas(traces, determinants).sum())
    # An ellipsoid is a mean of segments [−x, x], and the mixed volume of a segment and two bodies
    # is ⅔|x| times the mixed area of their shadows along it.
    symbol = np.cross(np.eye(3)[:, None], np.eye(3))
    mixed = np.einsum("iab,jcd,lac,mbd->lmij", symbol, symbol, g, g)
    volume = 0.0
    for x in np.linalg.cholesky(g) @ directions:
        traces = np.einsum("in,lmij,jn->lmn", x, mixed, x)
        areas = _mixed_areas(traces, np.einsum("lln->ln", traces) / 2)
        volume += 4 / 3 * float(areas.mean(axis=2).sum())
    return volume


def _mixed_areas(traces: Floats, determinants: Floats) -> Floats:
    """Of each pair of ellipses with matrices P and Q, from tr(adj(P) Q) and the determinants.

    It is half the perimeter of the ellipse with a² + b² = tr(adj(P) Q) and a²b² = det P det Q,
    which Gauss's arithmetic-geometric mean gives.
    """
    product = np.sqrt(np.maximum(determinants[:, None] * determinants, 1e-40 * traces**2))
    mean, root = np.sqrt(traces + 2 * product) / 2, np.sqrt(product)
    remainder = mean**2
    for power in range(1, 9):
        remainder = remainder - 2**power * ((mean - root) / 2) ** 2
        mean, root = (mean + root) / 2, np.sqrt(mean * root)
    return np.pi * remainder / mean
