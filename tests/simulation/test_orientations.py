"""A grain with an orientation evolves as a crystal whose anisotropy is turned."""

import json
import logging

import numpy as np
import pytest
from grain_cases import APART, alone, excess_over_sum, with_shapes
from materials import ALLOY, GRAIN, SEED, finished
from PIL import Image
from run_folders import table
from scipy.spatial.transform import Rotation
from small_runs import EPSILON, MODELS, column, energy_law_excess

import anisophase
from anisophase.anisotropy import cube
from anisophase.anisotropy.orientations import rotations
from anisophase.geometry.grains import first_orientations

DRIVEN = {"equation": "allen_cahn", "epsilon": EPSILON / 3, "driving_force": 25}
RUNS = ("growing", "cooled", "equiaxed", "ahead")
# Without --thorough, each of them runs on one rank and on one larger number of ranks.
RUNS_ON = {1: RUNS, 2: ("cooled", "equiaxed"), 3: ("growing", "ahead")}


def ball(x, y, radius, orientation):
    return {"kind": "ball", "center": [x, y], "radius": radius, "orientation": orientation}


@pytest.fixture(scope="module")
def runs_on(pytestconfig):
    return dict.fromkeys(RUNS_ON, RUNS) if pytestconfig.getoption("--thorough") else RUNS_ON


@pytest.fixture(scope="module")
def reports(runs_on, mpirun, tmp_path_factory):
    folder = tmp_path_factory.mktemp("grains")
    runs = {n: mpirun(n, "-m", "mpi4py", "-m", "grain_cases", folder, *runs_on[n]) for n in runs_on}
    for run in runs.values():
        assert run.returncode == 0, run.stderr
    return {ranks: json.loads(run.stdout) for ranks, run in runs.items()}


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_energy_is_the_sum_of_each_crystal_alone(reports, ranks):
    assert max(reports[ranks]["sums"].values()) < 1e-6


@pytest.mark.parametrize("ranks", [2, 3])
@pytest.mark.parametrize("name", RUNS)
def test_ranks_agree_on_nuclei_and_on_grains_that_meet(reports, runs_on, name, ranks):
    if name not in runs_on[ranks]:
        pytest.skip("needs --thorough")
    found, expected = (reports[n]["runs"][name] for n in (ranks, 1))
    assert len(expected["births"]) > 1
    assert (found["births"], found["steps"]) == (expected["births"], expected["steps"])
    assert found["volumes"] == pytest.approx(expected["volumes"], rel=1e-6, abs=0)
    assert found["energy"] == pytest.approx(expected["energy"], rel=1e-6, abs=0)


@pytest.mark.parametrize(
    "keys",
    [
        {"solver": {"linear": "petsc"}},
        {"anisotropy": {"kind": "cube", "delta": 0.3, "exponent": 5}},
        {"domain": {"lower": [-0.3, -0.3], "upper": [0.7, 0.7], "periodic": ["x", "y"]}},
        {
            "domain": {"lower": [-0.25, -0.5], "upper": [0.25, 0.5]},
            "mesh": {"coarse": 2, "fine": 64},
            "boundary": {"contact_angle": {"x-": 60, "x+": 130}},
        },
        {
            "model": DRIVEN | {"gamma_factor": False},
            "kinetic_anisotropy": {"kind": "cube", "delta": 0.3},
            "time": {"step": 1e-4, "end": 1e-3, "scheme": "second_order"},
        },
    ],
    ids=["plain route", "exponent", "across seams", "wetting", "kinetics"],
)
def test_other_settings_keep_that_sum(keys):
    assert excess_over_sum(APART | keys) < 1e-6


def test_measured_surface_energy_is_the_sum_too_and_turning_matters():
    assert excess_over_sum(APART, "surface_energy") < 1e-6
    box = {"kind": "box", "center": [0, 0], "size": [0.7, 0.3]}
    upright, turned = (finished(with_shapes(APART, box | {"orientation": x}))[1] for x in (0, 30))
    assert abs(turned[0].surface_energy / upright[0].surface_energy - 1) > 0.03


@pytest.mark.parametrize(
    "config",
    [
        SEED | {"model": {"potential": "quartic"}},
        SEED | {"material": SEED["material"] | {"kinetic_coefficient": 2}},
        GRAIN | {"material": ALLOY | {"undercooling": 2}, "time": {"end": 1e-3}},
    ],
    ids=["heat", "heat with kinetics", "alloy"],
)
def test_one_grain_of_any_process_is_the_crystal_with_the_anisotropy_turned(config):
    config = config | {"anisotropy": {"kind": "fourfold", "strength": 0.04}}
    config = with_shapes(config, config["initial"]["shapes"][0] | {"orientation": 25})
    simulation, records = finished(config)
    model = simulation.config.model.model_dump(include={"epsilon", "unknown"})
    numerics = {"model": config.get("model", {}) | model, "mesh": simulation.config.mesh}
    _, expected = finished(next(alone(config)) | numerics)
    assert column(records, "energy") == pytest.approx(column(expected, "energy"), rel=1e-6, abs=0)
    assert records[-1].tip_radii == pytest.approx(expected[-1].tip_radii, rel=1e-4, abs=0)


