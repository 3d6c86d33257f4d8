"""Whether cells tile their domain: they may meet only in whole corners, edges and faces.

If the two cells of each inner facet lie on its two sides, the number of cells that cover a point
changes only across the boundary. So any other fault shows where an edge of the boundary meets a
cell that it is no edge of.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from anisophase.base.arrays import Floats, Ints
from anisophase.meshfiles.coarse import CoarseMesh, distinct_rows
from anisophase.meshfiles.content import MeshError, place

_TOUCHING = 1e-6  # a gap below this share of a cell's height is round-off, not a slot
_EDGES_AT_ONCE = 2000
_JOIN = "In Gmsh, join the parts with BooleanFragments or Coherence before meshing."


def require_conforming(mesh: CoarseMesh) -> None:
    corners = mesh.points[mesh.cells]
    spans = corners[:, 1:] - corners[:, :1]
    with np.errstate(all="ignore"):  # sides so short that they underflow make a flat cell
        determinants = np.linalg.det(spans)
    flat = np.abs(determinants) <= 1e-12 * np.abs(spans).max(axis=(1, 2)) ** mesh.dim
    if flat.any():
        raise MeshError(
            f"has flat or overlapping cells at {place(corners[flat][0].mean(axis=0))}. "
            "Mesh it again, without curves or surfaces of zero size there."
        )
    _require_unfolded(mesh, np.sign(determinants))
    _require_clear_boundary(mesh, corners, np.linalg.inv(spans))


def _require_unfolded(mesh: CoarseMesh, orientations: Floats) -> None:
    # With ascending corners, a cell's side of a facet alternates with the corner left out.
    sides = orientations[:, None] * (-1) ** np.arange(mesh.dim + 1)
    facets, counts = mesh.facets
    balance = np.bincount(mesh.cell_facets.ravel(), weights=sides.ravel())
    folded = (counts > 2) | (np.abs(balance) > 1)
    if folded.any():
        raise MeshError(
            f"overlaps itself at {place(mesh.points[facets[folded][0]].mean(axis=0))}, where cells "
            "are inverted or lie on top of each other. Mesh each region once, with holes cut out "
            f"of the region around them, and move no point across a cell. {_JOIN}"
        )


def _require_clear_boundary(mesh: CoarseMesh, corners: Floats, inverses: Floats) -> None:
    pairs = list(combinations(range(mesh.dim), 2))
    edges, _ = distinct_rows(mesh.outer_facets[:, pairs].reshape(-1, 2))
    touching = None
    for near_edges, cells in _near_pairs(mesh.points[edges], corners):
        # shared[pair, end, corner]: that end of the edge is that corner of the cell.
        shared = edges[near_edges][:, :, None] == mesh.cells[cells][:, None, :]
        foreign = shared.sum(axis=(1, 2)) < 2
        cells, shared, ends = (
            cells[foreign],
            shared[foreign],
            mesh.points[edges[near_edges[foreign]]],
        )
        weights = (ends - corners[cells, :1]) @ inverses[cells]
        weights = np.concatenate([1 - weights.sum(axis=2, keepdims=True), weights], axis=2)
        # From a shared corner only the direction counts: whether the other end is in its cone.
        weights = np.where(shared.any(axis=2)[:, :, None], weights[:, ::-1], weights)
        weights = np.where(shared.any(axis=1)[:, None, :], 1.0, weights)
        meets = np.flatnonzero(np.less_equal(*_stretch_inside(weights + _TOUCHING)))
        if len(meets) == 0:
            continue
        enter, leave = _stretch_inside(weights[meets] - _TOUCHING)
        if len(inside := np.flatnonzero(enter < leave)):
            pair = meets[inside[0]]
            where = _meeting(ends[pair], weights[pair], shared[pair])
            raise MeshError(f"overlaps itself at {place(where)}. {_JOIN}")
        touching = _meeting(ends[meets[0]], weights[meets[0]], shared[meets[0]])
    if touching is not None:
        raise MeshError(
            f"is not conforming at {place(touching)}: cells touch there without sharing their "
            f"points and sides, as at a hanging node or at duplicate points. {_JOIN}"
        )


def _meeting(ends: Floats, weights: Floats, shared: np.ndarray) -> Floats:
    """A point that an edge has in common with a cell."""
    if shared.any():
        return np.asarray(ends[shared.any(axis=1)][0])
    along = np.mean(_stretch_inside(weights[None] + _TOUCHING))
    point = ends[0] + along * (ends[1] - ends[0])
    return np.asarray(np.round(point, 4 - int(np.log10(np.abs(ends[1] - ends[0]).max()))))


def _stretch_inside(weights: Floats) -> tuple[Floats, Floats]:
    """From where to where along each edge, in [0, 1], no barycentric weight is negative."""
    start, end = weights[:, 0], weights[:, 1]
    with np.errstate(divide="ignore", invalid="ignore"):
        zero = start / (start - end)
    enter = np.where(start < 0, np.where(end < 0, np.inf, zero), 0).max(axis=1)
    return enter, np.where((end < 0) & (start >= 0), zero, 1).min(axis=1)


def _near_pairs(edges: Floats, cells: Floats) -> Iterator[tuple[Ints, Ints]]:
    """The edges and cells whose bounding boxes meet, in batches."""
    from scipy.spatial import KDTree

    unit = np.median(np.ptp(cells, axis=1), axis=0)  # makes stretched cells round
    edge_centres, edge_radii = _boxes(edges / unit)
    cell_centres, cell_radii = _boxes(cells / unit)
    edge_batches = [
        (batch, KDTree(edge_centres[batch]))
        for alike in _by_size(edge_radii)
        for batch in np.array_split(alike, 1 + len(alike) // _EDGES_AT_ONCE)
    ]
    for alike in _by_size(cell_radii):
        tree, radius = KDTree(cell_centres[alike]), cell_radii[alike].max()
        for batch, edge_tree in edge_batches:
            reach = radius + edge_radii[batch].max()
            near = edge_tree.sparse_distance_matrix(tree, reach, p=np.inf, output_type="ndarray")
            edge, cell = batch[near["i"]], alike[near["j"]]
            for axis in range(len(unit)):
                gap = np.abs(edge_centres[edge, axis] - cell_centres[cell, axis])
                meet = gap <= edge_radii[edge, axis] + cell_radii[cell, axis]
                edge, cell = edge[meet], cell[meet]
            yield edge, cell


def _boxes(simplices: Floats) -> tuple[Floats, Floats]:
    """The centre and the half sides of each bounding box, with room for round-off."""
    lower, upper = simplices.min(axis=1), simplices.max(axis=1)
    return (lower + upper) / 2, (upper - lower) * (0.5 + 4 * _TOUCHING)


def _by_size(radii: Floats) -> list[Ints]:
    """Boxes within a factor of 2, so that the large cells of a graded mesh widen no search."""
    classes = np.floor(np.log2(radii.max(axis=1)))
    return [np.flatnonzero(classes == size) for size in np.unique(classes)]
