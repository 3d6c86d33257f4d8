"""The connected components of the nodes inside a crystal."""

import numpy as np
from numpy.typing import NDArray

from anisophase.base.arrays import Floats, Indices, Ints
from anisophase.native.build import kernels
from anisophase.native.levelset.geometry import CutCells


def find_roots(cells: Indices, is_inside: NDArray[np.int8]) -> Indices:
    """The lowest node of each node's component, or -1 for a node outside."""
    count, corners = cells.shape
    roots = np.empty(len(is_inside), dtype=np.int32)
    kernels("levelset").find_roots(len(roots), count, corners, cells, is_inside, roots)
    return roots


class Reconnections:
    """Tells whether the crystals must be counted anew, for each field that `cut` has measured."""

    def __init__(self, cut: CutCells, cells: Indices, *, keys: Ints, owned: int) -> None:
        self._kernels, self._found = kernels("levelset"), cut.found
        self._before, self._is_first = np.empty(len(keys)), True
        arrays = self._kernels.pointers(cells, keys, cut.sides, cut.changed, self._before)
        self._mesh = (len(keys), owned, cells.shape[1], *arrays, cut.inside)

    def are_possible(self, u: Floats) -> bool:
        """False only if no owned node has changed the number of components since the last field."""
        result = self._is_first or self._kernels.may_reconnect(*self._mesh, self._found.changed, u)
        self._before[:], self._is_first = u, False
        return bool(result)