def test_euler_angles_are_bunges():
    """His matrix takes the sample's coordinates to the crystal's, so its rows are the axes."""
    (c1, c, c2), (s1, s, s2) = (f(np.radians([25, 40, 70])) for f in (np.cos, np.sin))
    axes = [
        [c1 * c2 - s1 * s2 * c, s1 * c2 + c1 * s2 * c, s2 * s],
        [-c1 * s2 - s1 * c2 * c, -s1 * s2 + c1 * c2 * c, c2 * s],
        [s1 * s, -c1 * s, c],
    ]
    turn = Rotation.from_matrix(np.transpose(axes)).as_rotvec(degrees=True)
    shape = {"kind": "ellipsoid", "center": [0, 0, 0], "radii": [0.2, 0.3, 0.4]}
    config = {
        "domain": {"lower": [-0.5] * 3, "upper": [0.5] * 3},
        "mesh": {"coarse": 4, "fine": 16},
        "model": MODELS["mullins_sekerka"] | {"epsilon": EPSILON},
        "anisotropy": {"kind": "cube", "delta": 0.1},
        "initial": {"shapes": [shape | {"orientation": {"euler": [25, 40, 70]}}]},
        "time": {"step": 1e-4, "end": 2e-4},
    }
    rotated = config["anisotropy"] | {"rotate": np.linalg.norm(turn), "axis": turn.tolist()}
    _, expected = finished(with_shapes(config, shape) | {"anisotropy": rotated})
    _, records = finished(config)
    for name in ("energy", "surface_energy"):
        assert column(records, name) == pytest.approx(column(expected, name), rel=1e-7)


@pytest.mark.parametrize("potential", ["obstacle", "quartic"])
@pytest.mark.parametrize("tau", [1e-4, 1e-2, 10])
def test_energy_law_holds_for_every_step_while_grains_meet(potential, tau):
    config = with_shapes(APART, ball(-0.15, 0, 0.12, 20), ball(0.15, 0.03, 0.12, -15))
    keys = {"model": DRIVEN | {"potential": potential}, "time": {"step": tau, "end": 25 * tau}}
    _, records = finished(config | keys)
    assert (records[0].crystals, records[-1].crystals) == (2, 1)
    assert energy_law_excess(records) <= 1e-10


@pytest.mark.parametrize("step", [2e-4, 1])
def test_fast_grain_keeps_its_orientation_in_melt_that_was_nearer_to_a_resting_one(step):
    config = with_shapes(APART, ball(-0.3, 0, 0.08, 20), ball(0.42, 0, 0.1, -15))
    keys = {"model": DRIVEN | {"driving_force": "68*(x < 0.1) - 68*(x > 0.1) + 100*(x > 0.32)"}}
    config |= keys | {"time": {"step": step, "end": 40 * step}}
    simulation, records = finished(config)
    first, second = simulation.grains()
    assert records[-1].crystals == 2 and first.volume > 0.2
    volumes = [finished(each)[1][-1].volume for each in alone(config)]
    assert [first.volume, second.volume] == pytest.approx(volumes, rel=1e-6)


def test_step_that_leaps_into_another_grains_melt_is_solved_again():
    config = with_shapes(APART, ball(-0.3, 0, 0.12, 20), ball(0.2, 0, 0.1, -15))
    keys = {"model": DRIVEN | {"driving_force": "70*(x < -0.02)"}, "time": {"step": 1, "end": 1}}
    assert excess_over_sum(config | keys) < 1e-6


def test_boundary_of_two_like_grains_is_their_bisector_and_stays_on_a_coarse_mesh():
    config = with_shapes(APART, ball(-0.2, -0.07, 0.1, 0), ball(0.2, 0.07, 0.1, 0))
    keys = {"model": DRIVEN, "anisotropy": {}, "time": {"step": 2e-4, "end": 0.07}}
    simulation, records = finished(config | keys)
    frame = simulation.frame()
    assert records[-1].volume == pytest.approx(1) and records[-1].nodes < 1000
    beyond = frame.points @ [0.2, 0.07] / np.hypot(0.2, 0.07)
    is_wrong = (frame.fields["grain"] == 2) != (beyond > 0)
    is_guided = np.hypot(*frame.points.T) < 0.3  # further out the groove is shallow
    assert np.abs(beyond[is_wrong & is_guided]).max(initial=0) < 2 * DRIVEN["epsilon"]
    assert [each.volume for each in simulation.grains()] == pytest.approx([0.5, 0.5], abs=0.015)


