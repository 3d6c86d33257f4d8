"""Pictures, measured in pixels against the balls that they show."""

import sys

import imageio_ffmpeg
import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image

import anisophase
from anisophase.viz.scene import Scene
from anisophase.viz.view import View, find_mirrors, find_section


def pictures(folder, indices, *, mirror=None, section=None, **options):
    run = anisophase.load(folder)
    mirrors = find_mirrors(run.config, mirror)
    plane = find_section(run.config, section, mirrors)
    with Scene(run, indices, View(mirrors=mirrors, section=plane, size=200, **options)) as scene:
        return [np.asarray(scene.draw(index), dtype=int) for index in indices]


def crystal(picture):
    """The pixels that are nearer the crystal's blue than the melt's cream."""
    return picture[..., 2] - picture[..., 0] > 53


@pytest.mark.parametrize(("lower", "mirror", "inside"), [(-0.5, None, 1), (0, "auto", -1)])
def test_crystal_covers_its_share_of_the_box(ball, lower, mirror, inside):
    images = pictures(ball(lower=lower, inside=inside), [0, 2, 3], mirror=mirror, contour=False)
    shares = [crystal(image).mean() for image in images]
    assert shares == pytest.approx(np.pi * np.array([0.4, 0.2, 0]) ** 2, rel=0.02)


def test_x_points_right_and_y_up(ball):
    (image,) = pictures(ball(lower=0), [0], mirror="x+")
    assert image.shape[:2] == (100, 200)
    assert crystal(image)[[-1, -1, -1, 0], [0, 100, -1, 0]].tolist() == [True, False, True, False]


@pytest.mark.parametrize(("dim", "lower", "mirror"), [(2, -0.5, None), (3, 0, "auto")])
def test_crop_fits_the_largest_crystal_and_stays_fixed(ball, dim, lower, mirror):
    folder = ball(dim, lower=lower)
    images = pictures(folder, [1, 2, 3], mirror=mirror, crop=True, contour=False)
    large, small, vanished = (crystal(image).any(axis=0).mean() for image in images)
    assert 0.75 < large < 0.95
    assert small / large == pytest.approx(0.2 / 0.3, rel=0.03)
    assert vanished == 0


def test_colour_range_is_shared_by_the_frames(ball):
    early, _ = pictures(ball(), [1, 2], field="w")
    # At t = 1 and x = ±1/2, w = ±1/2 lies a quarter of the way in from the range ±1 of t = 2.
    expected = 255 * colormaps["viridis"]([0.25, 0.75])[:, :3]
    np.testing.assert_allclose(early[5, [0, -1]], expected, atol=4)


@pytest.mark.parametrize(("dim", "section"), [(2, None), (3, "z")])
def test_a_vector_is_drawn_by_its_length(ball, dim, section):
    (image,) = pictures(ball(dim, has_vector=True), [1], field="d", section=section, contour=False)
    # The length is greatest in the corners, and √2 times less in the middle of a side.
    expected = 255 * colormaps["viridis"]([1.0, 0.5**0.5])[:, :3]
    np.testing.assert_allclose(image[0, [0, 100]], expected, atol=6)


@pytest.mark.parametrize(("section", "height"), [("z", 0), ("y=-0.25", 0.25), ("x=0.5", 0.5)])
def test_slice_of_a_ball_is_a_disc(ball, section, height):
    (image,) = pictures(ball(3, lower=0), [0], mirror="auto", section=section, contour=False)
    assert crystal(image).mean() == pytest.approx(np.pi * max(0.4**2 - height**2, 0), rel=0.02)


def test_contour_and_mesh_lie_where_they_should(ball):
    folder = ball()
    (plain,), (outlined,) = (pictures(folder, [1], contour=flag) for flag in (False, True))
    changed = np.argwhere(np.abs(outlined - plain).max(axis=2) > 40)
    assert len(changed) > 300
    np.testing.assert_allclose(np.hypot(*(changed - 99.5).T) / 200, 0.3, atol=0.01)
    (meshed,) = pictures(folder, [1], contour=False, mesh=True)
    darkening = (plain - meshed)[:, 10:190].mean(axis=(0, 2))
    assert 180 / np.abs(np.fft.rfft(darkening))[1:].argmax() == pytest.approx(200 / 48, rel=0.05)


