import json
import os
import shutil
import signal

import numpy as np
import pytest
import pyvista
from run_folders import CONFIG, FRAME_STEPS, assert_same_run, contents, frames, summary, table

import anisophase
from anisophase import InputError, Simulation, SolverError, load_config, run
from anisophase.config import example_names
from anisophase.host import memory


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return run(CONFIG, tmp_path_factory.mktemp("reference"), quiet=True).folder


@pytest.fixture
def copy(reference, tmp_path):
    return shutil.copytree(reference, tmp_path / "copy")


def interrupt_before(step, action, monkeypatch):
    """Call `action` just before a step is taken."""
    take_step = Simulation.step

    def interrupted(simulation):
        if simulation.record.step + 1 == step:
            action()
        return take_step(simulation)

    monkeypatch.setattr(Simulation, "step", interrupted)


def fail(error):
    def action():
        raise error

    return action


def test_run_folder_holds_what_the_simulation_computed(reference):
    with Simulation(load_config(CONFIG)) as simulation:
        energies = [simulation.record.energy] + [simulation.step().energy for _ in range(12)]
    assert table(reference)["energy"].tolist() == energies
    assert [step for step, _ in frames(reference)] == FRAME_STEPS
    assert load_config(reference / "config.yaml") == load_config(CONFIG)
    about = summary(reference)
    assert (about["status"], about["step"], about["ranks"]) == ("finished", 12, 1)
    assert about["versions"]["anisophase"] == anisophase.__version__
    assert about["phase_seconds"]["output"] > 0 and about["peak_memory_bytes"] > 10**7


def test_pyvista_integrates_each_frame_to_the_tables_mass(reference):
    reader, rows = pyvista.get_reader(reference / "solution.xdmf"), table(reference)[FRAME_STEPS]
    assert reader.time_values == rows["time"].tolist()
    assert len(set(rows["nodes"])) > 1
    for row in rows:
        reader.set_active_time_value(row["time"])
        mesh = reader.read()
        assert mesh.n_points == row["nodes"]
        assert mesh.integrate_data()["u"][0] == pytest.approx(row["mass"], abs=1e-12)


@pytest.mark.parametrize("end", [8e-4, 8.5e-4])
def test_extended_run_equals_an_uninterrupted_one(reference, tmp_path, end):
    assert run(CONFIG, tmp_path, overrides=[f"time.end={end}"], resume=True).time == end
    result = run(CONFIG, tmp_path, resume=True)
    assert (result.status, result.step, result.frames) == ("finished", 12, len(FRAME_STEPS))
    assert [session["first_step"] for session in summary(tmp_path)["sessions"]] == [0, 8]
    assert_same_run(tmp_path, reference)


def test_resuming_a_finished_run_adds_nothing(reference, copy):
    assert run(CONFIG, copy, resume=True).status == "finished"
    assert_same_run(copy, reference)


def test_wall_time_limit_still_allows_one_step_a_session(reference, tmp_path):
    results = [run(CONFIG, tmp_path, resume=True, max_wall_time=0) for _ in range(12)]
    assert [result.step for result in results] == list(range(1, 13))
    assert [result.status for result in results] == ["stopped"] * 11 + ["finished"]
    assert_same_run(tmp_path, reference)


@pytest.mark.parametrize("step", [2, 9])
def test_run_that_crashed_before_or_after_a_checkpoint_resumes(
    reference, tmp_path, monkeypatch, step
):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        interrupt_before(step, fail(ZeroDivisionError()), patch)
        run(CONFIG, tmp_path)
    assert summary(tmp_path)["status"] == "failed"
    with pytest.raises(InputError, match=r"model\.alpha"):
        run(CONFIG, tmp_path, resume=True, overrides=["model.alpha=2"])
    run(CONFIG, tmp_path, resume=True)
    assert_same_run(tmp_path, reference)


