"""What a simulation hands to the output layer: one rank's share of a frame or of its state."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Frame:
    """This rank's share of one picture of the solution.

    Nodes are numbered globally by concatenating the ranks' `points` in rank order.
    """

    step: int
    time: float
    points: NDArray[np.float64]  # owned nodes, shape (n, d)
    cells: NDArray[np.int64]  # owned simplices in global node numbers, shape (m, d + 1)
    fields: Mapping[str, NDArray[np.float64]]  # by owned node; a vector has the shape (n, d)
    keys: NDArray[np.int64]  # the owned nodes' places in the hierarchy of meshes


@dataclass(frozen=True)
class State:
    """This rank's share of everything that a simulation needs to continue.

    `scalars` are JSON values, equal on all ranks. The fields' arrays have one row per owned node,
    and a global array is their concatenation in rank order. A state that is read back is split
    into contiguous slices, whatever the number of ranks that wrote it.
    """

    scalars: Mapping[str, Any]
    arrays: Mapping[str, NDArray[Any]]
