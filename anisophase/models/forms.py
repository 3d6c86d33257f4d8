"""The bilinear forms and the lumped product, in UFL."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import ufl
from ufl.core.expr import Expr

from anisophase.anisotropy import Anisotropy

# Gradients of P1 functions are constant on a cell, so one point integrates these exactly.
dx = ufl.dx(degree=1)
lumped = ufl.dx(scheme="vertex", degree=1)
ALL_CELLS = 1  # the subdomain of owned and ghost cells


@dataclass(frozen=True)
class Density:
    """The constants of γ = (Σ γ_G^r)^(1/r), where γ_G(p) = sqrt(p·Gp). With r = 1 there is no r."""

    matrices: tuple[ufl.Constant, ...]
    exponent: ufl.Constant | None

    def values(self, anisotropy: Anisotropy, factor: float = 1) -> dict[Any, Any]:
        matrices = dict(zip(self.matrices, factor * anisotropy.matrices, strict=True))
        return matrices | {self.exponent: anisotropy.exponent}

    def parts(self, p: Expr) -> list[Expr]:
        """The γ_G(p), and 1 at p = 0, which turns each formula for B into its branch for 0."""
        return [_unless_zero(p, ufl.sqrt(ufl.dot(p, g * p)), 1) for g in self.matrices]

    def combine(self, parts: Sequence[Expr]) -> tuple[Expr, list[Expr]]:
        """γ and the shares (γ_G/γ)^r, scaled so that no power underflows."""
        total = _add(parts)
        if self.exponent is None:
            return total, [part / total for part in parts]
        powers = [(part / total) ** self.exponent for part in parts]
        return total * sum(powers) ** (1 / self.exponent), [x / sum(powers) for x in powers]

    def weights(self, q: Expr, p: Expr) -> list[Expr]:
        """B_r(q, p) is the sum of the G, each times γ(q)/γ_G(q) · (γ_G(p)/γ(p))^(r−1)."""
        lagged = [self.combine(self.parts(q))[0] / part for part in self.parts(q)]
        if self.exponent is None:
            return lagged  # `eq:B`
        gamma, shares = self.combine(self.parts(p))
        terms = zip(lagged, shares, self.parts(p), strict=True)
        return [factor * _unless_zero(p, share * gamma / part, 1) for factor, share, part in terms]


def _unless_zero(p: Expr, value: Expr, otherwise: Expr | int) -> Expr:
    return ufl.conditional(ufl.dot(p, p) > 0, value, otherwise)


def _add(terms: Iterable[Expr]) -> Expr:
    return reduce(add, terms)


def interface_stiffness(
    gamma: Density, previous: Expr, current: Expr, u: Expr, v: Expr
) -> ufl.Form:
    """(B_r(∇Uⁿ⁻¹, ∇Uⁿ)∇u, ∇v): energy stable for every time step, and free of Uⁿ if r = 1."""
    weights = gamma.weights(ufl.grad(previous), ufl.grad(current))
    b = _add(g * weight for g, weight in zip(gamma.matrices, weights, strict=True))
    return ufl.dot(b * ufl.grad(u), ufl.grad(v)) * dx


def interface_tangent(
    gamma: Density, previous: Expr, current: Expr, u: Expr, v: Expr, *, symmetric: bool
) -> ufl.Form:
    """The derivative of B_r(q, p)p in p: B_r + (r − 1) Σ weight · γ_G² a ⊗ (a − ā).

    Here a = Gp/γ_G(p)² and ā = γ′(p)/γ(p). Putting a − ā for the first a makes it symmetric, and
    changes nothing when p is parallel to q.
    """
    p, parts = ufl.grad(current), gamma.parts(ufl.grad(current))
    slopes = [g * p / part**2 for g, part in zip(gamma.matrices, parts, strict=True)]
    mean = _add(share * a for share, a in zip(gamma.combine(parts)[1], slopes, strict=True))
    terms = zip(gamma.matrices, gamma.weights(ufl.grad(previous), p), parts, slopes, strict=True)
    r = gamma.exponent
    assert r is not None
    tangent = _add(
        weight * (g + (r - 1) * part**2 * ufl.outer(a - mean if symmetric else a, a - mean))
        for g, weight, part, a in terms
    )
    return ufl.dot(tangent * ufl.grad(u), ufl.grad(v)) * dx


def kinetic_mass(
    gamma: Density, beta: Density, flat: Expr, previous: Expr, u: Expr, v: Expr
) -> ufl.Form:
    """(μu, v)ʰ with μ = γ/β at ∇Uⁿ⁻¹, and `flat` where that gradient vanishes."""
    q = ufl.grad(previous)
    ratio = gamma.combine(gamma.parts(q))[0] / beta.combine(beta.parts(q))[0]
    return _unless_zero(q, ratio, flat) * u * v * lumped


def two_phase_conduction(contrast: Expr, previous: Expr, w: Expr, v: Expr) -> ufl.Form:
    """(πʰ[b]∇w, ∇v) for b = 1 + contrast · Uⁿ⁻¹, which is linear between the phases."""
    return (1 + contrast * previous) * ufl.dot(ufl.grad(w), ufl.grad(v)) * dx


def uniform_conduction(w: Expr, v: Expr) -> ufl.Form:
    """(∇w, ∇v)."""
    return ufl.dot(ufl.grad(w), ufl.grad(v)) * dx


def degenerate_conduction(previous: Expr, w: Expr, v: Expr) -> ufl.Form:
    """(πʰ[1 − (Uⁿ⁻¹)²]∇w, ∇v). The vertex rule integrates the interpolant πʰ exactly."""
    return (1 - previous) * (1 + previous) * ufl.dot(ufl.grad(w), ufl.grad(v)) * lumped


def lumped_mass(v: Expr) -> ufl.Form:
    """(1, v)ʰ. With its entries m, (f, g)ʰ = Σ m f g."""
    return v * ufl.dx(ALL_CELLS, scheme="vertex", degree=1)
