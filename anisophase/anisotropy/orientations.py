"""Orientations, as rows of Bunge's angles φ1, Φ, φ2 in degrees. In 2d only φ1 is not 0.

A crystal is turned about z by φ2, then about x by Φ, and then about z by φ1. With that rotation R,
its density is γ(Rᵀp).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from anisophase.anisotropy.base import Array, SurfaceEnergy, rotations_about_z


@dataclass(frozen=True, eq=False)
class GrainMap:
    """How a mesh is turned. A cell or a facet belongs to the highest grain at its corners.

    The grains are numbered by their precedence here, and not as users see them.
    """

    numbers: NDArray[np.int32]  # of the owned and ghost nodes
    rotations: Array  # by number

    def of_simplices(self, corners: NDArray[np.int32]) -> Array:
        """Their rotations."""
        return self.rotations[self.numbers[corners].max(axis=1)]


def upright(vectors: Array, rotations: Array) -> Array:
    """Rᵀp for each column p, with its own R."""
    return np.asarray(np.einsum("nji,jn->in", rotations, vectors))


def rotations(orientations: Array, dim: int) -> Array:
    """The matrices R, with shape (n, d, d)."""
    first, tilt, last = orientations.T
    matrices = rotations_about_z(first + last)
    if (is_tilted := tilt != 0).any():
        from scipy.spatial.transform import Rotation  # slow to import

        tilted = Rotation.from_euler("ZXZ", orientations[is_tilted], degrees=True)
        matrices[is_tilted] = tilted.as_matrix()
    return np.ascontiguousarray(matrices[:, :dim, :dim])


def turned(anisotropy: SurfaceEnergy, orientation: Sequence[float]) -> SurfaceEnergy:
    first, tilt, last = orientation
    for degrees, axis in ((last, None), (tilt, (1, 0, 0)), (first, None)):
        anisotropy = anisotropy.rotated(degrees, axis) if degrees else anisotropy
    return anisotropy


def uniform_orientations(shares: Array, dim: int) -> Array:
    """All are equally likely if the `shares`, of shape (n, 3), are uniform in [0, 1)."""
    first, tilt, last = shares.T
    angles = np.column_stack([360 * first, np.degrees(np.arccos(1 - 2 * tilt)), 360 * last])
    return np.asarray(angles * [1, dim == 3, dim == 3])
