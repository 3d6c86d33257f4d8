"""Colours that make a surface look like ice under coloured lamps: clear faces and bright edges."""

import numpy as np
import pyvista
from matplotlib.colors import to_rgb
from scipy.sparse import csr_array

from anisophase.viz.mirrors import Array

_BODY, _EDGE = "#0e3278", "#f4fcff"
# Each lamp's direction, as right, up and towards the camera, and its colour.
_LAMPS = (
    ((-0.35, 0.75, 0.55), "#4a9ad8"),
    ((-0.9, -0.35, 0.25), "#8a4f9e"),
    ((0.9, -0.25, 0.35), "#35c0b0"),
)
_SHEEN = 1.0  # how much nearer lamps shade a flat face from one end to the other
_FACE_OPACITY = 0.36  # of a face that looks at the camera; it rises to 1 as the face turns away
_SMOOTHING = 6  # rounds of averaging, which hide the mesh's pattern on a facet
_EDGE_BEND = 0.1  # where the mean of the nearby normals is this much shorter than 1, an edge is lit


def ice_colours(surface: pyvista.PolyData, screen: Array, *, edges_only: bool = False) -> Array:
    """Red, green, blue and opacity at each point. The rows of `screen` point right and up."""
    axes = np.array([*screen, np.cross(*screen)])
    mean = _mean_normals(surface) @ axes.T
    length = np.linalg.norm(mean, axis=1, keepdims=True).clip(1e-12)
    normals = mean / length * np.where(mean[:, 2:] < 0, -1, 1)
    places = (np.asarray(surface.points) - surface.center) @ axes.T / surface.length
    facing = normals + _SHEEN * places
    colours = np.array(to_rgb(_BODY)) + sum(
        (facing @ direction).clip(0)[:, None] ** 2 * to_rgb(colour) for direction, colour in _LAMPS
    )
    opacity = _FACE_OPACITY + (1 - _FACE_OPACITY) * (1 - normals[:, 2:]) ** 2
    edge = ((1 - length) / _EDGE_BEND).clip(0, 1)
    if edges_only:
        return np.hstack([np.ones_like(colours), 0.45 * edge])
    face = np.hstack([colours.clip(0, 1), opacity])
    return np.asarray((1 - edge) * face + edge * [*to_rgb(_EDGE), 1])


def _mean_normals(surface: pyvista.PolyData) -> Array:
    """The mean by area of the unit normals near each point. It is shorter than 1 at an edge."""
    triangles = np.asarray(surface.regular_faces, dtype=np.int64)
    first, second, third = np.asarray(surface.points)[triangles.T]
    normals = np.cross(second - first, third - first)
    numbers = np.repeat(np.arange(len(triangles)), 3)
    shape = (surface.n_points, len(triangles))
    touching = csr_array((np.ones(triangles.size), (triangles.ravel(), numbers)), shape=shape)
    sums = touching @ np.column_stack([normals, np.linalg.norm(normals, axis=1)])
    for _ in range(_SMOOTHING):
        sums = touching @ (touching.T @ sums)
    return np.asarray(sums[:, :3] / sums[:, 3:].clip(np.finfo(float).tiny))
