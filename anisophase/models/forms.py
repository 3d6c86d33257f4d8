"""The paper's bilinear forms and its lumped product, in UFL."""

from collections.abc import Sequence

import ufl
from ufl.core.expr import Expr

# Gradients of P1 functions are constant on a cell, so one point integrates these exactly.
dx = ufl.dx(degree=1)
lumped = ufl.dx(scheme="vertex", degree=1)
ALL_CELLS = 1  # the subdomain of owned and ghost cells


def linearization(matrices: Sequence[Expr], q: Expr) -> Expr:
    """B(q) = γ(q) Σ G/γ_G(q) with γ_G(q) = sqrt(q·Gq), and B(0) = L Σ G (`eq:B`).

    Setting every γ_G to 1 turns the first formula into the second.
    """
    parts = [ufl.conditional(ufl.dot(q, q) > 0, ufl.sqrt(ufl.dot(q, g * q)), 1) for g in matrices]
    terms = [g * (sum(parts) / part) for g, part in zip(matrices, parts, strict=True)]
    return sum(terms[1:], terms[0])


def interface_stiffness(matrices: Sequence[Expr], previous: Expr, u: Expr, v: Expr) -> ufl.Form:
    """(B(∇Uⁿ⁻¹)∇u, ∇v): linear in u, and energy stable for every time step."""
    return ufl.dot(linearization(matrices, ufl.grad(previous)) * ufl.grad(u), ufl.grad(v)) * dx


def uniform_conduction(w: Expr, v: Expr) -> ufl.Form:
    """(∇w, ∇v)."""
    return ufl.dot(ufl.grad(w), ufl.grad(v)) * dx


def degenerate_conduction(previous: Expr, w: Expr, v: Expr) -> ufl.Form:
    """(πʰ[1 − (Uⁿ⁻¹)²]∇w, ∇v). The vertex rule integrates the interpolant πʰ exactly."""
    return (1 - previous) * (1 + previous) * ufl.dot(ufl.grad(w), ufl.grad(v)) * lumped


def lumped_mass(v: Expr) -> ufl.Form:
    """(1, v)ʰ. With its entries m, (f, g)ʰ = Σ m f g."""
    return v * ufl.dx(ALL_CELLS, scheme="vertex", degree=1)
