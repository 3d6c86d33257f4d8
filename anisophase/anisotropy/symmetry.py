"""The misorientation of two crystals: the least angle by which one turns into the other."""

from functools import cache
from typing import Literal

import numpy as np

from anisophase.anisotropy.base import Array

Symmetry = Literal["cubic", "hexagonal", "tetragonal", "orthorhombic", "none"]
# The rotations that leave such a crystal as it is, by Schoenflies's names. The main axis is z.
_GROUPS = {"cubic": "O", "hexagonal": "D6", "tetragonal": "D4", "orthorhombic": "D2", "none": "C1"}
_INVERSE = np.array([-1, -1, -1, 1])  # a factor that inverts a unit quaternion
_BATCH = 100_000  # pairs at a time, which bounds the memory


@cache
def symmetry_quaternions(symmetry: str) -> Array:
    """The unit quaternions (x, y, z, w) of a crystal's rotations onto itself, in rows."""
    from scipy.spatial.transform import Rotation  # slow to import

    return np.asarray(Rotation.create_group(_GROUPS[symmetry]).as_quat())


def quaternions(orientations: Array) -> Array:
    """The unit quaternions (x, y, z, w) of rows of Bunge's angles, in degrees."""
    first, tilt, last = np.radians(orientations.T) / 2
    across, along = np.sin(tilt), np.cos(tilt)
    parts = across * np.cos(first - last), across * np.sin(first - last)
    return np.column_stack([*parts, along * np.sin(first + last), along * np.cos(first + last)])


def bunge_angles(turns: Array) -> Array:
    """Bunge's angles of rows of quaternions, in degrees."""
    x, y, z, w = turns.T
    total, tilt = np.arctan2(z, w), 2 * np.arctan2(np.hypot(x, y), np.hypot(z, w))
    difference = np.where(tilt > 1e-12, np.arctan2(y, x), total)
    return np.asarray(np.degrees([total + difference, tilt, total - difference]).T % 360)


def products(first: Array, second: Array) -> Array:
    """The quaternions that turn by `second` and then by `first`, row by row."""
    (p, a), (q, b) = (np.split(each, [3], axis=1) for each in (first, second))
    return np.hstack([a * q + b * p + np.cross(p, q), a * b - (p * q).sum(axis=1, keepdims=True)])


def nearest_equivalents(turns: Array, targets: Array, symmetry: str) -> Array:
    """For each quaternion, the one of the same crystal that lies nearest to its target."""
    found, group = np.empty_like(turns), symmetry_quaternions(symmetry)
    for start in range(0, len(turns), _BATCH):
        rows = slice(start, start + _BATCH)
        cosines = np.einsum("nk,sk->ns", products(turns[rows] * _INVERSE, targets[rows]), group)
        best = np.abs(cosines).argmax(axis=1)[:, None]
        signs = np.where(np.take_along_axis(cosines, best, axis=1) < 0, -1, 1)
        found[rows] = signs * products(turns[rows], group[best[:, 0]])
    return found


def misorientations(first: Array, second: Array, symmetry: str) -> Array:
    """The misorientations of two lists of `quaternions`, row by row, in degrees."""
    chords = np.linalg.norm(nearest_equivalents(first, second, symmetry) - second, axis=1)
    return np.asarray(np.degrees(4 * np.arcsin(chords / 2)))
