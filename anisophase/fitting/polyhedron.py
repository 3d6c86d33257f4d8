"""The Wulff polyhedron of some planes, in 2d a polygon, and how a smooth shape compares with it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from anisophase.anisotropy import Anisotropy, unit_vectors
from anisophase.base.arrays import Floats, Ints
from anisophase.fitting.samples import Samples
from anisophase.fitting.stiffness import tangents
from anisophase.fitting.symmetry import Symmetry

# A smooth shape's facet is where its normal is this near to the plane's; and its flattest part.
FACET_DEGREES = (10, 5)
_NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class Measures:
    volume: float
    shares: Floats  # of the area, for each of FACET_DEGREES and each family


class Polyhedron:
    """{x : x·n ≤ γ(n)} for all images of `planes`, each of which stands for one family."""

    def __init__(self, planes: Samples, symmetry: Symmetry) -> None:
        self.planes, self.dim = planes, planes.dim
        images = symmetry.images(planes.normals)
        keep = distinct_columns(images)
        normals, families = images[:, keep], keep % len(planes)
        heights = planes.energies[families]
        # Each face of the hull of the points n/γ is a corner.
        faces = ConvexHull((normals / heights).T).equations
        corners = (faces[:, :-1] / -faces[:, -1:]).T
        self.corners: Floats = corners[:, distinct_columns(corners)]

        hull = ConvexHull(self.corners.T)
        spans = hull.points[hull.simplices[:, 1:]] - hull.points[hull.simplices[:, :1]]
        sides = np.concatenate([spans, hull.equations[:, None, :-1]], axis=1)
        areas = np.abs(np.linalg.det(sides)) / (self.dim - 1)
        owners = families[(hull.equations[:, :-1] @ normals).argmax(axis=1)]
        shares = np.bincount(owners, areas, len(planes)) / hull.area
        shares[shares < _NEGLIGIBLE] = 0
        self.exact = Measures(hull.volume, np.array([shares] * len(FACET_DEGREES)))
        self.area = float(hull.area)
        self.present = np.flatnonzero(shares)
        self.multiplicities = np.bincount(families)[self.present]
        self._facets = normals[:, shares[families] > 0]
        self._facet_heights = heights[shares[families] > 0]

    def gamma(self, normals: Floats) -> Floats:
        """The convex γ whose Wulff shape this is."""
        return np.asarray((self.corners.T @ normals).max(axis=0))

    def edges(self) -> Floats:
        """Each edge as a vector, (d, n)."""
        touches = np.abs(self.corners.T @ self._facets - self._facet_heights) < _NEGLIGIBLE
        shared = touches.astype(float) @ touches.T
        starts, ends = np.nonzero(np.triu(shared >= self.dim - 1, 1))
        return self.corners[:, ends] - self.corners[:, starts]

    def rims(self, count: int) -> tuple[Floats, Floats]:
        """The normals that bound one facet of each present family, and the axes of its plane.

        A rim is one of FACET_DEGREES from the facet's normal, or halfway to a nearer facet. It has
        `count` normals, in 2d two. The shapes are (d, rims, count) and (d − 1, d, rims).
        """
        normals = np.tile(self.planes.normals[:, self.present], len(FACET_DEGREES))
        degrees = np.repeat(FACET_DEGREES, len(self.present))[:, None]
        axes = tangents(normals)
        around = np.array([[-1.0, 1.0]]) if self.dim == 2 else unit_vectors(2, count)
        outwards = np.einsum("aif,ak->ifk", axes, around)
        gaps = 1 - self._facets.T @ normals
        gaps[gaps < 1e-13] = np.inf
        # n + s·e is as near to the facet m as to n when s e·m = 1 − n·m.
        nearness = (np.tensordot(self._facets.T, outwards, 1) / gaps[..., None]).max(axis=0)
        reach = 1 / np.maximum(nearness, 1 / np.tan(np.radians(degrees)))
        return normals[..., None] + reach * outwards, axes

    def measure(self, anisotropy: Anisotropy, count: int = 20_000) -> Measures:
        """The measures of another Wulff shape, from the hull of `count` of its points."""
        rims, axes = self.rims(360)
        outlines = np.einsum("aif,ifk->afk", axes, anisotropy.gradient(rims))
        # Evenly spread normals give points on the edges and corners only.
        inner = [
            self._facets + tilt * side
            for tilt in (-0.03, -0.01, 0, 0.01, 0.03)
            for side in tangents(self._facets)
        ]
        normals = np.hstack([unit_vectors(self.dim, count), *inner])
        hull = ConvexHull(anisotropy.gradient(normals).T, qhull_options="QJ")
        areas = enclosed(outlines)[0].reshape(len(FACET_DEGREES), -1)
        shares = np.zeros_like(self.exact.shares)
        shares[:, self.present] = self.multiplicities * areas / hull.area
        return Measures(hull.volume, shares)


def enclosed(outlines: Floats) -> tuple[Floats, Floats]:
    """The areas within outlines (d − 1, rims, points), and their derivatives by the points."""
    if len(outlines) == 1:
        return outlines[0, :, 1] - outlines[0, :, 0], np.broadcast_to([-1.0, 1.0], outlines.shape)
    along_x, along_y = (np.roll(outlines, -1, axis=2) - np.roll(outlines, 1, axis=2)) / 2
    return (outlines[0] * along_y).sum(axis=1), np.array([along_y, -along_x])


def distinct_columns(vectors: Floats) -> Ints:
    """Where each of `vectors`, which are of order 1, first occurs."""
    repeats = KDTree(vectors.T).query_pairs(1e-6, output_type="ndarray")[:, 1]
    return np.setdiff1d(np.arange(vectors.shape[1]), repeats)
