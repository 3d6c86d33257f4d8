"""Anisotropies with r > 1."""

import numpy as np
import pytest
from dense_scheme import DenseScheme
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import gamma as euler_gamma
from small_runs import MODELS, column, energy_law_excess, history, small_config

from anisophase.anisotropy import Anisotropy, octahedron


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.integers(2, 3), st.integers(1, 5), st.floats(1, 50), st.integers(0, 2**32))
def test_the_inequality_of_the_energy_law_holds_for_b_r(dim, terms, exponent, seed):
    random = np.random.default_rng(seed)
    roots = random.normal(size=(terms, dim, dim))
    gamma = Anisotropy(roots @ roots.transpose(0, 2, 1) + 1e-4 * np.eye(dim), exponent)
    p, q = random.normal(size=(2, dim, 2000)) * 10.0 ** random.uniform(-2, 2, (2, 1, 2000))
    p[:, :20], q[:, 10:200] = 0, 0
    left = np.einsum("nij,jn,in->n", gamma.linearization(q, p), p, p - q)
    right = gamma.gamma(p) * (gamma.gamma(p) - gamma.gamma(q))
    assert (left >= right - 1e-10 * np.abs(right)).all()


def test_the_inequality_fails_if_p_is_lagged_too():
    gamma, q, p = octahedron(0.01, 9), np.array([1, 0, 0]), np.array([1, 2, 0])
    right = gamma.gamma(p) * (gamma.gamma(p) - gamma.gamma(q))
    assert (
        gamma.linearization(q, q) @ p @ (p - q) < right <= gamma.linearization(q, p) @ p @ (p - q)
    )


def test_the_octahedrons_wulff_shape_is_the_ball_of_the_dual_norm():
    dual = 9 / 8
    exact = (2 * euler_gamma(1 + 1 / dual)) ** 3 / euler_gamma(1 + 3 / dual)
    assert octahedron(1e-4, 9).wulff_volume() == pytest.approx(exact, rel=2e-3)


def anisotropy(dim, exponent=9):
    return {"kind": "cube" if dim == 2 else "octahedron", "delta": 0.1, "exponent": exponent}


@pytest.mark.parametrize("linear", ["iterative", "direct"])
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("scheme", MODELS)
def test_a_step_satisfies_the_nonlinear_equations(scheme, dim, linear):
    mesh = dict.fromkeys(("coarse", "fine"), 24 if dim == 2 else 7)
    config = small_config(
        scheme, dim, steps=1, mesh=mesh, anisotropy=anisotropy(dim), solver={"linear": linear}
    )
    records, (before, after) = history(config)
    dense = DenseScheme(config, before, after.fields["u"])
    assert (
        dense.residual(**after.fields)
        <= 1e-7
        < DenseScheme(config, before).residual(**after.fields)
    )
    assert records[1].energy == pytest.approx(dense.energy(after.fields["u"]), rel=1e-11)


@pytest.mark.parametrize(
    ("dim", "exponent", "tau"),
    [(2, 2.5, 1e-6), (2, 9, 1e-3), (2, 9, 1), (2, 30, 1e-4), (3, 9, 1e-3)],
)
@pytest.mark.parametrize("scheme", MODELS)
def test_the_energy_law_holds_at_every_step_and_across_rebuilds(scheme, dim, exponent, tau):
    mesh = {"rebuild": "every_step"}
    config = small_config(
        scheme, dim, tau, 8 - 2 * dim, mesh=mesh, anisotropy=anisotropy(dim, exponent)
    )
    records, _ = history(config)
    assert energy_law_excess(records) <= 1e-12 and records[1].dissipation > 0
    if scheme in ("mullins_sekerka", "surface_diffusion"):
        assert np.ptp(column(records, "mass")) < 1e-9


def test_the_surface_energy_of_a_flat_front_is_its_gamma():
    config = small_config("allen_cahn", steps=1, anisotropy=anisotropy(2, 3) | {"rotate": 0})
    records, _ = history(config, initial=lambda x: np.clip(9 * (x[0] + x[1]), -1, 1))
    # The diagonal has length √2, and each term is sqrt((1 + δ²)/2) across it.
    assert records[0].surface_energy == pytest.approx(2 ** (1 / 3) * np.sqrt(1.01), rel=1e-9)
