"""Sharp grain boundaries on a sheet of triangles, from the fields `grain` and `boundary`."""

import numpy as np
import pyvista

from anisophase.viz.geometry import Simplices
from anisophase.viz.mirrors import Array

# A divided triangle has its corners 0 to 2, the points 3 to 5 on the edges after them, and a
# middle 6. Each corner keeps two pieces.
_PIECES = np.array([[0, 3, 6], [0, 6, 5], [1, 4, 6], [1, 6, 3], [2, 5, 6], [2, 6, 4]])


def divided(sheet: Simplices, *, inside: int) -> tuple[Simplices, pyvista.PolyData]:
    """The triangles, cut so that each has one grain, and the lines of the cuts in the crystal."""
    grains = sheet.fields["grain"][sheet.cells]
    is_crossed = grains != np.roll(grains, -1, axis=1)
    is_mixed = is_crossed.any(axis=1)
    cells, is_crossed = sheet.cells[is_mixed], is_crossed[is_mixed]
    weights = _weights(sheet.fields["boundary"][cells], is_crossed)
    points = weights @ sheet.points[cells]
    u = np.einsum("npc,nc->np", weights, sheet.fields["u"][cells])

    own = np.repeat(grains[is_mixed], _PIECES.size // 3)
    numbers = len(sheet.points) + np.arange(len(own)).reshape(-1, 3)
    pieces = Simplices(
        np.concatenate([sheet.points, points[:, _PIECES].reshape(-1, points.shape[-1])]),
        np.concatenate([sheet.cells[~is_mixed], numbers]),
        {
            "u": np.append(sheet.fields["u"], u[:, _PIECES]),
            "grain": np.append(sheet.fields["grain"], own),
        },
    )
    triangles, edges = np.nonzero(is_crossed & (inside * u[:, 6:] > -1e-3))
    ends = np.stack([points[triangles, 3 + edges], points[triangles, 6]], axis=1)
    if not len(ends):
        return pieces, pyvista.PolyData()
    ends = np.pad(ends, ((0, 0), (0, 0), (0, 3 - ends.shape[-1])))
    return pieces, pyvista.line_segments_from_points(ends.reshape(-1, 3))


def _weights(boundary: Array, is_crossed: Array) -> Array:
    """The barycentric coordinates of each triangle's seven points.

    At each corner, 1 − `boundary` is the lead of its grain's fraction, which is 0 on a boundary.
    """
    distances = 1 - boundary + 1e-6
    shares = np.where(is_crossed, distances / (distances + np.roll(distances, -1, axis=1)), 0.5)
    corners = np.broadcast_to(np.eye(3), (len(boundary), 3, 3))
    on_edges = corners + shares[..., None] * (np.roll(corners, -1, axis=1) - corners)
    middle = (is_crossed / is_crossed.sum(axis=1, keepdims=True))[:, None] @ on_edges
    return np.concatenate([corners, on_edges, middle], axis=1)
