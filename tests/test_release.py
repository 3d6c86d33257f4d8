"""What the release stored still opens and resumes, and its configs keep their energies."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from run_folders import contents, frames, summary, table

import anisophase
from anisophase.cli import main

DATA = Path(__file__).parent / "data" / "release"
RUNS = sorted(path.stem for path in DATA.glob("*.yaml"))
ENERGIES = json.loads((DATA / "energies.json").read_text(encoding="utf-8"))
LARGE = {name for name in ENERGIES if "_3d" in name}
RESUME = """
import sys, anisophase
for folder, end in zip(sys.argv[1::2], sys.argv[2::2]):
    overrides = [f"time.end={end}"]
    anisophase.run(f"{folder}/config.yaml", folder, overrides=overrides, resume=True, quiet=True)
"""


def config(name):
    return anisophase.load_config(DATA / f"{name}.yaml")


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    for name in RUNS:
        anisophase.run(config(name), folder / name, quiet=True)
    return folder


@pytest.fixture(scope="module", params=[1, 2], ids=["1 rank", "2 ranks"])
def resumed(request, tmp_path_factory, mpirun):
    folder = shutil.copytree(DATA / "runs", tmp_path_factory.mktemp("resumed") / "runs")
    arguments = [word for name in RUNS for word in (folder / name, config(name).time.end)]
    result = mpirun(request.param, "-c", RESUME, *arguments)
    assert result.returncode == 0, result.stderr
    return folder


@pytest.mark.parametrize("name", RUNS)
def test_stored_run_loads_whole(name):
    folder = DATA / "runs" / name
    run, stored = anisophase.load(folder), table(folder)
    assert len(run) == summary(folder)["frames"]
    assert run.config.model == config(name).model
    for column in stored.dtype.names:
        assert np.array_equal(run.diagnostics[column], stored[column], equal_nan=True), column
    for index, (_, values) in enumerate(frames(folder)):
        assert np.array_equal(np.sort(run[index]["u"]), np.sort(values[:, -1]))
        assert run.level_set(index).n_cells > 0


def test_stored_runs_report(tmp_path, capsys):
    folders = [str(DATA / "runs" / name) for name in RUNS]
    assert main(["report", *folders, "--snapshots=1", "--out", str(tmp_path / "all.html")]) == 0
    page, verdicts = (tmp_path / "all.html").read_text(encoding="utf-8"), capsys.readouterr().out
    assert all(name in page and f"{name}:" in verdicts for name in RUNS)


@pytest.mark.parametrize("name", RUNS)
def test_resumed_run_equals_an_unbroken_one(name, resumed, unbroken):
    stored_steps = summary(DATA / "runs" / name)["step"]
    assert summary(resumed / name)["sessions"][-1]["first_step"] == stored_steps > 0
    ours, theirs = table(resumed / name), table(unbroken / name)
    assert len(ours) == len(theirs) > stored_steps + 1
    for column in ("time", "nodes", "energy", "lyapunov", "mass", "volume"):
        assert np.allclose(ours[column], theirs[column], rtol=1e-7, atol=0), column
    (_, last), (_, expected) = frames(resumed / name)[-1], frames(unbroken / name)[-1]
    assert np.allclose(last, expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("name", ENERGIES)
def test_shipped_config_keeps_its_energies(name, request):
    if name in LARGE and not request.config.getoption("--thorough"):
        pytest.skip("needs --thorough")
    released = ENERGIES[name]
    with anisophase.Simulation(anisophase.load_config(name)) as simulation:
        energies = [simulation.record.energy, *(simulation.step().energy for _ in released[1:])]
    # The solver's tolerance. Fig. 4's stored energies are themselves 2e-8 from a direct solve's.
    assert energies == pytest.approx(released, rel=1e-7)


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize(
    ("name", "ambiguous", "reading"),
    [("second_order", "20 x^1/2", "10*x"), ("material", "5e-6^2^1", "25e-12")],
)
def test_second_release_opens_and_resumes_as_it_read_its_formulas(
    name, ambiguous, reading, ranks, tmp_path, mpirun
):
    data = DATA.with_name("release_2")
    folder, stored = shutil.copytree(data / "runs" / name, tmp_path / name), data / f"{name}.yaml"
    assert summary(folder)["format_version"] == 2
    assert len(anisophase.load(folder)) == summary(folder)["frames"]
    with pytest.raises(anisophase.ConfigError, match="ambiguous"):
        anisophase.load_config(stored)
    (plain := tmp_path / "plain.yaml").write_text(stored.read_text().replace(ambiguous, reading))
    unbroken = anisophase.run(plain, tmp_path / "unbroken", quiet=True)

    before = table(folder)
    result = mpirun(ranks, "-c", RESUME, folder, unbroken.time)
    assert result.returncode == 0, result.stderr
    ours, theirs, old = table(folder), table(unbroken.folder), len(before)
    assert len(ours) == len(theirs) > old
    for column in before.dtype.names:
        assert np.array_equal(ours[column][:old], before[column], equal_nan=True), column
    assert np.isnan(ours["tip_radius_1"][:old]).all()
    for column in ("energy", "tip_radius_1"):
        assert np.allclose(ours[column][old:], theirs[column][old:], rtol=1e-5, atol=0), column


THIRD = DATA.with_name("release_3")


@pytest.fixture
def third(tmp_path):
    """A copy of the third release's configs and runs, in which `later` finds the run before it."""
    folder = shutil.copytree(THIRD, tmp_path / "third")
    for stored in (folder / "runs/later").rglob("config.yaml"):
        stored.write_text(stored.read_text().replace("/tmp/anisophase-release", str(folder)))
    return folder