def test_warns_once_where_touching_grains_would_move_by_capillarity(caplog):
    touching = with_shapes(APART, ball(-0.1, 0, 0.15, 20), ball(0.1, 0, 0.15, -15))
    with caplog.at_level(logging.WARNING):
        finished(APART), finished(touching | {"model": DRIVEN})
        assert not caplog.messages
        finished(touching)
    (message,) = caplog.messages
    assert "two grains have met" in message and "does not move" in message


def test_random_orientations_follow_the_seed_and_are_uniform():
    centres = (np.indices((9, 9, 9)).reshape(3, -1).T + 0.5) / 9 - 0.5
    shapes = [
        {"kind": "ball", "center": centre, "radius": 0.02, "orientation": "random"}
        for centre in centres.tolist()
    ]
    config = with_shapes(APART, *shapes) | {"anisotropy": {}}
    config["domain"] = {"lower": [-0.5] * 3, "upper": [0.5] * 3}
    first, again, other = (
        first_orientations(anisophase.load_config(config, [f"initial.seed={seed}"]))
        for seed in (1, 1, 2)
    )
    assert (first == again).all() and not (first == other).any()
    entries = rotations(np.concatenate([first, other]), 3)  # each is uniform in [−1, 1]
    assert np.abs(entries.mean(axis=0)).max() < 0.06
    assert np.abs((entries**2).mean(axis=0) - 1 / 3).max() < 0.03


def test_label_image_starts_a_grain_for_each_label_and_the_run_goes_on_without_its_files(tmp_path):
    labels = np.zeros((40, 40), np.uint16)
    labels[5:20, 5:15], labels[5:20, 15:35], labels[27:36, 10:30] = 1, 300, 7
    Image.fromarray(labels).save(image := tmp_path / "labels.png")
    (angles := tmp_path / "angles.csv").write_text("label,orientation\n7,45\n300,10\n1,0\n9,3\n")
    shape = {"kind": "image", "file": str(image), "labels": True, "orientations": str(angles)}
    config = with_shapes(APART, shape) | {"anisotropy": {"kind": "cube", "delta": 0.1}}
    anisophase.run(config, folder := tmp_path / "run", quiet=True)
    rows = np.genfromtxt(folder / "crystals.csv", delimiter=",", names=True)[:3]
    assert (rows["crystal"].tolist(), rows["orientation"].tolist()) == ([1, 7, 300], [0, 45, 10])
    # The boundary of length 0.375 lies within half of a cell of 1/32.
    assert rows["volume"] == pytest.approx(np.array([150, 180, 300]) / 1600, abs=0.375 / 64)
    assert rows["volume"].sum() == pytest.approx(630 / 1600, rel=2e-3)
    assert rows["x"] == pytest.approx([-0.25, 0, 0.125], abs=1 / 128)
    assert rows["y"] == pytest.approx([0.1875, -0.2875, 0.1875], abs=0.005)
    gamma, upright = cube(2, 0.1).gamma, (2 * 15 + 2 * 10 - 15) / 40
    normals = [[np.cos(x), np.sin(x)] for x in np.radians([0, 10, 45])]
    expected = gamma(np.transpose(normals)) @ [upright, (15 + 40) / 40, 58 / 40]
    assert table(folder)["surface_energy"][0] == pytest.approx(expected, rel=0.02)

    angles.write_text("label,orientation\n7,44\n300,10\n1,0\n")
    longer = config | {"time": {"step": 1e-4, "end": 1e-3}}
    with pytest.raises(anisophase.InputError, match=r"shapes\[0\].orientations"):
        anisophase.run(longer, folder, resume=True, quiet=True)
    image.unlink(), angles.unlink()
    assert anisophase.run(longer, folder, resume=True, quiet=True).step == 10


def test_start_from_an_earlier_run_keeps_its_grains(tmp_path):
    anisophase.run(APART, tmp_path, quiet=True)
    simulation, records = finished(APART | {"initial": {"from_run": {"folder": str(tmp_path)}}})
    _, expected = finished(APART, "time.end=12e-4")
    assert column(records, "energy") == pytest.approx(column(expected, "energy")[6:], rel=1e-7)
    found = [(each.number, each.birth, *each.orientation) for each in simulation.grains()]
    assert np.array(found) == pytest.approx(np.array([(1, -6e-4, 20), (2, -6e-4, -35)]))
    (tmp_path / "crystals.csv").write_text("step,time,frame,crystal\n")
    with pytest.raises(anisophase.InputError, match="does not list all the grains"):
        finished(APART | {"initial": {"from_run": {"folder": str(tmp_path)}}})
