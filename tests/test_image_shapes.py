"""Images and stacks that Pillow, tifffile and VTK wrote, against the shapes drawn in them."""

from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image
from starts import distance_of, start_config, volume_of

from anisophase.checks.warnings import config_warnings
from anisophase.config import ConfigError
from anisophase.shapes import Ball

DISC = Ball((0.37, 0.68), 0.21)  # off every axis of symmetry
PIXELS = 64
TIFFS = Path(__file__).parent / "data" / "tiff"  # COVER, as tifffile wrote it with zlib


def coverage(shape=DISC, pixels=PIXELS, dim=2, samples=8):
    """The share of each pixel that is inside, with rows that run downwards."""
    count = pixels * samples
    x = (np.indices((count,) * dim).reshape(dim, -1) + 0.5) / count
    inside = (shape.signed_distance(x) > 0).reshape((pixels, samples) * dim)
    return np.flip(inside.mean(axis=tuple(range(1, 2 * dim, 2))).T, axis=-2)


COVER = coverage()


def levels(dark, bright, kind=np.uint8):
    cover = COVER[..., None] if np.ndim(dark) else COVER
    return Image.fromarray(np.round(dark + cover * np.subtract(bright, dark)).astype(kind))


def image(path, dim=2, sections=None, **keys):
    return start_config([{"kind": "image", "file": path, **keys}], dim, **sections or {})


def edge_error(config):
    """The largest distance of the disc's true edge from the start's, in pixels."""
    angles = np.linspace(0, 2 * np.pi, 200)
    edge = np.array(DISC.center)[:, None] + DISC.radius * np.array([np.cos(angles), np.sin(angles)])
    assert distance_of(config)(np.array(DISC.center)[:, None]) > 0
    return PIXELS * np.abs(distance_of(config)(edge)).max()


def hidden_background():
    """White that is transparent around a white disc."""
    return levels([255, 255, 255, 0], [255, 255, 255, 255])


@pytest.mark.parametrize(
    ("name", "picture", "options"),
    [
        ("grey.png", levels(0, 255), {}),
        ("dim.bmp", levels(20, 90), {}),
        ("16.png", levels(0, 65535, np.uint16), {}),
        ("12_in_16.tif", levels(300, 4000, np.uint16), {"compression": "tiff_lzw"}),
        ("big_endian.tif", levels(300, 4000, ">u2"), {}),
        ("signed.tif", levels(-1000, 2000, np.int32), {}),
        ("float.tif", Image.fromarray((1e-6 * COVER - 3e-6).astype(np.float32)), {}),
        ("colour.png", levels([0, 0, 120], [255, 200, 0]), {}),
        ("palette.gif", levels([0, 0, 120], [255, 200, 0]).quantize(), {}),
        ("cmyk.tif", levels(0, 255).convert("CMYK"), {}),
        ("photo.jpg", levels(30, 220), {"quality": 95}),
        ("alpha.png", hidden_background(), {}),
        ("palette_alpha.png", hidden_background().quantize(), {}),
    ],
)
def test_edge_lies_within_a_fraction_of_a_pixel(tmp_path, name, picture, options):
    picture.save(tmp_path / name, **options)
    config = image(tmp_path / name)
    assert edge_error(config) < 0.15
    assert volume_of(config) == pytest.approx(np.pi * DISC.radius**2, rel=3e-3)


@pytest.mark.parametrize("name", ["double", "int8", "uint32", "white_is_zero", "big_endian_float"])
def test_stored_tiffs(name):
    assert edge_error(image(TIFFS / f"{name}.tif")) < 0.15


GREY16 = np.round(300 + 3700 * COVER).astype(np.uint16)


@pytest.mark.parametrize(
    ("pixels", "options"),
    [
        (COVER > 0.5, {}),
        ((COVER > 0.5).astype(np.int64), {}),
        (np.dstack([COVER, COVER / 2, COVER]).astype(np.float32), {"photometric": "rgb"}),
        (np.array([GREY16] * 3), {"photometric": "rgb", "planarconfig": "separate"}),
        (65535 - GREY16, {"photometric": "miniswhite", "byteorder": ">"}),
        (GREY16, {"tile": (16, 16), "compression": "zstd", "bigtiff": True}),
        (GREY16[None, None], {"imagej": True, "metadata": {"axes": "TZYX"}}),
        (GREY16.T, {"ome": False, "metadata": {"axes": "XY"}}),
    ],
)
def test_tiffs_as_tifffile_writes_them(tmp_path, pixels, options):
    tifffile.imwrite(path := tmp_path / "disc.tif", pixels, **options)
    assert edge_error(image(path)) < 0.55