@pytest.mark.parametrize("name", ["alloy", "grains", "later", "refined"])
def test_finished_run_of_the_third_release_opens_and_a_resume_leaves_it_alone(name, third):
    folder = third / "runs" / name
    before, run = contents(folder), anisophase.load(folder)
    assert len(run) == summary(folder)["frames"] and run.warnings == []
    result = anisophase.run(folder / "config.yaml", folder, resume=True, quiet=True)
    assert result.error_estimate == run.error_estimate and contents(folder) == before


@pytest.mark.parametrize("ranks", [1, 2])
def test_grains_and_nuclei_of_the_third_release_go_on_as_in_an_unbroken_run(ranks, third, mpirun):
    unbroken = anisophase.run(third / "grains.yaml", third / "unbroken", quiet=True)
    result = mpirun(ranks, "-c", RESUME, third / "runs/grains", unbroken.time)
    assert result.returncode == 0, result.stderr
    ours, theirs = table(third / "runs/grains"), table(unbroken.folder)
    assert 0 < theirs["nuclei"][4] < theirs["nuclei"][-1]
    for column in ("nuclei", "energy", "volume"):
        assert np.allclose(ours[column], theirs[column], rtol=1e-6, atol=0), column


def test_alloy_of_the_third_release_goes_on_with_its_grains_and_its_twin(third, mpirun):
    folder = third / "runs/alloy"
    unbroken = anisophase.run(
        third / "alloy.yaml", third / "unbroken", overrides=["model.unknown=u"], quiet=True
    )
    result = mpirun(2, "-c", RESUME, folder, unbroken.time)
    assert result.returncode == 0, result.stderr
    for each in (folder, folder / "error_estimate/twin"):
        assert summary(each)["sessions"][-1]["first_step"] > 0
    ours, theirs = anisophase.load(folder), anisophase.load(unbroken.folder)
    for column in ("time", "volume", "solute", "composition_1", "temperature_1"):
        assert ours.diagnostics[column] == pytest.approx(theirs.diagnostics[column], 1e-6, 0), (
            column
        )
    assert ours.crystals["orientation"][-2:].tolist() == [20, 55]
    del (expected := theirs.error_estimate)["mean_radius"]  # the old rows have no radius
    assert ours.error_estimate == pytest.approx(expected, rel=1e-3, abs=0)


def test_refined_run_of_the_third_release_is_extended_on_its_level(third):
    folder = third / "runs/refined"
    result = anisophase.run(third / "refined.yaml", folder, resume=True, quiet=True)
    lost, exact = np.ptp(table(folder)["volume"]), 0.016 * np.pi / 4
    assert summary(folder)["sessions"][-1]["first_step"] == 16
    assert abs(lost - exact) < result.error_estimate["volume"] < 0.15 * exact


def test_new_twin_of_a_run_that_recorded_no_frame_has_its_start_and_nuclei_or_is_refused(third):
    folder = third / "runs/later"
    stored = table(folder / "error_estimate/twin")
    shutil.rmtree(folder / "error_estimate")
    result = anisophase.run(folder / "config.yaml", folder, resume=True, quiet=True)
    assert result.error_estimate
    for name in ("volume", "nuclei"):
        assert table(folder / "error_estimate/twin")[name] == pytest.approx(stored[name], rel=1e-5)

    shutil.rmtree(folder / "error_estimate")
    anisophase.run(third / "grains.yaml", third / "runs/grains", resume=True, quiet=True)
    with pytest.raises(anisophase.InputError, match="frame 2 of the earlier run is not the one"):
        anisophase.run(folder / "config.yaml", folder, resume=True, quiet=True)
