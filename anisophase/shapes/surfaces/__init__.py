"""From the bytes of an STL or another surface file to the solid that it bounds.

Faults raise ValueError, with a remedy.
"""

import numpy as np

from anisophase.shapes.surfaces.files import read_polygons
from anisophase.shapes.surfaces.shells import closed_shells
from anisophase.shapes.surfaces.solid import Solid

MOST_TRIANGLES = 2_000_000
_MISSING_POINTS = "some of its faces name points that it lacks. Export it again."


def read_surface(raw: bytes, suffix: str) -> Solid:
    try:
        polygons = read_polygons(raw, suffix)
    except OverflowError:
        raise ValueError(_MISSING_POINTS) from None
    points, corners = polygons.points, polygons.corners
    if not (count := int((polygons.sizes - 2).clip(min=0).sum())):
        raise ValueError("it holds no triangles or other faces. Export the surface as STL.")
    if count > MOST_TRIANGLES:
        raise ValueError(
            f"it has {count} triangles, and the limit is {MOST_TRIANGLES}. Decimate it."
        )
    if corners.min() < 0 or corners.max() >= len(points):
        raise ValueError(_MISSING_POINTS)
    if not (np.abs(points[corners]) < 1e100).all():
        raise ValueError("some of its coordinates are not finite numbers. Export it again.")
    return Solid(closed_shells(points, polygons.triangles()))
