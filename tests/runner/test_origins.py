"""`from_run` means one frame for good, and a run that continues another draws anew."""

import json
import shutil

import h5py
import numpy as np
import pytest
from interruptions import REFINING, assert_same_result
from run_folders import summary, table

import anisophase
from anisophase import InputError
from anisophase.cli import main

FIRST = REFINING | {"accuracy": None, "mesh": {"coarse": 4, "fine": 64}, "output": {}}
NUCLEATING = {
    "domain": {"lower": [0, 0], "upper": [100, 100], "periodic": ["x", "y"]},
    "mesh": {"coarse": 8, "fine": 128},
    "model": {"equation": "allen_cahn", "epsilon": 1.2, "driving_force": 0.6},
    "nucleation": {"rate": 1e-3, "radius": 3},
    "time": {"step": 0.5, "end": 1},
}


def run(config, folder, *overrides, **options):
    return anisophase.run(config, folder, overrides=overrides, quiet=True, **options).folder


def after(folder, config=FIRST, **keys):
    return config | {"initial": {"from_run": {"folder": str(folder)}}} | keys


@pytest.fixture
def first(tmp_path):
    return run(FIRST, tmp_path / "first")


def test_twin_and_finer_levels_keep_the_frame_although_the_earlier_run_goes_on(first, tmp_path):
    config = after(first, accuracy="0.4%")
    unbroken = run(config, tmp_path / "unbroken")
    stopped = run(config, tmp_path / "stopped", max_wall_time=0)
    run(FIRST, first, "time.end=0.03", resume=True)
    assert_same_result(run(config, stopped, resume=True), unbroken)
    assert summary(stopped)["level"] > 0 and summary(stopped)["from_run"]["frame"] == 1
    assert anisophase.load(stopped).config.initial.from_run.frame == 1


@pytest.mark.parametrize("is_removed", [False, True])
def test_twin_refuses_a_frame_that_was_replaced_or_removed(first, tmp_path, is_removed):
    config = after(first, error_estimate=True)
    stopped = run(config, tmp_path / "stopped", max_wall_time=0)
    if is_removed:
        shutil.rmtree(first)
    else:
        run(FIRST, first, "initial.shapes[0].radius=0.25", overwrite=True)
    with pytest.raises(InputError, match="this run began with frame 1"):
        run(config, stopped, resume=True)
    assert (summary(stopped)["status"], summary(stopped)["error_estimate"]) == ("finished", None)
    run(config, stopped, "error_estimate=false", resume=True)


def test_resume_refuses_another_frame(first, tmp_path):
    stopped = run(after(first), tmp_path / "stopped", max_wall_time=0)
    for frame in (0, -2):
        with pytest.raises(InputError, match=r"differs .* in initial\.from_run\.frame"):
            run(after(first), stopped, f"initial.from_run.frame={frame}", resume=True)


def test_levels_of_a_study_share_the_frame(first, tmp_path):
    (path := tmp_path / "config.json").write_text(json.dumps(after(first)))
    command = ["converge", str(path), "--out", str(tmp_path / "study"), "--quiet"]
    assert main([*command, "--max-wall-time", "0"]) == 75
    volume = table(first)["volume"][-1]
    run(FIRST, first, "time.end=0.03", resume=True)
    for options, expected in (([], volume), (["--overwrite"], table(first)["volume"][-1])):
        assert main([*command, *options]) == 0
        starts = [table(path.parent)["volume"][0] for path in tmp_path.glob("study/*/run.json")]
        assert starts == pytest.approx([expected] * 3, rel=0.01)


def test_frame_that_a_script_has_open_keeps_its_grains(tmp_path, caplog):
    first = run(FIRST, tmp_path / "first", "initial.shapes[0].orientation=30")
    with h5py.File(first / "frames" / "000001.h5"):
        second = anisophase.load(run(after(first), tmp_path / "second"))
    assert set(second.crystals["orientation"]) == {30} and "readable" not in caplog.text


@pytest.mark.parametrize("name", ["crystals.csv", "config.yaml", "frames/000001.h5", "run.json"])
def test_part_of_the_earlier_run_that_cannot_be_read_is_an_error(name, tmp_path):
    first = run(NUCLEATING, tmp_path / "first")
    (first / name).write_bytes((first / name).read_bytes()[:70])
    with pytest.raises(InputError, match=name.split("/")[-1]):
        run(after(first, NUCLEATING), tmp_path / "second")


def test_each_run_of_a_chain_draws_its_own_nuclei(tmp_path):
    folder, births = None, []
    for number in range(3):
        folder = run(after(folder, NUCLEATING) if folder else NUCLEATING, tmp_path / str(number))
        crystals = anisophase.load(folder).crystals
        births.append({time for time in crystals["birth"] if time > 0})
    # Each run expects ten, less those in the tenth of the box that is crystal by then.
    assert all(3 <= len(each) <= 20 for each in births)
    assert len(set.union(*births)) == sum(map(len, births))


def test_continued_run_draws_its_own_noise(tmp_path):
    """In a pure phase, the first step's change is its noise."""
    model = FIRST["model"] | {"potential": "quartic", "noise": {"amplitude": 1e-3}}
    config = FIRST | {
        "model": model,
        "mesh": {"coarse": 32, "fine": 32},
        "initial": {"constant": 1},
    }
    config["time"] = {"step": 1e-6, "end": 1e-6}
    first = run(config, tmp_path / "first")
    runs = map(anisophase.load, (first, run(after(first, config), tmp_path / "second")))
    changes = [each[1]["u"] - each[0]["u"] for each in runs]
    assert abs(np.corrcoef(*changes)[0, 1]) < 4 / np.sqrt(33**2)