@pytest.mark.parametrize(("axes", "name"), [("TYX", "time"), ("CYX", "channel")])
def test_an_axis_that_is_not_space_is_refused_by_name(tmp_path, axes, name):
    pages = np.array([GREY16] * 3)
    tifffile.imwrite(path := tmp_path / "film.tif", pages, imagej=True, metadata={"axes": axes})
    with pytest.raises(ConfigError, match=f"axis {name}"):
        image(path, 3)
    assert image(path, 3, stack=True).initial.shapes[0].picture().values.shape == (64, 64, 3)
    with pytest.raises(ConfigError, match="channel"):
        image(TIFFS / "channels.tif")


def test_threshold_counts_in_the_files_own_values(tmp_path):
    ramp = np.tile((np.arange(50) + 0.5) * 80, (50, 1)).astype(np.uint16)  # 4000 x
    colours = np.dstack([ramp] * 3)
    tifffile.imwrite(tmp_path / "colour.tif", colours)
    (tmp_path / "colour.png").write_bytes(imagecodecs.png_encode(colours))
    (tmp_path / "12_bits.pgm").write_bytes(b"P5 50 50 4095\n" + ramp.astype(">u2").tobytes())
    for path in tmp_path.iterdir():
        assert volume_of(image(path, threshold=1000)) == pytest.approx(0.75, abs=1e-3), path.name


def test_every_label_is_a_crystal(tmp_path):
    discs = [Ball((x, y), 0.1) for x in (0.2, 0.5, 0.8) for y in (0.2, 0.5, 0.8)]
    labels = sum(n * (coverage(disc, 128, samples=1) > 0) for n, disc in enumerate(discs, start=1))
    tifffile.imwrite(path := tmp_path / "labels.tif", labels)
    assert volume_of(image(path)) == pytest.approx(9 * np.pi * 0.1**2, rel=6e-3)
    assert not config_warnings(image(path))


def test_a_small_seed_is_found_on_a_noisy_ground_and_noise_alone_is_named(tmp_path):
    noise = np.random.default_rng(0).normal(80, 8, (256, 256))
    seed = coverage(Ball((0.7, 0.6), 0.04), 256, samples=2)
    Image.fromarray((noise + 80 * seed).astype(np.uint8)).save(path := tmp_path / "seed.png")
    assert volume_of(image(path)) == pytest.approx(np.pi * 0.04**2, rel=6e-3)
    Image.fromarray(noise.astype(np.uint8)).save(path)
    assert "tones are not separated" in " ".join(config_warnings(image(path)))


def test_crop_cuts_off_a_data_bar(tmp_path):
    with_bar = np.vstack([GREY16, np.full((9, PIXELS), 4095, dtype=np.uint16)])
    Image.fromarray(with_bar).save(path := tmp_path / "micrograph.png")
    assert edge_error(image(path, crop={"bottom": 9})) < 0.15
    with pytest.raises(ConfigError, match="crop: the crop leaves nothing of 64 x 73"):
        image(path, crop={"left": 32, "right": 32})


def test_one_bit_image(tmp_path):
    Image.fromarray(COVER > 0.5).save(tmp_path / "fax.tif", compression="group4")
    assert edge_error(image(tmp_path / "fax.tif")) < 0.55


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif"])
@pytest.mark.parametrize(("orientation", "stored"), [(3, "ROTATE_180"), (6, "ROTATE_90")])
def test_exif_rotation_is_applied_once(tmp_path, suffix, orientation, stored):
    exif, path = Image.Exif(), tmp_path / f"turned.{suffix}"
    exif[0x0112] = orientation
    levels(0, 255).transpose(Image.Transpose[stored]).save(path, exif=exif)
    assert edge_error(image(path)) < 0.25


