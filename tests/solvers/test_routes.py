"""The routes to a solution, their cost in iterations, and what happens when they fail."""

import gc

import numpy as np
import pytest
from small_runs import MODELS, column, history, small_config

from anisophase import Simulation, load_config


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("scheme", MODELS)
def test_the_tuned_route_agrees_with_the_plain_one(scheme, dim):
    (tuned, frames), (plain, expected) = (
        history(small_config(scheme, dim, steps=5 - dim, solver={"linear": linear}))
        for linear in ("iterative", "petsc")
    )
    assert column(tuned, "retries").sum() == 0 == column(plain, "retries").sum()
    for name, field in frames[-1].fields.items():
        assert field == pytest.approx(expected[-1].fields[name], abs=1e-6 * np.abs(field).max())


@pytest.mark.parametrize("potential", ["obstacle", "quartic"])
@pytest.mark.parametrize("scheme", MODELS)
def test_the_sweeps_of_many_ranks_need_no_help_in_2d(scheme, potential, monkeypatch):
    config = small_config(scheme, steps=3, model={"potential": potential})
    _, expected = history(config)
    monkeypatch.setattr("anisophase.solvers.blocks._MAX_SHARED", -1)
    records, frames = history(config)
    assert column(records, "retries").sum() == 0
    # Later steps amplify the tolerance, as B follows the direction of the tails' tiny gradients.
    assert frames[1].fields["u"] == pytest.approx(expected[1].fields["u"], abs=1e-6)


def test_the_plain_route_takes_over_where_the_tuned_one_fails(monkeypatch):
    config = small_config("growth", 3, steps=2, mesh={"fine": 8})
    _, expected = history(config)
    monkeypatch.setattr("anisophase.solvers.elimination._MAX_ITERATIONS", 1)
    records, frames = history(config)
    assert records[1].retries == 2
    assert frames[-1].fields["u"] == pytest.approx(expected[-1].fields["u"], abs=1e-6)


def test_lu_takes_over_from_the_plain_routes_iterations_without_shortening_a_step():
    solver, time = {"petsc_options": {"pc_type": "none", "ksp_max_it": 1}}, {"adaptive": True}
    (found, _), (expected, _) = (
        history(small_config("growth", steps=1, time=time, mesh={"fine": 32}, solver=each))
        for each in (solver, {"linear": "direct"})
    )
    assert found[1].retries > 0
    assert np.array_equal(column(found, "time"), column(expected, "time"))


def test_a_pivot_that_fails_on_one_rank_is_a_failure_on_all(mpirun):
    script = """
from mpi4py import MPI
from small_runs import history, small_config
expected = history(small_config("growth", steps=1))[0][1]
from anisophase.native.algebra.frontal import Fronts
if MPI.COMM_WORLD.rank == 1:
    Fronts.factor_shared = lambda *_: False
record = history(small_config("growth", steps=1))[0][1]
assert record.retries == 2 and abs(record.energy / expected.energy - 1) < 1e-7
"""
    result = mpirun(2, "-m", "mpi4py", "-c", script, timeout=60)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("dim", [2, 3])
def test_a_band_that_outruns_the_snes_is_followed(dim, monkeypatch):
    # With no nodes held about the band, each that leaves its bound lies beyond the SNES.
    monkeypatch.setattr("anisophase.solvers.tuned._LAYERS", 0)
    (fast, frames), (_, expected) = (
        history(small_config("growth", dim, tau=2e-3, steps=2, solver={"linear": linear}))
        for linear in ("iterative", "direct")
    )
    before, after = (np.abs(frame.fields["u"]) < 1 for frame in frames[1:])
    assert column(fast, "retries").sum() == 0 and not np.array_equal(before, after)
    assert frames[2].fields["u"] == pytest.approx(expected[2].fields["u"], abs=1e-6)


OCTANT = ["domain.lower=[0, 0, 0]", "mesh.coarse=8", "mesh.fine=64"]


@pytest.mark.parametrize(
    ("name", "overrides", "steps", "newton", "linear"),
    [
        # Budgets per step, over the second half of the run.
        ("fig1_curvature_flow", [], 40, 2, 2),
        ("fig2_surface_diffusion", [], 30, 3, 8),
        ("fig3_mullins_sekerka", [], 40, 3, 9),
        ("fig5_dendrite_eighth", [], 60, 1.6, 5.5),
        ("fig8_mullins_sekerka_3d", OCTANT, 6, 9, 28),
    ],
)
def test_iteration_counts_stay_within_budget(name, overrides, steps, newton, linear):
    with Simulation(load_config(name, overrides)) as simulation:
        records = [simulation.step() for _ in range(steps)]
    assert column(records, "retries").sum() == 0
    assert 1 <= column(records[steps // 2 :], "newton_iterations").mean() <= newton
    assert 1 <= column(records[steps // 2 :], "linear_iterations").mean() <= linear


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("scheme", MODELS)
def test_a_solve_leaves_no_matrix_for_the_garbage_collector(scheme, dim):
    """It counts objects, not bytes, so it would let gigabytes of them pile up."""
    with Simulation(small_config(scheme, dim)) as simulation:
        gc.collect()
        gc.set_debug(gc.DEBUG_SAVEALL)
        try:
            simulation.step()
            simulation.step()
            gc.collect()
            kinds = {type(item).__name__ for item in gc.garbage}
        finally:
            gc.set_debug(0)
            gc.garbage.clear()
    assert not kinds & {"Operator", "Sweeps", "BlockElimination", "System"}
