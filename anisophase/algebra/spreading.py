"""Giving each node the number of the nearest node that has one."""

import numpy as np

from anisophase.algebra.space import Space
from anisophase.base.arrays import Flags, Indices
from anisophase.native.algebra.spreading import next_round
from anisophase.refinement.ranks import on_any


def nearest_numbers(space: Space, numbers: Indices, *, through: Flags | None = None) -> Indices:
    """For the owned nodes, where 0 is none. A path may only lead `through` some. Collective.

    In each round all nodes at once take the nearest of their neighbours' sources. So a number
    travels in a straight line, not along the mesh's edges, and the ranks do not matter.
    """
    mesh, pattern = space.mesh, space.pattern
    periods, points = mesh.lattice.periods, mesh.space.mesh.geometry.x
    sources = np.empty((len(mesh.keys), 4))
    sources[:, :3], sources[: mesh.owned, 3] = points[: len(sources)], numbers
    is_open = numbers == 0 if through is None else (numbers == 0) & through
    changed = np.flatnonzero(numbers).astype(np.int32)
    while on_any(mesh.nodes.comm, len(changed) > 0):
        mesh.halo.update(sources.T)
        changed = next_round(
            changed,
            starts=pattern.starts,
            columns=pattern.columns,
            points=points,
            periods=periods,
            border=mesh.halo.sent,
            is_open=is_open,
            sources=sources,
        )
    return sources[: mesh.owned, 3].astype(np.int32)
