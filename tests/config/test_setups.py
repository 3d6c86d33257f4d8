"""Set-ups that cannot be what was meant get a warning, and their sound neighbours get none."""

import meshio
import numpy as np
import pytest

import anisophase
from anisophase.checks.summary import describe
from anisophase.checks.warnings import config_warnings
from anisophase.materials.loading import load_config

MICRON = {
    "domain": {"lower": [0, 0], "upper": [2e-6, 2e-6]},
    "mesh": {"coarse": 8, "fine": 64},
    "model": {"equation": "allen_cahn", "epsilon": 5e-8},
    "initial": {"shapes": [{"kind": "ball", "center": [1.4e-6, 6e-7], "radius": 3e-7}]},
    "time": {"step": 1e-15, "end": 3e-15},
}
SHAPE = "initial.shapes[0]"


def warned(*overrides, config=MICRON):
    return [text.partition(":")[0] for text in config_warnings(load_config(config, overrides))]


def ball(x, y, radius):
    return f"initial.shapes=[{{kind: ball, center: [{x}, {y}], radius: {radius}}}]"


@pytest.mark.parametrize(
    ("overrides", "keys"),
    [
        ([], []),
        (["model.epsilon=null"], ["model.epsilon", SHAPE]),
        (["model.epsilon=5e-11"], ["mesh.fine"]),
        (["anisotropy={kind: matrices, matrices: [[[900, 0], [0, 900]]]}"], ["model.epsilon"]),
        ([ball(1e-6, 1e-6, 2.4e-8)], [SHAPE]),
        ([ball(1e-6, 1e-6, 6e-8)], []),
        ([ball(1, 1, 0.3)], [SHAPE]),
        (["measure={origin: [1, 1], directions: [[-1, -1]]}"], ["measure.origin"]),
        (["measure.directions=[[1, 0], [0, 1], [1, 1]]"], []),
        (["measure.directions=[[1, 0], [-1, 0]]"], ["measure.directions[1]"]),
        (["measure={origin: [-1e-6, 0], directions: [[1, 4]]}"], ["measure.directions[0]"]),
        (["stop.boundary_gap=2.9e-7"], []),
        (["stop.boundary_gap=3.1e-7"], ["stop.boundary_gap"]),
        (["stop.boundary_gap=1.5e-6", ball(0, 0, 3e-7)], []),
        (["time.step=1e-16"], []),
        (["time.step=1e-16", "output.every=2"], ["time"]),
        (["time.step=1e-16", "output.times=[2.9e-15]"], ["time"]),
        (["time.step=1e-16", "output.times=[3e-15, 1]"], []),
    ],
)
def test_clashing_scales(overrides, keys):
    assert warned(*overrides) == keys


@pytest.mark.parametrize(
    ("overrides", "keys"),
    [
        ([ball(1e-6, 1e-6, 1.42e-6)], ["initial.shapes"]),  # the corners are √2 µm away
        ([ball(1e-6, 1e-6, 1.38e-6)], []),
        (
            [
                ball(0, 1e-6, 1.5e-6).replace(
                    "}]", "}, {kind: ball, center: [2e-6, 1e-6], radius: 1.5e-6}]"
                )
            ],
            ["initial.shapes"],
        ),
        ([ball(1.015e-6, 1.015e-6, 1.5e-8)], [SHAPE]),  # amid four nodes
        (["domain.wedge=true"], []),
        (["domain.wedge=true", ball(6e-7, 1.4e-6, 5.6e-7)], [SHAPE]),  # the diagonal is 566 nm away
        (["domain.wedge=true", ball(6e-7, 1.4e-6, 6.2e-7)], []),
    ],
)
def test_shapes_are_warned_of_just_when_the_start_has_no_interface(overrides, keys):
    assert warned(*overrides) == keys
    with anisophase.Simulation(load_config(MICRON, overrides)) as simulation:
        assert (simulation.record.area == 0) == bool(keys)


@pytest.fixture
def frame_in_mm(tmp_path):
    """A square of side 30 with a hole of side 10 in its middle."""
    points = 10.0 * np.array([(x, y, 0) for y in range(4) for x in range(4)])
    corners = [4 * y + x for y in range(3) for x in range(3) if (x, y) != (1, 1)]
    cells = [[n, n + step, n + 5] for n in corners for step in (1, 4)]
    meshio.write_points_cells(tmp_path / "frame.xdmf", points, [("triangle", np.array(cells))])
    return MICRON | {
        "domain": {"file": tmp_path / "frame.xdmf"},
        "mesh": {"levels": 4},
        "model": {"equation": "allen_cahn", "epsilon": 1},
    }


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        (ball(15, 15, 4.9), "outside the domain"),
        (ball(15, 15, 5.1), "reaches only"),
        (ball(0.005, 0.005, 0.003), "units"),
        (ball(15, 15, 22), "cover the whole domain"),
        (ball(15, 15, 7), None),
    ],
)
def test_shapes_against_a_mesh_file(frame_in_mm, shape, words):
    found = config_warnings(load_config(frame_in_mm, [shape]))
    assert [words in text for text in found] == ([True] if words else [])


def test_a_box_far_from_the_origin_is_printed_with_its_size():
    far = MICRON | {"domain": {"lower": [1.5, 0, 0], "upper": [1.500002, 2e-6, 2e-6]}}
    far |= {"initial": {}}
    assert "(1.5, 1.500002) x (0, 2e-06)" in describe(load_config(far))
    assert warned(config=far) == ["domain"]


@pytest.mark.parametrize(
    ("overrides", "start"),
    [
        (["model.noise={amplitude: 0.01}"], "model.noise: adaptive time steps"),
        (["model.alpha=0.1"], "model.epsilon: the undercooling can tear"),
    ],
)
def test_a_dendrite_is_warned_of_noise_in_adaptive_steps_and_of_a_torn_band(overrides, start):
    assert not config_warnings(load_config("karma_rappel"))
    (warning,) = config_warnings(load_config("karma_rappel", overrides))
    assert warning.startswith(start)