def test_nested_picture_has_a_ring_for_each_frame(ball):
    with Scene(anisophase.load(ball()), range(4), View(size=200)) as scene:
        ray = np.asarray(scene.draw_nested(), dtype=int)[100, 100:].sum(axis=1) > 200
    starts = np.flatnonzero(ray[1:] & ~ray[:-1]) + 2
    assert starts / 200 == pytest.approx([0.2, 0.3, 0.4], abs=0.01)


def test_files_hold_the_chosen_frames(ball, command):
    folder = ball(name="-é & $x%d")
    command("render", folder, "--size", 101, "--time", 0.9, 2, "--mesh")
    command("render", folder, "--size", 101, "--nested")
    for name in ("film.gif", "film.MP4"):
        assert name in command("render", folder, "--size", 101, "--out", folder / "pictures" / name)
    names = sorted(path.name for path in (folder / "pictures").iterdir())
    assert names == ["film.MP4", "film.gif", "nested.png", "u_000001.png", "u_000002.png"]
    with Image.open(folder / "pictures/film.gif") as film:
        assert film.n_frames == 4
    assert imageio_ffmpeg.count_frames_and_secs(folder / "pictures/film.MP4")[0] == 4


@pytest.mark.parametrize(
    ("dim", "words", "message"),
    [
        (2, "render nowhere", "not a run folder"),
        (2, "render ball --time 9", "from 0 to 3"),
        (2, "render ball --time nan", "from 0 to 3"),
        (2, "render ball --out ball/config.yaml", "must end in .png"),
        (2, "render ball --out ball", "is a folder"),
        (2, "render ball --mirror", "name the sides"),
        (2, "render ball --mirror z-", "Use x-, x+, y-, y+"),
        (2, "render ball --mirror x-,x+", "twice"),
        (2, "render ball --slice z", "is 2d"),
        (2, "render ball --size 0", "from 64 to 4096"),
        (2, "render ball --nested --mesh", "only contours"),
        (2, "export ball --out a.stl", "Use .vtp"),
        (3, "render ball --nested", "--slice z"),
        (3, "render ball --slice z=7", "from -0.5 to 0.5"),
        (3, "render ball --slice z=0,1", "z=0.1"),
    ],
)
def test_bad_request_names_the_remedy_and_writes_nothing(ball, command, dim, words, message):
    parent = ball(dim).parent
    before = sorted(parent.rglob("*"))
    assert message in command(*words.split(), code=2)
    assert sorted(parent.rglob("*")) == before


def test_request_must_fit_the_physics(ball, command):
    folder = ball(name="a", overrides=["model.equation=allen_cahn"])
    assert "no w" in command("render", folder, "--field", "w", code=2)
    folder = ball(name="b", lower=0, overrides=["boundary={w: -1, sides: [x-]}"])
    assert "no mirror" in command("render", folder, "--mirror", "x-", code=2)


def test_unwritable_place_is_reported(ball, command):
    assert "Cannot write" in command("render", ball(), "--out", "ball/run.json/a.png", code=1)


@pytest.mark.skipif(sys.platform != "linux", reason="hides libraries from Linux's loader")
def test_missing_opengl_names_the_package(ball, mpirun, monkeypatch, tmp_path):
    for library in ("EGL.so", "EGL.so.1", "OSMesa.so", "OSMesa.so.6", "OSMesa.so.8"):
        (tmp_path / f"lib{library}").touch()
    monkeypatch.setenv("LD_LIBRARY_PATH", str(tmp_path), prepend=":")
    # conda-forge's VTK finds its libraries by their paths, so take their drivers away too.
    monkeypatch.setenv("__EGL_VENDOR_LIBRARY_FILENAMES", str(tmp_path / "none.json"))
    monkeypatch.delenv("DISPLAY", raising=False)
    folder = ball()
    for name, code in (("render", 1), ("report", 0)):
        result = mpirun(None, "-m", "anisophase", name, folder)
        assert result.returncode == code, result.stderr
        assert "apt install libosmesa6" in result.stderr
    assert "The energy law holds" in (folder / "report.html").read_text()
