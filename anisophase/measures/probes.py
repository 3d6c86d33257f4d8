"""The fields at fixed points."""

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.base.locating import locate
from anisophase.refinement.mesh import AdaptiveMesh
from anisophase.refinement.ranks import sums


class Probes:
    """`targets` have the shape (n, d). The fields are nan at those that the mesh lacks."""

    def __init__(self, mesh: AdaptiveMesh, targets: Floats) -> None:
        self._mesh, points = mesh, mesh.space.mesh.geometry.x[:, : mesh.lattice.dim]
        cells = mesh.cell_points[: mesh.owned_cell_count]
        self._located = locate(targets, points=points, cells=cells)

    def values(self, fields: Floats) -> Floats:
        """A row for each of the `fields`, which include the ghosts. Collective."""
        here = [self._located.values(self._mesh.at_points(field)) for field in fields]
        # Several ranks may hold a point, and they agree on its values.
        totals = sums(self._mesh.nodes.comm, [self._located.is_found, *np.nan_to_num(here)])
        return np.asarray(totals[1:] / np.where(totals[0], totals[0], np.nan))
