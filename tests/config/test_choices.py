"""What a material's config chooses, and that every choice can be replaced and stored."""

import re
from math import pi

import numpy as np
import pytest
from config_samples import load
from materials import FILM, GRAIN, SEED

from anisophase import ConfigError, load_config
from anisophase.base.formula.evaluation import at_points
from anisophase.checks.summary import describe
from anisophase.checks.warnings import config_warnings
from anisophase.config import dump_config, physics_differences
from anisophase.geometry.features import feature_length
from anisophase.materials.processes.process import Recipe
from anisophase.materials.processes.solidification import Solidification
from anisophase.materials.scales import scales_of
from anisophase.problem.data import scaled_value

RIPPLE = "initial.shapes=[{kind: level_set, formula: 4e-6 + %g*cos(x*pi/4e-6) - y}]"


def test_a_stored_config_keeps_its_choices_when_the_recipes_change(tmp_path, monkeypatch):
    config = load_config(SEED)
    monkeypatch.setitem(Solidification.recipes, "quartic", Recipe(0.01, 0.1, 1e-6))
    monkeypatch.setattr(Solidification, "distance_recipe", None)
    assert load_config(SEED) != config
    assert load(tmp_path, dump_config(config)) == config


def test_a_resolved_config_takes_other_numerics_and_keeps_its_law():
    config = load_config(FILM)
    overrides = ["model.epsilon=1e-7", f"mesh.fine={2 * config.mesh.fine}", "time.tolerance=1e-5"]
    model = (finer := load_config(config, overrides)).model
    assert (model.epsilon, finer.time.tolerance) == (1e-7, 1e-5)
    assert finer.fine_spacing == config.fine_spacing / 2
    assert pi / 2 * model.alpha * model.epsilon / (2 * model.theta) / 3e-25 == pytest.approx(1)


def test_the_coupling_follows_the_potential_unless_it_is_given():
    obstacle = load_config(load_config(SEED), ["model.potential=obstacle"])
    assert obstacle.model.band_correction and obstacle.model.has_energy_law
    for override in ("model.coupling=one_sided", "model.band_correction=false"):
        changed = load_config(obstacle, [override])
        assert not changed.model.band_correction and load_config(changed) == changed


def test_a_resolution_that_has_nothing_to_choose_is_refused():
    with pytest.raises(ConfigError, match="nothing to choose"):
        load_config(load_config(SEED), ["resolution=fine"])


@pytest.mark.parametrize("source", [SEED, GRAIN, FILM])
def test_a_later_end_leaves_the_choices_so_that_a_run_can_be_extended(source):
    assert physics_differences(load_config(source), load_config(source, ["time.end=1e3"])) == []


@pytest.mark.parametrize(
    ("source", "overrides", "potential"),
    [
        (SEED, ["anisotropy={kind: fourfold, strength: 0.06}"], "quartic"),
        (SEED, ["anisotropy.kind=hexagon"], "obstacle"),
        (FILM, [], "obstacle"),
        (FILM, [RIPPLE % 1e-8], "quartic"),
        (FILM, [RIPPLE % 1e-6], "obstacle"),
    ],
)
def test_potential_suits_the_problem(source, overrides, potential):
    config = load_config(source, overrides)
    assert config.model.potential == potential
    assert not [text for text in config_warnings(config) if "threshold" in text]


@pytest.mark.parametrize(
    ("shape", "length"),
    [
        (RIPPLE % 1e-8, 4e-6 / pi),
        ("initial.shapes=[{kind: level_set, formula: 9e-12 - x^2 - y^2}]", 3e-6),
        ("initial.shapes=[{kind: level_set, formula: 3e-7 - y}]", 3e-7),
    ],
)
def test_features_of_formulas_are_measured(shape, length):
    assert feature_length(load_config(GRAIN, [shape])) == pytest.approx(length, rel=0.03)


@pytest.mark.parametrize(
    ("undercooling", "speed"), [(0.65, 0.0469), (0.45, 0.00545), (0.3, 6.8e-4)]
)
def test_expected_speed_is_near_that_of_the_greens_function_method(undercooling, speed):
    anisotropy = "anisotropy={kind: fourfold, strength: 0.05}"
    config = load_config(SEED, [f"material.undercooling={undercooling * 2350 / 5.42}", anisotropy])
    found = config.material.law.tip(config).speed * config.material.capillary_length * 5.42e6 / 84
    assert found == pytest.approx(speed, rel=0.3)


def test_cells_tile_any_box_and_are_even_along_periodic_axes():
    random = np.random.default_rng(0)
    for dim in [2, 3] * 10:
        sides = (random.integers(2, 40, dim) * 0.5e-6).tolist()
        domain = {"lower": [0] * dim, "upper": sides, "periodic": ["y"]}
        config = load_config(GRAIN | {"domain": domain, "initial": {}}, ["model.epsilon=4e-8"])
        cubes = np.divide(sides, config.coarse_cells)
        assert np.allclose(cubes / cubes[0], 1) and config.coarse_cells[1] % 2 == 0
        assert 0.5 < config.fine_spacing / 4e-8 < 1.07


def test_scaled_formula_has_the_scaled_values():
    formula = "1700 - 2e12 t*cos(2 pi x/1e-7)^2 - max(-y, y/2, 1e-9)*1e8"
    config = load_config(SEED, [f"boundary.w={formula}"])
    scales, points = scales_of(config), np.array([[1e-8, 3e-8], [0, 5e-8]])
    scaled = scaled_value(formula, scales, size=scales.w, zero=scales.zero)
    found = at_points(scaled, points / scales.length, 2e-12 / scales.time)
    assert 1728 + found * 2350 / 5.42 == pytest.approx(at_points(formula, points, 2e-12), rel=1e-12)


def test_check_shows_numbers_and_choices():
    text = describe(load_config(SEED))
    # d₀ = 0.37 · 1728 · 5.42e6 / 2.35e9², and Δ = 238 · 5.42e6 / 2.35e9.
    assert all(part in text for part in ("d0 = 627 pm", "L = 0.549", "set by"))
    assert "epsilon 2 nm, given" in describe(load_config(SEED, ["model.epsilon=2e-9"]))


def test_check_warns_of_a_given_band_that_the_undercooling_tears_apart():
    found = config_warnings(load_config(SEED, ["model.epsilon=5e-8"]))
    assert any("tear so wide a diffuse interface" in warning for warning in found)


@pytest.mark.parametrize(
    ("material", "isotropic_nm"),
    [
        ({"process": "curvature_flow", "mobility": 1e-13, "driving_force": 1e7}, 0.2 / 1e7 * 1e9),
        (
            {"process": "precipitation", "temperature": 800, "molar_volume": 1e-5}
            | {"diffusivity": 1e-18, "solubility": 1e-3, "supersaturation": 0.02},
            0.2 * 1e-5 / (8.314 * 800) / 0.02 * 1e9,
        ),
    ],
)
def test_the_critical_radius_that_check_prints_grows_with_gamma(material, isotropic_nm):
    # The matrix 4I gives γ = 2, so every face has twice the energy.
    config = {
        "material": material | {"surface_energy": 0.2},
        "anisotropy": {"kind": "matrices", "matrices": [[[4, 0], [0, 4]]]},
        "domain": {"lower": [0, 0], "upper": [2e-7, 2e-7]},
        "initial": {"shapes": [{"kind": "ball", "center": [0, 0], "radius": 5e-8}]},
        "time": {"end": 1},
    }
    printed = re.search(r"radius (\S+) nm", describe(load_config(config)))[1]
    assert float(printed) == pytest.approx(2 * isotropic_nm, rel=5e-3)
