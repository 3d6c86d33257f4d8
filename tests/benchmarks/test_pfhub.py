"""PFHub's problems and result files, against PFHub's own definitions."""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

import anisophase
from anisophase.base.errors import InputError
from anisophase.benchmarks import results
from anisophase.benchmarks.recognition import recognize
from anisophase.cli import main
from anisophase.materials.loading import load_config

ROOT = Path(__file__).parents[2]
SPECTRAL = runpy.run_path(str(ROOT / "scripts/studies/spinodal_reference.py"))
GRAINS = runpy.run_path(str(ROOT / "scripts/studies/grains.py"))
BRIEF_DENDRITE = ["mesh.fine=1280", "time.end=5"]


def written(folder, name):
    assert main(["pfhub", str(folder)]) == 0
    return np.genfromtxt(folder / "pfhub" / name, delimiter=",", names=True)


def run(folder, name, overrides, **arguments):
    anisophase.run(name, folder, overrides=overrides, quiet=True, **arguments)
    return folder


@pytest.fixture(scope="module")
def dendrite(tmp_path_factory):
    return run(tmp_path_factory.mktemp("3a"), "pfhub_3a", BRIEF_DENDRITE)


@pytest.mark.parametrize(("problem", "slack"), [("1a", 5e-3), ("1b", 2e-3)])
def test_a_square_loses_energy_as_a_spectral_computation_does(tmp_path, problem, slack):
    run(tmp_path, f"pfhub_{problem}", ["mesh.fine=100", "time.end=10"])
    table = written(tmp_path, f"free_energy_{problem}.csv")
    assert table.dtype.names == ("time", "free_energy")
    expected = SPECTRAL["in_square"]([0, 5, 10], periodic=problem == "1a", modes=128, step=0.05)
    found = np.interp([0, 5, 10], table["time"], table["free_energy"])
    assert found == pytest.approx(expected, rel=slack)


def test_the_tee_starts_as_the_uploads_do_and_goes_on_as_spectral_elements_do(tmp_path):
    run(tmp_path, "pfhub_1c", ["mesh.levels=3", "time.end=10"])
    energy = written(tmp_path, "free_energy_1c.csv")["free_energy"]
    assert energy[0] == pytest.approx(31.884, abs=5e-4)
    expected = SPECTRAL["in_tee"]([10], degree=5, tolerance=1e-6)
    assert energy[-1] == pytest.approx(expected[0], rel=2e-3)


def test_the_dendrites_columns_are_pfhubs_integrals_over_the_whole_square(dendrite):
    last = written(dendrite, "free_energy_3a.csv")[-1]
    grid = anisophase.load(dendrite)[-1]
    cells = grid.cells.reshape(-1, 4)[:, 1:]
    corners, phi, temperature = grid.points[cells, :2], -grid["u"][cells], grid["w"][cells]
    edges = corners[:, 1:] - corners[:, :1]
    areas = np.abs(np.linalg.det(edges)) / 2
    dx, dy = np.linalg.solve(edges, (phi[:, 1:] - phi[:, :1])[..., None])[..., 0].T
    width = 1 + 0.05 * np.cos(4 * np.arctan2(dy, dx))
    coupling = 5 * 2**0.5 / 8 / anisophase.load(dendrite).config.model.alpha  # λ, from d₀
    assert coupling == pytest.approx(10 / 0.6267, rel=1e-4)
    driving = coupling * temperature * phi * (1 - 2 / 3 * phi**2 + phi**4 / 5)
    density = width**2 * (dx**2 + dy**2) / 2 + (phi**4 / 4 - phi**2 / 2 + driving).mean(axis=1)
    assert last["free_energy"] == pytest.approx(areas @ density, rel=1e-9)
    assert last["solid_fraction"] == pytest.approx(areas @ (phi.mean(axis=1) + 1) / 2 / 960**2)
    x, y, _ = grid.contour([0], scalars="u").points.T
    assert last["tip_position"] == pytest.approx(x[y.argmin()])


def test_a_wedge_gives_the_columns_of_the_whole_square(dendrite, tmp_path):
    run(tmp_path, "pfhub_3a", [*BRIEF_DENDRITE, "domain.wedge=false"])
    whole, wedge = (written(folder, "free_energy_3a.csv") for folder in (tmp_path, dendrite))
    assert whole[0].tolist() == pytest.approx(wedge[0].tolist(), rel=1e-9)


def test_the_contour_runs_from_one_axis_to_the_other(dendrite, monkeypatch):
    monkeypatch.setattr(results, "_CONTOUR_TIME", 0)
    contour = written(dendrite, "phase_field_0_3a.csv")
    angles = np.arctan2(contour["y"], contour["x"])
    assert np.hypot(contour["x"], contour["y"]) == pytest.approx(8, abs=0.05)
    assert angles[[0, -1]] == pytest.approx([0, np.pi / 2])
    assert np.all(np.diff(angles) > -1e-12)


