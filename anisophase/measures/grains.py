"""The volume and the centre of each grain."""

from dataclasses import dataclass
from math import nan

import numpy as np

from anisophase.base.arrays import Floats, Indices
from anisophase.native.levelset import geometry
from anisophase.refinement.mesh import AdaptiveMesh
from anisophase.refinement.ranks import sums

_RING = 0.1  # a grain whose mean phase along a periodic axis is weaker than this has no centre


@dataclass(frozen=True)
class Grain:
    """The crystal that has grown from one shape, label or seed, even if it has joined others."""

    number: int
    volume: float
    center: tuple[float, ...]  # nan along a periodic axis round which it is spread
    birth: float
    orientation: tuple[float, ...]  # in degrees: Bunge's angles, but in 2d without boundaries one
    radius: float = nan  # of the ball with its volume and that of its mirror images
    neighbours: int | None = None  # the number of grains that it touches, if they have boundaries


def grain_moments(
    mesh: AdaptiveMesh, u: Floats, numbers: Indices, *, inside: int, count: int
) -> tuple[Floats, Floats]:
    """The volumes and centres of the grains 0 to `count` − 1. Collective.

    `u` and `numbers` include the ghosts. A cell is shared out equally among its corners inside.
    """
    points = mesh.space.mesh.geometry.x
    by_point = geometry.moments(
        points,
        mesh.cell_points[: mesh.owned_cell_count],
        u=mesh.at_points(u),
        inside=inside,
        groups=np.arange(len(points)),
        count=len(points),
    ).T
    return summed_moments(mesh, points, mesh.at_points(numbers), by_point, count=count)


def summed_moments(
    mesh: AdaptiveMesh, points: Floats, grains: Indices, by_point: Floats, *, count: int
) -> tuple[Floats, Floats]:
    """The volumes and centres of the grains, from their parts at `points` (n, 3). Collective.

    `by_point` has a row for the parts' volumes, and one for each of their first moments.
    """
    lattice = mesh.lattice

    def by_grain(*rows: Floats) -> Floats:
        return sums(mesh.nodes.comm, [np.bincount(grains, row, count) for row in rows])

    (volumes,) = by_grain(by_point[0])
    weights = np.tile(np.where(volumes > 0, volumes, np.nan), (lattice.dim, 1))
    for axis in lattice.periodic:  # each point counts at its copy nearest to the circular mean
        period = lattice.periods[axis]
        phases = 2 * np.pi * points[:, axis] / period
        cosine, sine = by_grain(by_point[0] * np.cos(phases), by_point[0] * np.sin(phases))
        turns = np.round((np.arctan2(sine, cosine)[grains] - phases) / (2 * np.pi))
        by_point[1 + axis] += by_point[0] * turns * period
        weights[axis, np.hypot(cosine, sine) < _RING * volumes] = np.nan
    centres = by_grain(*by_point[1:]) / weights
    for axis in lattice.periodic:
        low, period = lattice.lower[axis], lattice.periods[axis]
        centres[axis] = low + (centres[axis] - low) % period
    return volumes, centres.T
