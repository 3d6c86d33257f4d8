"""A dilute alloy against exact solutions, and its moving box. `verify alloys` has more."""

import json
from math import erfc, exp, pi, sqrt

import numpy as np
import pytest
from materials import ALLOY, PULLED, SEED, finished
from run_folders import table
from scipy.optimize import brentq
from small_runs import column, history, small_config

import anisophase
from anisophase.cli import main
from anisophase.problem.fields import Field, Layout
from anisophase.problem.history import History
from anisophase.viz.laws import balance_verdict

LAYER = {
    "material": ALLOY | {"undercooling": 2},
    "domain": {"lower": [-24e-6, 0], "upper": [48e-6, 1.5e-6]},
    "initial": {"shapes": [{"kind": "level_set", "formula": "-x"}]},
    "measure": {"directions": [[1, 0]], "origin": [-1e-6, 0], "probes": [[2e-6, 0]]},
    "time": {"end": 0.1},
}
BALL = {
    "material": LAYER["material"],
    "resolution": "draft",
    "domain": {"lower": [0, 0], "upper": [8e-6, 8e-6]},
    "initial": {"shapes": [{"kind": "ball", "center": [0, 0], "radius": 3e-6}]},
    "measure": {"probes": [[1e-6, 0], [4e-6, 0]]},
    "time": {"end": 2e-3},
}


def similar_advance(material, time):
    """A flat front goes like 2λ√(Dt), and both phases have profiles of error functions."""
    k, share = material["partition_coefficient"], material.get("solid_diffusivity", 0) / 1e-9
    at_front = 2 - material["undercooling"] / material["liquidus_slope"]

    def excess(rate):
        into_melt = exp(-(rate**2)) / erfc(rate)
        into_solid = share and k * sqrt(share) * exp(-(rate**2) / share) / erfc(-rate / sqrt(share))
        return (at_front - 2) * (into_melt + into_solid) / sqrt(pi) / (1 - k) - at_front * rate

    return 2 * brentq(excess, 1e-3, 3) * sqrt(1e-9 * time), at_front


@pytest.mark.parametrize(
    ("keys", "anisotropy"),
    [
        ({}, {}),
        ({"solid_diffusivity": 5e-10}, {}),
        ({"partition_coefficient": 1.6, "liquidus_slope": 6, "undercooling": 1.5}, {}),
        ({}, {"kind": "hexagon", "delta": 0.1}),
    ],
    ids=["plain", "solid diffusion", "k above 1", "facet"],
)
def test_flat_front_follows_the_similarity_solution(keys, anisotropy, tmp_path):
    material = LAYER["material"] | keys
    config = LAYER | {"material": material, "anisotropy": anisotropy, "model": {"epsilon": 3e-7}}
    result = anisophase.run(config, tmp_path, quiet=True)
    (advance, at_front), rows = similar_advance(material, 0.1), table(tmp_path)
    error = abs(rows["tip_1"][-1] - rows["tip_1"][0] - advance)
    assert error < min(0.01 * advance, result.error_estimate["tip_1"])
    assert rows["interface_w"][-1] == pytest.approx(at_front, rel=0.01)
    if "solid_diffusivity" not in keys:
        solid = material["partition_coefficient"] * at_front
        assert rows["composition_1"][-1] == pytest.approx(solid, rel=4e-3)
    assert np.ptp(rows["solute"]) < 1e-10 * rows["solute"][0]


def test_faceted_crystal_comes_to_rest_by_the_lever_rule_with_capillarity():
    """The Wulff shape of area A has the curvature √(|W|/A). Its solute evens out by diffusion."""
    keys = {"undercooling": 3, "solid_diffusivity": 1e-9}
    config = BALL | {"material": ALLOY | keys, "anisotropy": {"kind": "cube", "delta": 0.1}}
    simulation, records = finished(config, "time.end=0.15")
    wulff, box = simulation.config.anisotropy.build(2).wulff_volume(), 64e-12

    def melt(area):
        return 2 + (3 - 9e-7 * sqrt(wulff / (4 * area))) / 3

    solute = records[0].extra["solute"]
    area = brentq(lambda a: melt(a) * (box - 0.6 * a) - solute, 1e-11, box, xtol=1e-20)
    assert records[-1].volume == pytest.approx(area, rel=0.01)
    assert records[-1].isoperimetric_ratio * 2 == pytest.approx(1, abs=0.005)
    assert records[-1].probes["composition_1"] == pytest.approx(0.4 * melt(area), rel=0.005)


