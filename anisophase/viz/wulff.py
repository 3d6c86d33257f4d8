"""The Frank diagram and the Wulff shape. Both are convex, so Matplotlib can draw them in 3d."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from scipy.spatial import ConvexHull

from anisophase.anisotropy import SurfaceEnergy, unit_vectors
from anisophase.viz.mirrors import Array
from anisophase.viz.saving import replacing, require_suffix

_ELEVATION, _AZIMUTH = 28.0, -72.0
_LIGHT = np.array([-0.1, -0.5, 0.86])
_DIRECTIONS = 4096


def frank_points(anisotropy: SurfaceEnergy) -> Array:
    """Points (d, n) with γ(p) = 1; in 2d anticlockwise."""
    normals = sample_normals(anisotropy)
    return normals / anisotropy.gamma(normals)


def draw_wulff(anisotropy: SurfaceEnergy, out: Path) -> None:
    require_suffix(out, [".png", ".svg", ".pdf"])
    figure = Figure(figsize=(9, 4.7), dpi=130)
    figure.subplots_adjust(left=0.08, right=0.95, bottom=0.11, top=0.92, wspace=0.25)
    panels = (
        ("Frank diagram: γ(p) ≤ 1", frank_points(anisotropy), "#e9a04b"),
        ("Wulff shape", anisotropy.gradient(sample_normals(anisotropy)), "#5b9bd5"),
    )
    for number, (title, points, colour) in enumerate(panels, start=1):
        axes = figure.add_subplot(1, 2, number, projection="3d" if anisotropy.dim == 3 else None)
        reach = 1.1 * np.abs(points).max()
        for name in "xyz"[: anisotropy.dim]:
            axes.set(**{f"{name}lim": (-reach, reach), f"{name}label": name})
        axes.locator_params(nbins=5)
        axes.set_title(title)
        (draw_solid if anisotropy.dim == 3 else draw_region)(axes, points, colour)
    with replacing(out) as draft:
        figure.savefig(draft)


def sample_normals(anisotropy: SurfaceEnergy) -> Array:
    """Dense on the Wulff shape's facets, and even for the sake of its corners."""
    count = _DIRECTIONS // anisotropy.normals(1).shape[1] + 64
    normals = np.hstack([anisotropy.normals(count), unit_vectors(anisotropy.dim, _DIRECTIONS)])
    return normals[:, np.argsort(np.arctan2(normals[1], normals[0]))]


def draw_region(axes: Any, points: Array, colour: str) -> None:
    axes.fill(*points, facecolor=colour, edgecolor="#14233c", linewidth=1.5, zorder=2)
    axes.set_aspect("equal")
    axes.grid(color="0.9")


def draw_solid(axes: Any, points: Array, colour: str) -> None:
    hull = ConvexHull(points.T, qhull_options="QJ")
    elevation, azimuth = np.radians([_ELEVATION, _AZIMUTH])
    eye = [np.cos(azimuth), np.sin(azimuth), np.tan(elevation)]
    # The faces of a convex body that look at the eye never hide each other.
    visible = hull.equations[:, :3] @ eye > 0
    brightness = 0.68 + 0.42 * hull.equations[visible, :3] @ _LIGHT
    shades = np.clip(np.outer(brightness, to_rgb(colour)), 0, 1)
    faces = points.T[hull.simplices[visible]]
    axes.add_collection3d(
        Poly3DCollection(faces, facecolors=shades, antialiased=False, rasterized=True)
    )
    axes.set_proj_type("ortho")
    axes.view_init(_ELEVATION, _AZIMUTH)
    axes.set_box_aspect((1, 1, 1))
