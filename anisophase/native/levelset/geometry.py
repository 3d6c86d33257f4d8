"""Integrals over the crystal {inside·u > 0} and over its boundary, cell by cell."""

import numpy as np
from numpy.typing import NDArray

from anisophase.anisotropy import Anisotropy, Harmonic, SurfaceEnergy
from anisophase.base.arrays import Floats, Indices, Ints
from anisophase.native.build import kernels
from anisophase.native.pointers import or_null

SUMS, TIPS = 4, 10  # `totals` has so many sums, then extremes, and the tips from that place on


def scan_cells(
    points: Floats,
    cells: Indices,
    *,
    u: Floats,
    inside: float,
    is_inside: NDArray[np.int8],
    sizes: Floats,
    totals: Floats,
) -> Indices:
    """The cells that the level set cuts. Fills `is_inside`, and starts `totals` with the rest."""
    count, corners = cells.shape
    cut = np.empty(count, dtype=np.int32)
    mesh = (corners - 1, len(u), points, count, cells)
    return cut[: kernels("levelset").scan_cells(*mesh, u, inside, is_inside, sizes, cut, totals)]


def measure_cut_cells(
    points: Floats,
    cells: Indices,
    *,
    cut: Indices,
    u: Floats,
    inside: float,
    w: Floats | None,
    anisotropy: SurfaceEnergy,
    origin: Floats,
    directions: Floats,
    periods: Floats,
    totals: Floats,
) -> None:
    """Complete `totals` after `scan_cells`. The rows of `directions` are unit vectors in 3d.

    `periods` has the box's length along each periodic axis of the three, and otherwise 0.
    """
    mesh = (cells.shape[1] - 1, points, cells, len(cut), cut)
    if isinstance(anisotropy, Harmonic):
        gamma = (anisotropy.fold, 1, anisotropy.rotation, anisotropy.strength)
    else:
        assert isinstance(anisotropy, Anisotropy)
        gamma = (0, len(anisotropy.matrices), anisotropy.matrices, anisotropy.exponent)
    rays = (len(directions), origin, directions, periods)
    kernels("levelset").measure_cut_cells(*mesh, u, inside, or_null(w), *gamma, *rays, totals)


def corners_near(
    centre: Floats,
    reach: float,
    *,
    points: Floats,
    cells: Indices,
    cut: Indices,
    u: Floats,
    inside: float,
    periods: Floats,
) -> tuple[Floats, Floats, Floats]:
    """The cut cells' corners within reach: offsets, the facets' outward area vectors, and u."""
    dim, room = len(centre), 1024
    mesh = (dim, points, cells, len(cut), cut, u, inside)
    while True:
        rows = np.empty((room, 2 * dim + 1))
        count = kernels("levelset").list_corners(*mesh, centre, reach, periods, room, rows)
        if count <= room:
            return rows[:count, :dim], rows[:count, dim:-1], rows[:count, -1]
        room = count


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
