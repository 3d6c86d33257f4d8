"""Precipitation against sharp fronts, and its solute. `verify precipitates` has more cases."""

import json
from math import pi

import numpy as np
import pytest
from materials import RIPENING, SOLUTION, finished
from run_folders import table

import anisophase
from anisophase.cli import main
from anisophase.verification.case import Resolution
from anisophase.verification.precipitates import PROBLEMS
from anisophase.viz.laws import balance_verdict

CAPILLARY_LENGTH = 0.2 * 7.1e-6 / (8.314462618 * 873)
SEEDED = {
    "material": SOLUTION | {"solubility": "5 at%", "supersaturation": 0.3},
    "resolution": "draft",
    "domain": {"lower": [0, 0], "upper": ["48 nm", "48 nm"]},
    "nucleation": {"radius": "2 nm", "events": [{"time": 1, "center": ["24 nm", "24 nm"]}]},
    "time": {"end": 30},
}


def extra(records, name):
    return np.array([record.extra[name] for record in records])


@pytest.mark.parametrize("name", ["Disc that grows", "Disc with slow attachment"])
def test_a_disc_follows_the_sharp_front(name):
    (comparison,) = PROBLEMS[name].solve(Resolution("normal"))
    assert abs(comparison.error) < 0.02


def test_a_low_solubility_takes_no_more_work():
    works = []
    for name in ("Disc that grows", "Disc that grows, solubility 1e-6"):
        _, records = finished(PROBLEMS[name].config())
        works.append(sum(record.nodes * record.linear_iterations for record in records))
    assert works[1] <= works[0]


@pytest.mark.parametrize(
    ("solubility", "unit", "pure"),
    [("0.4 at%", "at%", 100), ("563 mol/m^3", "mol/m³", 1 / 7.1e-6), ("1e-6", "", 1)],
)
def test_the_output_is_the_composition_in_the_users_unit(solubility, unit, pure, tmp_path):
    overrides = [f"material.solubility={solubility}", "time.end=60", "error_estimate=false"]
    probes = "measure.probes=[[32 nm, 0], [14 nm, 16 nm]]"
    anisophase.run(RIPENING, tmp_path, overrides=[*overrides, probes], quiet=True)
    rows, start = table(tmp_path), 1.03 * float(solubility.split()[0])
    assert rows["composition_1"][-1] == pytest.approx(pure, rel=1e-5)
    assert rows["w_2"][0] == pytest.approx(start, rel=1e-9)
    crystals = pi / 4 * (5e-9**2 + 8e-9**2)
    assert rows["solute"][0] == pytest.approx(pure * crystals + start * (512e-18 - crystals), 0.02)
    assert np.ptp(rows["solute"]) < 1e-10 * rows["solute"][0]
    assert json.loads((tmp_path / "run.json").read_text())["units"]["xdmf"]["composition"] == unit


def test_the_last_crystal_comes_to_rest_at_its_gibbs_thomson_solubility():
    _, records = finished(RIPENING, "time.end=150 h")
    last = records[-1]
    assert last.crystals == 1
    assert last.extra["mean_radius"] == pytest.approx(np.hypot(5e-9, 8e-9), rel=0.01)
    excess = last.interface_w / 0.4 - 1
    assert excess == pytest.approx(CAPILLARY_LENGTH / last.extra["mean_radius"], rel=0.02)
    assert np.ptp(extra(records, "solute")) < 1e-10 * last.extra["solute"]


def test_a_compound_has_the_capillary_length_of_an_ideal_solution():
    config = anisophase.load_config(RIPENING, ["material.crystal_composition=25 at%"])
    expected = CAPILLARY_LENGTH * (1 - 0.004) / (0.25 - 0.004)
    assert config.material.capillary_length == pytest.approx(expected)


def test_seeds_take_their_solute_from_a_closed_solution():
    _, records = finished(SEEDED)
    assert [records[0].crystals, records[-1].crystals] == [0, 1]
    assert records[-1].volume > pi * 2e-9**2
    assert np.ptp(extra(records, "solute")) < 1e-10 * records[0].extra["solute"]
    with pytest.raises(anisophase.InputError, match="times the solute that the solution has left"):
        finished(SEEDED, "material.solubility=0.1 at%")


def test_a_rate_follows_the_supersaturation():
    def nuclei(threshold):
        rule = f"nucleation={{radius: 2 nm, rate: '2e15*(supersaturation > {threshold})'}}"
        return finished(SEEDED, rule, "time.end=1")[1][-1].extra["nuclei"]

    assert nuclei(0.31) == 0 < nuclei(0.29)


def test_a_reservoir_is_accounted_for(tmp_path):
    overrides = ["boundary.w={y+: 0.5 at%*(1 + t/(100 h))}", "time.end=5 h", "error_estimate=no"]
    anisophase.run(RIPENING, tmp_path, overrides=overrides, quiet=True)
    rows = table(tmp_path)
    assert rows["solute_inflow"][-1] == pytest.approx(100 * np.ptp(rows["volume"]), rel=0.05)
    assert balance_verdict(anisophase.load(tmp_path)).holds


@pytest.mark.parametrize(
    ("override", "remedy"),
    [
        ("material.solubility=120 at%", "not below the crystal's composition"),
        ("material.supersaturation=-2", "Stay between 0"),
        ("material.supersaturation=null", "the solution has no composition"),
        ("material.temperature=873 - t", "has one temperature"),
        ("material.crystal_composition=25 wt%", "Give both in one unit"),
        ("boundary.w=0.8", "it has no unit"),
        ("boundary.flux={x+: 1}", "only the process solidification"),
        ("nucleation={radius: 1 nm, rate: undercooling}", "Use supersaturation"),
        ("material.melting_point=1000", "precipitation has no melting_point"),
    ],
)
def test_bad_data_get_one_line(override, remedy):
    with pytest.raises(anisophase.ConfigError, match=remedy) as caught:
        anisophase.load_config(RIPENING, [override])
    assert "\n" not in str(caught.value)


def test_grains_seeds_and_a_wall_give_one_result_on_three_ranks_and_through_a_resume(
    tmp_path, mpirun
):
    config = SEEDED | {
        "parameters": {"r": "3 nm"},
        "anisotropy": {"kind": "fourfold", "strength": 0.03},
        "boundary": {"wall_energy": {"y-": {"crystal": "0.1 J/m^2", "outside": "0.2 J/m^2"}}},
        "initial": {
            "shapes": [
                {"kind": "ball", "center": ["8 nm", 0], "radius": "r"},
                {"kind": "balls", "count": 1, "radius": "r", "seed": 3, "orientation": "random"},
            ]
        },
        "time": {"end": 4},
        "error_estimate": False,
    }
    (path := tmp_path / "c.yaml").write_text(json.dumps(config))
    assert main(["run", str(path), "--quiet", "--out", str(tmp_path / "one")]) == 0
    arguments = ["run", str(path), "--quiet", "--out", str(tmp_path / "three"), "--resume"]
    assert main([*arguments, "--max-wall-time", "0"]) == 75
    assert mpirun(3, "-m", "anisophase", *arguments).returncode == 0
    one, three = table(tmp_path / "one"), table(tmp_path / "three")
    assert one["crystals"][-1] == 3
    for name in ("volume", "wetted_area", "mean_radius", "solute"):
        assert three[name] == pytest.approx(one[name], rel=1e-5), name
    assert np.ptp(three["solute"]) < 1e-10 * three["solute"][0]
