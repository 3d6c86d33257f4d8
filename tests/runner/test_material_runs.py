"""The folder of a material's run: its units, its report, resuming it, and refusing one."""

import json

import numpy as np
import pytest
import pyvista
from materials import SEED

import anisophase
from anisophase.cli import main
from anisophase.config import dump_config
from anisophase.viz.laws import heat_verdict
from anisophase.viz.tips import tip_speeds


@pytest.fixture(scope="module")
def seed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("seed")
    anisophase.run(SEED, folder, overrides=["output.times=[2e-12]"], quiet=True)
    return anisophase.load(folder)


def test_paraview_gets_nanometres_and_python_gets_metres(seed):
    reader = pyvista.get_reader(seed.folder / "solution.xdmf")
    assert reader.time_values == [0, 2, 3] and seed.times.tolist() == [0, 2e-12, 3e-12]
    grid = reader.read()
    assert grid.bounds[1] == pytest.approx(90) and seed[0].bounds[1] == pytest.approx(9e-8)
    assert grid["temperature_K"] == pytest.approx(1728 - 238)
    units = json.loads((seed.folder / "run.json").read_text())["units"]
    assert units["xdmf"] == {"length": "nm", "time": "ps", "w": "K"}
    assert (units["columns"]["energy"], units["columns"]["tip_1"]) == ("J/m", "m")


def test_heat_balance_is_judged(seed):
    table = seed.diagnostics
    assert table["sensible_heat"][0] == pytest.approx(-5.42e6 * 238 * 81e-16)
    assert table["latent_heat"][-1] == pytest.approx(2.35e9 * table["volume"][-1], rel=0.2)
    assert heat_verdict(seed).holds
    leaky = anisophase.load(seed.folder)
    leaky.diagnostics["sensible_heat"][-1] *= 1.001
    assert heat_verdict(leaky).holds is False


def test_tip_speed_is_the_slope_of_its_distance(seed):
    steady = anisophase.load(seed.folder)
    steady.diagnostics["tip_1"][:] = 1e-8 + 400 * steady.diagnostics["time"]
    assert tip_speeds(steady, 1)[-3:] == pytest.approx(400)


def test_report_has_units(seed, tmp_path):
    page = tmp_path / "report.html"
    assert main(["report", str(seed.folder), "--snapshots", "0", "--out", str(page)]) == 0
    text = page.read_text(encoding="utf-8")
    assert all(part in text for part in ("3 of 3 ps", "90 × 90 nm", " m/s<", "Heat is conserved."))


def test_resumed_on_two_ranks_it_goes_on_alike(seed, tmp_path, mpirun):
    config = tmp_path / "seed.yaml"
    config.write_text(dump_config(seed.config))
    assert anisophase.run(config, tmp_path / "run", max_wall_time=0, quiet=True).step == 1
    done = mpirun(2, "-m", "anisophase", "run", config, "--out", tmp_path / "run", "--resume")
    assert done.returncode == 0, done.stderr
    resumed = anisophase.load(tmp_path / "run").diagnostics
    for name in ("time", "tip_1", "interface_w", "sensible_heat"):
        np.testing.assert_allclose(resumed[name], seed.diagnostics[name], rtol=1e-5)


def test_a_start_from_a_frame_takes_its_temperature_and_its_band(seed):
    start = {"initial": {"from_run": {"folder": seed.folder}}}
    with anisophase.Simulation(
        anisophase.load_config(SEED | start, ["material.undercooling=null"])
    ) as run:
        assert run.config.model.epsilon == seed.config.model.epsilon
        for name in ("tip_1", "interface_w", "sensible_heat"):
            assert run.record.columns()[name] / seed.diagnostics[name][-1] == pytest.approx(1)
