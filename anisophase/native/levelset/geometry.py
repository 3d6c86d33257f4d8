"""Integrals over the crystal {inside·u > 0} and over its boundary, cell by cell."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from anisophase.anisotropy import Anisotropy, Harmonic, SurfaceEnergy
from anisophase.anisotropy.orientations import GrainMap
from anisophase.base.arrays import Floats, Indices, Ints
from anisophase.native.build import kernels
from anisophase.native.pointers import NULL

SUMS, TIPS = 4, 10  # `totals` has so many sums, then extremes, and the tips from that place on


class CutCells:
    """The cells of one mesh that the level set cuts, and this rank's `totals` of its measures.

    The first `owned` cells are this rank's. The rows of `directions` are unit vectors in 3d.
    `periods` has the box's length along each periodic axis of the three, and otherwise 0.
    `totals` has one further place at its end, for the caller.
    """

    latest: tuple[Any, ...]  # the cut cells and their field, as the kernels' first arguments

    def __init__(
        self,
        points: Floats,
        cells: Indices,
        *,
        owned: int,
        inside: float,
        anisotropy: SurfaceEnergy,
        origin: Floats,
        directions: Floats,
        periods: Floats,
    ) -> None:
        self._kernels, self.dim, self.point_count = (
            kernels("levelset"),
            cells.shape[1] - 1,
            len(points),
        )
        self.inside, self.origin, self.directions = inside, origin, directions
        self.totals = np.empty(TIPS + len(directions) + 1)
        self.sides = np.zeros(len(points), np.int8)
        self.changed = np.empty(len(cells), np.int32)  # cells with a corner that has changed sides
        self.found = self._kernels.ffi.new("Scan *", (-1, -1, 0))
        pointers = self._kernels.pointers
        x, corners, cut, wraps = pointers(points, cells, np.empty(owned, np.int32), periods)
        sides, sizes, changed = pointers(self.sides, np.zeros(owned), self.changed)
        self._scan = (self.dim, len(points), x, owned, len(cells), corners, inside)
        self._kept = (sides, sizes, cut, changed, self.found)
        self._mesh = (self.dim, x, corners, cut, wraps, inside)
        if isinstance(anisotropy, Harmonic):
            gamma = (anisotropy.fold, 1, *pointers(anisotropy.rotation), anisotropy.strength)
        else:
            assert isinstance(anisotropy, Anisotropy)
            matrices = anisotropy.matrices
            gamma = (0, len(matrices), *pointers(matrices), anisotropy.exponent)
        self._wanted = (*gamma, len(directions), *pointers(origin, directions, self.totals))

    def measure(self, u: Floats, w: Floats | None, grains: GrainMap | None) -> None:
        """Find the cut cells and fill in `totals`, for fields that are given at the points."""
        library, pointers, found = self._kernels.library, self._kernels.pointers, self.found
        of_u, of_w = (*pointers(u), NULL) if w is None else pointers(u, w)
        turns = pointers(grains.numbers, grains.rotations) if grains else (NULL, NULL)
        library.scan_cells(*self._scan, *self._kept, of_u)
        self.latest = (*self._mesh, found.cut, of_u)
        library.measure_cut_cells(*self.latest, *self._wanted, found.volume, of_w, *turns)

    def is_inside(self) -> NDArray[np.int8]:
        """For each point, whether the latest field has it in the crystal."""
        return self.sides & np.int8(1)


def moments(
    points: Floats, cells: Indices, *, u: Floats, inside: float, groups: Ints, count: int
) -> Floats:
    """The integrals of 1 and of x over each of `count` crystals, which `groups` gives by node."""
    dim = cells.shape[1] - 1
    sums = np.zeros((count, dim + 1))
    kernels("levelset").add_moments(dim, points, len(cells), cells, u, inside, groups, sums)
    return sums


def orient_tetrahedra(points: Floats, cells: Indices, *, numbers: Ints) -> None:
    """Reorder the rows of `numbers`, which name the first cells' corners, to positive volumes."""
    kernels("levelset").orient_tetrahedra(points, len(numbers), cells, numbers)
