"""A run that is killed at any moment is resumed to the result of an unbroken one."""

import json
import shutil

import numpy as np
import pytest
from interruptions import REFINING, assert_same_result, killed_copies, names
from run_folders import contents, summary

import anisophase
from anisophase.cli import main

HALF = np.pi / 2  # of the obstacle's band
# It has too few steps for a twin, so its first finer level is not planned from any trials.
TWO_LEVELS = REFINING | {"accuracy": "2%"}
TWO_LEVELS |= {"time": REFINING["time"] | {"end": 0.004}, "checkpoint": {}}
KILLED_AT_A_RENAME = """
import os, runpy, signal, sys
ending = sys.argv.pop(1)
def kill(event, arguments):
    if event == "os.rename" and str(arguments[0]).endswith(ending):
        os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(kill)
runpy.run_module("anisophase", run_name="__main__")
"""


def run(config, folder, *overrides, **options):
    return anisophase.run(config, folder, overrides=overrides, quiet=True, **options)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = run(REFINING, tmp_path_factory.mktemp("unbroken") / "run").folder
    assert summary(folder)["level"] == 1
    return folder


@pytest.mark.parametrize(
    ("config", "level"),
    [(REFINING, 1), (REFINING | {"checkpoint": {"enabled": False}}, 1), (TWO_LEVELS, 2)],
    ids=["checkpoints", "no checkpoints", "two levels"],
)
def test_kill_before_every_rename_and_removal_of_a_refining_run(
    config, level, tmp_path, pytestconfig
):
    folder = tmp_path / "run"
    copies = killed_copies(folder, lambda: run(config, folder))
    assert summary(folder)["level"] == level and len(copies) > 50
    # The other configs pass through the same stages, so a sample of them will do.
    stride = 1 if pytestconfig.getoption("--thorough") else 2
    for copy in copies[::stride] if config is REFINING else copies[len(copies) // 3 :: 3 * stride]:
        assert run(config, copy, resume=True).status == "finished"
        assert_same_result(copy, folder)
        assert names(copy) == names(folder)


def test_kill_at_every_point_of_an_extension_past_a_shortened_step(tmp_path):
    config, folder = REFINING | {"accuracy": None, "error_estimate": True}, tmp_path / "run"
    run(config, folder, "time.end=0.00625")
    for copy in killed_copies(folder, lambda: run(config, folder, resume=True)):
        run(config, copy, resume=True)
        assert_same_result(copy, folder)


def test_kill_at_every_point_of_overwriting_a_run_with_its_own_config(unbroken, tmp_path):
    folder = shutil.copytree(unbroken, tmp_path / "run")
    changes = ("accuracy=null", "time.end=1e-3", "initial.shapes[0].radius=0.2")
    copies = killed_copies(
        folder, lambda: run(folder / "config.yaml", folder, *changes, overwrite=True)
    )
    for copy in copies:
        run(copy / "config.yaml", copy, *changes, resume=True)
        assert_same_result(copy, folder)
        assert names(copy) == names(folder)


@pytest.mark.parametrize(
    ("ranks", "ending"), [(None, "run/diagnostics.csv"), (2, "moving_in/frames/000001.h5")]
)
def test_real_kill_while_a_finer_level_takes_the_runs_place(
    ranks, ending, unbroken, tmp_path, mpirun, capsys
):
    (config := tmp_path / "config.json").write_text(json.dumps(REFINING))
    command = ["run", config, "--out", folder := tmp_path / "run", "--quiet"]
    assert mpirun(ranks, "-c", KILLED_AT_A_RENAME, ending, *command).returncode != 0
    assert main(["report", str(folder)]) == 2
    assert "continue it with --resume" in capsys.readouterr().err
    resumed = mpirun(ranks and 3, "-m", "anisophase", *command, "--resume")
    assert resumed.returncode == 0, resumed.stderr
    assert_same_result(folder, unbroken)


def test_chain_of_jobs_of_one_step_each_refines_as_an_unbroken_run(unbroken, tmp_path):
    results = [run(REFINING, tmp_path, resume=True, max_wall_time=0)]
    while results[-1].status == "stopped" and len(results) < 100:
        assert "stopped" in (summary(tmp_path)[key] for key in ("status", "estimate_status"))
        results.append(run(REFINING, tmp_path, resume=True, max_wall_time=0))
    assert_same_result(tmp_path, unbroken)


NOTHING_MOVES = {
    "mesh": {"coarse": 4, "fine": 32},
    "model": {"equation": "allen_cahn", "epsilon": 0.08},
    "initial": {"shapes": [{"kind": "ball", "center": [5, 5], "radius": 0.3}]},
    "time": {"scheme": "second_order", "step": 1e-3, "end": 0.002},
    "accuracy": "1%",
}
VANISHING = REFINING | {
    "accuracy": None,
    "stop": {"extinct": True},
    "time": {"step": 2e-3, "end": 1},
}


@pytest.mark.parametrize(
    "config",
    [REFINING, REFINING | {"checkpoint": {"enabled": False}}, NOTHING_MOVES, VANISHING],
    ids=["refined", "no checkpoints", "finer levels do not help", "stop.extinct"],
)
def test_resuming_a_finished_run_changes_no_byte(config, tmp_path):
    result, before = run(config, tmp_path), contents(tmp_path)
    for source in (config, tmp_path / "config.yaml"):
        assert run(source, tmp_path, resume=True) == result
        assert contents(tmp_path) == before


def test_finished_run_from_a_function_keeps_its_error_when_it_is_resumed_without(tmp_path):
    run(REFINING, tmp_path, initial=lambda x: np.sin(np.clip(7.5 - 25 * np.hypot(*x), -HALF, HALF)))
    before = contents(tmp_path)
    assert run(REFINING, tmp_path, resume=True).error_estimate and contents(tmp_path) == before


def test_finished_run_without_checkpoints_takes_a_tighter_accuracy(unbroken, tmp_path):
    config = REFINING | {"checkpoint": {"enabled": False}}
    run(config, tmp_path, "accuracy=20%")
    assert summary(tmp_path)["level"] == 0
    run(config, tmp_path, resume=True)
    assert summary(tmp_path)["error_notes"] == summary(unbroken)["error_notes"]


def test_end_that_is_edited_in_the_folders_own_config_extends_the_run(unbroken, tmp_path):
    path = shutil.copytree(unbroken, tmp_path / "run") / "config.yaml"
    path.write_text(path.read_text().replace("end: 0.0075", "end: 0.008"))
    assert run(path, path.parent, resume=True).time == 0.008
