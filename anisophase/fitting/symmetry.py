"""Point groups, and the sets of matrices that each leaves unchanged."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from anisophase.anisotropy.base import rotation_matrix
from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError
from anisophase.base.text import plain

MOST_FOLDS = 24
_X, _Y, _Z = np.eye(3)
# The axes (direction, folds) that generate each group, with the richest group first.
_AXES = {
    "cubic": ((_Z, 4), (_X, 4)),
    "hexagonal": ((_Z, 6), (_X, 2)),
    "tetragonal": ((_Z, 4), (_X, 2)),
    "trigonal": ((_Z, 3), (_X, 2)),
    "orthorhombic": ((_Z, 2), (_X, 2)),
    "none": (),
}
CHOICES = f"in 2d n-fold as in 4, or with a mirror as in 4m; in 3d {', '.join(_AXES)}"


@dataclass(frozen=True, eq=False)
class Orbit:
    """The matrices R G Rᵀ that a symmetry makes of one G in the span of `basis`."""

    basis: Floats  # (parameters, d, d), orthonormal
    images: Floats  # (matrices, parameters, d, d): the basis under each R

    @property
    def size(self) -> int:
        return len(self.images)


@dataclass(frozen=True, eq=False)
class Symmetry:
    """A group of orthogonal matrices (n, d, d). It holds −I, because every fitted γ is even."""

    name: str
    operations: Floats

    @property
    def dim(self) -> int:
        return int(self.operations.shape[1])

    def images(self, vectors: Floats) -> Floats:
        """Every operation applied to every vector, as (d, operations · n)."""
        return np.concatenate(list(self.operations @ vectors), axis=1)

    def orbits(self) -> list[Orbit]:
        """One of each kind. A G that some operations leave alone has fewer images."""
        seen: set[bytes] = set()
        found = []
        for pair in combinations_with_replacement(self._actions, 2):
            basis = self._left_alone_by(pair)
            if _key(basis.T @ basis) not in seen:
                images = basis @ self._actions.transpose(0, 2, 1)
                seen.update(_key(image.T @ image) for image in images)
                found.append(self._orbit(basis))
        return sorted(found, key=lambda orbit: orbit.size)

    def orbit_of(self, matrix: Floats) -> Orbit:
        """The smallest orbit that holds a symmetric `matrix`."""
        flat = matrix.ravel() / np.linalg.norm(matrix)
        is_kept = np.linalg.norm(self._actions @ flat - flat, axis=1) < 1e-6
        return self._orbit(self._left_alone_by(self._actions[is_kept]))

    @cached_property
    def _actions(self) -> Floats:
        """G ↦ R G Rᵀ, on flattened matrices."""
        return _distinct(np.array([np.kron(turn, turn) for turn in self.operations]))

    def _left_alone_by(self, actions: Iterable[Floats]) -> Floats:
        """An orthonormal basis of such symmetric matrices, flattened."""
        dim, identity = self.dim, np.eye(self.dim**2)
        transpose = identity.reshape(dim, dim, -1).transpose(1, 0, 2).reshape(identity.shape)
        _, values, rows = np.linalg.svd(np.vstack([a - identity for a in (*actions, transpose)]))
        return np.asarray(rows[values < 1e-9])

    def _orbit(self, basis: Floats) -> Orbit:
        images = _distinct(basis @ self._actions.transpose(0, 2, 1))
        shape = (len(basis), self.dim, self.dim)
        return Orbit(basis.reshape(shape), images.reshape(-1, *shape))


def dimension_of(name: str) -> int | None:
    """The dimension that a symmetry's name implies; `none` implies neither."""
    return None if plain(name) == "none" else find_symmetry(name, 3).dim


def find_symmetry(name: str, dim: int) -> Symmetry:
    """The group of that name. `dim` matters only for `none`."""
    name = plain(name)
    if name == "none":
        return _generated(name, dim, [])
    if name in _AXES:
        turns = [rotation_matrix(3, 360 / folds, axis) for axis, folds in _AXES[name]]
        return _generated(name, 3, turns)
    match = re.fullmatch(r"([0-9]{1,2})(?:[- ]?fold)?(m{0,2})", name)
    if not match or not 1 <= int(match[1]) <= MOST_FOLDS:
        raise InputError(f"--symmetry: {name!r} is unknown. Use {CHOICES}; n is 1 to {MOST_FOLDS}.")
    mirrors = [np.diag([1.0, -1.0])] if match[2] else []
    turn = rotation_matrix(2, 360 / int(match[1]), None)
    return _generated(match[1] + match[2][:1], 2, [turn, *mirrors])


def names_by_richness(dim: int) -> list[str]:
    if dim == 3:
        return list(_AXES)
    return [f"{n}{mirror}" for n in range(MOST_FOLDS, 0, -2) for mirror in ("m", "")]


def _generated(name: str, dim: int, generators: list[Floats]) -> Symmetry:
    operations = [np.eye(dim)]
    seen = {_key(operations[0])}
    for operation in operations:  # The list grows until it is closed.
        for generator in (*generators, -np.eye(dim)):
            if _key(product := generator @ operation) not in seen:
                seen.add(_key(product))
                operations.append(product)
    return Symmetry(name, np.array(operations))


def _key(array: Floats) -> bytes:
    return np.rint(array * 1e6).astype(np.int64).tobytes()


def _distinct(arrays: Floats) -> Floats:
    return np.array(list({_key(array): array for array in arrays}.values()))
