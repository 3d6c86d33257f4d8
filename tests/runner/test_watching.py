"""Frames at intervals, probes, tip radii and samples of stored frames."""

import numpy as np
import pytest
from materials import SEED
from mesh_files import scattered_box, write_gmsh
from run_folders import summary, table
from starts import start_settings

import anisophase
from anisophase import ConfigError, InputError, Simulation
from anisophase.checks.estimates import estimate
from anisophase.config import dump_config

WATCHED = [
    "output.interval=0.7 ps",
    "measure.directions=[[1, 0], [2, 1]]",
    "measure.probes=[[0, 0], [14 nm, 6 nm], [90 nm, 90 nm]]",
]


@pytest.fixture(scope="module")
def runs(tmp_path_factory, mpirun):
    folder = tmp_path_factory.mktemp("watched")
    (folder / "seed.yaml").write_text(
        dump_config(
            anisophase.load_config(SEED, [*WATCHED, "resolution=normal", "error_estimate=false"])
        )
    )
    for ranks in (1, 2, 3):
        result = mpirun(ranks, "-m", "anisophase", "run", "seed.yaml", "--out", ranks, cwd=folder)
        assert result.returncode == 0, result.stderr
    return {ranks: anisophase.load(folder / str(ranks)) for ranks in (1, 2, 3)}


def test_adaptive_steps_land_on_each_interval(runs):
    for run in runs.values():
        assert run.times.tolist() == [0, 7e-13, 1.4e-12, 2.1e-12, 2.8e-12, 3e-12]
    assert estimate(runs[1].config).frames == 6


def test_a_fixed_step_gets_a_frame_when_it_reaches_a_multiple(tmp_path):
    time = {"step": 1e-5, "end": 1e-4}
    settings = start_settings([], 2, time=time, output={"interval": 2.5e-5}, mesh={"fine": 8})
    anisophase.run(settings | {"initial": {"constant": 1}}, tmp_path, quiet=True)
    run = anisophase.load(tmp_path)
    assert run.steps.tolist() == [0, 3, 5, 8, 10]
    assert estimate(run.config).frames == 5
    with pytest.raises(ConfigError, match=r"output\.interval: time.end is 1e\+08 frames away"):
        anisophase.load_config(run.config, ["output.interval=1e-12"])


def test_columns_are_in_si_and_agree_on_any_ranks(runs):
    columns, units = runs[1].diagnostics, summary(runs[1].folder)["units"]["columns"]
    assert (units["w_3"], units["tip_radius_2"]) == ("K", "m")
    assert columns["w_3"] == pytest.approx(1728 - 238, abs=0.01)
    assert columns["u_1"][0] < -0.9 < 0.99 < columns["u_3"][0]
    assert columns["tip_radius_2"][0] == pytest.approx(1.5e-8, rel=0.03)
    for name in ("u_1", "u_2", "w_1", "w_2", "tip_radius_1", "tip_radius_2"):
        for ranks in (2, 3):
            assert runs[ranks].diagnostics[name] == pytest.approx(columns[name], rel=1e-5, abs=0)


def test_samples_equal_the_probes_and_those_of_vtk(runs):
    run = runs[3]
    for index, step in enumerate(run.steps):
        for name, values in run.sample(run.config.measure.probes, index).items():
            assert values == pytest.approx(
                [run.diagnostics[f"{name}_{n}"][step] for n in (1, 2, 3)]
            )
    line = run.sample_line([1e-9, 2e-9], [8e-8, 5e-8], count=3000)
    in_nanometres = (
        run[-1].scale(1e9).sample_over_line([1, 2, 0], [80, 50, 0], resolution=2999, tolerance=1e-6)
    )
    assert line["w"] == pytest.approx(in_nanometres["w"], abs=1e-3)
    assert 1e9 * line["distance"] == pytest.approx(in_nanometres["Distance"], abs=1e-4)


def test_points_outside_are_nan_or_refused(runs):
    run = runs[1]
    assert np.isnan(run.sample([[0, 0], [-1e-9, 0]])["u"]).tolist() == [False, True]
    with pytest.raises(InputError, match=r"None of the points .* in metres"):
        run.sample([10, 10])
    with pytest.raises(InputError, match="2 finite numbers"):
        run.sample([[0, 0, 0]])
    with pytest.raises(ConfigError, match=r"measure\.probes\[1\]: it lies outside"):
        anisophase.load_config(SEED, ["measure.probes=[[0, 0], [91 nm, 0]]"])


