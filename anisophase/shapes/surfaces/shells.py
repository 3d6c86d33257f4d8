"""From a heap of triangles to closed shells, one for each surface that its writer drew."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from anisophase.base.arrays import Flags, Floats, Ints

_WELD = 2e-6  # an open surface's corners this near, as a share of its extent, are one


@dataclass(frozen=True)
class Shells:
    corners: Floats  # by triangle, corner and axis
    numbers: Ints  # each triangle's shell
    is_oriented: Flags  # by shell: whether its triangles agree on the side that they face


def closed_shells(points: Floats, triangles: Ints) -> Shells:
    # Where the file's own numbering keeps bodies apart, each one's triangles come together.
    bodies = _components(len(points), triangles[:, :2].ravel(), triangles[:, 1:].ravel())
    triangles = triangles[np.argsort(bodies[triangles[:, 0]], kind="stable")]
    points, triangles = _welded(points[triangles])
    if len(triangles):
        triangles = _closed(points, triangles)
    if not len(triangles) or not np.ptp(points[triangles], axis=(0, 1)).all():
        raise ValueError("it is flat, and encloses nothing. Export the surface of a solid.")
    edges = _edges(triangles)[0]
    numbers = _shell_numbers(edges)
    _, uses = np.unique(numbers[:, None] * (edges.max() + 1) + edges, return_inverse=True)
    balance = np.bincount(uses.ravel(), np.where(_runs_upwards(triangles), 1, -1).ravel())
    clashes = np.bincount(numbers, np.abs(balance[uses.reshape(-1, 3)]).sum(axis=1))
    return Shells(points[triangles], numbers, is_oriented=clashes == 0)


def _welded(corners: Floats) -> tuple[Floats, Ints]:
    points, numbers = np.unique(corners.reshape(-1, 3) + 0.0, axis=0, return_inverse=True)
    triangles = _proper(numbers.reshape(-1, 3))
    if (_edges(triangles)[2] % 2).any():
        tolerance = _WELD * np.ptp(points, axis=0).max()
        pairs = KDTree(points).query_pairs(tolerance, output_type="ndarray")
        groups = _components(len(points), pairs[:, 0], pairs[:, 1])
        points = points[np.unique(groups, return_index=True)[1]]
        triangles = _proper(groups[triangles])
    return points, triangles


def _closed(points: Floats, triangles: Ints) -> Ints:
    """Triangles of which an even number meets at each edge."""
    _, first, repeats = np.unique(np.sort(triangles), axis=0, return_index=True, return_counts=True)
    distinct = triangles[np.sort(first)]
    # A triangle that is there twice is where two bodies touch, unless all are or it is a slip.
    for candidate in (triangles, distinct) if np.ptp(repeats) else (distinct,):
        _, ends, counts = _edges(candidate)
        if not (counts % 2).any():
            return candidate
    if not len(holes := ends[counts == 1]):
        return _outer_faces(points, distinct)
    start, end = (", ".join(f"{x:.6g}" for x in point) for point in points[holes[0]])
    raise ValueError(
        f"the surface is open: {len(holes)} edges border a hole, such as that from ({start}) to "
        f"({end}). Close the holes in the program that made it."
    )


def _outer_faces(points: Floats, triangles: Ints) -> Ints:
    """Without the walls between bodies that touch, where the file has each wall only once.

    Round an edge, each triangle's front or back looks at one of the next triangle's. These sides
    join to the boundaries of the regions of space, and an outer one has a negative volume.
    """
    edges, ends, counts = _edges(triangles)
    edges, owners = edges.ravel(), np.arange(edges.size) // 3
    start = points[ends[edges, 0]]
    along = points[ends[edges, 1]] - start
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    spokes = points[np.roll(triangles, -2, axis=1).ravel()] - start
    first = np.cross(along, np.eye(3)[np.abs(along).argmin(axis=1)])
    second = np.cross(along, first)
    angles = np.arctan2((spokes * second).sum(axis=1), (spokes * first).sum(axis=1))
    order = np.lexsort((angles, edges))
    following = np.arange(1, len(order) + 1)
    following[counts.cumsum() - 1] -= counts
    # Side 2i is the front of triangle i. It looks anticlockwise round an edge that runs upwards.
    ahead = (2 * owners + ~_runs_upwards(triangles).ravel())[order]
    regions = _components(2 * len(triangles), ahead, ahead[following] ^ 1).reshape(-1, 2)
    cones = np.linalg.det(points[triangles] - points.mean(axis=0))
    volumes = np.bincount(regions.ravel(), np.column_stack([-cones, cones]).ravel())
    is_outer = (volumes < 0)[regions]
    return triangles[is_outer[:, 0] != is_outer[:, 1]]


def _shell_numbers(edges: Ints) -> Ints:
    """Shells that touch stay apart, if each is closed alone."""
    # Programs write one body after the other, so a run of triangles that closes ends a body.
    marks = np.random.default_rng(0).integers(1 << 63, size=edges.max() + 1)
    closes = np.bitwise_xor.accumulate(np.bitwise_xor.reduce(marks[edges], axis=1)) == 0
    runs = np.cumsum(closes) - closes
    _, links, counts = np.unique(
        (runs[:, None] * len(marks) + edges).ravel(), return_inverse=True, return_counts=True
    )
    owners = np.arange(len(links)) // 3

    def joined_by(is_used: Flags) -> Ints:
        size = len(edges) + len(counts)
        labels = _components(size, owners[is_used], len(edges) + links[is_used])
        return np.unique(labels[: len(edges)], return_inverse=True)[1]

    patches = joined_by(counts[links] == 2)
    _, uses, repeats = np.unique(
        patches[owners] * len(counts) + links, return_inverse=True, return_counts=True
    )
    return joined_by((counts[links] == 2) | (repeats[uses] % 2 == 1))


def _proper(triangles: Ints) -> Ints:
    """Those with three different corners."""
    return triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)].astype(np.int64)


def _runs_upwards(triangles: Ints) -> Flags:
    """For the edge from each corner to the next: whether the next has the higher number."""
    return triangles < np.roll(triangles, -1, axis=1)


def _edges(triangles: Ints) -> tuple[Ints, Ints, Ints]:
    """The number of the edge from each corner to the next; each edge's ends; its count of uses."""
    following = np.roll(triangles, -1, axis=1)
    keys = np.minimum(triangles, following) << 32 | np.maximum(triangles, following)
    keys, numbers, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return numbers.reshape(-1, 3), np.column_stack(np.divmod(keys, 1 << 32)), counts


def _components(count: int, first: Ints, second: Ints) -> Ints:
    graph = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)
