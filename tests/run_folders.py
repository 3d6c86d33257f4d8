"""A small adaptive run, and ways to compare the folders that it writes."""

import json
from xml.etree import ElementTree

import h5py
import numpy as np

CONFIG = {
    "mesh": {"coarse": 4, "fine": 32, "rebuild": "every_step"},
    "model": {"equation": "cahn_hilliard", "epsilon": "1/(5*pi)", "mobility": 2},
    "anisotropy": {"kind": "cube", "delta": 0.3},
    "initial": {"shapes": [{"kind": "ellipsoid", "center": [0.02, 0], "radii": [0.3, 0.18]}]},
    "time": {"step": 1e-4, "end": 12e-4},
    "output": {"every": 4, "times": [5.5e-4]},
    "checkpoint": {"every": 3},
}
FRAME_STEPS = [0, 4, 6, 8, 12]


def summary(folder):
    return json.loads((folder / "run.json").read_text())


def table(folder):
    return np.genfromtxt(folder / "diagnostics.csv", delimiter=",", names=True, ndmin=1)


def frames(folder):
    """(step, rows of coordinates and u in a fixed order) for each frame that the index lists."""
    found = []
    for geometry in ElementTree.parse(folder / "solution.xdmf").iter("Geometry"):
        with h5py.File(folder / geometry[0].text.partition(":")[0]) as file:
            points = file["points"][:]
            order = np.lexsort(points.round(12).T)
            found.append((file.attrs["step"], np.column_stack([points, file["u"]])[order]))
    return found


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_same_run(folder, reference):
    ours, theirs = table(folder), table(reference)
    for column in ("step", "time", "nodes", "rebuilt"):
        assert np.array_equal(ours[column], theirs[column]), column
    assert np.allclose(ours["energy"], theirs["energy"], rtol=1e-7, atol=0)
    assert np.all(np.diff(ours["wall_seconds"]) > 0)
    for (step, values), (expected_step, expected) in zip(
        frames(folder), frames(reference), strict=True
    ):
        assert step == expected_step
        assert np.allclose(values, expected, rtol=0, atol=1e-6)
    assert len(list((folder / "frames").iterdir())) == len(frames(reference))
