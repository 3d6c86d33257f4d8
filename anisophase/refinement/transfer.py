"""Nodal values from one mesh of the hierarchy to another. All collective."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from anisophase.base.arrays import Floats, Ints
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.partition import Partition

type Between = Callable[[Floats, Floats], Floats]


def mean(first: Floats, second: Floats) -> Floats:
    return (first + second) / 2


def transfer(
    lattice: Lattice,
    old: Partition,
    values: NDArray[Any],
    new: Partition,
    *,
    between: Between = mean,
) -> Floats:
    """The P1 interpolant on `new` of `values`, which has a row per owned old node.

    A vertex of both meshes keeps its value. Any other is the midpoint of an edge that lies in one
    old cell, and takes the value `between` the edge's ends. So where the old function is constant,
    or the old cells are fine, nothing changes, to the last bit.
    """
    numbers = old.find(new.keys)
    kept = numbers >= 0
    result = np.empty((len(new.keys), *values.shape[1:]))
    result[kept] = old.fetch(values, numbers[kept])
    for added, ends in reversed(list(_by_level(lattice, new, np.flatnonzero(~kept)))):
        at_ends = new.fetch(result, ends)
        result[added] = between(at_ends[::2], at_ends[1::2])
    return result


def absorb_removed(
    lattice: Lattice, old: Partition, mass: Floats, field: Floats, new: Partition
) -> Floats:
    """The field on `old`, changed so that `transfer` to `new` keeps its integral.

    A vertex that goes hands half its lumped mass, with its content, to each end of its edge. The
    new values are weighted means of the old, so no convex lumped integral of the field grows.
    """
    content = np.column_stack([mass, mass * field])
    for removed, ends in _by_level(lattice, old, np.flatnonzero(new.find(old.keys) < 0)):
        old.add(content, ends, np.repeat(content[removed] / 2, 2, axis=0))
    return np.where(content[:, 0] == mass, field, content[:, 1] / content[:, 0])


def keep_integrals(
    lattice: Lattice, old: Partition, mass: Floats, fields: Floats, new: Partition
) -> Floats:
    """The same for the columns of `fields`, to second order: a linear field does not change.

    A vertex that goes takes its surplus over its edge's mean with it. Only that is handed on.
    """
    content = np.column_stack([mass, np.zeros_like(fields)])
    for removed, ends in _by_level(lattice, old, np.flatnonzero(new.find(old.keys) < 0)):
        at_ends = old.fetch(fields, ends)
        surplus = fields[removed] - (at_ends[::2] + at_ends[1::2]) / 2
        content[removed, 1:] += content[removed, :1] * surplus
        old.add(content, ends, np.repeat(content[removed] / 2, 2, axis=0))
    return fields + content[:, 1:] / content[:, :1]


def _by_level(lattice: Lattice, nodes: Partition, chosen: Ints) -> Iterator[tuple[Ints, Ints]]:
    """The chosen owned nodes from the finest level up, each with the numbers of its edge's ends."""
    scales, _ = lattice.classify(lattice.coordinates(nodes.keys[chosen]))
    ends = nodes.find(lattice.edge_ends(nodes.keys[chosen]))
    for level in range(lattice.levels):
        yield chosen[scales == 1 << level], ends[scales == 1 << level].ravel()
