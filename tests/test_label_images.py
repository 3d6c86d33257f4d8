"""Label images with palettes, as Pillow and tifffile write them, and the runs that stored one."""

import struct

import numpy as np
import pytest
import tifffile
from PIL import Image
from starts import start_config, start_settings

from anisophase.checks.warnings import config_warnings
from anisophase.config import ConfigError, dump_config, physics_differences
from anisophase.config.reading.kept_files import naming_copies
from anisophase.geometry.grains import first_orientations
from anisophase.materials.loading import load_config

LABELS = np.kron([[0, 1], [2, 3]], np.ones((8, 8))).astype(np.uint8)
COLOURS = [(0, 0, 0), (255, 0, 0), (0, 200, 0), (0, 0, 255)]
ON_WHITE = [(grey,) * 3 for grey in (255, 170, 85, 0)]


def indexed(labels=LABELS, palette=COLOURS):
    picture = Image.fromarray(labels)
    picture.putpalette(np.ravel(palette).tolist())
    return picture


def shape(path, **keys):
    return {"kind": "image", "file": path, "labels": True} | keys


def labels_in(config):
    """By page, row and column, as the file has them."""
    return np.flip(config.initial.shapes[0].picture().labels.T, axis=-2)


def warnings_of(config):
    return " ".join(config_warnings(config))


@pytest.mark.parametrize("palette", [COLOURS, ON_WHITE])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        *(("a.png", {"bits": bits}) for bits in (1, 2, 4, 8)),
        ("a.png", {"transparency": 0}),
        ("a.gif", {}),
        ("a.gif", {"transparency": 0}),
        ("a.bmp", {}),
    ],
)
def test_indices_are_the_labels(tmp_path, name, options, palette):
    labels = LABELS % 2 if options.get("bits") == 1 else LABELS
    indexed(labels, palette).save(tmp_path / name, **options)
    config = start_config([shape(tmp_path / name)], 2)
    assert np.array_equal(labels_in(config), labels)
    assert ("palette" in warnings_of(config)) == (palette is ON_WHITE)


@pytest.mark.parametrize("name", ["a.png", "a.gif", "a.tif"])
def test_stack_of_indices(tmp_path, name):
    pages = np.array([LABELS, LABELS.T, LABELS[::-1]])
    first, *others = map(indexed, pages)
    first.save(tmp_path / name, save_all=True, append_images=others)
    assert np.array_equal(labels_in(start_config([shape(tmp_path / name, stack=True)], 3)), pages)


def test_tiff_with_more_than_256_indices(tmp_path):
    colours = np.random.default_rng(0).integers(65536, size=(3, 65536), dtype=np.uint16)
    tifffile.imwrite(tmp_path / "a.tif", labels := LABELS * np.uint16(300), colormap=colours)
    config = start_config([shape(tmp_path / "a.tif", crop={"top": 2})], 2)
    assert np.array_equal(labels_in(config), labels[2:])


def test_bmp_whose_palette_is_plain_greys(tmp_path):
    indexed(LABELS % 2, [(0, 0, 0), (255, 255, 255)]).save(tmp_path / "8.bmp")
    # Pillow writes no 4 bits. These are the two headers, the palette and the rows from below.
    body = (
        np.repeat(np.arange(16, dtype=np.uint8), 4).tobytes() + (17 * LABELS[::-1, ::2]).tobytes()
    )
    header = struct.pack("<2sI4xI", b"BM", 54 + len(body), 54 + 64)
    (tmp_path / "4.bmp").write_bytes(header + struct.pack("<IiiHH24x", 40, 16, 16, 1, 4) + body)
    for name, labels in (("8.bmp", LABELS % 2), ("4.bmp", LABELS)):
        assert np.array_equal(labels_in(start_config([shape(tmp_path / name)], 2)), labels)


