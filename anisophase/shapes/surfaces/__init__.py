"""From the bytes of an STL or another surface file to the solid that it bounds.

Faults raise ValueError, with a remedy.
"""

import numpy as np

from anisophase.shapes.surfaces.files import read_triangles
from anisophase.shapes.surfaces.shells import closed_shells
from anisophase.shapes.surfaces.solid import Solid

MOST_TRIANGLES = 2_000_000


def read_surface(raw: bytes, suffix: str) -> Solid:
    points, triangles = read_triangles(raw, suffix)
    if not len(triangles):
        raise ValueError("it holds no triangles. Export the surface as STL.")
    if len(triangles) > MOST_TRIANGLES:
        raise ValueError(
            f"it has {len(triangles)} triangles, and the limit is {MOST_TRIANGLES}. Decimate it."
        )
    if triangles.min() < 0 or triangles.max() >= len(points):
        raise ValueError("some of its faces name points that it lacks. Export it again.")
    if not (np.abs(points[triangles]) < 1e100).all():
        raise ValueError("some of its coordinates are not finite numbers. Export it again.")
    return Solid(closed_shells(points, triangles))
