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
    orientation: tuple[float, ...]  # in degrees: one angle in 2d, and Bunge's three in 3d
    radius: float = nan  # of the ball with its volume and that of its mirror images


def grain_moments(
    mesh: AdaptiveMesh, u: Floats, numbers: Indices, *, inside: int, count: int
) -> tuple[Floats, Floats]:
    """The volumes and centres of the grains 0 to `count` − 1. Collective.

    `u` and `numbers` include the ghosts. A cell is shared out equally among its corners inside.
    """
    lattice, points = mesh.lattice, mesh.space.mesh.geometry.x
    by_point = geometry.moments(
        points,
        mesh.cell_points[: mesh.owned_cell_count],
        u=mesh.at_points(u),
        inside=inside,
        groups=np.arange(len(points)),
        count=len(points),
    ).T
    grains = mesh.at_points(numbers)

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
