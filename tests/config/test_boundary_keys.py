"""The keys of grain boundaries: what is read, refused and warned of."""

from itertools import product

import pytest
from boundary_cases import FILM, VORONOI, ball

from anisophase import ConfigError, load_config
from anisophase.checks.warnings import config_warnings
from anisophase.config import dump_config
from anisophase.geometry.grains import first_count

PARTICLES = VORONOI | {"material": FILM, "initial": {"shapes": [ball(3, 4), ball(4.8, 4)]}}
ENERGY = "material.boundary_energy"


def pairs(*rows):
    listed = ", ".join(f"{{grains: [{a}, {b}], energy: {energy}}}" for a, b, energy in rows)
    return f"{ENERGY}={{default: 0.5, pairs: [{listed}]}}"


def test_units_are_read_and_survive_storing(tmp_path):
    given = [pairs((1, 2, "300 mJ/m^2")), "material.boundary_mobility=2 um^4/(pJ s)"]
    config = load_config(VORONOI, [*given, "material.stored_energy=0.1 MPa"])
    assert config.material.boundary_energy.pairs[0].energy == pytest.approx(0.3)
    assert config.material.boundary_mobility.default == pytest.approx(2e-12)
    (stored := tmp_path / "config.yaml").write_text(dump_config(config))
    assert load_config(stored) == config


def test_what_no_shape_covers_is_one_more_grain():
    assert first_count(load_config(VORONOI | {"initial": PARTICLES["initial"]})) == 3
    assert first_count(load_config(PARTICLES)) == 2


# The distances of the graph with the parts {1, 2} and {3, 4, 5}, which keep the triangle
# inequality but are not of negative type.
ILL_POSED = pairs(*((a, b, 0.26) for a, b in product((1, 2), (3, 4, 5))))


@pytest.mark.parametrize(
    ("config", "overrides", "message"),
    [
        (VORONOI, [pairs((1, 2, 1.0))], "grain 3 would wet the boundary of the grains 1 and 2"),
        (VORONOI, [pairs((1, 2, 0.2), (2, 3, 0.2))], "grain 2 would wet"),
        (VORONOI, [ILL_POSED], "ill-posed where the grains 1, 2, 3, 4, 5"),
        (VORONOI, [pairs((1, 21, 0.4))], "no grain 21"),
        (VORONOI, [pairs((1, 2, 0.4), (2, 1, 0.3))], "listed twice"),
        (VORONOI, [pairs((1, 1, 0.4))], "a boundary has two grains"),
        (VORONOI, [f"{ENERGY}={{default: 0.5, read_shockley: 15}}"], "material.symmetry"),
        (VORONOI, [pairs((1, 2, 0.4)), "anisotropy.kind=cube"], "one boundary_energy"),
        (VORONOI, ["material.boundary_mobility=null"], "boundary_mobility"),
        (VORONOI, ["domain.wedge=true"], "whole box"),
        (VORONOI, ["model.potential=quartic"], "need the obstacle"),
        (VORONOI, ["boundary.contact_angle={y-: 60}"], "grain growth has none"),
        (VORONOI, ["nucleation={count: 1, radius: 1 um}"], "Add material.stored_energy"),
        (VORONOI, ["initial={noise: {seed: 1}}"], "start from shapes"),
        (PARTICLES, [f"{ENERGY}=1.2"], "more than two free surfaces"),
        (PARTICLES, [f"{ENERGY}=null"], "grains fuse"),
        (PARTICLES, ["nucleation={count: 1, radius: 1 um}"], "get no grain boundaries"),
    ],
)
def test_mistakes_are_refused_with_a_remedy(config, overrides, message):
    with pytest.raises(ConfigError, match=message):
        load_config(config, overrides)


@pytest.mark.parametrize(
    ("config", "overrides", "message"),
    [
        (VORONOI, [], ""),
        (VORONOI, ["resolution=draft"], ""),
        (PARTICLES, [], ""),
        (VORONOI, ["initial.shapes[0].count=1"], "nothing will move"),
        (VORONOI, ["mesh={coarse: 4, fine: 16}"], "greatly widens"),
        (
            PARTICLES,
            ["anisotropy.kind=cube", "initial.shapes[0].orientation=9"],
            "does not act on the grain boundaries",
        ),
    ],
)
def test_warnings(config, overrides, message):
    found = list(config_warnings(load_config(config, overrides)))
    assert len(found) == bool(message) and message in "".join(found)