def test_a_travelling_profile_is_extrapolated_exactly():
    x = np.linspace(-4, 4, 81)
    before, now, later = (np.tanh(x - 2 * time) for time in (0, 0.5, 1.2))
    history = History(
        Layout([Field("u")]), ((now - before) / 0.5)[None, None], depth=1, last_tau=0.5
    )
    np.testing.assert_allclose(history.travelled(now, 0.7), later, atol=1e-12)
    assert (now + 0.7 * history.rates["u"]).min() < -1.2


def test_a_formula_may_give_the_gradient_along_any_axis_in_3d():
    box = {"lower": [0, 0, -16e-6], "upper": [1e-6, 1e-6, 0]}
    start = {"shapes": [{"kind": "level_set", "formula": "-4e-6 - z"}]}
    shared = {"model": {"epsilon": 4e-7}, "resolution": "draft", "time": {"end": 4e-3}}
    upright = {"material": ALLOY | {"temperature": "894 + 9e5 (z - 2e-4 t)"}, "domain": box}
    flat = {
        "material": PULLED["material"],
        "domain": {"lower": [-16e-6, 0], "upper": [0, 1e-6]},
        "initial": {"shapes": [{"kind": "level_set", "formula": "-4e-6 - x"}]},
    }
    in_3d, in_2d = (
        column(finished(shared | each)[1], "volume")
        for each in (upright | {"initial": start}, flat)
    )
    # Triangles and tetrahedra of the size of ε err differently, by a part of a draft's 1%.
    assert in_3d[-1] - in_3d[0] == pytest.approx(1e-6 * (in_2d[-1] - in_2d[0]), rel=4e-3, abs=0)


@pytest.fixture(scope="module")
def pulled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pulled")
    config = PULLED | {"measure": {"probes": [[-19e-6, 0], [2e-6, 0], [15e-6, 0]]}}
    (folder / "config.json").write_text(json.dumps(config))
    anisophase.run(config, folder / "run", quiet=True)
    return folder


def test_the_box_follows_a_steady_front_in_the_laboratorys_frame(pulled):
    run = anisophase.load(pulled / "run")
    rows, end = run.diagnostics, 0.07
    np.testing.assert_allclose(rows["front"], -10e-6 + 2e-4 * rows["time"], atol=1e-7)
    np.testing.assert_allclose(rows["tip_temperature"], 885, atol=0.09)
    np.testing.assert_allclose(rows["volume"] / 2.5e-6, rows["front"] + 20e-6, atol=1e-8)
    assert np.isnan(rows["spacing"]).all() and rows["nodes"][-1] < 1.5 * rows["nodes"][30]
    assert run.error_estimate["tip_temperature"] > abs(rows["tip_temperature"][-1] - 885)

    lower, upper = run[-1].bounds[:2]
    assert upper - lower == pytest.approx(30e-6) and 10e-6 <= 4e-6 - lower < 13e-6
    assert np.isnan([rows["composition_1"][-1], rows["composition_3"][0]]).all()
    assert rows["composition_2"][-1] == pytest.approx(2, rel=4e-3)
    assert rows["composition_3"][-1] == pytest.approx(2 + 3 * exp(-11 / 5), rel=0.03)
    sample = run.sample([[15e-6, 0]])
    assert sample["composition"] == pytest.approx(rows["composition_3"][-1], rel=1e-9)
    assert sample["temperature"] == pytest.approx(894 + 9e5 * (15e-6 - 2e-4 * end))


