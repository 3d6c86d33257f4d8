"""Measured and drawn starts as users meet them: warnings, pictures and first meshes."""

import numpy as np
import pytest
from mesh_files import write_gmsh
from PIL import Image
from starts import distance_of, start_config, start_settings

import anisophase
from anisophase.checks.warnings import config_warnings
from anisophase.cli import main
from anisophase.config import dump_config
from anisophase.materials.loading import load_config
from anisophase.shapes import Ball, profile

FILM = {"kind": "box", "center": [0.5, 0.1], "size": [0.5, 0.2]}


def warnings_of(*shapes, **sections):
    found = config_warnings(start_config(list(shapes), 2, **sections))
    return "\n".join(text for text in found if text.startswith("initial"))


def on_steps(path, shapes):
    """The unit square without its lower right quarter."""
    points = np.array([[x, y] for y in (0, 0.5, 1) for x in (0, 0.5, 1)])[[0, 1, 3, 4, 5, 6, 7, 8]]
    cells = np.array([[0, 1, 3], [0, 3, 2], [2, 3, 6], [2, 6, 5], [3, 4, 7], [3, 7, 6]])
    write_gmsh(path, points, cells)
    return load_config(
        start_settings(shapes, 2) | {"domain": {"file": path}, "mesh": {"levels": 6}}
    )


@pytest.mark.parametrize("potential", ["obstacle", "quartic"])
def test_first_mesh_holds_the_profile_of_a_level_set(potential):
    disc = {"kind": "level_set", "formula": "(0.04 - (x-0.4)^2 - (y-0.55)^2)^3"}
    config = start_config([disc], 2, model={"potential": potential})
    ball = {"kind": "ball", "center": [0.4, 0.55], "radius": 0.2}
    with (
        anisophase.Simulation(config) as traced,
        anisophase.Simulation(start_config([ball], 2, model={"potential": potential})) as exact,
    ):
        frame = traced.frame()
        distance = Ball((0.4, 0.55), 0.2).signed_distance(frame.points[:, :2].T)
        expected = profile(distance, config.model.epsilon, potential)
        assert frame.fields["u"] == pytest.approx(expected, abs=2e-3)
        assert traced.record.energy == pytest.approx(exact.record.energy, rel=1e-4)


def test_box_with_a_face_on_a_wall_is_warned_of(tmp_path):
    assert "face y- lies on the domain's edge" in warnings_of(FILM)
    assert not warnings_of(FILM | {"center": [0.5, 0.05], "size": [0.5, 0.3]})
    assert not warnings_of(FILM, domain={"periodic": ["y"]})
    on_the_step = FILM | {"center": [0.75, 0.6], "size": [0.3, 0.2]}
    assert "face y- lies" in "".join(config_warnings(on_steps(tmp_path / "l.msh", [on_the_step])))


def test_picture_has_no_interface_on_an_inner_wall_of_a_mesh(tmp_path):
    Image.fromarray(np.array([[0, 0], [255, 255]], dtype=np.uint8)).save(tmp_path / "film.png")
    film = {"kind": "image", "file": tmp_path / "film.png", "lower": [0.6, 0.5], "upper": [1, 0.6]}
    x = np.array([[0.8, 1], [0.5, 0.5]])
    assert distance_of(on_steps(tmp_path / "l.msh", [film]))(x) == pytest.approx(0.05, abs=1e-4)


def test_shapes_that_miss_their_aim_are_warned_of(tmp_path):
    assert "none of it is found" in warnings_of({"kind": "level_set", "formula": "-1 - x"})
    assert "cover the whole domain" in warnings_of({"kind": "level_set", "formula": "1 + x"})
    assert "dissolves" in warnings_of({"kind": "level_set", "formula": "0.002 - abs(x - 0.3)"})
    assert not warnings_of({"kind": "level_set", "formula": "0.1 - abs(x - 0.3)"})
    assert "outside the domain" in warnings_of({"kind": "wulff", "center": [3, 0], "volume": 0.1})
    Image.fromarray(np.eye(4, 8, dtype=bool)).save(tmp_path / "wide.png")
    assert "stretched" in warnings_of({"kind": "image", "file": tmp_path / "wide.png"})


@pytest.mark.parametrize(
    "initial",
    [
        {"shapes": [{"kind": "level_set", "formula": "y - 0.5"}], "inside": -1},
        {"formula": "2*y - 1"},
    ],
)
def test_check_draws_the_crystal_at_the_top(tmp_path, initial):
    config = load_config(start_settings([], 2) | {"initial": initial})
    (tmp_path / "a.yaml").write_text(dump_config(config))
    assert main(["check", str(tmp_path / "a.yaml"), "--draw", str(tmp_path / "a.png")]) == 0
    with Image.open(tmp_path / "a.png") as picture:
        red = np.asarray(picture.convert("RGB"))[:, picture.width // 2, 0]
    assert red[len(red) // 8] < 140 and red[len(red) * 4 // 5] > 210  # blue above cream