def test_failed_solve_leaves_a_checkpoint_of_the_step_before(reference, tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(SolverError):
        interrupt_before(6, fail(SolverError("no route")), patch)
        run(CONFIG, tmp_path)
    about = summary(tmp_path)
    assert (about["status"], about["message"], about["checkpoint_step"]) == (
        "failed",
        "no route",
        5,
    )
    run(CONFIG, tmp_path, resume=True, overrides=["solver.linear=direct"])
    assert_same_run(tmp_path, reference)


@pytest.mark.parametrize(
    ("number", "raised"),
    [
        (signal.SIGINT, KeyboardInterrupt),
        (signal.SIGTERM, SystemExit),
        (signal.SIGUSR1, SystemExit),
    ],
)
def test_signal_ends_a_script_after_the_step_and_a_checkpoint(
    tmp_path, monkeypatch, number, raised
):
    handler = signal.getsignal(number)
    interrupt_before(2, lambda: os.kill(os.getpid(), number), monkeypatch)
    with pytest.raises(raised):
        run(CONFIG, tmp_path, overrides=["checkpoint.enabled=false"])
    about = summary(tmp_path)
    assert (about["status"], about["checkpoint_step"]) == ("stopped", 2)
    assert signal.getsignal(number) == handler


def test_checkpoints_follow_the_clock(tmp_path):
    run(CONFIG, tmp_path, overrides=["checkpoint={minutes: 1e-9}", "time.end=2e-4"])
    assert sorted(os.listdir(tmp_path / "checkpoints")) == ["000000001.h5", "000000002.h5"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "already holds a run"),
        ({"resume": True, "overwrite": True}, "only one"),
        ({"resume": True, "overrides": ["time.step=2e-4", "mesh.fine=64"]}, "mesh.fine, time.step"),
        ({"resume": True, "overrides": ["time.end=5e-4"]}, "is before the time 0.0012"),
        ({"overwrite": True, "overrides": ["initial={from_run: {folder: .}}"]}, "would replace it"),
        ({"overwrite": True, "overrides": ["initial={from_run: {folder: x}}"]}, "no frames"),
        ({"overwrite": True, "overrides": ["mesh={coarse: 65536, fine: 65536}"]}, "GB of memory"),
    ],
)
def test_refusal_leaves_the_run_as_it_was(copy, monkeypatch, options, message):
    monkeypatch.chdir(copy)
    before = contents(copy)
    with pytest.raises(InputError, match=message):
        run(CONFIG, copy, **options)
    assert contents(copy) == before


def test_run_whose_checkpoints_were_deleted_is_not_started_again(copy):
    shutil.rmtree(copy / "checkpoints")
    with pytest.raises(InputError, match="no checkpoint"):
        run(CONFIG, copy, resume=True, overrides=["time.end=2e-3"])


def test_users_own_config_yaml_is_never_replaced(tmp_path):
    path = tmp_path / "config.yaml"
    path.write_text(json.dumps(CONFIG))
    with pytest.raises(InputError, match="holds no run"):
        run(path, tmp_path, overwrite=True)
    assert contents(tmp_path) == {path: json.dumps(CONFIG).encode()}


def test_overwrite_leaves_no_old_frame_and_keeps_other_files(copy):
    (copy / "notes.txt").write_text("mine")
    run(copy / "config.yaml", copy, overwrite=True, overrides=["time.end=1e-4"])
    assert len(os.listdir(copy / "frames")) == len(table(copy)) == 2
    assert (copy / "notes.txt").read_text() == "mine"


def test_memory_refusal_can_be_overruled(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "host_memory", lambda: 1000)
    with pytest.raises(InputError, match="--ignore-memory"):
        run(CONFIG, tmp_path / "out")
    assert not (tmp_path / "out").exists()
    assert run(CONFIG, tmp_path, overrides=["time.end=1e-4"], ignore_memory=True).step == 1


def test_new_run_starts_from_a_frame_of_an_earlier_one(reference, tmp_path):
    start = {"initial": {"from_run": {"folder": str(reference), "frame": 2}}}
    run(CONFIG | start, tmp_path, overrides=["model.alpha=2", "time.end=1e-4"])
    assert table(tmp_path)["energy"][0] == pytest.approx(table(reference)["energy"][6], rel=1e-12)


def test_function_gives_the_initial_data_and_is_not_needed_to_resume(tmp_path):
    run(CONFIG, tmp_path, initial=lambda x: 0.5 * x[0], max_wall_time=0)
    values = frames(tmp_path)[0][1]
    assert np.allclose(values[:, 2], 0.5 * values[:, 0])
    assert run(CONFIG, tmp_path, resume=True, max_wall_time=0).step == 2
    assert "Python function" in (tmp_path / "config.yaml").read_text()


@pytest.mark.parametrize("name", example_names())
def test_config_survives_its_passage_through_a_checkpoint(name):
    config = load_config(name)
    assert load_config(json.loads(config.model_dump_json())) == config