def test_the_solute_that_passes_through_the_box_is_booked(pulled):
    # A crystal that starts on the liquidus is poorer than the melt that enters, by 1.2 wt%.
    start = {"shapes": [{"kind": "level_set", "formula": "-x"}]}
    box = PULLED["domain"] | {"lower": [-10e-6, 0], "upper": [20e-6, 2.5e-6]}
    simulation, records = finished(PULLED | {"domain": box, "initial": start})
    solute, inflow = (np.array([x.extra[k] for x in records]) for k in ("solute", "solute_inflow"))
    moved = simulation.mesh.geometry.x[:, 0].min() + 10e-6
    assert 2e-6 < moved < 10e-6 and inflow[-1] == pytest.approx(
        1.2 * moved * 2.5e-6, rel=3e-3, abs=0
    )
    assert np.ptp(solute - inflow) < 1e-10 * solute[0]

    run = anisophase.load(pulled / "run")
    assert balance_verdict(run).holds
    run.diagnostics["solute"][-1] *= 1 + 1e-9
    assert balance_verdict(run).holds is False


def test_a_moving_box_resumes_on_other_numbers_of_ranks(pulled, tmp_path, mpirun):
    command = ("-m", "anisophase", "run", pulled / "config.json", "--out", tmp_path)
    fixed = ("--set", "error_estimate=false", "--set", "output.times=[0.04]")
    for ranks, more in ((3, ("--set", "time.end=0.04")), (2, ("--resume",))):
        done = mpirun(ranks, *command, *fixed, *more)
        assert done.returncode == 0, done.stderr
    ours, theirs = anisophase.load(tmp_path), anisophase.load(pulled / "run")
    assert balance_verdict(ours).holds and ours[-1].bounds == theirs[-1].bounds
    for name in ("front", "volume", "solute", "composition_2"):
        assert ours.diagnostics[name][-1] == pytest.approx(theirs.diagnostics[name][-1], 1e-3, 0)


def test_ranks_without_a_prescribed_side_keep_up_with_the_others(tmp_path, mpirun):
    model = {"equation": "cahn_hilliard", "potential": "quartic", "coupling": "thin_interface"}
    config = {
        "mesh": {"coarse": 4, "fine": 32},
        "model": model | {"epsilon": 0.06, "heat_capacity": 1, "solute": {"partition": 0.3}},
        "boundary": {"w": {"y-": -1, "y+": -3}},
        "initial": {"inside": -1, "shapes": [{"kind": "ball", "center": [0, 0], "radius": 0.3}]},
        "time": {"step": 1e-4, "end": 5e-4},
    }
    (path := tmp_path / "config.json").write_text(json.dumps(config))
    done = mpirun(3, "-m", "anisophase", "run", path, "--out", tmp_path / "run", timeout=90)
    assert done.returncode == 0, done.stderr
    alone = column(finished(config)[1], "energy")
    np.testing.assert_allclose(table(tmp_path / "run")["energy"], alone, rtol=1e-7)


def test_a_dendrite_in_a_moving_box_grows_as_in_a_long_one():
    config = BALL | {"material": ALLOY | {"undercooling": 5}, "time": {"end": 0.03}}
    config |= {"anisotropy": {"kind": "fourfold", "strength": 0.05}, "model": {"epsilon": 4e-7}}
    config |= {"measure": {"directions": [[0, 1]]}}
    moving, long = (
        finished(config | {"domain": {"lower": [0, 0], "upper": [8e-6, top]} | keys})
        for top, keys in ((32e-6, {"follow": "y"}), (64e-6, {}))
    )
    assert moving[0].mesh.geometry.x[:, 1].min() > 2e-6
    assert moving[1][-1].tips == pytest.approx(long[1][-1].tips, rel=0.003, abs=0)


