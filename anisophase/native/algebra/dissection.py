"""Nested dissection of a planar mesh."""

import numpy as np

from anisophase.base.arrays import Floats, Indices
from anisophase.native.build import kernels


def dissect(
    *, starts: Indices, columns: Indices, points: Floats, order: Indices, count: int
) -> Indices:
    """Put the first `count` nodes of `order` into elimination order, and return their tree."""
    tree = np.empty((2 * count + 1, 4), dtype=np.int32)
    fronts = kernels().dissect(len(order), starts, columns, points, count, order, tree)
    if fronts < 0:
        raise MemoryError("the elimination tree does not fit")
    return tree[:fronts].copy()
