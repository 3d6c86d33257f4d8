"""The stages of the fit that gives the radius of curvature at the tip of each ray."""

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.native.build import kernels
from anisophase.native.levelset.geometry import TIPS, CutCells

_FIRST_ROOM = 256  # in corners


class TipFits:
    """The fits at the tips that `cells` has measured last. Call the methods in their order.

    The `planes` are mirrors, each with a unit normal and a point of three coordinates.
    """

    def __init__(self, cells: CutCells, *, spacing: float, planes: Floats) -> None:
        self._cells, self._kernels = cells, kernels("levelset")
        self._library, pointers = self._kernels.library, self._kernels.pointers
        dim, rays, terms = cells.dim, len(cells.directions), self._library.tips_terms(cells.dim)
        self._moments = np.empty((rays, dim + 1, dim + 2))
        self._systems, self._radii = np.empty((rays, terms, terms + 1)), np.empty(rays)
        tips = self._kernels.ffi.new("Tip[]", rays)
        self._near = (rays, tips, spacing, *pointers(self._moments))
        self._fits = (dim, rays, tips, *pointers(self._systems))
        lengths = cells.totals[TIPS:]
        self._rays = (*pointers(cells.origin, cells.directions, lengths), len(planes))
        self._planes, self._result, self._row_of = pointers(
            planes, self._radii, np.full(cells.point_count, -1, np.int32)
        )
        self._reserve(_FIRST_ROOM)

    def _reserve(self, room: int) -> None:
        self._values, self._corners = np.empty(room), self._kernels.ffi.new("Corner[]", room)
        self._room = (room, self._corners, *self._kernels.pointers(self._values))

    def moments(self) -> Floats:
        """This rank's moments of the facets near the tips. Sum them over the ranks, in place."""
        self._library.tips_moments(*self._cells.latest, *self._near, *self._rays, self._planes)
        return self._moments

    def corner_values(self) -> Floats:
        """The values of u at this rank's corners of the cut cells that the fits reach."""
        given = (*self._cells.latest, *self._near, self._row_of)
        while (count := self._library.tips_corners(*given, *self._room)) < 0:
            self._reserve(4 * len(self._values))
        return self._values[:count]

    def systems(self, distances: Floats) -> Floats:
        """This rank's normal equations, given those corners' distances. Sum them likewise."""
        self._kernels.tips_systems(*self._fits, self._corners, distances)
        return self._systems

    def radii(self) -> tuple[float, ...]:
        self._library.tips_radii(*self._fits, self._result)
        return tuple(self._radii.tolist())