@pytest.mark.parametrize(
    ("front", "sides", "periodic", "spacing"),
    [
        ("cos(2 pi y/8e-6)", [16], [], 8),
        ("cos(2 pi y/8e-6 + 1)", [24], ["y"], 8),
        ("cos(2 pi y/8e-6)", [12], [], 8),
        ("cos(2 pi y/8e-6) + 6 cos(pi y/8e-6) - 6", [16], [], 16),
        ("cos(2 pi y/8e-6) + cos(2 pi z/8e-6)", [8, 8], ["z"], 8),
    ],
    ids=["mirrors", "periodic", "half a cell", "overgrown", "3d"],
)
def test_spacing_counts_the_leading_tips(front, sides, periodic, spacing):
    box = {"lower": [-20e-6, *[0] * len(sides)], "upper": [4e-6, *(1e-6 * x for x in sides)]}
    config = PULLED | {"domain": box | {"periodic": periodic}, "model": {"epsilon": 6e-7}}
    config["initial"] = {"shapes": [{"kind": "level_set", "formula": f"1e-6*({front}) - 3e-6 - x"}]}
    with anisophase.Simulation(config) as simulation:
        assert simulation.record.extra["spacing"] == pytest.approx(1e-6 * spacing, abs=0, rel=1e-9)


def test_noise_stirs_the_melt_alone_and_makes_no_solute():
    noisy = [
        "model.noise={amplitude: 1e-5}",
        "time.step=1e-4",
        "measure.probes=[[0,0],[7e-6,7e-6]]",
    ]
    _, records = finished(BALL, "model.epsilon=2e-7", *noisy)
    solid, melt, solute = (
        np.array([record.columns()[name] for record in records])
        for name in ("composition_1", "composition_2", "solute")
    )
    assert np.ptp(solid) < 0.05 * np.diff(melt).std()
    assert np.ptp(solute) < 1e-10 * solute[0]


def test_a_run_takes_over_the_composition_only_if_it_means_the_same(pulled, tmp_path):
    anisophase.run(BALL | {"error_estimate": False}, tmp_path, quiet=True)
    later = BALL | {"initial": {"from_run": {"folder": tmp_path}}}
    richer = finished(later, "material.composition=2.5", "time.end=1e-6")[1][0]
    assert richer.extra["solute"] == pytest.approx(table(tmp_path)["solute"][-1], 1e-3, 0)
    with pytest.raises(anisophase.InputError, match=r"Give initial\.composition"):
        finished(later, "material.composition_unit=at%")
    with pytest.raises(anisophase.InputError, match=r"Give initial\.w"):
        finished(later | {"material": SEED["material"] | {"undercooling": None}})
    with pytest.raises(anisophase.InputError, match="box has moved"):
        finished(PULLED | {"initial": {"from_run": {"folder": pulled / "run"}}})


def test_the_composition_is_shown_with_its_unit(pulled, tmp_path):
    folder = pulled / "run"
    assert 'Name="composition_wt_percent"' in (folder / "solution.xdmf").read_text()
    units = json.loads((folder / "run.json").read_text())["units"]["columns"]
    assert (units["solute"], units["composition_1"], units["energy"]) == ("wt% m²", "wt%", "m")
    assert main(["report", str(folder), "--out", str(tmp_path / "report.html")]) == 0
    page = (tmp_path / "report.html").read_text()
    for text in ("The solute is conserved", "no energy law", "composition (wt%)", "foremost tip"):
        assert text in page
    assert main(["render", str(folder), "--field", "c"]) == 2


def test_the_variance_of_a_solutes_noise_goes_with_its_composition():
    # As for any count of independent particles. At w = −1 the melt has k times the solute of w = 0.
    def spread(w):
        model = {"potential": "quartic", "coupling": "thin_interface", "heat_capacity": 1}
        model |= {"theta": 0.5, "solute": {"partition": 0.25}, "noise": {"amplitude": 1e-3}}
        melt = {"shapes": None, "constant": 1, "w": w}
        mesh = {"coarse": 16, "fine": 16}
        config = small_config("mullins_sekerka", steps=1, model=model, initial=melt, mesh=mesh)
        return history(config)[1][-1].fields["w"].var()

    assert spread(-1) / spread(0) == pytest.approx(0.25, rel=1e-3)