def test_invert_threshold_and_blur(tmp_path):
    levels(255, 0).save(path := tmp_path / "dark.png")
    assert edge_error(image(path, invert=True)) < 0.15
    ramp = np.tile((np.arange(50) + 0.5) * 80, (50, 1))  # the grey value is 4000 x
    Image.fromarray(ramp.astype(np.uint16)).save(path)
    assert volume_of(image(path, threshold=1234)) == pytest.approx(1 - 1234 / 4000, abs=1e-4)
    with pytest.raises(ConfigError, match=r"threshold: 0\.5 .* from 40 to 3960"):
        image(path, threshold=0.5)
    noisy = COVER + np.random.default_rng(0).normal(0, 0.25, COVER.shape)
    Image.fromarray(noisy.astype(np.float32)).save(path := tmp_path / "noisy.tif")
    assert edge_error(image(path, blur=1.5)) < 1


def test_hot_pixel_does_not_move_the_threshold(tmp_path):
    picture = levels(300, 4000, np.uint16)
    picture.putpixel((60, 60), 65535)
    picture.save(tmp_path / "hot.png")
    assert edge_error(image(tmp_path / "hot.png")) < 0.15


def test_dark_drawing_on_a_transparent_ground_needs_invert(tmp_path):
    levels([0, 0, 0, 0], [0, 0, 0, 255]).save(path := tmp_path / "ink.png")
    with pytest.raises(ConfigError, match="Set invert: true"):
        image(path)
    assert edge_error(image(path, invert=True)) < 0.15


def test_picture_has_an_interface_at_its_edge_but_not_on_a_wall(tmp_path):
    film = np.zeros((10, 10), dtype=np.uint8)
    film[-2:] = 255
    Image.fromarray(film).save(path := tmp_path / "film.png")
    x = np.array([[0, 0.5, 1, 0.5], [0.17, 0.17, 0.17, 0]])
    for domain in ({}, {"periodic": ["x"]}):
        found = distance_of(image(path, sections={"domain": domain}))(x)
        assert found[:3] == pytest.approx(0.03, abs=1e-4)
        assert found[3] > 0.05
    inset = image(path, lower=[0.25, 0], upper=[0.75, 0.5])
    assert distance_of(inset)(np.array([[0.22, 0.27], [0, 0]])) == pytest.approx(
        [-0.03, 0.02], abs=2e-4
    )


def test_stack_starts_at_the_bottom(tmp_path):
    import pyvista
    from vtkmodules.vtkIOImage import vtkTIFFWriter

    ball = Ball((0.4, 0.65, 0.3), 0.25)
    pages = np.round(4095 * coverage(ball, pixels=24, dim=3, samples=5)).astype(np.uint16)
    first, *others = map(Image.fromarray, pages)
    first.save(tmp_path / "pillow.tif", save_all=True, append_images=others)
    volume, writer = pyvista.ImageData(dimensions=(24, 24, 24)), vtkTIFFWriter()
    volume["grey"] = pages.ravel()
    writer.SetInputData(volume)
    writer.SetFileName(str(tmp_path / "vtk.tif"))
    writer.Write()
    x = np.array(ball.center)[:, None] + ball.radius * np.hstack([np.eye(3), -np.eye(3)])
    for name in ("pillow.tif", "vtk.tif"):
        assert np.abs(distance_of(image(tmp_path / name, 3))(x)).max() < 0.15 / 24
    assert volume_of(image(tmp_path / "vtk.tif", 3)) == pytest.approx(np.pi / 48, rel=0.02)
    with pytest.raises(ConfigError, match="24 pages, and the domain is 2d"):
        image(tmp_path / "pillow.tif")


def test_faulty_images_are_refused(tmp_path):
    levels(0, 255).save(tmp_path / "good.png")
    (tmp_path / "cut.png").write_bytes((tmp_path / "good.png").read_bytes()[:200])
    (tmp_path / "text.png").write_text("no picture")
    levels(7, 7).save(tmp_path / "flat.png")
    Image.new("1", (8200, 8200)).save(tmp_path / "huge.tif")
    Image.fromarray(np.array([[0, np.nan]], dtype=np.float32)).save(tmp_path / "nan.tif")
    causes = {
        "cut.png": "cut short",
        "text.png": "no image",
        "flat.png": "grey value 7",
        "huge.tif": "limit of 67108864 pixels",
        "nan.tif": "row 0, column 1",
        "absent.png": "no such file",
    }
    for name, cause in causes.items():
        with pytest.raises(ConfigError, match=rf"shapes\[0\].file: .*{name}: .*{cause}"):
            image(tmp_path / name)
    with pytest.raises(ConfigError, match="one page, and the domain is 3d"):
        image(tmp_path / "good.png", 3)
