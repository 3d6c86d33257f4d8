"""An alloy's keys: their units, what `check` makes of them, and what is refused."""

import re

import numpy as np
import pytest
from materials import ALLOY, PULLED, SEED

from anisophase import ConfigError, load_config
from anisophase.checks.summary import describe
from anisophase.checks.warnings import config_warnings
from anisophase.config import dump_config, physics_differences
from anisophase.verification.alloys import DIFFUSIVITY, Pulled

BARE = SEED | {"material": ALLOY | {"composition_unit": None, "undercooling": 5}}
BARE |= {"domain": {"lower": [0, 0], "upper": [1e-5, 1e-5]}, "time": {"end": 1e-3}}
BARE |= {"initial": {"shapes": [{"kind": "ball", "center": [0, 0], "radius": 2e-6}]}}


def with_material(config=BARE, **keys):
    return config | {"material": config["material"] | keys}


@pytest.mark.parametrize(
    ("composition", "slope", "unit"),
    [
        ("2 wt%", "-3 K/wt%", "wt%"),
        ("2 wt.%", "−3 °C/(wt. %)", "wt%"),
        ("2 mass %", "-3000 mK per weight percent", "wt%"),
        ("2at%", "-3 K at%^-1", "at%"),
        ("2 mol%", "-3 K/at.%", "at%"),
        ("2%", "-3 K/%", "%"),
        (2, -3, None),
    ],
)
def test_composition_keeps_its_own_unit(composition, slope, unit, tmp_path):
    config = load_config(with_material(composition=composition, liquidus_slope=slope))
    assert (config.material.composition_unit, config.material.law.liquidus) == (unit, 894)
    (stored := tmp_path / "config.yaml").write_text(dump_config(config))
    assert load_config(stored) == config


def test_gibbs_thomson_may_follow_from_the_surface_energy():
    keys = {"surface_energy": "0.2 J/m^2", "latent_heat": "100 kJ/kg", "density": "2 g/cm^3"}
    config = load_config(with_material(gibbs_thomson=None, **keys))
    assert config.material.gibbs_thomson == pytest.approx(0.2 * 900 / 2e8)
    assert not physics_differences(config, load_config(config))


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (with_material(liquidus_slope=3), "liquidus_slope: it contradicts"),
        (with_material(partition_coefficient=2), "so the slope is positive"),
        (with_material(partition_coefficient=1), "no solute is rejected"),
        (with_material(composition="2 wt%", liquidus_slope="-3 K/at%"), "has at%, but .* has wt%"),
        (with_material(composition="2 wt%"), "liquidus_slope: it has no unit"),
        (with_material(composition="2 at%", composition_unit="wt%"), "has at%, but"),
        (with_material(composition="2 wt%", liquidus_slope="-3 K"), "as in -2.6 K/wt%"),
        (with_material(composition="20 ppm"), "as in 3 wt%"),
        (with_material(liquidus_slope=-300), "below absolute zero"),
        (with_material(gibbs_thomson=None, surface_energy=1), "or surface_energy with latent_heat"),
        (with_material(surface_energy=1), "gibbs_thomson is given too"),
        (with_material(undercooling=None), "needs a temperature"),
        (with_material(temperature=890), "undercooling gives the temperature too"),
        (with_material(undercooling=9), "nothing in this model limits"),
        (with_material(undercooling=None, temperature="890 + z"), "has no z"),
        (with_material(conductivity=1), "has no conductivity"),
        (with_material(diffusivity="1 um/s"), "wrong dimension"),
        (BARE | {"model": {"potential": "obstacle"}}, "only the quartic"),
        (BARE | {"model": {"coupling": "uniform"}}, "needs thin_interface"),
        (BARE | {"boundary": {"w": 890}}, "boundary.w: only the process solidification"),
        (BARE | {"initial": {"composition": "steady"}}, "only material.directional"),
        (SEED | {"initial": {"composition": "uniform"}}, "only material.process alloy"),
        (SEED | {"domain": SEED["domain"] | {"follow": "x"}}, "only material.process alloy"),
        (BARE | {"domain": BARE["domain"] | {"follow": "x", "wedge": True}}, "cannot move"),
        (BARE | {"domain": BARE["domain"] | {"follow": "z"}}, "no axis z"),
        (PULLED | {"domain": PULLED["domain"] | {"follow": "y"}}, "pulls along x"),
        (PULLED | {"domain": BARE["domain"]}, "at x = -10 µm, outside the domain"),
        (PULLED | {"domain": BARE["domain"] | {"periodic": "x"}}, "its gradient in x"),
        (PULLED | {"initial": BARE["initial"] | {"composition": "steady"}}, "spans the domain"),
    ],
)
def test_what_makes_no_sense_is_refused_in_one_line(config, words):
    with pytest.raises(ConfigError, match=words) as caught:
        load_config(config)
    assert "\n" not in str(caught.value)


def front_at(x, **initial):
    return PULLED | {
        "initial": {"shapes": [{"kind": "level_set", "formula": f"{x} - x"}], **initial}
    }


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (PULLED, None),
        (BARE, None),
        (BARE | {"initial": {}}, "no crystal"),
        (front_at(-12e-6, composition="steady"), "steady only on the solidus"),
        (front_at(-14e-6), "below the solidus"),
        (front_at(2e-6) | {"domain": BARE["domain"]}, "melts back"),
        (front_at(-1e-6), "cuts off the solute layer"),
    ],
)
def test_a_start_that_the_model_cannot_carry_is_warned_of(config, words):
    warnings = config_warnings(load_config(config))
    assert [words in text for text in warnings] == [True] * bool(words), warnings


def described_pulling(speed):
    case = Pulled(0.25, gibbs_thomson=2e-7, gradient=1e6, speed=speed)
    box = {"lower": [-20e-6, 0], "upper": [10e-6, 2.5e-6]}
    return describe(load_config(PULLED | {"material": case.material(), "domain": box}))


def test_check_gives_the_phase_diagram_and_the_onset_of_constitutional_undercooling():
    text = described_pulling(1e-4)
    for words in ("liquidus 895.5 K", "solidus 882 K", "d0 = 14.8 nm", "D/V = 20 µm", "148 µm/s"):
        assert words in text


def test_check_gives_the_speeds_at_which_ripples_grow_and_a_verdict():
    found = re.search(r"unstable from (\S+) µm/s to (\S+) mm/s", described_pulling(1e-4))
    lowest, highest = 1e-6 * float(found[1]), 1e-3 * float(found[2])
    case = Pulled(0.25, gibbs_thomson=2e-7, gradient=1e6, speed=1e-4)
    assert lowest > 1.05 * DIFFUSIVITY * case.gradient / case.freezing_range
    for speed in (0.99 * lowest, 1.01 * lowest, 0.995 * highest, 1.005 * highest):
        pulled = Pulled(0.25, 2e-7, 1e6, speed)
        grows = max(pulled.growth_rate(q) for q in np.geomspace(2e5, 1e8, 2000)) > 0
        assert grows == (lowest < speed < highest)
        assert ("should stay flat" in described_pulling(speed)) != grows
