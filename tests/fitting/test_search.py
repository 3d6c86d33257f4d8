"""Known anisotropies are recovered from their values."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from anisophase import anisotropy
from anisophase.anisotropy import Anisotropy, unit_vectors
from anisophase.fitting.formula import EnergyFormula
from anisophase.fitting.model import Model, dyads_of
from anisophase.fitting.result import fit_samples
from anisophase.fitting.samples import Samples, convex_envelope, merge, oddness
from anisophase.fitting.search import Limits
from anisophase.fitting.symmetry import find_symmetry

TILTED = Anisotropy(np.array([[[3, 1, 0.5], [1, 2, 0], [0.5, 0, 1]]]))
BRICK = Anisotropy(np.array([np.diag([4, 0.1, 0.2]), np.diag([0.1, 1, 2])]))


def sampled(gamma, dim, count=151):
    normals = unit_vectors(dim, count)
    return Samples(normals, gamma(normals))


def fit_formula(text, **options):
    formula = EnergyFormula(text)
    symmetry = formula.symmetry()
    return fit_samples(formula.samples(symmetry), symmetry, Limits(), formula=formula, **options)


@pytest.mark.parametrize(
    ("name", "known"),
    [
        ("cubic", anisotropy.isotropic(3)),
        ("4m", anisotropy.cube(2, 0.1)),
        ("6", anisotropy.hexagon(0.05).rotated(11)),
        ("none", anisotropy.hexagon(0.1).rotated(20)),
        ("4m", Anisotropy(anisotropy.cube(2, 0.2).matrices, 5)),
        ("cubic", anisotropy.cube(3, 0.05)),
        ("cubic", anisotropy.octahedron(0.1, 9)),
        ("hexagonal", anisotropy.hexagonal_prism(0.05)),
        ("tetragonal", anisotropy.cylinder(0.1)),
        ("orthorhombic", BRICK),
        ("none", TILTED),
        ("none", anisotropy.cube(3, 0.1).rotated(30, (1, 2, 3))),
    ],
)
def test_known_anisotropy_is_recovered_with_its_own_size_and_exponent(name, known):
    data = sampled(lambda normals: 1234 * known.gamma(normals), known.dim)
    fit = fit_samples(data, find_symmetry(name, known.dim), Limits(), tolerance=1e-4)
    assert fit.anisotropy.matrices.shape == known.matrices.shape
    assert fit.anisotropy.exponent == known.exponent
    unseen = unit_vectors(known.dim, 1000)
    gamma = fit.anisotropy.gamma(unseen)
    np.testing.assert_allclose(fit.scale * gamma, 1234 * known.gamma(unseen), rtol=1e-3)
    assert gamma.mean() == pytest.approx(1, abs=1e-3)
    # So few samples need not show the stiffness to 3%.
    assert all("leaves the stiffness uncertain" in warning for warning in fit.warnings)


@pytest.mark.parametrize(
    ("name", "order", "sizes"),
    [
        ("4", 4, [1, 2]),
        ("3m", 12, [1, 3, 6]),
        ("4m", 8, [1, 2, 2, 4]),
        ("orthorhombic", 8, [1, 2, 2, 2, 4]),
        ("trigonal", 12, [1, 3, 6]),
        ("hexagonal", 24, [1, 3, 6, 6, 6, 12]),
        ("cubic", 48, [1, 3, 4, 6, 6, 12, 12, 24]),
    ],
)
def test_groups_have_the_orders_of_the_laue_classes(name, order, sizes):
    symmetry = find_symmetry(name, 3)
    assert len(symmetry.operations) == order
    assert [orbit.size for orbit in symmetry.orbits()] == sizes


def test_any_parameters_give_a_symmetric_gamma_and_its_derivatives():
    symmetry, normals = find_symmetry("cubic", 3), unit_vectors(3, 20)
    orbits = tuple(symmetry.orbits())
    x = np.random.default_rng(1).normal(size=sum(len(orbit.basis) for orbit in orbits) + 1)

    def gamma(x, normals=normals):
        return Model(orbits, x[:-1], 3 * np.exp(x[-1]), 0.1).anisotropy().gamma(normals)

    x[-1] = 0
    values, derivatives = Model(orbits, x[:-1], 3, 0.1).evaluate(x[:-1], 3, dyads_of(normals))
    np.testing.assert_allclose(gamma(x, symmetry.images(normals)), np.tile(values, 48))
    np.testing.assert_allclose(derivatives.T, approx_fprime(x, gamma), atol=1e-5)


def test_scatter_buys_no_extra_matrices():
    known, random = anisotropy.hexagon(0.2), np.random.default_rng(2)
    data = sampled(lambda n: known.gamma(n) * random.normal(1, 0.003, n.shape[1]), 2)
    fit = fit_samples(data, find_symmetry("6m", 2), Limits())
    assert (len(fit.anisotropy.matrices), fit.anisotropy.exponent) == (3, 1)
    assert np.abs(fit.errors(sampled(known.gamma, 2))).max() < 0.002
    assert any("No fit reached" in warning for warning in fit.warnings)


def test_limits_hold_even_if_the_fit_suffers():
    data = sampled(anisotropy.octahedron(0.1, 9).gamma, 3)
    fit = fit_samples(data, find_symmetry("cubic", 3), Limits(matrices=3, exponent=4.5))
    assert (len(fit.anisotropy.matrices), fit.anisotropy.exponent) == (3, 4.5)
    assert "r > 1 makes each step nonlinear, and so slower. With r = 1" in fit.block()


@pytest.mark.parametrize(("strength", "is_convex"), [(0.066, True), (0.069, False)])
def test_fourfold_cosine_is_convex_up_to_one_fifteenth(strength, is_convex):
    # γ + γ'' = 1 − 15 a cos 4θ.
    fit = fit_formula(f"1 + {strength} cos 4θ", tolerance=0.02, stiffness_tolerance=100)
    assert any("not convex: at θ = 0°" in warning for warning in fit.warnings) != is_convex


def test_envelope_lowers_a_plane_that_misses_the_wulff_shape():
    # The square with γ(10) = 1 reaches √2 along the diagonal.
    data = Samples(np.array([[1, 0.5**0.5], [0, 0.5**0.5]]), np.array([1.0, 2.0]))
    envelope = convex_envelope(data, find_symmetry("4m", 2))
    np.testing.assert_allclose(envelope.energies, [1, 2**0.5])


def test_envelope_fit_has_the_wulff_shape_of_the_data():
    fit = fit_formula("1 + 0.2 cos 4θ", use_envelope=True)
    points = fit.scale * fit.anisotropy.wulff_points()
    # The shape is {x: x·n ≤ γ(n) for all n}, so on its boundary the largest ratio is 1.
    ratios = (points.T @ fit.data.normals / fit.data.energies).max(axis=1)
    np.testing.assert_allclose(ratios, 1, atol=0.01)


def test_odd_part_is_reported_and_left_out():
    fit = fit_formula("1 + 0.1 cos 3θ")
    assert len(fit.warnings) == 1
    assert "not centrosymmetric: γ(n) and γ(−n) differ by 20%" in fit.warnings[0]
    np.testing.assert_allclose(fit.anisotropy.matrices, [np.eye(2)], atol=1e-4)


def test_oddness_shows_without_exactly_opposite_normals():
    assert oddness(sampled(EnergyFormula("1 + 0.1 cos 3θ"), 2, 51)).size > 0.1
    assert oddness(sampled(anisotropy.cube(2, 0.01).gamma, 2, 51)).size <= 0


def test_wrong_symmetry_is_measured():
    _, asymmetry = merge(sampled(EnergyFormula("1 + 0.05 cos 2θ"), 2, 72), find_symmetry("4", 2))
    assert asymmetry.size == pytest.approx(0.05)
