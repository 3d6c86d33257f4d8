"""Freezing and melting far above the capillary length, with a solid and a melt that differ."""

import json
from math import erf, erfc, exp, pi, sqrt

import numpy as np
import pytest
from materials import NICKEL, finished
from run_folders import table
from scipy.optimize import brentq

import anisophase
from anisophase.checks.summary import describe
from anisophase.checks.warnings import config_warnings
from anisophase.config import dump_config

ICE = {
    "process": "solidification",
    "surface_energy": 0.029,
    "melting_point": 273.15,
    "latent_heat": 3.06e8,
    "heat_capacity": {"solid": 1.93e6, "liquid": 4.2e6},
    "conductivity": {"solid": 2.2, "liquid": 0.56},
}
# Like a semiconductor, whose melt conducts the better.
OTHER = ICE | {
    "melting_point": 1687,
    "latent_heat": 4.2e9,
    "heat_capacity": {"solid": 2.3e6, "liquid": 2.5e6},
    "conductivity": {"solid": 22, "liquid": 60},
}
LAYER = {
    "material": ICE | {"undercooling": 0},
    "resolution": "draft",
    "domain": {"lower": [0, 0], "upper": [2e-3, 1.25e-4]},
    "boundary": {"w": {"x-": 263.15}},
    "initial": {"shapes": [{"kind": "level_set", "formula": "5e-4 - x"}]},
    "time": {"end": 1},
}
DISC = {
    "material": ICE,
    "resolution": "draft",
    "domain": {"lower": [0, 0], "upper": [8e-3, 8e-3]},
    "initial": {
        "shapes": [{"kind": "ball", "center": [0, 0], "radius": 5e-3}],
        "w": "273.15 + 8e3*(sqrt(x^2 + y^2) - 5e-3)",
    },
    "time": {"end": 200},
}


@pytest.mark.parametrize(("material", "cold", "warm"), [(ICE, 10, 5), (OTHER, 200, 40)])
def test_front_follows_neumanns_two_phase_solution(material, cold, warm):
    (k_s, k_l), (c_s, c_l) = (material[key].values() for key in ("conductivity", "heat_capacity"))
    d_s, d_l, melting, first, last = k_s / c_s, k_l / c_l, material["melting_point"], 2.5e-4, 7.5e-4
    ratio = sqrt(d_s / d_l)

    def balance(x):
        drawn = k_s * cold * exp(-(x**2)) / erf(x) / sqrt(pi * d_s)
        brought = k_l * warm * exp(-((x * ratio) ** 2)) / erfc(x * ratio) / sqrt(pi * d_l)
        return drawn - brought - material["latent_heat"] * x * sqrt(d_s)

    root = brentq(balance, 1e-3, 2)
    start, end = ((place / 2 / root) ** 2 / d_s for place in (first, last))
    solid = f"{cold}*(erf(x/{2 * sqrt(d_s * start):.8g})/{erf(root):.8g} - 1)"
    melt = (
        f"{warm}*(1 - (1 - erf(x/sqrt({4 * d_l:.8g}*(t + {start:.8g}))))/{erfc(root * ratio):.8g})"
    )
    config = {
        "material": material,
        "domain": {"lower": [0, 0], "upper": [4e-3, 6.25e-5]},
        "boundary": {"w": {"x-": melting - cold, "x+": f"{melting} + {melt}"}},
        "initial": {
            "shapes": [{"kind": "level_set", "formula": f"{first} - x"}],
            "w": f"{melting} + min(0, {solid}) + max(0, {melt.replace('(t +', '(')})",
        },
        "measure": {"directions": [[1, 0]]},
        "time": {"end": end - start},
    }
    simulation, records = finished(config, most_steps=600)
    assert (records[-1].tips[0] - first) / (last - first) == pytest.approx(1, abs=0.01)
    assert "times the true capillary length" in describe(simulation.config)
    # The tables have the true surface energy, not the one that holds the band together.
    assert records[-1].energy / (0.029 * 6.25e-5) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_heat_is_kept_through_rebuilds_and_a_resume(ranks, tmp_path, mpirun):
    (path := tmp_path / "disc.json").write_text(json.dumps(DISC | {"error_estimate": False}))
    anisophase.run(path, tmp_path / "run", overrides=["time.end=20"], quiet=True)
    done = mpirun(ranks, "-m", "anisophase", "run", path, "--out", tmp_path / "run", "--resume")
    assert done.returncode == 0, done.stderr
    rows = table(tmp_path / "run")
    assert rows["rebuilt"].sum() > 2 and rows["volume"][-1] < 0.9 * rows["volume"][0]
    assert np.ptp(rows["sensible_heat"] - rows["latent_heat"]) < 1e-11 * rows["latent_heat"][0]
    # By hand, in polar coordinates: the solid's part is negative, and has its own capacity.
    solid = -8e3 * pi / 12 * 5e-3**3
    whole = 8e3 * (8e-3**3 * (sqrt(2) + np.arcsinh(1)) / 3 - 5e-3 * 8e-3**2)
    exact = 1.93e6 * solid + 4.2e6 * (whole - solid)
    assert rows["sensible_heat"][0] == pytest.approx(exact, rel=2e-3)


