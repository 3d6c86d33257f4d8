"""PETSc's options act, from a config and from the environment, or a warning says why not."""

import json
import re

import numpy as np
import pytest
from small_runs import column, history, small_config

from anisophase import InputError, Simulation, SolverError

SLOWER = "this run uses PETSc's general solvers"


def run(options, scheme="growth", dim=2, *, linear="auto", **sections):
    solver = {"linear": linear, "petsc_options": options}
    return history(small_config(scheme, dim, steps=2, solver=solver, **sections))[0]


def assert_same_steps(records, expected):
    assert column(records, "energy") == pytest.approx(column(expected, "energy"), rel=1e-7)


@pytest.mark.parametrize("potential", ["obstacle", "quartic"])
@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("snes_view", "type: python"),
        ("snes_monitor", "1 SNES Function norm"),
        ("snes_converged_reason", "CONVERGED_FNORM_ABS"),
        ("ksp_monitor", "1 KSP Residual norm"),
        ("ksp_view", "type: python"),
        ("ksp_converged_reason", "CONVERGED_ATOL"),
    ],
)
def test_an_option_that_shows_something_changes_nothing(name, printed, potential, capfd, caplog):
    model = {"potential": potential}
    shown, expected = run({name: None}, model=model), run({}, model=model)
    assert printed in capfd.readouterr().out and not caplog.messages
    for key in ("energy", "linear_iterations"):
        assert np.array_equal(column(shown, key), column(expected, key))


@pytest.mark.parametrize("name", ["ksp_monitor_true_residual", "bulk_ksp_view", "ksp_view_mat"])
def test_what_only_the_plain_route_can_show_does_not_select_it(name, caplog):
    shown, expected = run({name: None}), run({})
    assert np.array_equal(column(shown, "energy"), column(expected, "energy"))
    (message,) = caplog.messages
    assert re.match(rf"solver.petsc_options.{name}: .*nothing to show", message)


@pytest.mark.parametrize(("dim", "pc"), [(2, "lu"), (3, "fieldsplit")])
def test_the_plain_route_is_made_of_petscs_own_parts(dim, pc, capfd, caplog, monkeypatch):
    monkeypatch.setattr("anisophase.solvers.options.LARGE", 100)
    run({"snes_view": None}, dim=dim, linear="petsc", mesh={"fine": 32 if dim == 2 else 8})
    types = set(re.findall(r"type: (\w+)", capfd.readouterr().out))
    assert {"vinewtonrsls", pc} <= types and not types & {"python", "shell"}
    assert not caplog.messages


def test_the_tuned_route_enforces_the_bound_by_vinewtonrsls(capfd):
    run({"snes_view": None})
    assert "type: vinewtonrsls" in capfd.readouterr().out


@pytest.mark.parametrize(
    ("options", "viewed"),
    [
        ({"snes_linesearch_type": "bt"}, "type: bt"),
        ({"snes_type": "vinewtonssls"}, "type: vinewtonssls"),
        ({"pc_type": "fieldsplit"}, "FieldSplit with Schur"),
        ({"bulk_pc_type": "jacobi"}, r"fieldsplit_w_\).*\n *type: jacobi"),
        ({"band_ksp_type": "cg"}, r"fieldsplit_u_\).*\n *type: cg"),
        ({"ksp_type": "gmres", "ksp_rtol": 0.003}, "relative=0.003"),
    ],
)
def test_an_option_that_changes_the_solver_acts_on_the_plain_route(options, viewed, capfd, caplog):
    mesh = {"fine": 32}
    assert_same_steps(run(options | {"snes_view": None}, mesh=mesh), run({}, mesh=mesh))
    assert re.search(viewed, capfd.readouterr().out)
    (message,) = caplog.messages
    assert SLOWER in message and message.partition(":")[0].split(".")[-1] in options


def test_a_method_without_bounds_serves_the_quartic_only(capfd, caplog):
    options, quartic = {"snes_type": "newtontr", "snes_view": None}, {"potential": "quartic"}
    assert_same_steps(run(options), run({}))
    assert "newtontr" not in capfd.readouterr().out
    assert "newtontr cannot keep |u| ≤ 1" in caplog.text
    assert_same_steps(run(options, model=quartic), run({}, model=quartic))
    assert "type: newtontr" in capfd.readouterr().out


