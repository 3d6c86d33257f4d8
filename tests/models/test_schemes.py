"""Steps of each scheme against the dense computation."""

from dataclasses import replace

import numpy as np
import pytest
from dense_scheme import DenseScheme
from small_runs import EPSILON, MODELS, history, small_config


def tiny_config(scheme, dim, tau, steps=1, **sections):
    cells = 14 if dim == 2 else 6
    corner = {"kind": "ball", "center": [-0.35, -0.3, -0.4][:dim], "radius": 0.45}
    mesh, model = {"coarse": cells, "fine": cells}, {"epsilon": EPSILON * dim}
    sections |= {"mesh": mesh, "model": model, "initial": {"shapes": [corner]}}
    return small_config(scheme, dim, tau, steps, **sections)


@pytest.mark.parametrize("time_scheme", ["semi_implicit", "implicit"])
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("scheme", MODELS)
def test_a_step_is_the_minimizer_of_the_papers_quadratic(scheme, dim, time_scheme):
    config = tiny_config(scheme, dim, 2e-4, time={"scheme": time_scheme})
    records, (before, after) = history(config)
    dense = DenseScheme(config, before)
    expected = dense.solve()
    assert np.abs(expected - dense.previous).max() > 0.01
    assert (np.abs(expected) > 1 - 1e-9).any(), "the obstacle must be in play"
    assert after.fields["u"] == pytest.approx(expected, abs=2e-7)
    assert dense.residual(**after.fields) <= 1e-7
    assert records[1].energy == pytest.approx(dense.energy(after.fields["u"]), rel=1e-12)
    assert records[1].mass == pytest.approx(dense.mass @ after.fields["u"], abs=1e-13)
    if time_scheme == "semi_implicit":
        assert records[1].dissipation == pytest.approx(dense.dissipation(**after.fields), rel=1e-9)


@pytest.mark.parametrize("linear", ["iterative", "direct"])
@pytest.mark.parametrize("scheme", MODELS)
def test_later_steps_on_an_adaptive_mesh_satisfy_the_equations(scheme, linear):
    config = small_config(scheme, steps=4, mesh={"fine": 32}, solver={"linear": linear})
    records, frames = history(config)
    kept = [n for n in range(2, 5) if not records[n].rebuilt]
    assert kept and records[-1].nodes < 33**2
    for n in kept:
        assert DenseScheme(config, frames[n - 1]).residual(**frames[n].fields) <= 1e-7


def test_the_dense_residual_notices_a_small_error():
    config = tiny_config("mullins_sekerka", 2, 2e-4)
    _, (before, after) = history(config)
    wrong = replace(after, fields=after.fields | {"w": after.fields["w"] + 1e-5})
    assert DenseScheme(config, before).residual(**wrong.fields) > 1e-7


def test_degenerate_mobility_moves_nothing_where_it_vanishes():
    # A regularized mobility would smooth this jump, since it has a great deal of energy.
    config = small_config("surface_diffusion", tau=1, steps=2, mesh={"fine": 16})
    _, frames = history(config, initial=lambda x: np.where(x[0] + 0.3 * x[1] > 0.1, 1, -1))
    assert np.array_equal(frames[-1].fields["u"], frames[0].fields["u"])
    assert DenseScheme(config, frames[-2]).residual(**frames[-1].fields) <= 1e-7


@pytest.mark.parametrize("scheme", ["mullins_sekerka", "surface_diffusion"])
def test_noise_with_no_node_on_the_obstacle_is_solved(scheme):
    noise = {"shapes": None, "noise": {"mean": 0.1, "amplitude": 0.2, "seed": 3}}
    config = small_config(scheme, steps=2, mesh={"fine": 16}, initial=noise)
    records, frames = history(config)
    assert records[1].u_max < 1 and sum(record.retries for record in records) == 0
    assert DenseScheme(config, frames[0]).residual(**frames[1].fields) <= 1e-7
