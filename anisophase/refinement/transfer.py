"""Nodal values from one mesh of the hierarchy to another."""

import numpy as np

from anisophase.arrays import Floats
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.partition import Partition


def transfer(lattice: Lattice, old: Partition, values: Floats, new: Partition) -> Floats:
    """The P1 interpolant on `new` of `values`, which has a row per owned old node. Collective.

    A vertex of both meshes keeps its value. Any other is the midpoint of an edge that lies in one
    old cell, and takes the mean of the edge's ends. So where the old function is constant, or the
    old cells are fine, nothing changes, to the last bit.
    """
    numbers = old.find(new.keys)
    kept = numbers >= 0
    result = np.empty((len(new.keys), *values.shape[1:]))
    result[kept] = old.fetch(values, numbers[kept])

    added = np.flatnonzero(~kept)
    coordinates = lattice.coordinates(new.keys[added])
    scales, kinds = lattice.classify(coordinates)
    ends = new.find(lattice.keys(np.stack(lattice.bisected_edge(coordinates), axis=-1)))
    for scale, kind in lattice.generations():
        now = (scales == scale) & (kinds == kind)
        at_ends = new.fetch(result, ends[now].ravel())
        result[added[now]] = (at_ends[::2] + at_ends[1::2]) / 2
    return result
