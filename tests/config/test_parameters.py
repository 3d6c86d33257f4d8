"""Parameters, and quantities in formulas."""

import json
from math import sqrt

import numpy as np
import pytest
from materials import NICKEL, RIPENING, SEED

from anisophase import ConfigError, load_config
from anisophase.base.formula.evaluation import at_points
from anisophase.config import dump_config

NAMED = {
    "h": "2 nm",
    "L": "16 nm",
    "T": "600 °C",
    "n": 3,
    "angle": 150,
    "tilt": "30 deg",
    "ripple": "h*cos(x/L)",
    "twice": "2*h",
    "D": "1e-14 cm2/s",
    "c": "0.4 at%",
    "level": "draft",
    "corner": ["L", 0],
}
BASE = RIPENING | {"parameters": NAMED}


def loaded(*overrides):
    return load_config(BASE, overrides)


@pytest.mark.parametrize(
    ("text", "metres"),
    [
        ("h", 2e-9),
        ("2*h", 4e-9),
        ("2 h", 4e-9),  # since hours are no length
        ("twice/2 + 1 nm", 3e-9),
        ("3 nm + 20 Å", 5e-9),
        ("sqrt(h*L)", sqrt(32) * 1e-9),
        ("h^2/L", 0.25e-9),
        ("(n + 1) nm", 4e-9),
        ("n*1e-9", 3e-9),
        ("max(h, 0)", 2e-9),
        ("h*(1 + 10%)", 2.2e-9),
        ("L*sin(tilt)", 8e-9),
    ],
)
def test_a_length_is_worked_out(text, metres):
    config = loaded(f"initial.shapes[0].radius={text}")
    assert config.initial.shapes[0].radius == pytest.approx(metres, rel=1e-13)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("10 h", 36e3), ("n h", 10800), ("L^2/D", 256), ("1 h + 30 min", 5400)],
)
def test_a_unit_keeps_its_meaning_beside_a_parameter_of_its_name(text, seconds):
    assert loaded(f"time.end={text}").time.end == pytest.approx(seconds, rel=1e-13)


@pytest.mark.parametrize(
    ("text", "degrees"),
    [("angle", 150), ("180 - angle", 30), ("2*tilt", 60), ("pi/n rad", 60), ("acos(n/6)", 60)],
)
def test_an_angle_comes_out_in_degrees(text, degrees):
    config = loaded(f"boundary.contact_angle={{y-: '{text}'}}")
    assert config.boundary.contact_angle == {"y-": degrees}


def test_words_lists_compositions_and_temperatures_are_taken_whole():
    config = loaded(
        "resolution=level",
        "initial.shapes[0].center=corner",
        "material.temperature=T",
        "boundary.w={x+: 'c*(2 + t/(1 h))', y+: 3*c}",
    )
    assert (config.resolution, config.initial.shapes[0].center) == ("draft", (16e-9, 0))
    assert config.material.temperature == 873.15
    assert config.boundary.w == {"x+": "0.4*(2 + t/3600)", "y+": 1.2}


def test_a_file_is_found_beside_its_config(tmp_path):
    from PIL import Image

    Image.radial_gradient("L").save(tmp_path / "a.png")
    shapes = {"shapes": [{"kind": "image", "file": "picture"}]}
    config = SEED | {"parameters": {"picture": "a.png"}, "initial": shapes}
    (tmp_path / "c.yaml").write_text(json.dumps(config))
    assert load_config(tmp_path / "c.yaml").initial.shapes[0].file == tmp_path / "a.png"


def test_a_formula_with_quantities_is_stored_in_si_numbers(tmp_path):
    config = loaded(
        "initial.shapes=[{kind: level_set, formula: 'min(ripple + L/4 - y, x - 20 Å)'}]"
    )
    x, y = points = np.random.default_rng(0).uniform(0, 16e-9, (2, 50))
    exact = np.minimum(2e-9 * np.cos(x / 16e-9) + 4e-9 - y, x - 2e-9)
    assert at_points(config.initial.shapes[0].formula, points) == pytest.approx(exact, abs=1e-22)
    (tmp_path / "c.yaml").write_text(dump_config(config))
    assert load_config(tmp_path / "c.yaml") == config


