"""Reading EBSD scans, and dividing them into grains."""

import numpy as np
import pytest
from scans import ANGLES, ang, ctf, scan_config
from scipy.spatial.transform import Rotation

import anisophase
from anisophase import ConfigError
from anisophase.anisotropy.symmetry import misorientations, quaternions
from anisophase.checks.warnings import config_warnings
from anisophase.geometry.grains import first_grains, first_orientations
from anisophase.shapes.ebsd import files

IN_QUADRANTS = np.array([[2, 6, 2, 6], [1, 1, 4, 4]]) * 1e-6


def least_angles(first, second, group="O"):
    """By trying all variants, with SciPy's rotations."""
    pairs = zip(
        *(Rotation.from_euler("ZXZ", x, degrees=True) for x in (first, second)), strict=True
    )
    variants = Rotation.create_group(group)
    return np.degrees([(a.inv() * b * variants).magnitude().min() for a, b in pairs])


@pytest.mark.parametrize(("symmetry", "group"), [("cubic", "O"), ("hexagonal", "D6")])
def test_misorientation_is_the_least_over_the_variants(symmetry, group):
    first, second = np.random.default_rng(0).uniform(0, 180, (2, 30, 3))
    found = misorientations(quaternions(first), quaternions(second), symmetry)
    assert found == pytest.approx(least_angles(first, second, group))


@pytest.mark.parametrize("is_hexagonal", [False, True])
@pytest.mark.parametrize("writer", [ang, ctf])
def test_scan_gives_its_grains_and_the_domain(tmp_path, writer, is_hexagonal):
    text = writer(is_hexagonal=is_hexagonal, unindexed=(0, 35, 36, 170))
    config = scan_config(tmp_path / f"scan.{writer.__name__}", text)
    height = 6e-6 * (3**0.5 / 2 if is_hexagonal else 1)
    assert config.domain.upper == pytest.approx((8e-6, height), rel=0.01)
    assert first_grains(config)(IN_QUADRANTS).tolist() == [1, 2, 3, 4]
    assert least_angles(first_orientations(config), ANGLES).max() < 0.2
    found = config.initial.shapes[0].scan().found()
    assert "4 unindexed points" in found and ("hexagonal" in found) == is_hexagonal


def test_threshold_and_symmetry_decide_what_a_grain_is(tmp_path):
    config = scan_config(tmp_path / "scan.ang", ang(), misorientation=12)
    assert first_grains(config)(IN_QUADRANTS).tolist() == [1, 1, 2, 3]
    without = scan_config(tmp_path / "scan.ang", symmetry="none", fewest_points=1)
    assert len(first_orientations(without)) > 150


def test_decimal_commas_are_read(tmp_path):
    with_commas = scan_config(tmp_path / "a.ctf", ctf().replace(".", ","))
    assert least_angles(first_orientations(with_commas), ANGLES).max() < 0.2


def test_frame_of_reference_turns_the_orientations(tmp_path):
    config = scan_config(tmp_path / "scan.ang", ang(), euler_x="y+", euler_y="x-")
    assert least_angles(first_orientations(config), ANGLES + np.array([90, 0, 0])).max() < 0.2


def test_no_grain_joins_two_phases(tmp_path):
    config = scan_config(tmp_path / "scan.ang", ang(second_phase=range(8)))
    assert len(first_orientations(config)) == 5
    assert "Iron (Alpha) (1 grain, 4% of the area)" in "".join(config_warnings(config))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.ang", "\n".join(ang().split("\n")[:100]), "seems to be cut off"),
        ("a.ang", ang().replace("1520.3", "15x0.3", 1), "line 11: .* does not start with 7"),
        ("a.ang", ang().replace("  43", "  32"), "Add the key `symmetry`"),
        ("a.ang", ang(unindexed=range(192)), "none of its points is indexed"),
        ("a.ang", ctf(), "line 1"),
        ("a.ctf", ang(), "no line names the columns"),
        ("a.ctf", ctf().replace("\t8.5000\t5.5000", "\t8.0000\t5.5000"), "those of line"),
        ("a.ctf", ctf().replace("\t8.5000\t5.5000", "\t8e9\t5.5000"), "line 201"),
        ("a.txt", ctf(), "neither .ang nor .ctf"),
        ("a.ang", "\n" * (files.MOST_POINTS + 30_000), "more than 4,000,000 points"),
    ],
    ids=range(10),
)
def test_damaged_scan_is_refused(tmp_path, name, text, message):
    with pytest.raises(ConfigError, match=message):
        scan_config(tmp_path / name, text)


def test_run_says_what_it_found_and_keeps_the_scan(tmp_path, capfd):
    config = scan_config(tmp_path / "scan.ang", ang())
    anisophase.run(config, tmp_path / "run", overrides=["error_estimate=false"])
    assert "192 points on a square grid of 0.5 µm" in capfd.readouterr().out
    (tmp_path / "scan.ang").unlink()
    table = anisophase.load(tmp_path / "run").crystals
    assert table["volume"][:4] == pytest.approx([12e-12] * 4, rel=0.01)
    angles = np.column_stack([table[name][:4] for name in ("phi1", "Phi", "phi2")])
    assert least_angles(angles, ANGLES).max() < 0.2
