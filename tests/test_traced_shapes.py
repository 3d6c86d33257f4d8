"""Level sets and Wulff shapes against exact distances and volumes."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from starts import distance_of, start_config, volume_of

from anisophase.base.errors import InputError
from anisophase.checks.warnings import config_warnings
from anisophase.config import ConfigError
from anisophase.shapes import Ball, Ellipsoid


def level_set(formula, dim=2, **sections):
    return start_config([{"kind": "level_set", "formula": formula}], dim, **sections)


def random_points(dim, count=4000):
    return np.random.default_rng(0).uniform(0, 1, (dim, count))


ELLIPSE = "1 - ((x - 0.5)/0.35)^2 - ((y - 0.45)/0.2)^2"


@pytest.mark.parametrize("form", ["{}", "1e-9*({})", "({})^3", "sign({})", "exp(9*({})) - 1"])
def test_distance_does_not_depend_on_the_formula_of_a_level_set(form):
    config = level_set(form.format(ELLIPSE), model={"potential": "quartic"})
    x = random_points(2)
    exact, found = Ellipsoid((0.5, 0.45), (0.35, 0.2)).signed_distance(x), distance_of(config)(x)
    near, h = np.abs(exact) < 10 * config.model.epsilon, config.fine_spacing
    assert np.abs(found - exact)[near].max() < 0.02 * h
    assert (found / exact)[~near].max() <= 1 + 1e-3  # the marking needs a lower bound
    assert np.abs(found[~near]).min() > 9.9 * config.model.epsilon


def test_level_set_in_3d():
    config = level_set("0.09 - (x-0.5)^2 - (y-0.5)^2 - (z-0.5)^2", 3)
    x = random_points(3)
    exact = Ball((0.5,) * 3, 0.3).signed_distance(x)
    near = np.abs(exact) < 2 * config.model.epsilon
    assert np.abs(distance_of(config)(x) - exact)[near].max() < 0.03 * config.fine_spacing


def test_small_seed_in_a_large_domain_is_found():
    config = level_set("4e-8 - (x-0.3137)^2 - (y-0.71)^2", mesh={"fine": 2**16})
    x = np.array([[0.3137, 0.31395], [0.71015, 0.71]])
    assert distance_of(config)(x) == pytest.approx([5e-5, -5e-5], rel=2e-3)


def test_wall_is_no_interface_even_where_the_formula_vanishes_on_it():
    x = np.array([np.linspace(0, 1, 9), np.zeros(9)])
    assert distance_of(level_set("y*(0.05 - y)"))(x) == pytest.approx(0.05, abs=1e-4)


def test_level_set_sees_the_interface_across_a_periodic_side():
    config = level_set("0.01 - (x-0.13)^2 - (y-0.5)^2", domain={"periodic": ["x"]})
    x = np.array([[0, 1, 0.98], [0.5] * 3])
    assert distance_of(config)(x) == pytest.approx([-0.03, -0.03, -0.05], abs=1e-4)


def test_formula_may_be_undefined_at_a_point_but_not_in_a_region():
    star = level_set("0.3 + 0.05*(x-0.5)/sqrt((x-0.5)^2+(y-0.5)^2) - sqrt((x-0.5)^2+(y-0.5)^2)")
    assert distance_of(star)(np.array([[0.5], [0.5]])) > 0.05
    with pytest.raises(InputError, match="has no value at"):
        distance_of(level_set("sqrt(x - 0.5) - y"))
    with pytest.raises(ConfigError, match=r"shapes\[0\].formula: a 2d domain has no z"):
        level_set("z")


@pytest.mark.parametrize(
    ("dim", "anisotropy"),
    [
        (2, {"kind": "hexagon", "rotate": 10}),
        (2, {"kind": "sixfold", "strength": 0.02}),
        (2, {"kind": "matrices", "matrices": [[[1, 0.2], [0.2, 0.5]]]}),
        (3, {"kind": "hexagonal_prism"}),
        (3, {"kind": "octahedron", "rotate": 20, "axis": [1, 2, 3]}),
        (3, {"kind": "fourfold", "strength": 0.05}),
    ],
)
def test_wulff_shape_has_its_volume_and_its_distance(dim, anisotropy):
    shape = {"kind": "wulff", "center": [0.5] * dim, "volume": 0.1}
    config = start_config([shape], dim, anisotropy=anisotropy)
    gamma, distance = config.anisotropy.build(dim), distance_of(config)
    scale = (0.1 / ConvexHull(gamma.wulff_points(2048).T).volume) ** (1 / dim)
    normals = gamma.normals(37)
    # The point with normal n is γ′(n), and outside a convex body distance runs along normals.
    for away in (0, 0.05):
        x = 0.5 + scale * gamma.gradient(normals) + away * normals
        assert distance(x) == pytest.approx(-away, abs=1.5e-3)
    if dim == 2:
        assert volume_of(config) == pytest.approx(0.1, rel=2e-3)


def test_new_shapes_unite_with_old_ones():
    ball = {"kind": "ball", "center": [0.5, 0.7], "radius": 0.2}
    config = start_config([ball, {"kind": "level_set", "formula": "0.2 - y"}], 2)
    assert volume_of(config) == pytest.approx(0.2 + np.pi * 0.04, rel=1e-3)


def test_a_level_set_wraps_through_a_periodic_side_or_is_warned_of():
    def periodic(formula):
        shapes = [{"kind": "level_set", "formula": formula}]
        return start_config(shapes, 2, domain={"periodic": ["x"]})

    disc = periodic("0.2 - hypot(x[0] - 0.95, x[1] - 0.5)")
    assert volume_of(disc) == pytest.approx(np.pi * 0.2**2, rel=1e-3)
    assert not config_warnings(disc)
    assert "periodic" in " ".join(config_warnings(periodic("0.3 + 0.2x - y")))
