"""Tables as spreadsheets save them."""

import numpy as np
import pytest

from anisophase.base.errors import InputError
from anisophase.fitting.table import Hints, read_table

PLAIN = "angle (°),γ (J/m²)\n0,1.5\n22.5,1.25\n90,2\n"


@pytest.fixture
def read(tmp_path):
    def run(content, **hints):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, Hints(**hints))[0]

    return run


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        PLAIN.replace("γ", "Energy").replace("\n", "\r").encode("cp1252"),
        "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", " "),
        "Surface energy, by angle\n,,\n" + PLAIN + ",,\n\nSource: table 2\n",
        '"Theta","Energy"\n"0","1,5"\n"22,5","1,250"\n"90","2"\n',
        ",gamma error,gamma,angle,note\n,,J/m2,rad,\n,0.1,1.5,0,a\n,0.1,1.25,π/8\n,,2,0.5π\n",
        "# theta  surface energy\n0°  1.5 ± 0.1\n# 10°  7\n22.5°  1.25\n90°  2\n",
        "nx;ny;sigma\n3;0;1,5\n1;0,41421356;1,25\n0;1;2\n",
    ],
)
def test_every_spelling_gives_the_same_samples(read, content):
    samples, angles = read(content), np.radians([0, 22.5, 90])
    np.testing.assert_allclose(samples.normals, [np.cos(angles), np.sin(angles)], atol=1e-8)
    assert samples.energies.tolist() == [1.5, 1.25, 2]


@pytest.mark.parametrize(
    ("content", "hints", "energies"),
    [
        ("a,0,1.5\nb,1,2\n", {"columns": ("", "theta", "energy"), "angles": "radians"}, [1.5, 2]),
        ("Winkel;Wert\n0;1,234\n45;1,5\n", {"columns": ("theta", "energy")}, [1.234, 1.5]),
        ("angle\tenergy\n0\t1,234\n45\t980\n", {"decimal": "point"}, [1234, 980]),
        ("angle;energy\n0;1.234,5\n45;1 100\n", {}, [1234.5, 1100]),
    ],
)
def test_options_and_thousands(read, content, hints, energies):
    assert read(content, **hints).energies.tolist() == energies


@pytest.mark.parametrize(
    "cell", ["(1 -1 0)", "{1-10}", "1-10", "11\u03040", '"1,−1,0"', "[2 -2 0]", "'1-10"]
)
def test_miller_spellings(read, cell):
    normals = read(f"plane,energy\n{cell},1\n", symmetry="cubic").normals
    np.testing.assert_allclose(normals[:, 0], np.array([1, -1, 0]) / 2**0.5)


@pytest.mark.parametrize(
    ("content", "hints", "axes"),
    [
        ("hkil,energy\n(1 2 -3 4),1", {"c_over_a": 1.6}, [[1, 0, 0], [-0.5, 0.75**0.5, 0]]),
        (
            "h,k,l,energy\n1,2,4,1",
            {"symmetry": "hexagonal", "c_over_a": 1.6},
            [[1, 0, 0], [-0.5, 0.75**0.5, 0]],
        ),
        (
            "(hkl) energy\n(1 2 4) 1",
            {"symmetry": "orthorhombic", "b_over_a": 1.3, "c_over_a": 1.6},
            [[1, 0, 0], [0, 1.3, 0]],
        ),
    ],
)
def test_plane_cuts_the_axes_at_the_reciprocals_of_its_indices(read, content, hints, axes):
    intercepts = np.array([*axes, [0, 0, 1.6]]) / [[1], [2], [4]]
    heights = intercepts @ read(content, **hints).normals[:, 0]
    assert heights[0] > 0
    np.testing.assert_allclose(heights, heights[0])


def test_polar_and_azimuth_outrank_their_letters(read):
    normals = read("azimuth θ,polar angle φ,energy\n90,60,1\n").normals
    np.testing.assert_allclose(normals[:, 0], [0, 0.75**0.5, 0.5], atol=1e-15)


@pytest.mark.parametrize(
    ("content", "hints", "message"),
    [
        ("", {}, ":1: found no header"),
        ("\n0,1\n45,2\n", {}, ":2: found no header.*--columns"),
        (b"PK\x03\x04", {}, ": .*Save the sheet as CSV"),
        ("angle,energy\n0,1\n3,2\n", {}, ":1: .*--angles"),
        (PLAIN, {"angles": "radians"}, ":1: both degrees and radians"),
        ("angle\tenergy\n0\t980\n45\t1,234\n", {}, ":3: .*--decimal"),
        ("angle;energy\n0;1,5\n45;1.25\n", {}, ":3: .*--decimal"),
        ("angle;energy\n0;980\n20;990\n45;1.234\n", {}, ":4: .*thousands"),
        ("angle,energy\n0,1\n45,1,5\n", {}, ":3: .*more cells"),
        ("angle,energy\n0,\n45,1\n", {}, ":2: .*empty"),
        ("angle,energy\n0,1\n45,#N/A\n", {}, ":3: .*not a number"),
        ("angle,energy\n#DIV/0!,1\n45,1\n", {}, ":2: .*not a number"),
        ("angle,energy\n0,1\n45,3-1\n", {}, ":3: .*not a plain number"),
        ("angle,energy\n0,1\n45,-1\n", {}, ":3: .*not positive"),
        ("angle,gamma,energy\n45,1,2\n", {}, ":1: .*--columns theta,energy,skip"),
        ("angle,hkl,energy\n45,110,2\n", {}, ":1: .*not one kind"),
        ("theta,phi,energy\n270,0,1\n", {}, ":2: .*polar"),
        ("hkl,energy\n111,1\n1,2\n", {}, ":3: .*Miller"),
        ("hkl,energy\n10-Jan,2\n", {}, ":2: .*date"),
        ("hkl,energy\n000,2\n", {}, ":2: .*zero"),
        ("hkl,energy\n-110,1\n-100,2\n", {}, ":2: .*spreadsheet's reading of"),
        ("hkl,energy\n1010,1\n", {"c_over_a": 1.6}, ":2: .*i must be"),
        ("hkl,energy\n10-10,1\n", {"symmetry": "cubic"}, ":2: four indices"),
        ("hkl,energy\n101,1\n", {"symmetry": "tetragonal"}, ":1: .*--c-over-a"),
        ("hkl,energy\n[101],1\n", {"c_over_a": 2}, ":2: this is a direction"),
    ],
)
def test_refusals_name_file_line_and_remedy(read, content, hints, message):
    with pytest.raises(InputError, match=f"data.csv{message}"):
        read(content, **hints)