def test_a_run_that_ends_early_is_told_that_it_has_no_contour(dendrite, tmp_path, caplog):
    paths = results.write_results(anisophase.load(dendrite), tmp_path)
    assert [path.name for path in paths] == ["free_energy_3a.csv"]
    assert "no frame at t = 1500" in caplog.text


@pytest.mark.parametrize(
    ("name", "overrides", "problem"),
    [
        ("pfhub_1b", ["mesh={coarse: 8, fine: 64}", "time={step: 1, end: 3}"], "1b"),
        ("pfhub_1b", ["domain.periodic=[x, y]", "model.epsilon=1.5811"], "1a"),
        ("pfhub_1c", ["model.theta=1", "model.mobility=25", "initial.inside=-1"], "1c"),
        ("pfhub_3a", ["domain.wedge=false", "mesh.w_tolerance=1e-3"], "3a"),
    ],
)
def test_a_problem_is_known_by_its_physics(name, overrides, problem):
    assert recognize(load_config(name, overrides)) == problem


@pytest.mark.parametrize(
    ("name", "override", "key"),
    [
        ("pfhub_1a", "domain.periodic=[x]", "domain.periodic"),
        ("pfhub_1b", "domain.wedge=true", "domain.wedge"),
        ("pfhub_1b", "model.mobility=5.01", "model.mobility"),
        ("pfhub_1b", "model.mobility=degenerate", "model.mobility"),
        ("pfhub_1b", "model.potential=obstacle", "model.potential"),
        ("pfhub_1b", "initial.formula=0.05*cos(0.105*x)", "initial.formula"),
        ("pfhub_1b", "initial={noise: {seed: 1}}", "initial.formula"),
        ("pfhub_1b", "boundary.w=0", "boundary"),
        ("pfhub_1c", f"domain.file={ROOT / 'configs/channel.msh'}", "domain.file"),
        ("pfhub_3a", "initial.w=-0.31", "initial.w"),
        ("pfhub_3a", "initial.inside=1", "initial.inside"),
        ("pfhub_3a", "anisotropy.rotate=45", "anisotropy.rotate"),
        ("fig6_curvature_flow_3d", "time.end=1", "none of PFHub's"),
    ],
)
def test_other_physics_is_refused_by_its_key(name, override, key):
    with pytest.raises(InputError, match=key):
        recognize(load_config(name, [override]))


def test_a_start_from_python_is_refused(tmp_path, capsys):
    run(tmp_path, "pfhub_1b", ["mesh.fine=25", "time.end=0.01"], initial=lambda x: x[0] / 1000)
    assert main(["pfhub", str(tmp_path)]) == 2
    assert "a Python script changed its start" in capsys.readouterr().err
    assert not (tmp_path / "pfhub").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",mass,", ",amount,", "no column 'mass'"),
        ("\n0,0.0,", "\n0,zero,", ":2: this row gives no"),
    ],
)
def test_a_damaged_table_is_refused(dendrite, tmp_path, capsys, old, new, message):
    table = shutil.copytree(dendrite, tmp_path / "copy") / "diagnostics.csv"
    table.write_text(table.read_text().replace(old, new))
    assert main(["pfhub", str(table.parent)]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(("part", "radius"), [(1, 4.95), (2, 5)])
def test_a_seed_near_the_critical_radius_follows_a_radial_computation(tmp_path, part, radius):
    run(tmp_path, "pfhub_8a", [f"initial.shapes[0].radius={radius}"])
    table, times = written(tmp_path, f"data_{part}.csv"), np.array([50, 100, 200])
    assert table.dtype.names == ("time", "fraction", "energy")
    expected = GRAINS["lone_seed"](radius, 2**0.5 / 30, times, reach=25, cell=0.02) / 1e4
    found = np.interp(times, table["time"], table["fraction"])
    assert found == pytest.approx(expected, rel=0.02, abs=1e-8)
    r = np.linspace(0, 25, 5001)
    phi = (1 - np.tanh((r - radius) / 2**0.5)) / 2
    density = 2 * (phi * (1 - phi)) ** 2 - 2**0.5 / 30 * phi**3 * (10 - 15 * phi + 6 * phi**2)
    assert table["energy"][0] == pytest.approx(np.trapezoid(2 * np.pi * r * density, r), rel=2e-3)
    last = written(tmp_path, f"phase_field_{part}.csv")
    assert np.ptp(last["x"]) == 100 and np.abs(last["phi"]).max() < 1e-6


def test_many_seeds_give_a_file_for_each_sample(tmp_path):
    run(tmp_path, "pfhub_8b", ["nucleation.seed=3", "mesh.fine=512", "time.end=0.02"])
    assert written(tmp_path, "data_3.csv")["particle_count"][0] == 25
    assert recognize(load_config("pfhub_8c", ["nucleation.seed=7"])) == "8c"
    for name, override in (("8c", "nucleation.count=99"), ("8a", "initial.shapes[0].radius=6")):
        with pytest.raises(InputError, match=override[:10]):
            recognize(load_config(f"pfhub_{name}", [override]))
