"""`fit --zone`, and the keys that a fit prints for a material."""

import numpy as np
import pytest
from materials import FILM
from ruamel.yaml import YAML

import anisophase
from anisophase.cli import main
from anisophase.fitting.symmetry import find_symmetry
from anisophase.fitting.table import Hints, read_table
from anisophase.fitting.zone import section_of

SILICON = "Plane,Energy (mJ/m²)\n{100},1360\n{110},1430\n{111},1230\n{311},1380\n{210},1500\n"


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "si.csv").write_text(SILICON, encoding="utf-8")
    return tmp_path / "si.csv"


def angles_by_energy(section):
    degrees = np.degrees(np.arctan2(*np.abs(section.samples.normals[::-1]))).round(2)
    return set(zip(section.samples.energies.tolist(), degrees.tolist(), strict=True))


@pytest.mark.parametrize(
    ("zone", "up", "symmetry", "expected"),
    [
        ("110", None, "2m", {(1360, 90), (1430, 0), (1230, 35.26), (1380, 64.76)}),
        ("[1 -1 0]", "110", "2m", {(1360, 0), (1430, 90), (1230, 54.74), (1380, 25.24)}),
        ("001", None, "4m", {(1360, 0), (1360, 90), (1430, 45), (1500, 26.57), (1500, 63.43)}),
    ],
)
def test_a_cubic_section_has_the_angles_of_its_zone(table, zone, up, symmetry, expected):
    hints = Hints("cubic")
    data = read_table(table, hints)[0]
    section = section_of(data, find_symmetry("cubic", 3), hints, zone=zone, up=up)
    assert (section.symmetry.name, angles_by_energy(section)) == (symmetry, expected)


def test_a_hexagonal_section_takes_four_indices(tmp_path):
    (tmp_path / "t.csv").write_text(
        "hkil,energy\n{0001},1\n{10-10},1.1\n{10-11},1.2\n{11-20},1.3\n"
    )
    hints = Hints("hexagonal", c_over_a=1.6)
    data = read_table(tmp_path / "t.csv", hints)[0]
    section = section_of(data, find_symmetry("hexagonal", 3), hints, zone="11-20", up=None)
    pyramid = round(90 - np.degrees(np.arctan(2 * 1.6 / 3**0.5)), 2)
    assert angles_by_energy(section) == {(1, 90), (1.1, 0), (1.2, pyramid)}


def test_the_printed_keys_give_a_material_the_tables_energies(table, capsys):
    words = ["fit", "si.csv", "--symmetry", "cubic", "--zone", "110", "--polyhedron", "--material"]
    assert main(words) == 0
    printed = capsys.readouterr().out
    assert "It has no plane of {2 1 0}" in printed
    assert "mullins_coefficient = D_s σ" in printed
    keys = YAML(typ="safe").load(printed)
    config = anisophase.load_config(FILM | keys | {"material": FILM["material"] | keys["material"]})
    faces = config.anisotropy.build(2).gamma(np.array([[0, 1], [(2 / 3) ** 0.5, 3**-0.5]]).T)
    assert config.material.surface_energy * faces == pytest.approx([1.36, 1.23], rel=0.03)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--zone", "110", "--up", "111"], "is not parallel to [1 1 0]"),
        (["--zone", "000"], "no Miller indices"),
        (["--zone", "1 5 17"], "enclose no section"),
        (["--up", "001"], "--up is for --zone"),
        (["--material", "J/m^2"], "header says mJ/m^2"),
    ],
)
def test_bad_options_are_refused(table, words, message, capsys):
    assert main(["fit", "si.csv", "--symmetry", "cubic", *words]) == 2
    assert message in capsys.readouterr().err


def test_a_3d_fit_in_a_2d_config_is_one_mistake():
    fitted = {"kind": "matrices", "matrices": [np.eye(3).tolist()] * 24}
    with pytest.raises(anisophase.ConfigError, match="fit --zone") as caught:
        anisophase.load_config(FILM | {"anisotropy": fitted})
    assert "\n" not in str(caught.value)


def test_a_mistake_of_many_entries_is_one_line():
    shapes = [{"kind": "ball", "center": [0, 0, 0], "radius": 1e-6}] * 24
    with pytest.raises(anisophase.ConfigError, match="23 more entries") as caught:
        anisophase.load_config(FILM | {"initial": {"shapes": shapes}})
    assert "\n" not in str(caught.value)
