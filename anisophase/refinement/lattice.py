"""The hierarchy of bisected simplices on a box, in integer coordinates.

Every vertex that any mesh can have is a point of the finest lattice. Its *scale* t is the
largest power of two that divides all its coordinates, and its *kind* k is the number of
coordinates that are odd multiples of t: the vertex is the centre of a k-dimensional face of the
cubic grid of spacing 2t. Bisection inserts cube centres, then face centres, then edge midpoints.
A set of vertices that holds the parents of all its members defines one conforming mesh, so a mesh
is a set of integers, whatever its history and however many ranks built it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from anisophase.base.arrays import Flags, Floats, Indices, Ints, distinct
from anisophase.refinement.stencils import Stencil, stencil_of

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

    @property
    def periodic(self) -> tuple[int, ...]:
        """The axes along which the sides are glued together."""
        return ()

    @property
    def periods(self) -> Floats:
        """The box's length along each periodic axis of three, and otherwise 0."""
        periods = np.zeros(3)
        for axis in self.periodic:
            periods[axis] = self.upper[axis] - self.lower[axis]
        return periods

    @property
    def box(self) -> "Lattice":
        """This lattice with no sides glued."""
        return self

    def deepened(self) -> "Lattice":
        """The same vertices, as a hierarchy that starts from as few cubes as it can."""
        if any(cells % 2 or cells < 6 for cells in self.coarse_cells):
            return self
        halved = tuple(cells // 2 for cells in self.coarse_cells)
        return replace(self, coarse_cells=halved, levels=self.levels + 1).deepened()

    def folded(self, coordinates: Ints) -> Ints:
        """Those on the upper side of a periodic axis are moved to the lower one."""
        return coordinates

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

    def copies(self, keys: Ints) -> Ints:
        """All the coordinates that stand for these vertices. In a box each has just one."""
        return self.coordinates(keys)

    def laid_out(self, keys: Ints, cells: Indices) -> tuple[Ints, Indices, Indices]:
        """The coordinates of a mesh's points, its cells in these, and the nodes that repeat.

        The nodes' points come first. Each further one is a node's copy across a periodic box.
        """
        return self.coordinates(keys), cells, np.empty(0, dtype=np.int32)

    def on_side(self, keys: Ints, name: str) -> Flags:
        """Which vertices lie on the side named like "x-" or "y+"."""
        axis = "xyz".index(name[0])
        return np.asarray(self.coordinates(keys)[axis] == self.fine_cells[axis] * (name[1] == "+"))

    def spans_side(self, facets: Ints, name: str) -> Flags:
        """Which rows of vertices on that side make a facet in it. On a plane, all do."""
        return np.ones(len(facets), dtype=bool)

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

    def is_coarse(self, keys: Ints) -> Flags:
        return np.asarray(keys & ((1 << self.dim * self.levels) - 1) == 0)

    def classify(self, coordinates: Ints) -> tuple[Ints, Ints]:
        """Scale and kind. Vertices of the grid of twice the coarse spacing have kind 0."""
        bits = np.bitwise_or.reduce(coordinates, axis=0) | (1 << self.levels)
        scale = bits & -bits
        return scale, np.count_nonzero(coordinates & scale, axis=0)

    def bisected_edge(self, coordinates: Ints) -> tuple[Ints, Ints]:
        """The ends of the edge of which each vertex is the midpoint."""
        scale, _ = self.classify(coordinates)
        half = (coordinates & scale) * np.where(coordinates & (2 * scale), 1, -1)
        return coordinates + half, coordinates - half

    def edge_ends(self, keys: Ints) -> Ints:
        """The same as keys, in rows of two. A coarse vertex's may lie outside."""
        return self.keys(np.stack(self.bisected_edge(self.coordinates(keys)), axis=-1))

    def dilate(self, keys: Ints, layers: int) -> Ints:
        """All lattice points at most `layers` away, in the maximum norm, from one of `keys`."""
        keys = keys[keys >= 0]
        for axis, (bits, _) in enumerate(self._key_bits):
            parts, others = [keys], keys & ~bits
            up = down = keys & bits
            for _ in range(layers):
                up, down = self._stepped(axis, up, down)
                parts += [others | up, others | down]
            keys = distinct(np.concatenate(parts))
        return keys[self.keys(self.coordinates(keys)) >= 0] if self.wedge else keys

    @cached_property
    def _key_bits(self) -> list[tuple[int, int]]:
        """For each axis, its bits of a key, and their value on the upper side."""
        top = int(self.box.keys(self.fine_cells[:, None])[0])
        masks = [sum(1 << n for n in range(axis, 63, self.dim)) for axis in range(self.dim)]
        return [(bits, top & bits) for bits in masks]

    def _stepped(self, axis: int, up: Ints, down: Ints) -> tuple[Ints, Ints]:
        """One step further each way, which is an addition on that axis's bits of the keys."""
        bits, top = self._key_bits[axis]
        return np.minimum(((up | ~bits) + 1) & bits, top), np.maximum(down - 1, 0) & bits

    def closure(self, resolved: Ints, wanted: Ints | None = None) -> Ints:
        """The bisection vertices of the coarsest conforming mesh that has the `wanted` vertices,
        and only fine cells near `resolved`."""
        near = self.copies(self.dilate(resolved, 1))
        # Each fine cell is made by its one vertex of scale 1 and kind 1.
        pending = self.keys(near.compress((near & 1).sum(axis=0) == 1, axis=1))
        if wanted is not None:
            pending = np.concatenate([pending, wanted[wanted >= 0]])
        found = [pending[:0]]
        for level in range(self.levels):
            known = pending[:0]
            while True:
                pending = distinct(pending)
                is_due = self.classify(self.coordinates(pending))[0] == 1 << level
                new = np.setdiff1d(pending[is_due], known, assume_unique=True)
                pending = pending[~is_due]
                if not len(new):
                    break
                known = np.concatenate([known, new])
                pending = np.concatenate([pending, self._parents(self.copies(new), 1 << level)])
            found.append(known)
        return np.concatenate(found)

    def _parents(self, here: Ints, scale: int) -> Ints:
        """The vertices that must be inserted before these, which all have one scale."""
        axes, is_even = np.eye(self.dim, dtype=np.int64)[:, :, None], here & scale == 0
        corner, opposite = self.bisected_edge(here.compress(~is_even.any(axis=0), axis=1))
        parents = [corner + axis * (opposite - corner) for axis in axes]
        for axis, even in zip(axes, is_even, strict=True):
            parents += [here.compress(even, axis=1) + sign * scale * axis for sign in (-1, 1)]
        found = self.keys(np.concatenate(parents, axis=1))
        return found[found >= 0]

    def children(self, keys: Ints) -> Ints:
        """The vertices that would bisect the cells which these vertices make."""
        found = np.concatenate([group.midpoints(self).ravel() for group in self._groups(keys)])
        return distinct(found[found >= 0])

    def _groups(self, keys: Ints) -> Iterator["_Group"]:
        coordinates = self.copies(keys)
        scales, kinds = self.classify(coordinates)
        for kind in range(1, self.dim + 1):
            here, scale = coordinates.compress(kinds == kind, axis=1), scales[kinds == kind]
            phase = (4 ** np.arange(self.dim)) @ ((here // scale) & 3)
            yield _Group(stencil_of(self.dim, kind), here, scale, phase, scale << (kind > 1))

    def cells(self, keys: Ints, find: Callable[[Ints], Ints]) -> Iterator[tuple[Ints, Indices]]:
        """Batches of the cells whose newest vertex is among `keys`, with their extents.

        `find` gives the node number of each key, or -1. It is called equally often on all ranks.
        """
        for group in self._groups(keys):
            stencil = group.stencil
            leaf = np.ones((len(group.scale), len(stencil.simplices)), dtype=bool)
            leaf[group.extent > 1] = (find(group.midpoints(self)) < 0)[:, stencil.midpoint_of]

            used = np.flatnonzero(leaf.any(axis=1))
            steps = stencil.vertices[:, group.phase[used]] * group.scale[used, None]
            nodes = find(self.keys(group.here[:, used, None] + steps))
            leaf = leaf[used]
            clipped = np.flatnonzero((nodes < 0).any(axis=1))
            leaf[clipped] &= (nodes[clipped][:, stencil.simplices] >= 0).all(axis=2)
            cells = nodes.take(stencil.simplices.ravel(), axis=1).reshape(-1, self.dim + 1)
            extents = np.repeat(group.extent[used].astype(np.int32), leaf.sum(axis=1))
            yield cells.compress(leaf.ravel(), axis=0), extents


@dataclass(frozen=True)
class _Group:
    """Vertices of one kind."""

    stencil: Stencil
    here: Ints
    scale: Ints
    phase: Ints
    extent: Ints  # the side of a lattice cube around each cell that they make; 1 if that is fine

    def midpoints(self, lattice: Lattice) -> Ints:
        """A row of keys for each vertex whose cells are not fine."""
        rest = np.flatnonzero(self.extent > 1)
        half_steps = self.stencil.midpoints[:, self.phase[rest]] * self.scale[rest, None]
        return lattice.keys(self.here[:, rest, None] + half_steps // 2)


@cache
def _spread_table(dim: int) -> Ints:
    bits = np.arange(_CHUNK)
    return ((np.arange(1 << _CHUNK)[:, None] >> bits) & 1) @ (1 << (dim * bits))


@cache
def _gather_table(dim: int) -> Ints:
    bits = np.arange(12).reshape(-1, dim).T
    return ((np.arange(4096)[None, :, None] >> bits[:, None]) & 1) @ (1 << np.arange(12 // dim))
