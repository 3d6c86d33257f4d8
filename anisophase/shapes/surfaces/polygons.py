"""The faces of a surface file, and their division into triangles."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Self

import numpy as np

from anisophase.base.arrays import Floats, Ints


@dataclass(frozen=True)
class Polygons:
    points: Floats  # by point and axis
    sizes: Ints  # each face's number of corners
    corners: Ints  # the numbers of their points, face after face

    @classmethod
    def of(cls, points: Floats, faces: Sequence[Sequence[int]]) -> Self:
        sizes = np.array([len(face) for face in faces], dtype=np.int64)
        return cls(points, sizes, np.fromiter(chain.from_iterable(faces), np.int64))

    def triangles(self) -> Ints:
        """Triangles that cover each face once, in the order of the faces."""
        starts = self.sizes.cumsum() - self.sizes
        parts, owners = [np.empty((0, 3), dtype=np.int64)], [np.empty(0, dtype=np.int64)]
        for size in np.unique(self.sizes[self.sizes > 2]).tolist():
            chosen = np.flatnonzero(self.sizes == size)
            faces = self.corners[starts[chosen, None] + np.arange(size)]
            parts.append(faces if size == 3 else _divided(self.points, faces).reshape(-1, 3))
            owners.append(np.repeat(chosen, size - 2))
        return np.concatenate(parts)[np.argsort(np.concatenate(owners), kind="stable")]


def _divided(points: Floats, faces: Ints) -> Ints:
    """By face, triangle and corner. A fan serves if none of its triangles is turned over."""
    size = faces.shape[1]
    spokes = points[faces] - points[faces[:, :1]]
    spokes /= np.abs(spokes).max(axis=(1, 2), keepdims=True).clip(min=1e-300)
    normals = np.cross(spokes[:, 1:-1], spokes[:, 2:])
    total = normals.sum(axis=1)
    is_folded = (np.einsum("ftx,fx->ft", normals, total) < 0).any(axis=1)
    fan = np.column_stack([np.zeros(size - 2, int), np.arange(1, size - 1), np.arange(2, size)])
    triangles = faces[:, fan]
    if size == 4:  # then the other diagonal lies inside
        triangles[is_folded] = faces[is_folded][:, (fan + 1) % 4]
        return triangles
    for face in np.flatnonzero(is_folded):
        axis = np.abs(total[face]).argmax()
        x, y = spokes[face][:, [(axis + 1) % 3, (axis + 2) % 3]].T
        triangles[face] = faces[face][_ears(x + 1j * y * np.sign(total[face, axis]))]
    return triangles


def _ears(outline: np.ndarray) -> Ints:
    """Ear clipping of an anticlockwise polygon in the complex plane.

    VTK's leaves out a face that it cannot divide, such as one with a slit to a hole. This always
    gives n − 2 triangles, so the surface stays closed.
    """
    left, triangles, at, misses = list(range(len(outline))), [], 0, 0
    while len(left) > 3:
        ear = [left[(at + step) % len(left)] for step in (-1, 0, 1)]
        corners, others = outline[ear, None], outline[left]
        sides = ((np.roll(corners, -1, axis=0) - corners).conj() * (others - corners)).imag
        is_within = (sides > -1e-12).all(axis=0) & (others != corners).all(axis=0)
        is_convex = sides[2, at % len(left)] > 0
        # A face that crosses itself has no ear left at some point.
        if (is_convex and not is_within.any()) or misses > len(left):
            triangles.append(ear)
            left.remove(ear[1])
            misses *= misses > len(left) + 1
        else:
            misses += 1
        at = (at + 1) % len(left)
    return np.array([*triangles, left])
