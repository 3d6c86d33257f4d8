"""The hierarchy of bisected simplices on a box, in integer coordinates.

Every vertex that any mesh can have is a point of the finest lattice. Its *scale* t is the
largest power of two that divides all its coordinates, and its *kind* k is the number of
coordinates that are odd multiples of t: the vertex is the centre of a k-dimensional face of the
cubic grid of spacing 2t. Bisection inserts cube centres, then face centres, then edge midpoints.
A set of vertices that holds the parents of all its members defines one conforming mesh, so a mesh
is a set of integers, whatever its history and however many ranks built it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import permutations, product

import numpy as np
from numpy.typing import NDArray

from anisophase.arrays import Flags, Floats, Ints, distinct

_CHUNK = 11  # bits of a coordinate that one table look-up interleaves


@dataclass(frozen=True)
class Lattice:
    """The vertices of a box, each named by its Morton key.

    A `wedge` keeps the half y ≤ x, whose diagonal side no cell of the hierarchy crosses.
    """

    lower: tuple[float, ...]
    upper: tuple[float, ...]
    coarse_cells: tuple[int, ...]
    levels: int
    wedge: bool = False

    @property
    def dim(self) -> int:
        return len(self.lower)

    @cached_property
    def fine_cells(self) -> Ints:
        return np.array(self.coarse_cells, dtype=np.int64) << self.levels

    @property
    def spacing(self) -> float:
        return (self.upper[0] - self.lower[0]) / int(self.fine_cells[0])

    def keys(self, coordinates: Ints) -> Ints:
        """Morton keys of coordinates of shape (d, ...), and -1 for those outside the box."""
        table = _spread_table(self.dim)
        keys = np.zeros(coordinates.shape[1:], dtype=np.int64)
        outside = np.zeros(keys.shape, dtype=bool)
        for axis, (along, cells) in enumerate(zip(coordinates, self.fine_cells, strict=True)):
            for shift in range(0, int(cells).bit_length(), _CHUNK):
                keys |= (table << (shift * self.dim + axis))[(along >> shift) & (len(table) - 1)]
            outside |= (along < 0) | (along > cells)
        if self.wedge:
            outside |= coordinates[1] > coordinates[0]
        keys[outside] = -1
        return keys

    def coordinates(self, keys: Ints) -> Ints:
        """The inverse of `keys`, with shape (d, n)."""
        table, width = _gather_table(self.dim), 12 // self.dim
        coordinates = np.zeros((self.dim, len(keys)), dtype=np.int64)
        for shift in range(0, int(self.fine_cells.max()).bit_length(), width):
            coordinates |= (table << shift).take((keys >> (shift * self.dim)) & 4095, axis=1)
        return coordinates

    def points(self, coordinates: NDArray[np.number]) -> Floats:
        """Positions, computed so that a box about the origin is symmetric to the last bit."""
        cells = self.fine_cells[:, None]
        lower, upper = np.array(self.lower)[:, None], np.array(self.upper)[:, None]
        return lower * ((cells - coordinates) / cells) + upper * (coordinates / cells)

    def coarse_share(self, rank: int, ranks: int, *, cubes: bool = False) -> Ints:
        """One rank's share of the coarse vertices, or of the coarse cubes' lower corners."""
        shape = tuple(n + (not cubes) for n in self.coarse_cells)
        flat = np.arange(rank, np.prod(shape), ranks)
        corners = np.array(np.unravel_index(flat, shape), dtype=np.int64) << self.levels
        return corners[:, corners[1] <= corners[0]] if self.wedge else corners

    def classify(self, coordinates: Ints) -> tuple[Ints, Ints]:
        """Scale and kind. Vertices of the grid of twice the coarse spacing have kind 0."""
        bits = np.bitwise_or.reduce(coordinates, axis=0) | (1 << self.levels)
        scale = bits & -bits
        return scale, np.count_nonzero(coordinates & scale, axis=0)

    def generations(self) -> list[tuple[int, int]]:
        """Scale and kind of each round of bisection, in the order of insertion."""
        return [(1 << n, k) for n in reversed(range(self.levels)) for k in range(self.dim, 0, -1)]

    def bisected_edge(self, coordinates: Ints) -> tuple[Ints, Ints]:
        """The ends of the edge of which each vertex is the midpoint."""
        scale, _ = self.classify(coordinates)
        half = (coordinates & scale) * np.where(coordinates & (2 * scale), 1, -1)
        return coordinates + half, coordinates - half

    def dilate(self, keys: Ints, layers: int) -> Ints:
        """All lattice points at most `layers` away, in the maximum norm, from one of `keys`."""
        keys, top = keys[keys >= 0], self.keys(self.fine_cells[:, None])[0]
        for axis in range(self.dim):
            # Steps along one axis are additions on that axis's bits of the key.
            bits = sum(1 << n for n in range(axis, 63, self.dim))
            parts, others = [keys], keys & ~bits
            up = down = keys & bits
            for _ in range(layers):
                up = np.minimum(((up | ~bits) + 1) & bits, top & bits)
                down = np.maximum(down - 1, 0) & bits
                parts += [others | up, others | down]
            keys = distinct(np.concatenate(parts))
        return keys[self.keys(self.coordinates(keys)) >= 0] if self.wedge else keys

    def closure(self, resolved: Ints) -> Ints:
        """The bisection vertices of a conforming mesh with only fine cells around `resolved`."""
        current = self.dilate(resolved, 1)
        # Each fine cell is made by its one vertex of scale 1 and kind 1.
        odd = current & ((1 << self.dim) - 1)
        current = current[(odd != 0) & (odd & (odd - 1) == 0)]
        found = [current[:0]]
        for scale, kind in reversed(self.generations()):
            found.append(current)
            current = self._parents(current, scale, kind)
        return np.concatenate(found)

    def _parents(self, keys: Ints, scale: int, kind: int) -> Ints:
        here = self.coordinates(keys)
        axes = np.eye(self.dim, dtype=np.int64)[:, :, None]
        if kind == self.dim:
            corner, opposite = self.bisected_edge(here)
            parents = [corner + axis * (opposite - corner) for axis in axes]
        else:
            even = [here[:, along & scale == 0] for along in here]
            parents = [
                part + sign * scale * axis
                for part, axis in zip(even, axes, strict=True)
                for sign in (-1, 1)
            ]
        found = distinct(self.keys(np.concatenate(parents, axis=1)))
        return found[found >= 0]

    def cells(self, keys: Ints, find: Callable[[Ints], Ints]) -> Iterator[tuple[Ints, Flags]]:
        """Batches of the cells whose newest vertex is among `keys`, with which of them are fine.

        `find` gives the node number of each key, or -1. It is called equally often on all ranks.
        """
        coordinates = self.coordinates(keys)
        scales, kinds = self.classify(coordinates)
        for kind in range(1, self.dim + 1):
            stencil = _stencil(self.dim, kind)
            here, scale = coordinates[:, kinds == kind], scales[kinds == kind]
            phase = (4 ** np.arange(self.dim)) @ ((here // scale) & 3)
            fine = (scale == 1) & (kind == 1)

            rest = np.flatnonzero(~fine)
            half_steps = stencil.midpoints[:, phase[rest]] * scale[rest, None]
            absent = find(self.keys(here[:, rest, None] + half_steps // 2)) < 0
            leaf = np.ones((len(scale), len(stencil.simplices)), dtype=bool)
            leaf[rest] = absent[:, stencil.midpoint_of]

            used = np.flatnonzero(leaf.any(axis=1))
            steps = stencil.vertices[:, phase[used]] * scale[used, None]
            nodes = find(self.keys(here[:, used, None] + steps))
            leaf = leaf[used]
            clipped = np.flatnonzero((nodes < 0).any(axis=1))
            leaf[clipped] &= (nodes[clipped][:, stencil.simplices] >= 0).all(axis=2)
            cells = nodes.take(stencil.simplices.ravel(), axis=1).reshape(-1, self.dim + 1)
            yield cells.compress(leaf.ravel(), axis=0), np.repeat(fine[used], leaf.sum(axis=1))


@dataclass(frozen=True)
class _Stencil:
    """The simplices that inserting a vertex of one kind makes, for each phase of the vertex."""

    vertices: Ints  # (d, phase, vertex): offsets in units of the scale
    simplices: Ints  # rows of indices into `vertices`
    midpoints: Ints  # (d, phase, midpoint): offsets in units of half the scale
    midpoint_of: Ints  # the midpoint whose insertion would bisect each simplex


@cache
def _stencil(dim: int, kind: int) -> _Stencil:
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

    return _Stencil(*tabulate(made[:, :, :-1]), *tabulate(made[:, :, -1]))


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


@cache
def _spread_table(dim: int) -> Ints:
    bits = np.arange(_CHUNK)
    return ((np.arange(1 << _CHUNK)[:, None] >> bits) & 1) @ (1 << (dim * bits))


@cache
def _gather_table(dim: int) -> Ints:
    bits = np.arange(12).reshape(-1, dim).T
    return ((np.arange(4096)[None, :, None] >> bits[:, None]) & 1) @ (1 << np.arange(12 // dim))
