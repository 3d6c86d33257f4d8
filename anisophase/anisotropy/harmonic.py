"""The weak anisotropies 1 + δ cos 4θ and 1 + δ cos 6θ, and the cubic form of the first."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from anisophase.anisotropy.base import Array, SurfaceEnergy, rotation_matrix, unit_vectors


def strength_limit(fold: int) -> float:
    """The |δ| at which the least stiffness, 1 − (fold² − 1)|δ|, vanishes. It holds in 3d too."""
    return 1 / (fold**2 - 1)


def cosine(fold: int, n: Any) -> tuple[Any, list[Any]]:
    """cos(fold·θ) and its gradient along the unit sphere, at the unit vector n.

    Only sums and products are used, so the components of n may be arrays or UFL.
    """
    if len(n) == 3:
        quartic = sum((x * x) * (x * x) for x in n)
        return 4 * quartic - 3, [16 * x * (x * x - quartic) for x in n]
    x, y = n
    cos2, sin2 = x * x - y * y, 2 * x * y
    cos, sin = cos2 * cos2 - sin2 * sin2, 2 * cos2 * sin2
    if fold == 6:
        cos, sin = cos * cos2 - sin * sin2, sin * cos2 + cos * sin2
    return cos, [fold * sin * y, -fold * sin * x]


@dataclass(frozen=True, eq=False)
class Harmonic(SurfaceEnergy):
    """γ(n) = 1 + strength·cos(fold·θ), turned by `rotation`. In 3d cos 4θ is 4Σnᵢ⁴ − 3."""

    fold: int
    strength: float
    rotation: Array
    exponent = 1.0

    def __post_init__(self) -> None:
        if (self.fold, self.dim) not in ((4, 2), (4, 3), (6, 2)):
            raise ValueError("A harmonic anisotropy is fourfold, or sixfold in 2d.")
        if not abs(self.strength) < strength_limit(self.fold):
            raise ValueError("At this strength the anisotropy is not convex.")

    @property
    def dim(self) -> int:
        return len(self.rotation)

    def _on_sphere(self, p: ArrayLike) -> tuple[Array, Array, Array, Array]:
        """|p|, n = p/|p|, γ(n) and γ′(n). For p = 0, n is 0."""
        vectors = np.asarray(p, dtype=np.float64)
        size = np.linalg.norm(vectors, axis=0)
        n = vectors / np.where(size > 0, size, 1)
        cos, slope = cosine(self.fold, self.rotation.T @ n)
        gamma = 1 + self.strength * cos
        return size, n, gamma, gamma * n + self.strength * self.rotation @ np.array(slope)

    def gamma(self, p: ArrayLike) -> Array:
        size, _, gamma, _ = self._on_sphere(p)
        return size * gamma

    def gradient(self, p: ArrayLike) -> Array:
        return self._on_sphere(p)[3]

    def linearization(self, q: ArrayLike, p: ArrayLike | None = None) -> Array:
        """B(q) = γ′(q) ⊗ γ′(q) + s(I − n ⊗ n), and B(0) = sI."""
        _, n, _, gradient = self._on_sphere(q)
        across = np.eye(self.dim) - np.einsum("i...,j...->...ij", n, n)
        along = np.einsum("i...,j...->...ij", gradient, gradient)
        return np.asarray(along + self.stabilizer * across)

    @cached_property
    def stabilizer(self) -> float:
        """An s with p·B(q)p ≥ γ(p)² for all p and q, which is what the energy law needs.

        It is the largest (γ(p)² − (γ′(n)·p)²)/(1 − (n·p)²) over samples, with room for their gaps.
        """
        n, p = unit_vectors(self.dim, 251), unit_vectors(self.dim, 257 if self.dim == 2 else 1021)
        upright = replace(self, rotation=np.eye(self.dim))
        missing, across = (
            upright.gamma(p) ** 2 - (upright.gradient(n).T @ p) ** 2,
            1 - (n.T @ p) ** 2,
        )
        needed = (missing[across > 1e-6] / across[across > 1e-6]).max()
        return float(1 + 1.05 * (needed - 1)) if self.strength else 1.0

    @property
    def softest(self) -> float:
        return self.stabilizer

    def rotated(self, degrees: float, axis: ArrayLike | None = None) -> Self:
        return replace(self, rotation=rotation_matrix(self.dim, degrees, axis) @ self.rotation)

    def normals(self, count: int = 1024) -> Array:
        return self.rotation @ unit_vectors(self.dim, 3 * count * (self.dim - 1))

    def wulff_volume(self) -> float:
        """The integral of γ det(stiffness)/d over the sphere, in closed form."""
        delta = self.strength
        if self.dim == 2:
            return float(np.pi * (1 - (self.fold**2 - 1) * delta**2 / 2))
        return self._cubic_volume

    @cached_property
    def _cubic_volume(self) -> float:
        heights, weights = np.polynomial.legendre.leggauss(8)  # exact for this polynomial
        angles, radii = np.pi / 8 * np.arange(16)[:, None], np.sqrt(1 - heights**2)
        squares = (
            np.array([radii * np.cos(angles), radii * np.sin(angles), heights + 0 * angles]) ** 2
        )
        delta, quartic = self.strength, (squares**2).sum(axis=0)
        # The stiffness is mean·I + 48δ diag(n²), on the tangent plane.
        mean, trace, product = (
            1 - 3 * delta - 12 * delta * quartic,
            1 - quartic,
            3 * squares.prod(0),
        )
        determinant = mean**2 + 48 * delta * mean * trace + (48 * delta) ** 2 * product
        gamma = 1 + delta * (4 * quartic - 3)
        return float(np.pi / 8 * ((gamma * determinant) @ weights).sum() / 3)


def fourfold(dim: int, strength: float) -> Harmonic:
    """Dendrites grow along the axes for a positive strength."""
    return Harmonic(4, strength, np.eye(dim))


def sixfold(strength: float) -> Harmonic:
    return Harmonic(6, strength, np.eye(2))
