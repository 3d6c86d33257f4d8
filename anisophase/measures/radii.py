"""The radius of each crystal: that of the ball with its volume, mirror images included."""

from collections.abc import Sequence
from math import pi

import numpy as np

from anisophase.base.arrays import Flags, Floats, Indices, Ints
from anisophase.measures.tip_radius import Mirror
from anisophase.refinement.mesh import AdaptiveMesh
from anisophase.refinement.ranks import maxima

_UNIT_BALL = {2: pi, 3: 4 * pi / 3}


def radii_of(
    mesh: AdaptiveMesh,
    volumes: Floats,
    *,
    numbers: Ints | Indices,
    is_inside: Flags,
    mirrors: Sequence[Mirror],
) -> Floats:
    """The radii of the crystals with these `volumes`, given each node's crystal. Collective.

    Each mirror that a crystal touches doubles its volume, so a quarter of a disc in a corner has
    the radius of the whole disc.
    """
    dim, nodes = mesh.lattice.dim, np.flatnonzero(is_inside[: mesh.owned])
    points = mesh.space.mesh.geometry.x[nodes if mirrors else [], :dim]
    touches = np.zeros((len(mirrors), len(volumes)))
    for row, mirror in zip(touches, mirrors, strict=True):
        is_on = np.abs((points - mirror.point) @ mirror.normal) < 1e-6 * mesh.lattice.spacing
        row[numbers[nodes[is_on]]] = 1
    images = 2 ** maxima(mesh.nodes.comm, touches).sum(axis=0)
    return np.asarray((images * volumes / _UNIT_BALL[dim]) ** (1 / dim))
