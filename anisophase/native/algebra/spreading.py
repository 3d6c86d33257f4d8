"""Handing on the nearest source from node to node, a layer of neighbours at a time."""

import numpy as np

from anisophase.base.arrays import Flags, Floats, Indices
from anisophase.native.build import kernels


def next_layer(
    last: Indices,
    *,
    starts: Indices,
    columns: Indices,
    points: Floats,
    periods: Floats,
    border: Indices,
    is_open: Flags,
    sources: Floats,
) -> Indices:
    """The open rows that are reached now. They are closed, and get their nearest `sources`.

    Those have a row for each node and ghost: three coordinates, and a number that is 0 for none.
    """
    rows = len(is_open)
    room, reached = np.empty((rows, 4)), np.empty(rows, dtype=np.int32)
    mesh, fronts = (rows, starts, columns, points, periods), (len(last), last, len(border), border)
    return reached[: kernels().spread_layer(*mesh, *fronts, is_open, sources, room, reached)]
