"""Names for the array types that cross layers."""

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Singles = NDArray[np.float32]
type Ints = NDArray[np.int64]
type Indices = NDArray[np.int32]
type Flags = NDArray[np.bool_]


def distinct(values: Ints) -> Ints:
    """The sorted distinct values; several times faster than `np.unique`, which hashes."""
    # They mostly come in long sorted runs, which a merge sort uses.
    values = np.sort(values, axis=None, kind="stable")
    keep = np.ones(len(values), dtype=bool)
    keep[1:] = values[1:] != values[:-1]
    return values[keep]
