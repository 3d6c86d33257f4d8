"""Values with units, as people type them."""

import subprocess
import sys

import pytest
from config_samples import changed, errors, load
from manual_pages import text_of
from materials import GRAIN, SEED

from anisophase import ConfigError, load_config
from anisophase.config import example_text
from anisophase.config.units.names import UNITS

NICKEL_TEXT = example_text("nickel_dendrite")


@pytest.mark.parametrize(
    ("key", "value", "spellings"),
    [
        ("material.surface_energy", 0.37, "370 mJ/m²|370mJ/m2|0.37 N/m|370 erg/cm^2|0.37 J m⁻²"),
        ("material.surface_energy", 0.37, "3.7×10⁻¹ J·m-2|3.7e-1J/m**2|0.37 J m^{-2}"),
        ("material.melting_point", 1728.15, "1455 °C|1455℃|1455 degC|2651 °F|1728.15K"),
        ("material.melting_point", 1728.15, "1455 degrees celsius|1455 deg C|1728.15 kelvin"),
        ("material.undercooling", 238, "238 deg K|238 °K|238 degrees Kelvin"),
        ("material.undercooling", 20, "20 °C|20 K|36 °F|2e4 mK|20"),
        ("material.conductivity", 84, "84 W/m K|84 W/mK|84 W/m/K|0.84 W/cm°C|84 W/(m °C)"),
        ("model.epsilon", 3e-9, "0.003 µm|0.003 μm|0.003um|30 \u00c5|30 \u212b|3 nm|6/2 nm"),
        ("time.end", 7200, "2 h|120 min|7.2e12 ns"),
        ("stop.steady", 1e3, "1e3 /s|1 1/ms|1e3 s^-1"),
        ("boundary.w", 1473.15, "1200 °C"),
    ],
)
def test_spellings_give_the_si_value(key, value, spellings):
    section, name = key.split(".")
    for typed in spellings.split("|"):
        config = load_config(SEED, [f"{key}={typed}"])
        assert getattr(getattr(config, section), name) == pytest.approx(value, rel=1e-14, abs=0), (
            typed
        )


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("material.density=8 gr/cm^3", "not a known unit"),
        ("material.undercooling=238 rad K", "not a known unit"),
        ("material.undercooling=238 percent K", "not a known unit"),
        ("model.epsilon=3 mil", "not a known unit"),
        ("time.end=3 a", "not a known unit"),
        ("model.epsilon=1.0 × 10−8 m", "Write 1.0e-8"),
        ("material.surface_energy=3.7 × 10−1", "Write 3.7e-1"),
        ("model.epsilon=15-20 nm", "may be a range"),
    ],
)
def test_a_value_with_another_reading_is_refused(setting, cause):
    with pytest.raises(ConfigError, match=cause):
        load_config(SEED, [setting])


def test_the_manual_lists_every_unit():
    manual = text_of("reference/config.md")
    assert [symbol for _, symbol, *_ in UNITS if f"`{symbol}`" not in manual] == []


def test_values_per_kilogram_take_the_density_once():
    per_mass = ["material.latent_heat=300 kJ/kg", "material.heat_capacity=0.7 J/(g K)"]
    config = load_config(SEED, [*per_mass, "material.density=8 g/cm³"])
    material = config.material
    assert (material.latent_heat, material.heat_capacity) == pytest.approx((2.4e9, 5.6e6))
    assert load_config(config) == config


def test_a_volume_has_the_dimension_of_the_domain():
    shape = "initial.shapes=[{kind: wulff, center: [0, 0], volume: 50 µm%s}]"
    assert load_config(GRAIN, [shape % "²"]).initial.shapes[0].volume == 5e-11
    with pytest.raises(ConfigError, match="like m\\^2"):
        load_config(GRAIN, [shape % "³"])


@pytest.mark.parametrize(
    ("old", "new", "key", "words"),
    [
        ("0.37 J/m^2", "0.37 J/m", "material.surface_energy", "Give an energy per area"),
        ("0.37 J/m^2", "0,37 J/m^2", "material.surface_energy", "decimal comma"),
        ("0.37 J/m^2", "1 m**9**9**9", "material.surface_energy", "not a known unit"),
        ("1728 K", "1455 C", "material.melting_point", "Celsius is °C"),
        ("2.35e9 J/m^3", "298 kJ/kg", "material.latent_heat", "needs material.density"),
        ("g: 238 K", "g: 500 K", "material.undercooling", "material.kinetic_coefficient"),
        ("end: 0.8 ns", "end: 0.8 nm", "time.end", "wrong dimension, length. Give a time"),
        ("radius: 10 nm", "radius: 10 nn", "initial.shapes[0].radius", "not a known unit"),
        ("[600 nm, 600 nm]", "[600, 600]", "domain", "fine cells of"),
        ("resolution: normal", "model: {alpha: 1}", "model.alpha", "follows from the material"),
    ],
)
def test_one_mistake_gives_one_line_that_names_it(tmp_path, old, new, key, words):
    text = changed(old, new, NICKEL_TEXT)
    line = 1 + text[: text.index(new)].count("\n")
    (message,) = errors(tmp_path, text)
    assert message.startswith(f"case.yaml:{line}: {key}: ") and words in message


def test_a_bare_number_beside_a_density_is_refused():
    with pytest.raises(ConfigError, match=r"latent_heat: beside material\.density it is ambiguous"):
        load_config(SEED, ["material.latent_heat=298e3", "material.density=7900"])


def test_units_survive_a_windows_code_page(tmp_path):
    text = changed("10 nm", "0.01 µm", changed("0.37 J/m^2", "370 mJ/m²", NICKEL_TEXT))
    assert load(tmp_path, text.encode("cp1252", "replace")) == load_config("nickel_dendrite")


def test_pint_is_loaded_only_for_a_unit():
    script = (
        f"import anisophase, sys; anisophase.load_config({GRAIN}); print('pint' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"
