"""Integrals over the crystal {inside·u > 0} and over its boundary, cell by cell."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from anisophase.anisotropy import Anisotropy, Harmonic, SurfaceEnergy
from anisophase.anisotropy.orientations import GrainMap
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
    grains: GrainMap | None,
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
    turns = map(or_null, (grains and grains.numbers, grains and grains.rotations))
    fields = (u, inside, or_null(w))
    kernels("levelset").measure_cut_cells(*mesh, *fields, *gamma, *turns, *rays, totals)


class Corners(NamedTuple):
    """A row for each corner of a cut cell. The last three are sums over its cut cells' facets."""

    offsets: Floats
    u: Floats
    normals: Floats  # their outward area vectors
    areas: Floats
    facing: Floats  # for each direction, area times the excess of the cosine over the least one


def corners_near(
    centre: Floats,
    reach: float,
    directions: Floats,
    least_cosine: float,
    *,
    points: Floats,
    cells: Indices,
    cut: Indices,
    u: Floats,
    inside: float,
    periods: Floats,
) -> Corners:
    """Those within `reach` of `centre`."""
    dim, row_of = len(centre), np.full(len(points), -1, dtype=np.int32)
    rows = np.empty((min(len(points), (dim + 1) * len(cut)), 2 * dim + 2 + len(directions)))
    mesh, facing = (dim, points, cells, len(cut), cut, u, inside), (directions, least_cosine)
    count = kernels("levelset").list_corners(
        *mesh, centre, reach, periods, len(directions), *facing, row_of, rows
    )
    offsets, sums = rows[:count, :dim], rows[:count, dim + 1 :]
    return Corners(offsets, rows[:count, dim], sums[:, :dim], sums[:, dim], sums[:, dim + 1 :])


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
