"""Anisotropies γ(p) = (Σ γ_l(p)^r)^(1/r), γ_l(p) = sqrt(p·G_l p), with B and Wulff shapes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from anisophase.anisotropy.base import Array, SurfaceEnergy, rotation_matrix, unit_vectors
from anisophase.anisotropy.mixed_volumes import volume_of_sum


def matrix_defect(matrix: Array) -> str | None:
    """What keeps a square matrix from being a G_l, or None if nothing does."""
    if not np.isfinite(matrix).all():
        return "not finite"
    if np.abs(matrix - matrix.T).max() > 1e-12 * np.abs(matrix).max():
        return "not symmetric"
    eigenvalues = np.linalg.eigvalsh(matrix)
    # Below this ratio round-off can make p·Gp negative.
    if eigenvalues[0] <= 1e-14 * abs(eigenvalues[-1]):
        listed = ", ".join(f"{value:.3g}" for value in eigenvalues)
        return f"not positive definite (its eigenvalues are {listed})"
    return None


@dataclass(frozen=True, eq=False)
class Anisotropy(SurfaceEnergy):
    """L symmetric positive definite matrices (L, d, d), and r ≥ 1."""

    matrices: Array
    exponent: float = 1.0

    def __post_init__(self) -> None:
        matrices = np.array(self.matrices, dtype=np.float64)
        if matrices.shape[1:] not in ((2, 2), (3, 3)) or len(matrices) == 0:
            raise ValueError("An anisotropy needs one or more 2 x 2 or 3 x 3 matrices.")
        for index, matrix in enumerate(matrices):
            if defect := matrix_defect(matrix):
                raise ValueError(f"Matrix {index} of the anisotropy is {defect}.")
        if not self.exponent >= 1:
            raise ValueError("The exponent of an anisotropy must be 1 or more.")
        matrices = (matrices + matrices.transpose(0, 2, 1)) / 2
        matrices.setflags(write=False)
        object.__setattr__(self, "matrices", matrices)

    @property
    def dim(self) -> int:
        return int(self.matrices.shape[1])

    @property
    def softest(self) -> float:
        return float(np.linalg.eigvalsh(self.matrices.sum(axis=0))[0])

    def _terms(self, p: ArrayLike) -> Array:
        """γ_l(p), with l along the first axis."""
        vectors = np.asarray(p, dtype=np.float64)
        squares: Array = np.einsum("i...,lij,j...->l...", vectors, self.matrices, vectors)
        return np.sqrt(squares)

    def _combined(self, terms: Array) -> Array:
        """The r-norm along the first axis, scaled so that no power underflows."""
        total = terms.sum(axis=0)
        if self.exponent == 1:
            return np.asarray(total)
        shares = terms / np.where(total > 0, total, 1.0)
        return np.asarray(total * (shares**self.exponent).sum(axis=0) ** (1 / self.exponent))

    def _scaled_terms(self, p: ArrayLike) -> tuple[Array, NDArray[np.bool_]]:
        """γ_l(p) up to a common factor, all 1 at p = 0; and where p is not 0."""
        vectors = np.asarray(p, dtype=np.float64)
        size = np.abs(vectors).max(axis=0)
        return np.where(
            size > 0, self._terms(vectors / np.where(size > 0, size, 1.0)), 1.0
        ), size > 0

    def gamma(self, p: ArrayLike) -> Array:
        return self._combined(self._terms(p))

    def gradient(self, p: ArrayLike) -> Array:
        vectors = np.asarray(p, dtype=np.float64)
        terms = self._terms(vectors)
        weights = (terms / self._combined(terms)) ** (self.exponent - 1) / terms
        return np.asarray(np.einsum("l...,lij,j...->i...", weights, self.matrices, vectors))

    def linearization(self, q: ArrayLike, p: ArrayLike | None = None) -> Array:
        # B is homogeneous of degree zero, and equal terms give the branch for q = 0.
        lagged, _ = self._scaled_terms(q)
        terms, is_nonzero = self._scaled_terms(q if p is None else p)
        ratios = np.where(is_nonzero, terms / self._combined(terms), 1.0)
        weights = self._combined(lagged) / lagged * ratios ** (self.exponent - 1)
        return np.asarray(np.einsum("l...,lij->...ij", weights, self.matrices))

    def rotated(self, degrees: float, axis: ArrayLike | None = None) -> Self:
        rotation = rotation_matrix(self.dim, degrees, axis)
        return replace(self, matrices=rotation @ self.matrices @ rotation.T)

    def normals(self, count: int = 1024) -> Array:
        """`count` unit vectors for each matrix, dense on the facets; in 2d ordered by angle."""
        eigenvalues, bases = np.linalg.eigh(self.matrices)
        stretched = bases / np.sqrt(eigenvalues)[:, None, :] @ unit_vectors(self.dim, count)
        # With r > 1 the Wulff shape also bends where two terms are equal.
        plain = [unit_vectors(self.dim, count * len(stretched))] * (self.exponent > 1)
        normals: Array = np.concatenate([*stretched, *plain], axis=1)
        normals /= np.linalg.norm(normals, axis=0)
        if self.dim == 2:
            normals = normals[:, np.argsort(np.arctan2(normals[1], normals[0]))]
        return normals

    def wulff_volume(self) -> float:
        """The Wulff shape's area or volume, to 1e-4 relative; to 1e-3 in 3d with r > 1."""
        return self._wulff_volume

    @cached_property
    def _wulff_volume(self) -> float:
        if self.exponent == 1:
            return volume_of_sum(self.matrices, unit_vectors(self.dim, 1024))
        from scipy.spatial import ConvexHull  # slow to import

        return float(ConvexHull(self.wulff_points(8192).T).volume)