def test_without_labels_a_palette_counts_by_brightness(tmp_path):
    indexed(LABELS // 3, ON_WHITE[::3]).save(tmp_path / "a.png")
    picture = start_config([shape(tmp_path / "a.png", labels=False)], 2).initial.shapes[0].picture()
    assert np.array_equal(picture.values.T[::-1] > 0, LABELS < 3)


def test_palette_that_stores_a_grey_picture(tmp_path):
    greys = 5 * LABELS + 2
    Image.fromarray(greys).save(tmp_path / "a.gif")  # with the indices 0 to 3
    indexed(palette=[(grey,) * 3 for grey in (2, 7, 12, 17)]).save(png := tmp_path / "a.png")
    (table := tmp_path / "a.csv").write_text("label,angle\n2,10\n7,20\n12,30\n17,40\n")
    for given, labels in [
        (shape(tmp_path / "a.gif"), greys),
        (shape(tmp_path / "a.gif", palette="indices"), LABELS),
        (shape(png), LABELS),
        (shape(png, orientations=table), greys),
        (shape(png, palette="greys"), greys),
    ]:
        config = start_config([given], 2)
        assert np.array_equal(labels_in(config), labels)
        assert ("Confirm that" in warnings_of(config)) == ("palette" not in given)


@pytest.mark.parametrize(
    ("palette", "options", "message"),
    [(COLOURS, {"transparency": 3}, "also those of the label 3"), (COLOURS[::-1], {}, "index 3")],
)
def test_background_that_is_not_the_index_0_is_named(tmp_path, palette, options, message):
    indexed(palette=palette).save(tmp_path / "a.png", **options)
    assert message in warnings_of(start_config([shape(tmp_path / "a.png")], 2))


def stored(config, folder):
    config, copies = naming_copies(config)
    folder.mkdir()
    for name, content in (copies | {"run.json": b"{}"}).items():
        (folder / name).write_bytes(content)
    (folder / "config.yaml").write_text(dump_config(config))
    return folder / "config.yaml"


def test_run_keeps_the_reading_that_it_started_with(tmp_path):
    indexed(palette=ON_WHITE).save(tmp_path / "a.png")
    settings = start_settings([shape(tmp_path / "a.png")], 2)
    path = stored(load_config(settings), tmp_path / "run")
    today = path.read_text()
    earlier = today.replace(", palette: auto", "")  # as before there was that key
    for text, labels in ((today, LABELS), (earlier, 255 - 85 * LABELS)):
        path.write_text(text)
        resumed = load_config(settings, resuming=path.parent)
        assert np.array_equal(labels_in(load_config(path)), labels)
        assert np.array_equal(labels_in(resumed), labels)
        assert not physics_differences(load_config(path), resumed)


def test_run_opens_with_a_table_that_is_now_in_doubt(tmp_path):
    indexed().save(tmp_path / "a.png")
    (table := tmp_path / "a.csv").write_text("label,angle\n1,10\n2,20\n3,30\n")
    settings = start_settings([shape(tmp_path / "a.png", orientations=table)], 2)
    path = stored(load_config(settings), tmp_path / "run")
    for file in (table, *path.parent.glob("*.csv")):
        file.write_text("label,angle\n1,0.5\n2,1.5\n3,6.28319\n")
    with pytest.raises(ConfigError, match="may be radians"):
        load_config(settings)
    for config in (load_config(path), load_config(settings, resuming=path.parent)):
        assert first_orientations(config)[:, 0].tolist() == [0.5, 1.5, 6.28319]
        assert "This run takes them as degrees" in warnings_of(config)


def test_only_a_file_that_is_cut_short_is_called_so(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", LABELS)
    (cut := tmp_path / "cut.tif").write_bytes(path.read_bytes()[:-50])
    with tifffile.TiffFile(path, mode="r+") as file:
        file.pages[0].tags["Compression"].overwrite(32809)  # ThunderScan, which has no decoder
    for file, message in ((cut, "is cut short"), (path, "cannot decode .*save it there as PNG")):
        with pytest.raises(ConfigError, match=message):
            start_config([shape(file)], 2)