def test_a_value_per_mass_may_be_an_expression():
    material = NICKEL | {"latent_heat": "2*half", "density": "8000 kg/m^3", "undercooling": 100}
    material["heat_capacity"] = "600 J/(kg K)"
    config = load_config(SEED | {"material": material, "parameters": {"half": "150 kJ/kg"}})
    assert config.material.latent_heat == pytest.approx(2.4e9)


@pytest.mark.parametrize("text", ["1728 - 2 t", "1500 + 2 min(x, y)", "1500 + cos(30 deg) x"])
def test_a_released_formula_keeps_its_text(text):
    config = load_config(SEED | {"parameters": {"m": 2}}, [f"boundary.w={text}"])
    assert config.boundary.w == text


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("initial.shapes[0].radius=h + 1", "adds a value in m and a pure number"),
        ("initial.shapes[0].radius=h*L", r"'h\*L' is a value in m\^2. Give a length"),
        ("initial.shapes[0].radius=2*hh", "The parameters are h, L"),
        ("material.supersaturation=2*h", "takes a pure number"),
        ("material.temperature=T + 10 K", "parameters.T: in a formula, °C"),
        ("boundary.contact_angle={y-: pi/n}", "degrees or radians"),
        ("boundary.w=c*(1 + x)", "do not agree"),
        ("initial.shapes=[{kind: level_set, formula: 'h*cos(x) - y'}]", "argument of cos"),
        ("initial.shapes=[{kind: level_set, formula: 'x*cos(angle) - h'}]", "degrees or radians"),
        ("parameters.hh=3", "no key uses this parameter"),
        ("parameters.x=3", "has a meaning of its own"),
    ],
)
def test_a_mistake_gets_one_line(override, message):
    with pytest.raises(ConfigError, match=message) as caught:
        loaded(override)
    assert "\n" not in str(caught.value)


def test_two_readings_with_the_right_dimension_are_refused():
    with pytest.raises(ConfigError, match="both a parameter and a unit"):
        load_config(RIPENING | {"parameters": {"h": "5 s"}}, ["time.end=10 h"])


def test_a_circle_is_named_on_the_parameters_line(tmp_path):
    (tmp_path / "c.yaml").write_text(
        "parameters:\n  a: 2*b\n  b: a/2\nmodel: {equation: allen_cahn}\ntime: {step: a, end: a}\n"
    )
    with pytest.raises(ConfigError, match=r"c.yaml:2: parameters.a: .* a uses b uses a") as caught:
        load_config(tmp_path / "c.yaml")
    assert "\n" not in str(caught.value)


def test_a_model_takes_bare_parameters_but_no_units():
    assert (
        load_config("quickstart", ["parameters={e: 0.04}", "model.epsilon=e/2"]).model.epsilon
        == 0.02
    )
    with pytest.raises(ConfigError, match="only a config with a material takes units"):
        load_config("quickstart", ["parameters={e: 4 cm}", "model.epsilon=e/2"])


def test_doubling_parameters_cannot_exhaust_the_memory():
    chain = {f"p{n}": f"p{n - 1} + p{n - 1}*x/L" for n in range(1, 25)} | {"p0": "x"}
    shapes = "initial.shapes=[{kind: level_set, formula: 2*p24}]"
    with pytest.raises(ConfigError, match="too long"):
        load_config(RIPENING | {"parameters": NAMED | chain}, [shapes])
    lists = {f"p{n}": [f"p{n - 1}"] * 9 for n in range(1, 25)} | {"p0": 1}
    with pytest.raises(ConfigError, match="than the limit"):
        load_config(RIPENING | {"parameters": lists}, ["output.times=p24"])