def test_a_melt_that_becomes_undercooled_is_noticed(tmp_path, caplog):
    assert anisophase.run(LAYER, tmp_path / "stable", quiet=True).error_estimate
    assert "undercooled" not in caplog.text
    overrides = ["boundary.flux={x+: -3000}", "error_estimate=false"]
    anisophase.run(LAYER, tmp_path / "run", overrides=overrides, quiet=True)
    assert caplog.text.count("the melt is undercooled") == 1
    # A half space under a constant flux q cools by 2q√(t/(πkc)) at its side.
    exact = 2 * 3000 / sqrt(pi * 0.56 * 4.2e6)
    assert table(tmp_path / "run")["melt_undercooling"][-1] == pytest.approx(exact, rel=0.1)
    again = anisophase.run(
        LAYER, tmp_path / "run", overrides=overrides[:1], resume=True, quiet=True
    )
    assert again.error_estimate is None


def test_a_shape_that_only_the_raised_capillarity_has_rounded_gets_no_bar(tmp_path, caplog):
    # With its true capillary length, an ellipse of ice keeps its shape for weeks.
    start = {"shapes": [{"kind": "ellipsoid", "center": [0, 0], "radii": [6e-3, 4e-3]}]}
    config = DISC | {"material": ICE | {"undercooling": -4}, "initial": start, "time": {"end": 1e5}}
    assert anisophase.run(config, tmp_path, quiet=True).error_estimate is None
    assert table(tmp_path)["isoperimetric_ratio"][-1] == pytest.approx(0.5, abs=0.005)  # a quarter
    assert "may have reshaped" in caplog.text


@pytest.mark.parametrize(
    "change", ["material.undercooling=0.5", "boundary.w={x-: 263.15, x+: 272}"]
)
def test_an_undercooled_melt_keeps_its_true_capillary_length(change):
    config = anisophase.load_config(LAYER, [change])
    assert config.material.capillary_floor is None and config.model.epsilon < 1e-7
    assert config.model.alpha / (0.029 * 273.15 / 3.06e8) == pytest.approx(1)


def test_the_floor_is_stored_and_follows_epsilon(tmp_path):
    config = anisophase.load_config(LAYER)
    (path := tmp_path / "stored.yaml").write_text(dump_config(config))
    assert anisophase.load_config(path) == config
    finer = anisophase.load_config(path, [f"model.epsilon={config.model.epsilon / 2}"])
    assert finer.model.alpha / config.model.alpha == pytest.approx(0.5)


def test_a_distant_temperature_counts_by_its_biot_number():
    def epsilon(coefficient):
        side = {"transfer": {"x+": {"coefficient": coefficient, "w": 298}}}
        room = LAYER | {"material": NICKEL | {"undercooling": 5}, "boundary": side}
        return anisophase.load_config(room).model.epsilon

    assert 1.01 * epsilon(0.01) > epsilon(1e-9) > 100 * epsilon(1e4)


def test_a_cold_wall_without_a_seed_asks_for_one():
    assert not config_warnings(anisophase.load_config(LAYER))
    (warning,) = config_warnings(anisophase.load_config(LAYER, ["initial.shapes=null"]))
    assert "Give a seed" in warning


def test_each_phase_takes_units_and_a_density():
    capacity = "material.heat_capacity={solid: 2.1 kJ/(kg K), liquid: 4.2 MJ/(m^3 K)}"
    overrides = [capacity, "material.density=0.92 g/cm^3", "material.latent_heat=334 kJ/kg"]
    model = anisophase.load_config(LAYER, overrides).model
    assert (model.heat_capacity_minus, model.heat_capacity) == pytest.approx((1.932e6, 4.2e6))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("material.conductivity={solid: 2.2}", r"conductivity\.liquid: this key is missing"),
        ("material.conductivity={solid: 2 m, liquid: 1}", r"conductivity\.solid: .*dimension"),
        ("material.conductivity={solid: -1, liquid: 1}", r"conductivity\.solid: .*positive"),
        ("material.conductivity={ice: 2, liquid: 1}", r"conductivity\.ice: unknown key"),
        ("material.conductivity=[2, 1]", r"material\.conductivity: "),
        ("model.potential=obstacle", "a heat capacity for each phase needs"),
    ],
)
def test_bad_phases_are_refused(change, message):
    with pytest.raises(anisophase.ConfigError, match=message):
        anisophase.load_config(LAYER, [change])
