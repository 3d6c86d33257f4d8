"""Pictures and exports do not depend on where the domain lies, or on its unit."""

import h5py
import numpy as np
import pytest
import pyvista
from PIL import Image


@pytest.fixture
def moved(ball):
    def make(dim, shift, scale=1.0):
        lower, upper = ([shift + scale * end] * dim for end in (-0.5, 0.5))
        domain = f"domain={{lower: {lower}, upper: {upper}}}"
        folder = ball(dim, name=f"at_{shift}", overrides=[domain])
        for path in (folder / "frames").iterdir():
            with h5py.File(path, "r+") as file:
                file["points"][:] = shift + scale * file["points"][:]
        return folder

    return make


@pytest.mark.parametrize(("name", "shift"), [("far.stl", 0.5), ("far.vtp", 3e7)])
def test_an_exported_surface_stays_closed(moved, command, tmp_path, name, shift):
    assert "warning" not in command("export", moved(3, 0), "--time", 1, "--out", "near.stl")
    said = command("export", moved(3, 3e7), "--time", 1, "--out", name)
    assert ("origin is the domain's corner (29999999.5," in said) == name.endswith("stl")
    near, far = (pyvista.read(tmp_path / file) for file in ("near.stl", name))
    assert far.n_open_edges == 0
    assert np.array(far.bounds) - shift == pytest.approx(near.bounds, abs=1e-6)


def test_slight_rounding_is_warned_of_and_moves_nothing(moved, command, tmp_path):
    assert "single precision" in command("export", moved(3, 5000), "--time", 1, "--out", "a.stl")
    assert pyvista.read(tmp_path / "a.stl").center == pytest.approx([5000] * 3, abs=0.01)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_picture_is_the_same_anywhere(moved, command, tmp_path, dim):
    pictures = []
    for folder in (moved(dim, 0), moved(dim, 30.1, scale=1e-6)):
        command("render", folder, "--time", 1, "--out", "a.png", "--size", 200)
        with Image.open(tmp_path / "a.png") as image:
            pictures.append(np.asarray(image, dtype=float))
    assert np.abs(pictures[0] - pictures[1]).mean() < 0.1
