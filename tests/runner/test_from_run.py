"""What a run inherits from the run that it starts from."""

import json
import math
import shutil
from dataclasses import replace

import pytest
from mpi4py import MPI
from run_folders import table

import anisophase
from anisophase import InputError, Simulation, load_config, run
from anisophase.checks.estimates import estimate
from anisophase.checks.warnings import config_warnings
from anisophase.output.checkpoints import read_latest_checkpoint, write_checkpoint

SETTINGS = {
    "mesh": {"coarse": 4, "fine": 64},
    "model": {"equation": "cahn_hilliard", "epsilon": 0.025, "alpha": 0.5},
    "time": {"step": 1e-5, "end": 2e-5},
}
SEED = {"inside": -1, "shapes": [{"kind": "ellipsoid", "center": [0.1, 0], "radii": [0.3, 0.2]}]}
AREA = math.pi * 0.3 * 0.2
LONGER = ["time.end=4e-5"]


def after(folder, **keys):
    return SETTINGS | {"initial": {"from_run": {"folder": str(folder)}, **keys}}


@pytest.fixture
def first(tmp_path):
    return run(SETTINGS | {"initial": SEED}, tmp_path / "first", quiet=True).folder


def test_the_crystal_stays_the_crystal_along_a_chain_whose_start_is_gone(first, tmp_path):
    second = run(after(first), tmp_path / "second", quiet=True).folder
    shutil.rmtree(first)
    run(after(first), second, resume=True, overrides=LONGER, quiet=True)
    third = run(after(second), tmp_path / "third", quiet=True).folder
    for folder, rows in ((second, 5), (third, 3)):
        assert table(folder)["volume"] == pytest.approx([AREA] * rows, rel=4e-3)
        assert anisophase.load(folder).config.initial.inside == -1


def test_a_given_phase_holds_and_cannot_change_on_resuming(first, tmp_path):
    melt = run(after(first, inside=1), tmp_path / "melt", quiet=True).folder
    assert table(melt)["volume"][0] == pytest.approx(1 - AREA, rel=2e-3)
    with pytest.raises(InputError, match=r"initial\.inside"):
        run(after(first, inside=-1), melt, resume=True)


def test_a_run_that_stored_the_default_phase_resumes_with_it(first, tmp_path):
    folder = run(after(first, inside=1), tmp_path / "old", quiet=True).folder
    checkpoint = read_latest_checkpoint(folder, MPI.COMM_WORLD)
    scalars = {key: value for key, value in checkpoint.state.scalars.items() if key != "inside"}
    old = replace(checkpoint, state=replace(checkpoint.state, scalars=scalars))
    assert json.loads(old.config)["initial"]["inside"] == 1
    write_checkpoint(folder, old, MPI.COMM_WORLD)
    run(after(first), folder, resume=True, overrides=LONGER, quiet=True)
    assert table(folder)["volume"] == pytest.approx([1 - AREA] * 5, rel=2e-3)


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("model.alpha=null", "model.alpha"),
        ("mesh={coarse: 3, fine: 96}", "power of two"),
        ("domain={lower: [0, 0], upper: [1, 1]}", "Use the same one"),
        ("initial.from_run.frame=7", "with a frame 7"),
        ("model.alpha=1", None),
    ],
)
def test_check_sees_what_would_be_lost_or_refused(first, override, words):
    found = config_warnings(load_config(after(first), [override]))
    assert [words in text for text in found] == ([True] if words else [])


def test_the_last_frame_of_a_stopped_run_is_not_its_last_step(tmp_path):
    run(SETTINGS | {"initial": SEED}, tmp_path, max_wall_time=0, quiet=True)
    (warning,) = config_warnings(load_config(after(tmp_path)))
    assert "is of step 0, but that run reached step 1" in warning


@pytest.mark.parametrize("fine", [32, 64, 512])
def test_the_estimate_of_the_first_mesh(first, fine):
    config = load_config(after(first), [f"mesh.fine={fine}"])
    with Simulation(config) as simulation:
        assert estimate(config).nodes == pytest.approx(simulation.record.nodes, rel=0.3)
