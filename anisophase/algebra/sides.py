"""The facets of a mesh on a named side, and the lumped product over them."""

from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np

from anisophase.base.arrays import Flags, Floats, Indices, Ints
from anisophase.refinement.mesh import AdaptiveMesh


def facets_among(mesh: AdaptiveMesh, flags: Flags) -> tuple[Indices, Indices]:
    """The nodes and the points of each cell's facets whose nodes are all flagged, ghosts too."""
    dim = mesh.lattice.dim
    touching = np.flatnonzero(flags[mesh.cells].sum(axis=1) >= dim)
    corners = list(combinations(range(dim + 1), dim))
    facets, points = (
        cells[touching][:, corners].reshape(-1, dim) for cells in (mesh.cells, mesh.cell_points)
    )
    is_flagged = flags[facets].all(axis=1)
    return facets[is_flagged], points[is_flagged]


def facet_normals(mesh: AdaptiveMesh, points: Indices) -> Floats:
    """An array (d, facet), as long as the facets are large."""
    dim, x = mesh.lattice.dim, mesh.space.mesh.geometry.x[points]
    across = x[:, 2] - x[:, 0] if dim == 3 else np.array([0.0, 0.0, 2.0])
    return np.cross(x[:, 1] - x[:, 0], across).T[:dim] / 2


@dataclass(frozen=True, eq=False)
class Side:
    """The facets that touch this rank's nodes, so that sums at those nodes are complete."""

    owned: int
    facets: Indices  # rows of owned and ghost nodes
    normals: Floats  # (d, facet), as long as the facets are large

    @classmethod
    def named(cls, mesh: AdaptiveMesh, name: str) -> Self:
        facets, points = facets_among(mesh, mesh.lattice.on_side(mesh.keys, name))
        # A named line within the domain has a cell on either side.
        kept = np.unique(np.sort(facets), axis=0, return_index=True)[1]
        kept = kept[mesh.lattice.spans_side(mesh.keys[facets[kept]], name)]
        return cls(mesh.owned, facets[kept], facet_normals(mesh, points[kept]))

    @property
    def sizes(self) -> Floats:
        return np.asarray(np.linalg.norm(self.normals, axis=0))

    def lumped(self, amounts: Floats) -> tuple[Ints, Floats]:
        """The side's owned nodes, and for each its share of an amount on each facet."""
        corners = self.facets.shape[1]
        nodes, places = np.unique(self.facets, return_inverse=True)
        shares = np.bincount(places.ravel(), np.repeat(amounts / corners, corners), len(nodes))
        return nodes[nodes < self.owned].astype(np.int64), shares[nodes < self.owned]

    def size_where_positive(self, values: Floats) -> float:
        """This rank's share of the side's part where a P1 function, with ghosts, is positive."""
        corners = np.sort(values[self.facets])
        least, middle, most = corners[:, 0], corners[:, 1], corners[:, -1]
        with np.errstate(all="ignore"):
            shares = most / (most - least)
            if corners.shape[1] == 3:
                cut_off = least**2 / ((middle - least) * (most - least))
                shares = np.where(middle > 0, 1 - cut_off, shares * most / (most - middle))
        shares = np.where(least > 0, 1, np.where(most > 0, shares, 0))
        return float(self.sizes * (self.facets < self.owned).mean(axis=1) @ shares)
