"""The routes to a solution, their cost in iterations, and what happens when they fail."""

import gc

import numpy as np
import pytest
from small_runs import MODELS, column, history, small_config

from anisophase import AnisophaseError, InputError, Simulation, SolverError, load_config


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("scheme", MODELS)
def test_the_iterative_route_agrees_with_mumps(scheme, dim):
    (fast, frames), (_, expected) = (
        history(small_config(scheme, dim, steps=5 - dim, solver={"linear": linear}))
        for linear in ("iterative", "direct")
    )
    assert column(fast, "retries").sum() == 0
    assert frames[-1].fields["u"] == pytest.approx(expected[-1].fields["u"], abs=1e-6)


@pytest.fixture
def petsc_solves(monkeypatch):
    """Collects the solves of PETSc's KSPs on the blocks, which stand in when the sweeps fail."""
    from anisophase.solvers.krylov import KrylovInverse

    solves, solve = [], KrylovInverse.solve
    monkeypatch.setattr(KrylovInverse, "solve", lambda *given: solves.append(1) or solve(*given))
    return solves


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("scheme", MODELS)
def test_the_sweeps_need_no_help_in_3d_or_on_many_ranks(scheme, dim, monkeypatch, petsc_solves):
    config = small_config(scheme, dim, steps=3)
    _, expected = history(config)
    monkeypatch.setattr("anisophase.solvers.inverses._MAX_SHARED", -1)
    records, frames = history(config)
    assert column(records, "retries").sum() == 0 == len(petsc_solves)
    assert frames[-1].fields["u"] == pytest.approx(expected[-1].fields["u"], abs=1e-6)


def test_petsc_takes_over_where_the_sweeps_fail(monkeypatch, petsc_solves):
    config = small_config("growth", 3, steps=2)
    _, expected = history(config)
    monkeypatch.setattr("anisophase.solvers.packed._MAX_ITERATIONS", 1)
    records, frames = history(config)
    assert column(records, "retries").sum() == 0 < len(petsc_solves)
    assert frames[-1].fields["u"] == pytest.approx(expected[-1].fields["u"], abs=1e-6)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_band_that_outruns_the_snes_is_followed(dim, monkeypatch):
    # With no nodes held about the band, each that leaves its bound lies beyond the SNES.
    monkeypatch.setattr("anisophase.solvers.band_newton._LAYERS", 0)
    (fast, frames), (_, expected) = (
        history(small_config("growth", dim, tau=2e-3, steps=2, solver={"linear": linear}))
        for linear in ("iterative", "direct")
    )
    before, after = (np.abs(frame.fields["u"]) < 1 for frame in frames[1:])
    assert column(fast, "retries").sum() == 0 and not np.array_equal(before, after)
    assert frames[2].fields["u"] == pytest.approx(expected[2].fields["u"], abs=1e-6)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(
    "options",
    [{"bulk_pc_type": "gamg"}, {"snes_linesearch_type": "basic", "snes_linesearch_damping": 0.999}],
)
def test_a_tuned_route_gives_the_same_step(options, dim):
    records, _ = history(small_config("growth", dim, steps=2, solver={"petsc_options": options}))
    expected, _ = history(small_config("growth", dim, steps=2))
    assert column(records, "retries").sum() == 0
    assert column(records, "energy") == pytest.approx(column(expected, "energy"), rel=1e-7)


@pytest.mark.parametrize("options", [{"band_ksp_max_it": 1}, {"pc_type": "none"}])
def test_a_failed_solve_is_retried_by_a_safer_route(options):
    solver = {"petsc_options": options | {"snes_max_it": 25}}
    records, _ = history(small_config("growth", steps=1, solver=solver))
    expected, _ = history(small_config("growth", steps=1))
    assert records[1].retries > 0
    assert records[1].energy == pytest.approx(expected[1].energy, rel=1e-7)


def test_an_unconverged_step_is_never_accepted():
    options = {"snes_max_it": 0, "snes_atol": 1e3, "snes_convergence_test": "skip"}
    with Simulation(small_config("growth", solver={"petsc_options": options})) as simulation:
        before = simulation.frame()
        with pytest.raises(SolverError, match=r"(?s)Step 1.*direct solver.*smaller time.step"):
            simulation.step()
        assert simulation.record.step == 0
        assert np.array_equal(simulation.frame().fields["u"], before.fields["u"])


def test_the_bound_is_enforced_by_vinewtonrsls(capfd):
    history(small_config("growth", steps=1, solver={"petsc_options": {"snes_view": None}}))
    assert "type: vinewtonrsls" in capfd.readouterr().out


@pytest.mark.parametrize("name", ["snes_type", "pc_type", "bulk_pc_type"])
def test_an_option_that_petsc_refuses_is_bad_input(name):
    with pytest.raises(InputError, match=r"solver.petsc_options.*nonsense"):
        Simulation(small_config("growth", solver={"petsc_options": {name: "nonsense"}}))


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


def test_a_misspelt_option_gets_one_warning(caplog):
    options = {"snes_max_itt": 5, "snes_max_it": 50}
    history(small_config("growth", steps=2, solver={"petsc_options": options}))
    assert [message.partition(":")[0] for message in caplog.messages] == [
        "solver.petsc_options.snes_max_itt"
    ]


@pytest.mark.parametrize(
    "options",
    [
        {"pc_type": "lu", "pc_factor_mat_solver_type": "nonsense"},
        {"ksp_type": "fgmres", "pc_type": "fieldsplit"},
        {"bulk_pc_type": "fieldsplit"},
    ],
)
def test_a_preconditioner_that_cannot_be_set_up_is_refused_before_the_run(options):
    with pytest.raises(InputError, match=r"solver.petsc_options: PETSc says.*remove that option"):
        Simulation(small_config("growth", solver={"petsc_options": options}))


def test_an_option_that_fails_inside_petsc_gives_a_message():
    options = {"ksp_type": "preonly", "pc_factor_mat_solver_type": "nonsense"}
    with pytest.raises(AnisophaseError, match=r"PETSc failed.*nonsense.*petsc_options"):
        history(small_config("growth", solver={"petsc_options": options}))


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
    assert not kinds & {"Operator", "Relaxation", "System"}
