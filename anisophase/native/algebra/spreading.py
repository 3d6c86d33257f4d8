"""Handing on the nearest source from node to node, in rounds."""

import numpy as np

from anisophase.base.arrays import Flags, Floats, Indices
from anisophase.native.build import kernels


def next_round(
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
    """The open rows whose `sources` get nearer, after those of the `last` rows did.

    Those have a row for each node and ghost: three coordinates, and a number that is 0 for none.
    """
    rows = len(is_open)
    room, changed = np.empty((rows, 4)), np.empty(rows, dtype=np.int32)
    mesh, fronts = (rows, starts, columns, points, periods), (len(last), last, len(border), border)
    return changed[: kernels().spread_round(*mesh, *fronts, is_open, sources, room, changed)]
