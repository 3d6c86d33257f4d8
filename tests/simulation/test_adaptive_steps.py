"""Adaptive steps follow what drives a run, and neither stall nor give up."""

from math import acos, exp, pi, sqrt

import numpy as np
import pytest
from materials import NICKEL, finished
from run_folders import summary, table
from small_runs import energy_law_excess

import anisophase
from anisophase.config import example_names, physics_differences

WIDTH, END = 20e-6, 1e-4
SLAB = {
    "material": NICKEL | {"undercooling": 5},
    "resolution": "draft",
    "domain": {"lower": [0, 0], "upper": [2 * WIDTH, WIDTH]},
    "initial": {"shapes": [{"kind": "level_set", "formula": "1e-5 - x"}]},
    "time": {"end": END},
}
ELLIPSE = {
    "model": {"equation": "cahn_hilliard", "epsilon": 0.04},
    "mesh": {"coarse": 8, "fine": 32},
    "initial": {"shapes": [{"kind": "ellipsoid", "center": [0, 0], "radii": [0.3, 0.15]}]},
    "time": {"adaptive": True, "end": 1e-3},
}
PULSE = "exp(-((t - 5e-5)/2e-7)^2)"


@pytest.mark.parametrize(
    ("settings", "heat"),
    [
        ([f"boundary.flux.x-=1e9*{PULSE}"], 1e9 * WIDTH * 2e-7 * sqrt(pi)),
        (["boundary.flux.x-=1e9*(4e-5 < t < 4.01e-5)", "time.scheme=implicit"], 1e2 * WIDTH),
        (["boundary.flux.x-=1e11*t", "time.scheme=implicit"], 1e11 * WIDTH * END**2 / 2),
        (["boundary.flux.x+=1e8*(sin(2*pi*t/5e-5) > 0.9)"], 1e8 * WIDTH * END * acos(0.9) / pi),
        # A spot that crosses the side at 10 m/s.
        (["boundary.flux.x-=1e9*exp(-((y - 10*t + 4e-4)/3e-6)^2)"], 3e2 * sqrt(pi) * WIDTH),
        ([f"model.source=1e10 + 1e13*{PULSE}"], 2 * WIDTH**2 * (1e6 + 2e6 * sqrt(pi))),
    ],
)
def test_all_the_heat_of_a_formula_enters(settings, heat):
    _, records = finished(SLAB, *settings)
    assert records[-1].extra["inflow"] == pytest.approx(heat, rel=0.01)
    assert len(records) < 600


@pytest.mark.parametrize("unknown", ["u", "distance"])
def test_a_brief_rise_of_a_boundary_value_is_felt_inside(unknown):
    """At a depth x, a flash Qδ(t) on the wall gives Qx exp(−x²/4Dt)/√(4πDt³)."""
    settings = [f"boundary.w={{x+: 1728 + 50*{PULSE}}}", "material.undercooling=0"]
    settings.append(f"model.unknown={unknown}")
    _, records = finished(SLAB, *settings, "time.end=5.5e-5", "measure.probes=[[32 um, 5 um]]")
    depth, time, diffusivity = 8e-6, 5e-6, NICKEL["conductivity"] / NICKEL["heat_capacity"]
    spread = 4 * diffusivity * time
    expected = 50 * 2e-7 * depth * exp(-(depth**2) / spread) / (time * sqrt(spread))
    assert records[-1].probes["w_1"] - 1728 == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("radius", [1e-6, 1e-3])
def test_steps_grow_again_once_the_temperature_is_flat(radius):
    corner = [3 * radius] * 2
    discs = [([0, 0], radius), (corner, 0.7 * radius)]
    _, records = finished(
        {
            "material": NICKEL | {"undercooling": 0},
            "domain": {"lower": [0, 0], "upper": corner, "wedge": True},
            "initial": {"shapes": [{"kind": "ball", "center": c, "radius": r} for c, r in discs]},
            "time": {"end": 2e14 * radius**3},
        }
    )
    assert len(records) < 400
    assert records[-1].crystals == 1
    assert records[-1].volume == pytest.approx(pi / 8 * 1.49 * radius**2, rel=0.01, abs=0)


def test_steps_grow_while_u_rests_between_two_boundary_values():
    _, records = finished(
        {
            "domain": {"lower": [-0.5] * 3, "upper": [0.5] * 3},
            "mesh": {"coarse": 4, "fine": 8},
            "model": {"equation": "cahn_hilliard", "epsilon": 0.1, "alpha": 1.7, "mobility": 1.1},
            "initial": {"constant": 1},
            "boundary": {"w": {"z+": -5, "y-": -1}},
            "time": {"adaptive": True, "tolerance": 0.03, "end": 2.4e-4, "scheme": "semi_implicit"},
        },
        most_steps=30,
    )
    assert energy_law_excess(records) <= 1e-9


