"""The simplices that one bisection makes, in terms of the lattice of lattice.py.

A vertex's *phase* is its coordinates over its scale, modulo 4.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import permutations, product

import numpy as np

from anisophase.base.arrays import Ints


@dataclass(frozen=True)
class Stencil:
    """The simplices that inserting a vertex of one kind makes, for each phase of the vertex."""

    vertices: Ints  # (d, phase, vertex): offsets in units of the scale
    simplices: Ints  # rows of indices into `vertices`
    midpoints: Ints  # (d, phase, midpoint): offsets in units of half the scale
    midpoint_of: Ints  # the midpoint whose insertion would bisect each simplex


@cache
def stencil_of(dim: int, kind: int) -> Stencil:
    phases = [p for p in product(range(4), repeat=dim) if sum(n % 2 for n in p) == kind]
    numbers = np.array(phases) @ 4 ** np.arange(dim)
    # (phase, simplex, vertex or midpoint, axis); the phases are mirror images of each other.
    made = np.array([list(_children(phase)) for phase in phases])

    def tabulate(offsets: Ints) -> tuple[Ints, Ints]:
        flat = offsets.reshape(len(phases), -1, dim).transpose(1, 2, 0)
        unique, index = np.unique(flat, axis=0, return_inverse=True)
        table = np.zeros((dim, 4**dim, len(unique)), dtype=np.int64)
        table[:, numbers] = unique.transpose(1, 2, 0)
        return table, index.reshape(offsets.shape[1:-1])

    return Stencil(*tabulate(made[:, :, :-1]), *tabulate(made[:, :, -1]))


def _children(phase: tuple[int, ...]) -> Iterator[list[Ints]]:
    """The vertices of each simplex made by a vertex at `phase` (mod 4), then its next midpoint."""
    axes = np.eye(len(phase), dtype=np.int64)
    # Each odd axis points towards the corner of the face that lies on the next coarser grid.
    odd = [(n - 2) * axis for n, axis in zip(phase, axes, strict=True) if n % 2]
    even = [axis for n, axis in zip(phase, axes, strict=True) if n % 2 == 0]
    for (across, *along), side, outward, signs in product(
        permutations(odd), (-1, 1), permutations(even), product((-1, 1), repeat=len(even))
    ):
        facet = side * across
        path = [facet + sum(along)]
        for axis in along:
            path.append(path[-1] - 2 * axis)
        chain = [0 * facet]
        for sign, axis in zip(signs, outward, strict=True):
            chain.append(chain[-1] + sign * axis)
        yield [*path, *chain, 2 * facet if along else facet + chain[-1]]
