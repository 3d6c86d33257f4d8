"""Exact results of anisotropic elasticity, for an inclusion and for a flat film.

A stiffness is the tensor C_ijkl, and a strain is a matrix. In 2d both are those of plane strain.
"""

from collections.abc import Callable
from math import pi

import numpy as np

from anisophase.anisotropy.base import Array, unit_vectors


def stiffness_tensor(normal: Array, shear: Array, *, dim: int) -> Array:
    """C_ijkl, from σᵢᵢ for each unit of eⱼⱼ, and σᵢⱼ for each unit of 2eᵢⱼ."""
    one = np.eye(dim)
    of_shear = np.einsum("ij,ik,jl->ijkl", shear[:dim, :dim], one, one)
    of_normal = np.einsum("ik,ij,kl->ijkl", normal[:dim, :dim], one, one)
    return np.asarray(of_normal + of_shear + of_shear.transpose(0, 1, 3, 2))


def is_invariant(tensor: Array, rotation: Array) -> bool:
    """Whether a rotation or a reflection leaves a tensor of any rank as it is."""
    turned = tensor
    for _ in range(tensor.ndim):
        turned = np.tensordot(turned, rotation, axes=(0, 1))
    return bool(np.abs(turned - tensor).max() <= 1e-9 * np.abs(tensor).max())


def is_isotropic(tensor: Array) -> bool:
    """Whether no rotation changes a tensor. One that is chosen at random tells that."""
    rotation, _ = np.linalg.qr(np.random.default_rng(0).normal(size=tensor.shape[:2]))
    return is_invariant(tensor, rotation)


def _contracted(stiffness: Array, first: Array, second: Array) -> Array:
    """The matrices aᵢC_ijkl bₗ, for rows of vectors a and b."""
    return np.asarray(np.einsum("ai,ijkl,al->ajk", first, stiffness, second))


class Inclusion:
    """Eshelby's round inclusion in an infinite matrix.

    `energy` is what each volume of it adds. `spread` is the range, over the normals, of the energy
    density that the strain's jump across its surface releases; it is 0 if nothing is anisotropic.
    """

    def __init__(self, *, matrix: Array, crystal: Array, misfit: Array, applied: Array) -> None:
        dim = len(misfit)
        normals = unit_vectors(dim, 256 * (dim - 1) ** 2).T
        compliances = np.linalg.inv(_contracted(matrix, normals, normals))
        hill = np.einsum("aik,aj,al->ijkl", compliances, normals, normals) / len(normals)
        free_stress = np.tensordot(crystal, misfit)
        system = np.eye(dim**2) + np.tensordot(hill, crystal - matrix).reshape(dim**2, dim**2)
        load = applied + np.tensordot(hill, free_stress)
        gradient = np.linalg.solve(system, load.ravel()).reshape(dim, dim)
        polarization = np.tensordot(crystal - matrix, gradient) - free_stress
        self.energy = float(np.sum(applied * polarization + free_stress * (misfit - gradient)) / 2)
        tractions = normals @ polarization
        self.spread = float(
            np.ptp(np.einsum("ai,aik,ak->a", tractions, compliances, tractions)) / 2
        )


class Film:
    """A thick film with a free, flat surface, whose normal is the last axis.

    `strain` is the elastic strain that is imposed along the surface. `energy` is a density.
    """

    def __init__(self, stiffness: Array, strain: Array) -> None:
        self._stiffness, self._up = stiffness, np.eye(len(strain))[-1]
        (acoustic,) = _contracted(stiffness, self._up[None], self._up[None])
        swelling = np.linalg.solve(acoustic, -np.tensordot(stiffness, strain) @ self._up)
        self._stress = np.tensordot(stiffness, strain + np.outer(swelling, self._up))
        self.energy = float(np.sum(self._stress * strain) / 2)

    def critical_wavenumber(self, surface_stiffness: Callable[[Array], float]) -> float:
        """Asaro, Tiller and Grinfeld's: ripples of a lower wavenumber grow, in some direction.

        `surface_stiffness` gives σ(γ + γ″) for a ripple along a direction.
        """
        dim = len(self._up)
        turns = np.linspace(0, pi, 1 if dim == 2 else 24, endpoint=False)
        directions = (np.array([np.cos(turn), np.sin(turn), 0])[:dim] for turn in turns)
        return max(self._release(along) / surface_stiffness(along) for along in directions)

    def _release(self, along: Array) -> float:
        """t·L⁻¹t, for the traction t of a ripple of unit slope, and Barnett and Lothe's tensor L.

        Along the surface of an isotropic solid, L is E/(2 − 2ν²).
        """
        angles = np.linspace(0, pi, 64, endpoint=False)[:, None]
        m = np.cos(angles) * along + np.sin(angles) * self._up
        n = np.cos(angles) * self._up - np.sin(angles) * along
        mm, mn, nn = (_contracted(self._stiffness, *pair) for pair in ((m, m), (m, n), (n, n)))
        impedance = (mm - mn @ np.linalg.solve(nn, mn.transpose(0, 2, 1))).mean(axis=0)
        traction = self._stress @ along
        return float(traction @ np.linalg.solve(impedance, traction))
