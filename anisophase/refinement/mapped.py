"""The hierarchy on any simplex mesh.

Each coarse cell, or *patch*, is the image of the simplex n ≥ x ≥ y ≥ z ≥ 0 of one lattice cube.
The cubes stand in a row along x, 4n apart, so that the box's arithmetic carries over. A point on a
shared side has a copy in each patch there, and takes its key from the first of them.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import Self

import numpy as np
from numpy.typing import NDArray

from anisophase.base.arrays import Flags, Floats, Ints, distinct
from anisophase.meshfiles import CoarseMesh
from anisophase.refinement.lattice import Lattice


@dataclass(frozen=True)
class _Atlas:
    """How the patches fit together. A *part* is a patch and a subset of its corners, as bits."""

    corners: Ints  # (patch, d + 1)
    order: Ints  # (d + 1, part): the part's corners by ascending vertex, then the others
    entity: Ints  # per part: the vertex, edge, face or cell that it is
    members: Ints  # the parts, by entity
    starts: Ints  # where each entity begins in `members`


@dataclass(frozen=True)
class _Side:
    """A named part of the boundary."""

    facets: set[frozenset[int]]  # the coarse ones, by their vertices
    has_entity: Flags


@lru_cache(maxsize=2)
def _atlas(mesh: CoarseMesh) -> _Atlas:
    # Neighbouring patches get near numbers, so that a rank's stretch of keys is compact.
    centres, dim = mesh.points[mesh.cells].mean(axis=1), mesh.dim
    grid = np.int64((centres - centres.min(axis=0)) * (2**15 / np.ptp(mesh.points, axis=0).max()))
    curve = Lattice((0,) * dim, (1,) * dim, (1,) * dim, 15).keys(np.asarray(grid).T)
    # Ascending vertices make neighbours bisect a shared face alike. Triangles share only edges,
    # so they are free to bisect their longest first, which keeps their angles large.
    corners = mesh.cells[np.argsort(curve, kind="stable")]
    if dim == 2:
        x = mesh.points[corners]
        opposite = np.linalg.norm(np.roll(x, 1, axis=1) - np.roll(x, -1, axis=1), axis=2)
        turned = (opposite.argmax(axis=1)[:, None] + [2, 0, 1]).astype(np.int64) % 3
        corners = np.take_along_axis(corners, turned, axis=1)
    included = (np.arange(2 << dim)[:, None] >> np.arange(dim + 1)) & 1
    vertices = np.where(included, corners[:, None], len(mesh.points)).reshape(-1, dim + 1)
    entity = np.unique(np.sort(vertices), axis=0, return_inverse=True)[1].ravel()
    starts = np.concatenate([[0], np.cumsum(np.bincount(entity))])
    return _Atlas(
        corners, np.argsort(vertices).T, entity, np.argsort(entity, kind="stable"), starts
    )


@dataclass(frozen=True, kw_only=True)
class MappedLattice(Lattice):
    coarse: CoarseMesh

    @classmethod
    def over(cls, coarse: CoarseMesh, levels: int) -> Self:
        lower, upper = coarse.points.min(axis=0).tolist(), coarse.points.max(axis=0).tolist()
        return cls(tuple(lower), tuple(upper), (1,) * coarse.dim, levels, coarse=coarse)

    @cached_property
    def _atlas(self) -> _Atlas:
        return _atlas(self.coarse)

    @cached_property
    def spacing(self) -> float:
        """The most that a lattice step is stretched in any patch."""
        steps = np.diff(self.coarse.points[self._atlas.corners], axis=1)
        return float(np.linalg.norm(steps, ord=2, axis=(1, 2)).max()) / 2**self.levels

    def deepened(self) -> Lattice:
        return self

    def keys(self, coordinates: Ints) -> Ints:
        patches, weights = self._barycentric(coordinates.reshape(self.dim, -1))
        inside = np.flatnonzero((weights >= 0).all(axis=0))
        patches, weights = patches[inside], weights[:, inside]
        shared, atlas = np.flatnonzero((weights == 0).any(axis=0)), self._atlas
        parts = self._parts(patches[shared], weights[:, shared])
        first = atlas.members[atlas.starts[atlas.entity[parts]]]
        patches[shared], weights[:, shared] = self._moved(weights[:, shared], parts, first)
        keys = np.full(coordinates[0].size, -1)
        keys[inside] = super().keys(_local(weights)) | patches << self.dim * (self.levels + 1)
        return keys.reshape(coordinates.shape[1:])

    def coordinates(self, keys: Ints) -> Ints:
        patches, local = np.divmod(keys, 1 << self.dim * (self.levels + 1))
        return self._in_row(patches, super().coordinates(local))

    def copies(self, keys: Ints) -> Ints:
        patches, weights = self._barycentric(self.coordinates(keys))
        parts, atlas = self._parts(patches, weights), self._atlas
        begin, end = atlas.starts[atlas.entity[parts]], atlas.starts[atlas.entity[parts] + 1]
        source = np.repeat(np.arange(len(keys)), end - begin)
        others = atlas.members[np.arange(len(source)) + (end - np.cumsum(end - begin))[source]]
        patches, weights = self._moved(weights[:, source], parts[source], others)
        return self._in_row(patches, _local(weights))

    def points(self, coordinates: NDArray[np.number]) -> Floats:
        patches, weights = self._barycentric(coordinates)
        corners = self.coarse.points[self._atlas.corners[patches]].transpose(1, 2, 0)
        return np.asarray(sum(corners * weights[:, None]) / 2**self.levels)

    def coarse_share(self, rank: int, ranks: int, *, cubes: bool = False) -> Ints:
        patches = np.arange(rank, len(self._atlas.corners), ranks)
        corners = np.triu(np.ones((self.dim, self.dim + 1), dtype=np.int64), 1) << self.levels
        corners = corners[:, : 1 if cubes else None]
        return self._in_row(np.repeat(patches, corners.shape[1]), np.tile(corners, len(patches)))

    def dilate(self, keys: Ints, layers: int) -> Ints:
        """Layer by layer, since each may cross into another patch."""
        steps = np.array(list(product((-1, 0, 1), repeat=self.dim))).T
        keys = front = distinct(keys[keys >= 0])
        for _ in range(layers):
            here = self.copies(front)
            near = distinct(np.concatenate([self.keys(here + step[:, None]) for step in steps.T]))
            front = np.setdiff1d(near[near >= 0], keys, assume_unique=True)
            keys = np.concatenate([keys, front])
        return np.sort(keys)

    def on_side(self, keys: Ints, name: str) -> Flags:
        parts = self._parts(*self._barycentric(self.coordinates(keys)))
        return self._side(name).has_entity[self._atlas.entity[parts]]

    @cached_property
    def _sides(self) -> dict[str, _Side]:
        return {}

    def _side(self, name: str) -> _Side:
        """Every rank must go through all patches to find it, so that is done only once."""
        if name in self._sides:
            return self._sides[name]
        atlas, named = self._atlas, set(map(frozenset, self.coarse.boundaries[name].tolist()))
        subsets, flagged = np.arange(2 << self.dim), np.zeros(len(atlas.starts), dtype=bool)
        for left_out in range(self.dim + 1):
            facets = np.delete(atlas.corners, left_out, axis=1).tolist()
            touching = [frozenset(facet) in named for facet in facets]
            entities = atlas.entity.reshape(len(facets), -1)[touching]
            flagged[entities[:, (subsets >> left_out) & 1 == 0]] = True
        return self._sides.setdefault(name, _Side(named, flagged))

    def spans_side(self, facets: Ints, name: str) -> Flags:
        """Those that lie in one of the side's coarse facets, rather than across a corner."""
        patches, weights = self._barycentric(self.coordinates(facets.ravel()))
        corners = np.where(weights.T > 0, self._atlas.corners[patches], -1)
        rows, places = np.unique(
            corners.reshape(-1, self.dim**2 + self.dim), axis=0, return_inverse=True
        )
        named = self._side(name).facets
        return np.array([frozenset(row) - {-1} in named for row in rows.tolist()], bool)[places]

    def _barycentric[T: np.number](self, coordinates: NDArray[T]) -> tuple[Ints, NDArray[T]]:
        """Each point's patch, and the weights of that patch's corners, which sum to n."""
        side = 1 << self.levels
        patches = np.floor_divide(np.add(coordinates[0], side), 4 * side).astype(np.int64)
        local = self._in_row(-patches, coordinates)
        return patches, -np.diff(local, axis=0, prepend=side, append=0)

    def _in_row[T: np.number](self, patches: Ints, local: NDArray[T]) -> NDArray[T]:
        coordinates = local.copy()
        coordinates[0] += patches << self.levels + 2
        return coordinates

    def _parts(self, patches: Ints, weights: Ints) -> Ints:
        return patches << self.dim + 1 | (1 << np.arange(self.dim + 1)) @ (weights > 0)

    def _moved(self, weights: Ints, source: Ints, target: Ints) -> tuple[Ints, Ints]:
        """The same points, from one part of their entity to another."""
        order, moved = self._atlas.order, np.empty_like(weights)
        np.put_along_axis(
            moved, order[:, target], np.take_along_axis(weights, order[:, source], 0), 0
        )
        return target >> self.dim + 1, moved


def _local(weights: Ints) -> Ints:
    return np.cumsum(weights[:0:-1], axis=0)[::-1]
