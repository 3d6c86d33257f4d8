"""The named anisotropies."""

import numpy as np

from anisophase.anisotropy.base import Array
from anisophase.anisotropy.density import Anisotropy


def _needles(directions: Array, delta: float) -> Array:
    """E(n) = δ²I + (1 − δ²)nnᵀ for each row n. Its Wulff shape is a needle along n."""
    outer = directions[:, :, None] * directions[:, None, :]
    return delta**2 * np.eye(directions.shape[1]) + (1 - delta**2) * outer


def _hexagon_edges(dim: int) -> Array:
    angles = np.pi / 3 * np.arange(1, 4)
    return np.column_stack([np.cos(angles), np.sin(angles), np.zeros(3)])[:, :dim]


def isotropic(dim: int) -> Anisotropy:
    """γ(p) = |p|."""
    return Anisotropy(np.eye(dim)[None])


def cube(dim: int, delta: float) -> Anisotropy:
    """ANI₁, the regularized l1 norm: a smoothed square or cube."""
    return Anisotropy(_needles(np.eye(dim), delta))


def octahedron(delta: float, exponent: float) -> Anisotropy:
    """The regularized maximum norm, in 3d: a smoothed octahedron with its corners on the axes."""
    return Anisotropy(_needles(np.eye(3), delta), exponent)


def cylinder(delta: float) -> Anisotropy:
    """ANI₂, in 3d: a smoothed cylinder along z."""
    return Anisotropy(np.array([np.diag([1, 1, delta**2]), np.diag([delta**2, delta**2, 1])]))


def hexagon(delta: float) -> Anisotropy:
    """ANI₃, in 2d: a smoothed regular hexagon with two corners on the x axis."""
    return Anisotropy(_needles(_hexagon_edges(2), delta))


def hexagonal_prism(delta: float) -> Anisotropy:
    """ANI₄, in 3d: a smoothed hexagonal prism along z."""
    height = _needles(np.eye(3)[2:], delta)
    return Anisotropy(np.concatenate([height, _needles(_hexagon_edges(3), delta) / 3]))
