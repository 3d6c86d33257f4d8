"""The connected components of the nodes inside a crystal."""

import numpy as np
from numpy.typing import NDArray

from anisophase.base.arrays import Floats, Indices, Ints
from anisophase.native.build import kernels


def find_roots(cells: Indices, is_inside: NDArray[np.int8]) -> Indices:
    """The lowest node of each node's component, or -1 for a node outside."""
    count, corners = cells.shape
    roots = np.empty(len(is_inside), dtype=np.int32)
    kernels("levelset").find_roots(len(roots), count, corners, cells, is_inside, roots)
    return roots


def may_reconnect(
    cells: Indices, *, keys: Ints, owned: int, before: Floats, after: Floats, inside: float
) -> bool:
    """False only if no owned node changes the number of components between the two fields."""
    count, corners = cells.shape
    mesh = (len(keys), owned, count, corners, cells, keys)
    return bool(kernels("levelset").may_reconnect(*mesh, before, after, inside))
