"""A ball of which one sector was computed is whole again in exports, slices and pictures."""

import runpy
from pathlib import Path

import meshio
import numpy as np
import pytest
import pyvista
from PIL import Image

import anisophase
from anisophase.base.errors import InputError
from anisophase.viz.ice import ice_colours
from anisophase.viz.mirrors import Fan, Plane
from anisophase.viz.scene import Scene
from anisophase.viz.view import View, find_camera, find_mirrors, find_section

ROOT = Path(__file__).parents[2]
RADIUS = 6


def sector_config(folder, degrees, **sections):
    mesh = runpy.run_path(str(ROOT / "scripts/sector_mesh.py"))["sector"](2, 2, 5)
    mesh.points[:, 1] *= np.tan(np.radians(degrees)) / np.tan(np.pi / 6)
    meshio.gmsh.write(folder / "sector.msh", mesh, fmt_version="2.2", binary=False)
    return {
        "domain": {"file": str(folder / "sector.msh")},
        "mesh": {"levels": 3},
        "model": {"equation": "cahn_hilliard", "epsilon": 1},
        "initial": {"shapes": [{"kind": "ball", "center": [0, 0, 0], "radius": RADIUS}]},
        "time": {"step": 1e-3, "end": 1e-3},
        **sections,
    }


@pytest.fixture(scope="module", params=[30, 60])
def run(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sector")
    anisophase.run(sector_config(folder, request.param), folder / "run", quiet=True)
    return anisophase.load(folder / "run")


def test_export_is_one_closed_ball_that_faces_outwards(run, command, tmp_path):
    command("export", run.folder, "--mirror", "--out", "ball.vtp")
    surface = pyvista.read(tmp_path / "ball.vtp")
    assert surface.n_open_edges == 0
    signed_volume = np.linalg.det(surface.points[surface.regular_faces]).sum() / 6
    assert signed_volume == pytest.approx(4 / 3 * np.pi * RADIUS**3, rel=0.02)


@pytest.mark.parametrize(("section", "offset"), [("z", 0), ("x", 0), ("y", 0), ("x=-4", 4)])
def test_every_slice_is_a_whole_disc(run, section, offset):
    mirrors = find_mirrors(run.config, "auto")
    plane = find_section(run.config, section, mirrors)
    with Scene(run, [0], View(mirrors=mirrors, section=plane, contour=False, size=200)) as scene:
        picture = np.asarray(scene.draw(0), dtype=int)
        area = (picture[..., 2] - picture[..., 0] > 53).sum() * scene.pixel**2
    assert area == pytest.approx(np.pi * (RADIUS**2 - offset**2), rel=0.03)


def test_only_a_sector_that_tiles_and_has_no_fixed_side_is_a_fan(tmp_path):
    def mirrors(degrees, **sections):
        config = anisophase.load_config(sector_config(tmp_path, degrees, **sections))
        return find_mirrors(config, "auto")

    assert mirrors(30, boundary={"w": -1, "sides": ["x+"]}) == (Fan(6), Plane(1, 0), Plane(2, 0))
    assert Fan(6) not in mirrors(31)
    assert Fan(6) not in mirrors(30, boundary={"w": -1, "sides": ["y-"]})


def test_ice_is_opaque_on_a_cubes_edges_and_clear_on_its_faces():
    cube = pyvista.Box(level=39, quads=False).clean()
    opacity = ice_colours(cube, np.eye(3)[:2])[:, 3]
    x, y, z = np.abs(cube.points.T)
    np.testing.assert_allclose(opacity[(x == 1) & (z == 1)], 1)
    assert opacity[(z == 1) & (np.maximum(x, y) < 0.5)].max() < 0.6


def test_camera_looks_from_where_it_is_told(ball):
    run = anisophase.load(ball(3, lower=0))
    mirrors = find_mirrors(run.config, "x-,z-")  # half a ball, which is thin along y

    def aspect(*angles):
        view = View(mirrors=mirrors, crop=True, ice=True, size=100, camera=angles)
        with Scene(run, [0], view) as scene:
            is_lit = np.asarray(scene.draw(0))[..., 2] > 70
        return is_lit.any(axis=0).sum() / is_lit.any(axis=1).sum()

    assert [aspect(0, 0), aspect(90, 0), aspect(90, 90)] == pytest.approx([0.5, 1, 2], rel=0.08)
    with pytest.raises(InputError, match="from -90 to 90"):
        find_camera(run.config, (0, float("nan")))
    with pytest.raises(InputError, match="only the surface"):
        Scene(run, [0], View(ice=True, field="w"))


def test_render_takes_the_camera_and_the_ice(ball, command, tmp_path):
    out = tmp_path / "ice.png"
    options = ["--mirror", "x-,z-", "--crop", "--time", 0, "--size", 100, "--out", out]
    command("render", ball(3, lower=0), *options, "--ice", "--camera", 90, 90)
    red, _, blue = np.asarray(Image.open(out), dtype=int).T
    is_ice = blue - red > 50
    assert np.count_nonzero((blue > red) & (blue < 70)) > 500  # its dark ground
    # Half a ball from above. Its white rim does not count, so it measures under 2 to 1.
    assert 1.6 < is_ice.any(axis=1).sum() / is_ice.any(axis=0).sum() < 2.1
