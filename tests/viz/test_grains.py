"""Pictures colour grains by their orientations."""

import colorsys

import numpy as np
import pytest
from grain_cases import APART, with_shapes

import anisophase
from anisophase.viz.grains import GrainColours
from anisophase.viz.scene import Scene
from anisophase.viz.view import View, find_section


def run_of(folder, dim, *orientations):
    centres = [[x, 0, 0][:dim] for x in np.linspace(-0.33, 0.33, len(orientations)).tolist()]
    balls = [
        {"kind": "ball", "center": centre, "radius": 0.14, "orientation": orientation}
        for centre, orientation in zip(centres, orientations, strict=True)
    ]
    keys = {
        "domain": {"lower": [-0.5] * dim, "upper": [0.5] * dim},
        "mesh": {"coarse": 4, "fine": 64 if dim == 2 else 32},
        "anisotropy": {"kind": "cube", "delta": 0.1},
        "time": {"step": 1e-6, "end": 1e-6},
    }
    anisophase.run(with_shapes(APART, *balls) | keys, folder, quiet=True)
    return anisophase.load(folder)


def middles(run, view):
    with Scene(run, [1], view) as scene:
        return np.array(scene.draw(1))[50, [17, 50, 83]] / 255, scene.colours


def test_hue_is_the_angle_up_to_the_symmetry(tmp_path):
    run = run_of(tmp_path, 2, 10, 100, 55)
    assert 'Name="grain"' in (tmp_path / "solution.xdmf").read_text()
    assert set(run[0]["grain"]) == {0, 1, 2, 3}
    assert set(run.sample_line([-0.5, 0.01], [0.5, 0.01])["grain"]) <= {0, 1, 2, 3}
    (first, second, third), scale = middles(run, View(size=100))
    assert first == pytest.approx(second, abs=0.01)
    assert first == pytest.approx(scale.to_rgba(10)[:3], abs=0.02) and scale.get_clim() == (0, 90)
    hues = [colorsys.rgb_to_hsv(*colour)[0] for colour in (first, third)]
    assert abs(np.diff(hues)[0]) == pytest.approx(0.5, abs=0.02)


def test_cubic_grains_have_the_usual_key_for_z(tmp_path):
    eulers = [[30, 90, 0], [0, 45, 0], [70, 54.7356, 45]]  # z along ⟨001⟩, ⟨101⟩ and ⟨111⟩
    run = run_of(tmp_path, 3, *({"euler": each} for each in eulers))
    expected = 0.25 + 0.7 * np.eye(3)
    assert GrainColours.of_run(run).of(np.array([1, 2, 3])) == pytest.approx(expected, abs=0.01)
    colours, scale = middles(run, View(size=100, section=find_section(run.config, "z", ())))
    assert colours == pytest.approx(expected, abs=0.03) and scale is None