@pytest.mark.parametrize("linear", ["auto", "petsc"])
def test_options_that_would_weaken_the_test_are_named_and_left_out(linear, caplog):
    options = {"snes_atol": 1e3, "snes_rtol": 0.5, "snes_stol": 1}
    options |= {"snes_norm_schedule": "none", "snes_convergence_test": "skip"}
    found, expected = run(options, linear=linear), run({}, linear=linear)
    assert np.array_equal(column(found, "energy"), column(expected, "energy"))
    named = [message.partition(":")[0] for message in caplog.messages]
    assert named == [f"solver.petsc_options.{name}" for name in options]


@pytest.mark.parametrize("linear", ["auto", "petsc"])
def test_an_unconverged_step_is_never_accepted(linear):
    solver = {"linear": linear, "petsc_options": {"snes_max_it": 0}}
    with Simulation(small_config("growth", solver=solver)) as simulation:
        before = simulation.frame()
        with pytest.raises(SolverError, match=r"(?s)Step 1.*direct solver.*smaller time.step"):
            simulation.step()
        assert simulation.record.step == 0
        assert np.array_equal(simulation.frame().fields["u"], before.fields["u"])


@pytest.mark.parametrize("options", [{"band_ksp_max_it": 1, "ksp_max_it": 1}, {"pc_type": "none"}])
def test_a_solver_that_fails_is_followed_by_a_direct_one(options):
    records = run(options)
    assert records[1].retries > 0
    assert_same_steps(records, run({}))


@pytest.mark.parametrize(
    "options",
    [
        {"snes_type": "nonsense"},
        {"pc_type": "nonsense"},
        {"bulk_pc_type": "nonsense"},
        {"pc_factor_mat_solver_type": "nonsense"},
    ],
)
def test_an_option_that_petsc_refuses_is_bad_input_before_the_run(options):
    with pytest.raises(InputError, match=r"solver.petsc_options: PETSc says.*nonsense.*remove"):
        Simulation(small_config("growth", solver={"petsc_options": options}))


@pytest.mark.parametrize("name", ["snes_max_itt", "max_it"])
def test_a_misspelt_option_gets_one_warning(name, caplog):
    run({name: 5, "snes_max_it": 50}, linear="petsc")
    (message,) = caplog.messages
    assert message.startswith(
        f"solver.petsc_options.{name}: the first solve did not use this option"
    )


@pytest.mark.parametrize("ranks", [None, 2])
def test_the_environment_needs_no_prefix_and_a_config_overrides_it(
    ranks, mpirun, monkeypatch, tmp_path
):
    solver = {"petsc_options": {"snes_max_it": 77}}
    config = small_config("growth", steps=1, solver=solver).model_dump(mode="json")
    (tmp_path / "c.yaml").write_text(json.dumps(config))
    options = "-snes_view -snes_monitor -snes_max_it 0 -snes_atol 1 -pc_type fieldsplit"
    monkeypatch.setenv("PETSC_OPTIONS", options)
    result = mpirun(ranks, "-m", "anisophase", "run", "c.yaml", "--quiet", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    for text in ("0 SNES Function norm", "maximum iterations=77", "type: fieldsplit"):
        assert text in result.stdout
    assert "unused" not in result.stdout
    warnings = re.findall(r"PETSC_OPTIONS: -(\w+)", result.stderr)
    assert warnings == ["snes_atol", "pc_type"] and SLOWER in result.stderr


def test_a_scripts_own_options_are_left_alone(caplog):
    expected = run({})
    from petsc4py import PETSc

    PETSc.Options()["pc_type"], before = "none", PETSc.Options().getAll()
    try:
        assert np.array_equal(column(run({}), "energy"), column(expected, "energy"))
        assert PETSc.Options().getAll().keys() - before.keys() <= {"pc_type"}
    finally:
        del PETSc.Options()["pc_type"]
    assert not caplog.messages
