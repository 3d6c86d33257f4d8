"""A union of shapes is one body, and the order of its shapes decides nothing."""

from itertools import pairwise

import numpy as np
import pytest
import pyvista
from materials import FILM
from PIL import Image
from starts import distance_of, start_config, start_settings

import anisophase
from anisophase.checks.warnings import config_warnings
from anisophase.geometry.placing import placed


def box(lower, upper, **keys):
    center, size = np.add(lower, upper) / 2, np.subtract(upper, lower)
    return {"kind": "box", "center": center.tolist(), "size": size.tolist(), **keys}


def level_set(formula):
    return {"kind": "level_set", "formula": formula}


def grid(dim, count):
    return np.indices((count + 1,) * dim).reshape(dim, -1) / count


def error_in_the_band(config, exact):
    """The largest error of the distance at the fine nodes, in cells, as far as u shows it."""
    points, width = grid(config.dim, config.mesh.fine), 2 * config.model.epsilon
    found, expected = (np.clip(f(points), -width, width) for f in (distance_of(config), exact))
    return np.abs(found - expected).max() / config.fine_spacing


LEFT, RIGHT = box([-1, -1], [0.5, 0.4]), box([0.5, -1], [2, 0.4])
SLABS = {
    "boxes": [LEFT, RIGHT],
    "overlapping boxes": [LEFT, box([0.49, -1], [2, 0.4])],
    "a rounded seam": [LEFT, box([0.5 + 1e-7, -1], [2, 0.4])],
    "layers": [box([-1, -1], [2, 0.375]), box([-1, 0.375], [2, 0.4])],
    "four that meet at a node": [
        box([x, y], [x + 1.5, top]) for x in (-1, 0.5) for y, top in ((-1, 0.25), (0.25, 0.4))
    ],
    "a ball in its hole": [
        {"kind": "ball", "center": [0.5, 0.125], "radius": 0.125},
        level_set("min(0.4 - y, hypot(x - 0.5, y - 0.125) - 0.125)"),
    ],
    "level sets": [level_set(f"min(0.4 - y, {sign}(x - 0.3 - y))") for sign in "+-"],
    "a box and a level set": [LEFT, level_set("min(0.4 - y, x - 0.5)")],
    "many": [box([n / 12 - 0.25, -1], [(n + 1) / 12 - 0.25, 0.4]) for n in range(18)],
}


@pytest.mark.parametrize("name", SLABS)
def test_slab_of_any_pieces_has_the_distance_of_a_plane(name):
    assert error_in_the_band(start_config(SLABS[name], 2), lambda x: 0.4 - x[1]) < 0.01


def test_image_and_box_join(tmp_path):
    pixels = np.zeros((10, 10), dtype=np.uint8)
    pixels[6:] = 255
    Image.fromarray(pixels).save(tmp_path / "half.png")
    image = {"kind": "image", "file": tmp_path / "half.png", "lower": [0.5, 0], "upper": [1, 1]}
    assert error_in_the_band(start_config([LEFT, image], 2), lambda x: 0.4 - x[1]) < 0.01


def test_surface_and_box_join_in_3d(tmp_path):
    pyvista.Box((0.5, 2, -1, 2, -1, 0.4)).triangulate().save(tmp_path / "half.stl")
    shapes = [box([-1] * 3, [0.5, 2, 0.4]), {"kind": "surface", "file": tmp_path / "half.stl"}]
    config = start_config(shapes, 3, mesh={"fine": 16})
    assert error_in_the_band(config, lambda x: 0.4 - x[2]) < 0.01


@pytest.mark.parametrize("ends", [(0, 1), (0.3, 1.3), (-0.01, 1.01), (0, 0.25, 1)])
def test_layer_as_long_as_the_period_has_no_ends(ends):
    shapes = [box([a, -1], [b, 0.4]) for a, b in pairwise(ends)]
    config = start_config(shapes, 2, domain={"periodic": "x"})
    assert error_in_the_band(config, lambda x: 0.4 - x[1]) < 0.01
    assert not config_warnings(config)


