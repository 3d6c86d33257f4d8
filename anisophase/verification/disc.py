"""A coarse mesh of a quarter of the unit disc."""

import numpy as np
from scipy.spatial import Delaunay

from anisophase.meshfiles import CoarseMesh


def quarter_disc(rings: int) -> CoarseMesh:
    """With sides of about 1/rings, and the arc named `rim`."""
    points = [np.zeros((1, 2))]
    for ring in range(1, rings + 1):
        sines = np.sin(np.linspace(0, np.pi / 2, 2 * ring + 1))
        points.append(ring / rings * np.column_stack([sines[::-1], sines]))
    vertices = np.concatenate(points)
    rim = np.arange(len(vertices) - len(points[-1]), len(vertices))
    cells = np.sort(Delaunay(vertices).simplices.astype(np.int64))
    return CoarseMesh(vertices, cells, {"rim": np.column_stack([rim[:-1], rim[1:]])})