def test_second_order_steps_pass_where_a_degenerate_mobility_cuts_a_region_off():
    model = {"equation": "cahn_hilliard", "epsilon": 0.045, "mobility": "degenerate"}
    _, records = finished(
        {
            "domain": {"lower": [-0.5, -0.5], "upper": [0.5, 0.5], "periodic": ["x"]},
            "mesh": {"coarse": 4, "fine": 32},
            "model": model | {"alpha": 1.93, "theta": 0.045, "gamma_factor": False},
            "initial": {"formula": "0.5 cos(2πx) sin(2πy)", "inside": -1},
            "boundary": {"contact_angle": {"y-": 81.3}},
            "time": {
                "adaptive": True,
                "tolerance": 0.03,
                "end": 2.091e-4,
                "scheme": "second_order",
            },
        },
        most_steps=60,
    )
    assert energy_law_excess(records) <= 1e-9


UNIFORM = {
    "mesh": {"coarse": 4, "fine": 32},
    "initial": {"constant": 1},
    "time": {"adaptive": True, "tolerance": 0.03, "end": 2.73e-4, "scheme": "second_order"},
}


def test_a_field_at_rest_keeps_the_law_although_a_wall_makes_its_energy_negative():
    model = {"equation": "cahn_hilliard", "epsilon": 0.045, "alpha": 1.9, "theta": 1.8}
    model |= {"heat_capacity": 0.19, "kinetic_coefficient": 0.01, "coupling": "one_sided"}
    settings = {
        "model": model,
        "initial": {"constant": 1, "w": -2.8},
        "boundary": {"contact_angle": {"x-": 70}},
    }
    _, records = finished(UNIFORM | settings, most_steps=30)
    assert records[-1].energy == records[0].energy < 0


def test_the_stable_scheme_takes_a_step_that_breaks_the_law_however_short():
    model = {"equation": "cahn_hilliard", "epsilon": 0.045, "potential": "quartic"}
    model |= {"alpha": 0.9714, "theta": 1.6741, "mobility": 1.4022, "mobility_minus": 0.3}
    settings = {
        "model": model,
        "anisotropy": {"kind": "hexagon", "delta": 0.1, "rotate": 10},
        "initial": {"constant": 1, "inside": -1},
        "boundary": {"contact_angle": {"y+": 60.7}, "w": {"y+": -5, "x-": -1}},
        "solver": {"linear": "direct"},
    }
    _, records = finished(UNIFORM | settings, most_steps=60)
    assert energy_law_excess(records) <= 1e-9


def test_a_step_of_the_least_length_is_taken_despite_round_off():
    model = {"alpha": 0.03, "theta": 0.5, "mobility": 1, "heat_capacity": 1}
    box = {"kind": "box", "center": [0, 0, 0], "size": [0.7, 0.3, 0.3]}
    _, records = finished(
        {
            "domain": {"lower": [-0.5] * 3, "upper": [0.5] * 3},
            "mesh": {"coarse": 4, "fine": 16},
            "model": {"equation": "cahn_hilliard", "epsilon": 0.09} | model,
            "initial": {"inside": -1, "shapes": [box], "w": -1 / 3},
            "time": {"adaptive": True, "step": 0.0081, "end": 0.16199999999999998},
        }
    )
    assert len(records) == 21
    assert energy_law_excess(records) <= 1e-9


def test_times_that_differ_by_round_off_are_one(tmp_path):
    results = [
        anisophase.run(ELLIPSE | {"output": output}, tmp_path, overwrite=True, quiet=True)
        for output in (
            {"times": [3e-4, 6e-4, 9e-4]},
            {"times": [3e-4, 0.00030000000000000003, 1e-3 * (1 - 1e-15)], "interval": 3e-4},
        )
    ]
    assert results[0] == results[1]
    assert results[0].frames == 5


def test_a_later_end_alone_extends_a_run(tmp_path):
    first = anisophase.run(ELLIPSE, tmp_path, quiet=True)
    anisophase.run(ELLIPSE, tmp_path, overrides=["time.end=0.1"], resume=True, quiet=True)
    assert summary(tmp_path)["time"] == 0.1
    last, next_tau = table(tmp_path)["tau"][first.step : first.step + 2]
    assert next_tau < 3 * last


@pytest.mark.parametrize("name", example_names())
def test_no_shipped_config_changes_its_physics_with_its_end(name, tmp_path):
    config = anisophase.load_config(name)
    (tmp_path / "config.yaml").write_text(anisophase.config.dump_config(config))
    longer = anisophase.load_config(name, [f"time.end={3 * config.time.end}"], resuming=tmp_path)
    assert physics_differences(config, longer) == []
    assert np.isclose(longer.time.end, 3 * config.time.end)