def test_a_resumed_run_goes_on_with_the_same_columns(runs, tmp_path):
    for limit in (0, None):
        anisophase.run(runs[1].config, tmp_path, resume=True, max_wall_time=limit, quiet=True)
    for name in ("w_2", "tip_radius_1"):
        assert table(tmp_path)[name] == pytest.approx(runs[1].diagnostics[name], rel=1e-6, abs=0)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("kind", ["periodic", "wedge", "file"])
def test_probes_find_their_image_in_every_domain(tmp_path, kind, dim):
    points = np.random.default_rng(0).uniform(-0.5, 0.5, (5, dim))
    box = {"lower": [-0.5] * dim, "upper": [0.5] * dim}
    domains = {
        "periodic": box | {"periodic": ["x"]},
        "wedge": box | {"wedge": True},
        "file": {"file": write_gmsh(tmp_path / "box.msh", *scattered_box(dim))},
    }
    config = {
        "domain": domains[kind],
        "mesh": {"levels": 1} if kind == "file" else {"coarse": 4, "fine": 8},
        "model": {"equation": "allen_cahn", "epsilon": 0.2},
        "initial": {"formula": "y/2" if kind == "periodic" else "(x + y)/2"},
        "measure": {"probes": (points + 3 * np.eye(dim)[0] * (kind == "periodic")).tolist()},
        "time": {"step": 1e-5, "end": 1e-5},
    }
    expected = points[:, int(kind == "periodic") : 2].sum(axis=1) / 2
    result = anisophase.run(config, tmp_path / "run", quiet=True)
    run = anisophase.load(result.folder)
    assert [run.diagnostics[f"u_{n}"][0] for n in range(1, 6)] == pytest.approx(expected)
    assert run.sample(config["measure"]["probes"], 0)["u"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("radii", "center", "sections"),
    [
        ([0.37, 0.21], [0.47, 0.52], {}),
        ([0.16, 0.41], [0.47, 0.52], {"model": {"potential": "quartic"}}),
        ([0.7, 0.3], [0, 0], {}),
        ([0.33, 0.2], [0.7, 0.95], {"domain": {"periodic": ["x", "y"]}}),
        (
            [0.33, 0.2],
            [0.5, 0.5],
            {"initial": {"inside": -1}, "anisotropy": {"kind": "fourfold", "strength": 0.03}},
        ),
        ([0.6, 0.45, 0.75], [0, 0, 0], {}),
    ],
)
def test_tip_radii_of_an_ellipsoid(radii, center, sections):
    dim, a = len(radii), np.array(radii)
    directions = np.array([*np.eye(dim), [3, 2, 1][:dim]])
    tips = directions / np.linalg.norm(directions / a, axis=1, keepdims=True)
    lengths = np.linalg.norm(tips / a**2, axis=1)
    curvatures = ((a**-2).sum() - (tips**2 / a**6).sum(axis=1) / lengths**2) / lengths
    shapes = [{"kind": "ellipsoid", "center": center, "radii": radii}]
    measure = {"directions": directions.tolist(), "origin": center}
    with Simulation(start_settings(shapes, dim, measure=measure, **sections)) as simulation:
        assert simulation.record.tip_radii == pytest.approx((dim - 1) / curvatures, rel=0.02)


def test_tip_radius_of_a_shrinking_disc_follows_the_law_of_curvature_flow():
    settings = start_settings(
        [{"kind": "ball", "center": [0, 0], "radius": 0.4}],
        2,
        model={"epsilon": 0.02, "potential": "quartic"},
        measure={"directions": [[1, 0], [1, 1], [3, 1]]},
        time={"scheme": "second_order", "step": 5e-4, "end": 0.04},
    )
    with Simulation(settings) as simulation:
        while not simulation.finished:
            record = simulation.step()
            radius = np.sqrt(0.4**2 - 2 * record.time)
            assert record.tip_radii == pytest.approx([radius] * 3, rel=0.03)


@pytest.mark.parametrize(
    ("formula", "radius"),
    [("hypot(x, y) - 0.4", -0.4), ("0.43 - x", np.inf), ("y - 0.5", np.nan)],
)
def test_tip_radius_of_a_hollow_a_flat_and_no_interface(formula, radius):
    shapes = [{"kind": "level_set", "formula": formula}]
    with Simulation(start_settings(shapes, 2, measure={"directions": [[1, 0]]})) as simulation:
        assert simulation.record.tip_radii == pytest.approx([radius], rel=0.03, nan_ok=True)
