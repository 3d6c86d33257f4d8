"""Periodic boxes from the config to the pictures."""

import numpy as np
import pytest
from run_folders import CONFIG, assert_same_run, table

import anisophase
from anisophase.base.errors import InputError
from anisophase.checks.start import shape_warnings
from anisophase.shapes import Ball
from anisophase.viz.view import find_mirrors

BOX = {"lower": [0, 0], "upper": [1, 1]}
SHAPE = {"kind": "ellipsoid", "center": [0.95, 0.1], "radii": [0.3, 0.18]}
PERIODIC = CONFIG | {"domain": BOX | {"periodic": ["x", "y"]}, "initial": {"shapes": [SHAPE]}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("periodic") / "run"
    anisophase.run(PERIODIC, folder)
    return folder


def test_a_frame_fills_the_box_with_no_cell_stretched_across_it(folder):
    grid = anisophase.load(folder)[-1]
    areas = grid.compute_cell_sizes()["Area"]
    assert grid.bounds[:4] == (0, 1, 0, 1) and areas.sum() == pytest.approx(1, rel=1e-12)
    assert areas.max() <= 0.25**2 / 2 * (1 + 1e-12)
    lower, upper = (grid["u"][grid.points[:, 0] == x] for x in (0, 1))
    assert np.array_equal(lower, upper) and np.ptp(lower) == 2


def test_a_resumed_run_is_the_same(folder, tmp_path):
    anisophase.run(PERIODIC | {"time": {"step": 1e-4, "end": 6e-4}}, tmp_path / "run")
    anisophase.run(PERIODIC, tmp_path / "run", resume=True)
    assert_same_run(tmp_path / "run", folder)


@pytest.mark.parametrize(("coarse", "fine"), [(4, 32), (8, 64)])
def test_a_start_from_a_frame_has_its_crystal(folder, coarse, fine):
    start = {"initial": {"from_run": {"folder": folder}}, "mesh": {"coarse": coarse, "fine": fine}}
    with anisophase.Simulation(PERIODIC | start) as simulation:
        record, last = simulation.record, table(folder)[-1]
    assert record.crystals == 1
    assert (record.volume, record.mass) == pytest.approx((last["volume"], last["mass"]), rel=1e-9)


def test_any_shape_wraps():
    class Pair:
        """Lopsided, so that the copy nearest to its middle need not be the nearest."""

        def signed_distance(self, x):
            balls = Ball((0.98, 0.5), 0.1), Ball((0.5, -0.3), 0.05)
            return np.maximum(*(ball.signed_distance(x) for ball in balls))

    shape = anisophase.load_config(PERIODIC).domain.wrapped(Pair())
    x = np.array([[0.02, 0.5], [0.5, 0.72], [3.02, -1.5]]).T
    assert shape.signed_distance(x) == pytest.approx([0.06, 0.03, 0.06])


def test_shape_warnings_know_the_seam():
    def warnings(shape):
        config = anisophase.load_config(PERIODIC | {"initial": {"shapes": [shape]}})
        return " ".join(shape_warnings(config))

    assert not warnings({"kind": "ball", "center": [1.5, 0.5], "radius": 0.2})
    assert not warnings({"kind": "box", "center": [0.5, 0.5], "size": [1, 0.3]})
    assert "its ends may have" in warnings(
        {"kind": "box", "center": [0.5, 0.5], "size": [0.998, 0.3]}
    )


@pytest.mark.parametrize(
    ("domain", "sections", "message"),
    [
        ({"periodic": ["z"]}, {}, "domain.periodic: a 2d domain has no axis z"),
        ({"periodic": True}, {}, "domain.periodic: .* names no axes"),
        ({"periodic": ["x-"]}, {}, r"domain.periodic: .* Use x, y or z"),
        ({"periodic": "x", "wedge": True}, {}, "domain.periodic: a domain.wedge"),
        ({"periodic": "x"}, {"mesh": {"coarse": 2, "fine": 32}}, "mesh.coarse: .* Use 4"),
        ({"periodic": "x"}, {"boundary": {"w": {"x+": -1}}}, "periodic in x. Use y- or y+"),
        ({"periodic": "x, y"}, {"boundary": {"w": -1}}, "boundary: domain.periodic leaves no"),
        ({"periodic": "x y"}, {"stop": {"boundary_gap": 0.1}}, "stop.boundary_gap: .* leaves none"),
    ],
)
def test_what_cannot_work_is_refused(domain, sections, message):
    with pytest.raises(InputError, match=message):
        anisophase.load_config(PERIODIC | {"domain": BOX | domain} | sections)


def test_a_seam_is_no_mirror():
    config = anisophase.load_config(PERIODIC | {"domain": BOX | {"periodic": ["x"]}})
    assert [plane.axis for plane in find_mirrors(config, "auto")] == [1]
    with pytest.raises(InputError, match="periodic in x"):
        find_mirrors(config, "x-")


def test_only_walls_stop_a_run():
    disc = {"kind": "ball", "center": [0.25, 0.5], "radius": 0.2}
    config = PERIODIC | {"initial": {"shapes": [disc]}, "stop": {"boundary_gap": 0.1}}
    for axis, reason in [("x", None), ("y", "boundary_gap")]:
        with anisophase.Simulation(config | {"domain": BOX | {"periodic": [axis]}}) as simulation:
            assert simulation.stop_reason == reason