def test_overlapping_discs_have_the_distance_to_their_outline():
    centres, angles = np.array([0.3, 0.68]), np.linspace(0, 2 * np.pi, 4000)
    circles = [c + 0.5j + 0.2 * np.exp(1j * angles) for c in centres]
    outline = np.concatenate(
        [circles[0][circles[0].real <= 0.49], circles[1][circles[1].real >= 0.49]]
    )

    def exact(x):
        z = x[0] + 1j * x[1]
        distance = 0.2 - np.abs(z[:, None] - centres - 0.5j).min(axis=1)
        is_near = (distance > 0) & (abs(x[0] - 0.49) < 0.1)
        distance[is_near] = np.abs(z[is_near, None] - outline).min(axis=1)
        return distance

    discs = [{"kind": "ball", "center": [c, 0.5], "radius": 0.2} for c in centres.tolist()]
    # The grid of the tracing is four times as fine as the mesh, and rounds the two sharp notches.
    assert error_in_the_band(start_config(discs, 2), exact) < 0.25


@pytest.mark.parametrize(
    "other",
    [box([0.501, -1], [2, 0.4]), {"kind": "ball", "center": [0.75, 0.25], "radius": 0.25}],
    ids=["a gap", "one point"],
)
def test_shapes_that_share_no_face_keep_their_own_distances_to_the_last_bit(other):
    config = start_config([LEFT, other], 2)
    own = [placed(config, index).signed_distance(grid(2, 128)) for index in (0, 1)]
    assert np.array_equal(distance_of(config)(grid(2, 128)), np.maximum(*own))


def test_flat_bicrystal_grows_no_groove_and_says_why(tmp_path):
    shapes = [box([x, -8e-6], [x + 12e-6, 4e-6], orientation=x * 1e6) for x in (-8e-6, 4e-6)]
    config = anisophase.load_config(FILM | {"initial": {"shapes": shapes}})
    assert any("grains touch at the start" in text for text in config_warnings(config))
    result = anisophase.run(config, tmp_path, quiet=True)
    run = anisophase.load(tmp_path)
    assert np.ptp(run.level_set(-1).points[:, 1]) < 1e-3 * config.fine_spacing
    assert run.diagnostics["area"] == pytest.approx(8e-6, rel=1e-6)
    assert sum("no groove forms" in text for text in run.warnings) == 1
    assert set(run.diagnostics["crystals"]) == {1}
    assert result.error_estimate is None and "Nothing that it measures" in run.error_notes[0]


def competing(shapes):
    """The energies of a faceted front of several grains, and their last volumes by orientation."""
    settings = start_settings(
        shapes,
        2,
        domain={"periodic": "x"},
        mesh={"fine": 64},
        model={"driving_force": 20},
        anisotropy={"kind": "cube", "delta": 0.3},
        time={"step": 5e-4, "end": 1e-2},
    )
    with anisophase.Simulation(settings) as simulation:
        first = {grain.orientation: grain.volume for grain in simulation.grains()}
        energies = [simulation.step().energy for _ in range(20)]
        return first, energies, {grain.orientation: grain.volume for grain in simulation.grains()}


@pytest.mark.parametrize("overlap", [0, 0.05])
def test_order_of_the_shapes_changes_no_grain(overlap):
    shapes = [box([x, -1], [x + 0.5 + overlap, 0.25], orientation=50 * x) for x in (0, 0.5)]
    found = competing(shapes)
    assert found == competing(shapes[::-1])
    if not overlap:
        assert list(found[0].values()) == pytest.approx([0.125, 0.125], rel=1e-9)


def test_numbering_of_the_labels_changes_no_grain(tmp_path):
    found = []
    for labels in ((1, 2, 3), (3, 1, 2)):
        Image.fromarray(np.array([[0] * 3] * 3 + [labels], np.uint8)).save(tmp_path / "labels.png")
        rows = [f"{label},{angle}\n" for label, angle in zip(labels, (0, 25, 40), strict=True)]
        (tmp_path / "angles.csv").write_text("".join(["label,orientation\n", *rows]))
        image = {"file": tmp_path / "labels.png", "orientations": tmp_path / "angles.csv"}
        found.append(competing([{"kind": "image", "labels": True, **image}]))
    assert found[0] == found[1]
