"""An anisotropy γ and its linearization B, in UFL. Each cell's grain turns them."""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import add

import numpy as np
import ufl
from ufl.core.expr import Expr

from anisophase.algebra.symbols import Symbols
from anisophase.anisotropy import Anisotropy, Harmonic, SurfaceEnergy
from anisophase.anisotropy.harmonic import cosine


def density_of(symbols: Symbols, anisotropy: SurfaceEnergy) -> "Density":
    if isinstance(anisotropy, Harmonic):
        return HarmonicDensity(symbols, anisotropy)
    assert isinstance(anisotropy, Anisotropy)
    return MatrixDensity(symbols, anisotropy)


class HarmonicDensity:
    """γ(n) = 1 + δ cos(fold·θ)."""

    def __init__(self, symbols: Symbols, anisotropy: Harmonic) -> None:
        self._fold, self._strength = anisotropy.fold, symbols.constant(anisotropy.strength)
        self._dim = anisotropy.dim
        self._stabilizer = symbols.constant(anisotropy.stabilizer)
        self._identity = ufl.Identity(anisotropy.dim)
        is_upright = np.array_equal(anisotropy.rotation, np.eye(anisotropy.dim))
        self._rotation = self._identity if is_upright else symbols.constant(anisotropy.rotation)
        if symbols.rotation is not None:
            self._rotation = symbols.rotation * self._rotation

    def gamma(self, p: Expr) -> Expr:
        """γ(p), for p ≠ 0."""
        return ufl.sqrt(ufl.dot(p, p)) * self._on_sphere(p)[1]

    def linearization(self, q: Expr, p: Expr) -> Expr:
        """B(q) = γ′(q) ⊗ γ′(q) + s(I − n ⊗ n), with n = q/|q|."""
        n, _, gradient = self._on_sphere(q)
        return ufl.outer(gradient, gradient) + self._stabilizer * (self._identity - ufl.outer(n, n))

    def flux(self, q: Expr) -> Expr:
        """γ(q)γ′(q), the derivative of ½γ²."""
        _, gamma, gradient = self._on_sphere(q)
        return ufl.sqrt(ufl.dot(q, q)) * gamma * gradient

    def hessian(self, q: Expr) -> Expr:
        """The second derivative of ½γ², which has γ times the stiffness in place of s."""
        n, gamma, gradient = self._on_sphere(q)
        across = self._identity - ufl.outer(n, n)
        if self._dim == 2:
            stiffness = (1 - (self._fold**2 - 1) * (gamma - 1)) * across
        else:
            squares = ufl.diag(ufl.as_vector([x * x for x in self._rotation.T * n]))
            turned = across * self._rotation
            stiffness = (4 - 3 * gamma - 12 * self._strength) * across
            stiffness += 48 * self._strength * (turned * squares * turned.T)
        return ufl.outer(gradient, gradient) + gamma * stiffness

    def _on_sphere(self, p: Expr) -> tuple[Expr, Expr, Expr]:
        """n, γ(n) and γ′(n). For p = 0, n and γ′ vanish."""
        n = p * unless_zero(p, 1 / ufl.sqrt(ufl.dot(p, p)), 0)
        cos, slope = cosine(self._fold, list(self._rotation.T * n))
        gamma = 1 + self._strength * cos
        return n, gamma, gamma * n + self._strength * (self._rotation * ufl.as_vector(slope))


class MatrixDensity:
    """γ = (Σ γ_G^r)^(1/r), where γ_G(p) = sqrt(p·Gp). With r = 1 there is no r."""

    def __init__(self, symbols: Symbols, anisotropy: Anisotropy) -> None:
        self._matrices = [symbols.constant(matrix) for matrix in anisotropy.matrices]
        self._rotation = symbols.rotation
        r = anisotropy.exponent
        self._exponent = None if r == 1 else symbols.constant(r)

    def gamma(self, p: Expr) -> Expr:
        """γ(p), for p ≠ 0."""
        return self._combine(self._parts(self._upright(p)))[0]

    def linearization(self, q: Expr, p: Expr) -> Expr:
        """B(q, p) = γ(q) Σ (γ_G(p)/γ(p))^(r−1) G/γ_G(q)."""
        terms = zip(self._matrices, self._weights(self._upright(q), self._upright(p)), strict=True)
        return self._turned(_add(g * weight for g, weight in terms))

    def flux(self, q: Expr) -> Expr:
        """γ(q)γ′(q), the derivative of ½γ²."""
        return self.linearization(q, q) * q

    def tangent(self, q: Expr, p: Expr, *, symmetric: bool) -> Expr:
        """The derivative of B(q, p)p in p: B + (r − 1) Σ weight · γ_G² a ⊗ (a − ā).

        Here a = Gp/γ_G(p)² and ā = γ′(p)/γ(p). Putting a − ā for the first a makes it symmetric,
        and changes nothing when p is parallel to q.
        """
        q, p = self._upright(q), self._upright(p)
        r, parts = self._exponent, self._parts(p)
        assert r is not None
        slopes = [g * p / part**2 for g, part in zip(self._matrices, parts, strict=True)]
        mean = _add(share * a for share, a in zip(self._combine(parts)[1], slopes, strict=True))
        terms = zip(self._matrices, self._weights(q, p), parts, slopes, strict=True)
        upright = _add(
            weight * (g + (r - 1) * part**2 * ufl.outer(a - mean if symmetric else a, a - mean))
            for g, weight, part, a in terms
        )
        return self._turned(upright)

    def _upright(self, p: Expr) -> Expr:
        """In the grain's own axes."""
        return p if self._rotation is None else self._rotation.T * p

    def _turned(self, tensor: Expr) -> Expr:
        return tensor if self._rotation is None else self._rotation * tensor * self._rotation.T

    def _parts(self, p: Expr) -> list[Expr]:
        """The γ_G(p), and 1 at p = 0, which turns each formula for B into its branch for 0."""
        return [unless_zero(p, ufl.sqrt(ufl.dot(p, g * p)), 1) for g in self._matrices]

    def _combine(self, parts: Sequence[Expr]) -> tuple[Expr, list[Expr]]:
        """γ and the shares (γ_G/γ)^r, scaled so that no power underflows."""
        total = _add(parts)
        if self._exponent is None:
            return total, [part / total for part in parts]
        powers = [(part / total) ** self._exponent for part in parts]
        whole = _add(powers)
        return total * whole ** (1 / self._exponent), [x / whole for x in powers]

    def _weights(self, q: Expr, p: Expr) -> list[Expr]:
        """The factor of each G in B(q, p)."""
        old, new = self._parts(q), self._parts(p)
        old_gamma = self._combine(old)[0]
        lagged = [old_gamma / part for part in old]
        if self._exponent is None:
            return lagged
        gamma, shares = self._combine(new)
        terms = zip(lagged, shares, new, strict=True)
        return [factor * unless_zero(p, share * gamma / part, 1) for factor, share, part in terms]


type Density = HarmonicDensity | MatrixDensity


def unless_zero(p: Expr, value: Expr | int, otherwise: Expr | float) -> Expr:
    return ufl.conditional(ufl.dot(p, p) > 0, value, otherwise)


def _add(terms: Iterable[Expr]) -> Expr:
    return reduce(add, terms)
