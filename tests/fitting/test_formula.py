"""Formulas as they are typed and printed."""

import numpy as np
import pytest

from anisophase.anisotropy import unit_vectors
from anisophase.base.errors import InputError
from anisophase.fitting.formula import EnergyFormula

ANGLE = 2 * np.pi * np.arange(37) / 37
X, Y, Z = unit_vectors(3, 37)
FOURFOLD = 1 + 0.05 * np.cos(4 * ANGLE)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 0.05*cos(4*theta)", FOURFOLD),
        ("1 + 0.05·cos 4θ", FOURFOLD),
        ("γ(θ) = 1+5e-2cos4θ", FOURFOLD),
        ("1 − (1/20) COS 4(θ − 45°)", FOURFOLD),
        ("1.05 - 0.1 sin²2θ", FOURFOLD),
        ("1.05 - 0.1*sin(2 theta)**2", FOURFOLD),
        ("1.05 - 0.4 sin^2 θ · cos^2 θ", FOURFOLD),
        ("0.85 + 0.2(nx⁴ + n_y^4)", FOURFOLD),
        ("|cos θ| + 2|sin θ|", np.abs(np.cos(ANGLE)) + 2 * np.abs(np.sin(ANGLE))),
        ("-2^2 + 2**3**2/2/4", np.full(37, 60)),
        ("max(|nx|, abs(ny), √(nz²))", np.abs([X, Y, Z]).max(axis=0)),
        ("2 + sin θ cos φ + cos θ", 2 + X + Z),
    ],
)
def test_spellings(text, expected):
    formula = EnergyFormula(text)
    np.testing.assert_allclose(formula(unit_vectors(formula.dim, 37)), expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 + 0,05 cos 4θ", "decimal comma"),
        ("2 + cos 4*theta", "ambiguous"),
        ("2 + cos θ/2", "ambiguous"),
        ("1 + θ/2π", "ambiguous"),
        ("1 + eps*cos(4*theta)", "unexpected 'eps'"),
        ("__import__('os')", "unexpected"),
        ("1 2", "unexpected '2'"),
        ("1 + cos(4θ", "ends too early"),
        ("", "ends too early"),
        ("cos θ - 2", "-1 at θ = 0°"),
        ("9**9**9", "inf"),
        ("(" * 900, "nested"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        EnergyFormula(text)(unit_vectors(2, 8))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("1 + 0.05 cos 4θ", "4m"),
        ("1 + 0.02 cos 6(θ - 10°)", "6"),
        ("1 + 0.1(nx^4 + ny^4 + nz^4)", "cubic"),
        ("1 + 0.02 sin⁶θ cos 6φ", "hexagonal"),
        ("2 + nx ny + ny nz", "none"),
    ],
)
def test_symmetry_is_detected(text, name):
    assert EnergyFormula(text).symmetry().name == name
