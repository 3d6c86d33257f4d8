"""What every anisotropy offers. As in DOLFINx, one vector has shape (d,) and n have (d, n)."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


class SurfaceEnergy(ABC):
    """A convex, even density γ that is homogeneous of degree one."""

    exponent: float  # r; above 1, B depends on the new gradient too

    @property
    @abstractmethod
    def dim(self) -> int: ...

    @property
    @abstractmethod
    def softest(self) -> float:
        """A typical least eigenvalue of B."""

    @abstractmethod
    def gamma(self, p: ArrayLike) -> Array:
        """γ(p), one value for each vector."""

    @abstractmethod
    def gradient(self, p: ArrayLike) -> Array:
        """γ′(p), for p ≠ 0: the point of the Wulff shape whose normal is p."""

    @abstractmethod
    def linearization(self, q: ArrayLike, p: ArrayLike | None = None) -> Array:
        """B(q, p), by default with p = q. Its shape is ([n,] d, d)."""

    @abstractmethod
    def rotated(self, degrees: float, axis: ArrayLike | None = None) -> Self:
        """Turn the Wulff shape anticlockwise in the x-y plane or, in 3d, about `axis`."""

    @abstractmethod
    def normals(self, count: int = 1024) -> Array:
        """Some multiple of `count` unit vectors that resolve γ; in 2d ordered by angle."""

    @abstractmethod
    def wulff_volume(self) -> float:
        """The Wulff shape's area or volume."""

    def minimum(self) -> float:
        """The least γ(n) over unit vectors n, found by sampling."""
        return float(self.gamma(self.normals()).min())

    def mean(self) -> float:
        """The mean of γ(n) over unit vectors n, found by sampling."""
        return float(self.gamma(unit_vectors(self.dim, 256)).mean())

    def wulff_points(self, count: int = 1024) -> Array:
        """Points (d, n) on the boundary of the Wulff shape; in 2d anticlockwise."""
        return self.gradient(self.normals(count))


def rotation_matrix(dim: int, degrees: float, axis: ArrayLike | None) -> Array:
    """The anticlockwise rotation about an axis, which is z by default."""
    if axis is None:
        return np.asarray(rotations_about_z(np.array([degrees]))[0, :dim, :dim])
    direction = np.asarray(axis, dtype=np.float64)
    if dim != 3 or direction.shape != (3,) or not direction.any():
        raise ValueError("An axis needs a 3d anisotropy and three entries, not all zero.")
    from scipy.spatial.transform import Rotation  # slow to import

    direction = direction / np.abs(direction).max()  # whose norm cannot overflow
    vector = np.radians(degrees) * direction / np.linalg.norm(direction)
    return np.asarray(Rotation.from_rotvec(vector).as_matrix())


def rotations_about_z(degrees: Array) -> Array:
    """Rotations of the plane, with shape (n, 3, 3). They spare a 2d run the import of SciPy."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    zero, one = np.zeros_like(cos), np.ones_like(cos)
    return np.array([[cos, -sin, zero], [sin, cos, zero], [zero, zero, one]]).transpose(2, 0, 1)


def unit_vectors(dim: int, count: int) -> Array:
    """Evenly spread points (dim, count) on the unit circle or sphere."""
    index = np.arange(count)
    if dim == 2:
        angle = 2 * np.pi * index / count
        return np.array([np.cos(angle), np.sin(angle)])
    height = 1 - (2 * index + 1) / count
    radius, angle = np.sqrt(1 - height**2), np.pi * (3 - np.sqrt(5)) * index
    return np.array([radius * np.cos(angle), radius * np.sin(angle), height])
