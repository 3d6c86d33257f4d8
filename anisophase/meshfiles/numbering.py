"""The order of a mesh's points, which decides how its cells are bisected and its nodes keyed."""

from dataclasses import replace

import numpy as np

from anisophase.base.arrays import Floats, Ints
from anisophase.meshfiles.coarse import CoarseMesh, distinct_rows
from anisophase.meshfiles.content import matching_points


def in_standard_order(mesh: CoarseMesh) -> CoarseMesh:
    """The same arrays for one mesh, however a file numbers its points, in text or binary."""
    # Gmsh's text has 16 digits, and the 17th could decide which of two equal edges is the longest.
    rounded = [float(f"{x:.16g}") + 0.0 for x in mesh.points.ravel().tolist()]
    points = np.reshape(rounded, mesh.points.shape)
    rows = np.round((points - points.min(axis=0)) / np.ptp(points, axis=0), 9)
    order = np.lexsort([*points.T[::-1], *rows.T[::-1]])
    return _renumbered(mesh, points[order], np.argsort(order))


def in_order_of(mesh: CoarseMesh, stored: CoarseMesh) -> CoarseMesh:
    """`mesh` on the points of a run's mesh if both have the same cells, and else as it is."""
    if mesh.points.shape != stored.points.shape:
        return mesh
    index = matching_points(mesh.points, stored.points)
    if np.abs(mesh.points - stored.points[index]).max() > 1e-14 * np.abs(stored.points).max():
        return mesh
    renumbered = _renumbered(mesh, stored.points, index)
    return replace(renumbered, is_stored=True) if renumbered.has_cells_of(stored) else mesh


def _renumbered(mesh: CoarseMesh, points: Floats, index: Ints) -> CoarseMesh:
    def moved(simplices: Ints) -> Ints:
        return distinct_rows(np.sort(index[simplices]))[0]

    groups = {name: moved(facets) for name, facets in mesh.groups.items()}
    return replace(mesh, points=points, cells=moved(mesh.cells), groups=groups)
