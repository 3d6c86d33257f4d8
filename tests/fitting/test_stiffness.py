"""The stiffness of a fit, against closed forms of both its own and the data's."""

import re

import numpy as np
import pytest

from anisophase.anisotropy import Anisotropy, unit_vectors
from anisophase.fitting.cautions import cost_warnings
from anisophase.fitting.formula import EnergyFormula
from anisophase.fitting.result import fit_samples
from anisophase.fitting.samples import Samples
from anisophase.fitting.search import Limits
from anisophase.fitting.symmetry import find_symmetry

ANGLES = np.random.default_rng(3).uniform(0, 2 * np.pi, 5000)
CIRCLE = np.array([np.cos(ANGLES), np.sin(ANGLES)])


def fit_formula(text, limits=None, **options):
    formula = EnergyFormula(text)
    symmetry = formula.symmetry()
    data = formula.samples(symmetry)
    return fit_samples(data, symmetry, limits or Limits(), formula=formula, **options)


def stiffnesses(fit, normals):
    """The eigenvalues of the Hessian of (Σ γ_l^r)^(1/r) but for its zero, by the chain rule."""
    matrices, r = fit.anisotropy.matrices, fit.anisotropy.exponent
    images = matrices @ normals
    terms = np.sqrt((images * normals).sum(axis=1))
    gamma = (terms**r).sum(axis=0) ** (1 / r)
    weights = (terms / gamma) ** (r - 1) / terms
    gradient = np.einsum("ln,lin->in", weights, images)
    hessian = (
        np.einsum("ln,lij->nij", weights, matrices)
        + (r - 2) * np.einsum("ln,lin,ljn->nij", weights / terms**2, images, images)
        - (r - 1) * np.einsum("in,jn->nij", gradient / gamma, gradient)
    )
    return fit.scale * np.linalg.eigvalsh(hessian)[:, 1:]


def cosine_error(fit, strength, folds):
    exact = 1 - (folds**2 - 1) * strength * np.cos(folds * ANGLES)
    return np.abs(stiffnesses(fit, CIRCLE)[:, 0] / exact - 1).max()


def quartic_error(fit, constant, strength):
    """For γ = c + aΣn⁴ the Hessian is (c − 3aΣn⁴)I + 12a diag(n²), in the tangent plane."""
    normals = np.random.default_rng(4).normal(size=(3, 20_000))
    normals /= np.linalg.norm(normals, axis=0)
    diagonals = constant - 3 * strength * (normals**4).sum(axis=0) + 12 * strength * normals**2
    planes = np.eye(3) - np.einsum("in,jn->nij", normals, normals)
    exact = np.linalg.eigvalsh(planes * diagonals.T[:, None] @ planes)[:, 1:]
    return np.abs(stiffnesses(fit, normals) / exact - 1).max()


def printed(fit):
    return float(re.search(r"stiffness.*: at most (\S+)%", fit.block())[1]) / 100


def cosine_table(strength, folds, count, digits):
    energies = 1 + strength * np.cos(folds * 2 * np.pi * np.arange(count) / count)
    return Samples(unit_vectors(2, count), energies.round(digits))


@pytest.mark.parametrize(("strength", "folds"), [(0.004, 4), (0.047, 4), (0.018, 6), (0.2, 2)])
def test_cosine_has_its_stiffness_with_linear_steps(strength, folds):
    fit = fit_formula(f"1 + {strength} cos {folds}θ")
    assert cosine_error(fit, strength, folds) < 0.03
    assert printed(fit) == pytest.approx(cosine_error(fit, strength, folds), rel=0.05)
    assert fit.anisotropy.exponent == 1
    assert not fit.warnings


@pytest.mark.parametrize(("constant", "strength"), [(1, -0.04), (0.88, 0.16)])
def test_cubic_harmonic_has_its_principal_stiffnesses(constant, strength):
    fit = fit_formula(f"{constant} + {strength}(nx^4 + ny^4 + nz^4)")
    assert quartic_error(fit, constant, strength) < 0.03
    assert printed(fit) == pytest.approx(quartic_error(fit, constant, strength), rel=0.07)
    assert not fit.warnings


def test_dense_tables_have_their_stiffness():
    fit = fit_samples(cosine_table(0.04, 4, 72, digits=5), find_symmetry("4", 2), Limits())
    assert cosine_error(fit, 0.04, 4) < 0.03
    assert printed(fit) == pytest.approx(cosine_error(fit, 0.04, 4), abs=0.003)
    normals = unit_vectors(3, 200)
    table = Samples(normals, (1 + 0.06 * (normals**4).sum(axis=0)).round(5))
    fit = fit_samples(table, find_symmetry("cubic", 3), Limits())
    assert quartic_error(fit, 1, 0.06) < 0.03
    assert printed(fit) == pytest.approx(quartic_error(fit, 1, 0.06), abs=0.003)


def test_scatter_is_reported_as_an_uncertainty_that_covers_the_error():
    table = cosine_table(0.04, 4, 72, digits=9)
    table = Samples(table.normals, table.energies * np.random.default_rng(5).normal(1, 7e-4, 72))
    fit = fit_samples(table, find_symmetry("4m", 2), Limits())
    uncertainty = float(re.search(r"uncertain by (\S+)%", fit.block())[1]) / 100
    assert cosine_error(fit, 0.04, 4) < printed(fit) + uncertainty
    is_warned_of = any("leaves the stiffness uncertain" in warning for warning in fit.warnings)
    assert is_warned_of == (printed(fit) + uncertainty > 0.03)


def test_stiffness_out_of_reach_is_printed_and_warned_of():
    fit = fit_formula("1 + 0.055 cos 4θ", Limits(matrices=4, exponent=1))
    assert printed(fit) == pytest.approx(cosine_error(fit, 0.055, 4), rel=0.05)
    assert any("No fit has the stiffness within 3%" in warning for warning in fit.warnings)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 + 0.1|sin(θ - 0.3)|", "has a cusp"),
        ("1 + 0.1 sqrt(nx² + ny² + 0 nz)", "has a cusp"),
        ("1 + 0.08 cos 4θ", "is negative"),
    ],
)
def test_no_error_is_printed_without_a_stiffness(text, cause):
    block = fit_formula(text, Limits(matrices=2)).block()
    assert re.search(f"The stiffness is neither fitted nor checked: .*{cause}", block)
    assert "Error of the" not in block


@pytest.mark.parametrize(("size", "exponent", "count"), [(17, 3, 1), (16, 3, 0), (64, 1, 0)])
def test_many_nonlinear_terms_are_warned_of(size, exponent, count):
    assert len(list(cost_warnings(Anisotropy(np.array([np.eye(3)] * size), exponent)))) == count
