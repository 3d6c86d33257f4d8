"""Kills and full disks at every point of a run, and the comparison with an unbroken run."""

import errno
import itertools
import os
import shutil
import sys
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
from run_folders import summary

import anisophase
from anisophase.output.layout import PART_TRIALS, TWIN, is_being_promoted, read_summary

# Its twin is too far off, so one finer level takes its place. That writes every kind of file.
REFINING = {
    "domain": {"lower": [0, 0], "upper": [0.5, 0.5]},
    "mesh": {"coarse": 4, "fine": 32},
    "model": {"equation": "allen_cahn", "epsilon": 0.04},
    "initial": {"shapes": [{"kind": "ball", "center": [0, 0], "radius": 0.3}]},
    "time": {"scheme": "second_order", "step": 5e-4, "end": 0.0075},
    "measure": {"directions": [[1, 0]]},
    "output": {"every": 8},
    "checkpoint": {"every": 9},
    "accuracy": "5%",
}
_COPIES = {"domain": {"file"}}  # which each folder has for itself
_listeners = []


def _listen(event, arguments):
    if _listeners and event in ("os.rename", "os.remove", "os.rmdir", "os.mkdir", "open"):
        listener = _listeners.pop()  # its own file operations do not count
        try:
            listener(event, arguments)
        finally:
            _listeners.append(listener)


sys.addaudithook(_listen)


@contextmanager
def _listening(listener):
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.pop()


def _lies_in(path, folder):
    return isinstance(path, str | Path) and Path(path).absolute().is_relative_to(folder)


def is_sampled(folder, number):
    """Whether to interrupt the run at this point.

    A trial is a run like any other, so while one is under way every seventh point will do.
    """
    statuses = [
        read_summary(folder / name).get("status", "running")
        for name in (TWIN, *PART_TRIALS.values())
        if (folder / name).is_dir()
    ]
    return "running" not in statuses or is_being_promoted(folder) or number % 7 == 0


def killed_copies(folder, action):
    """What a SIGKILL before each rename and removal of `action` would leave in the folder.

    A run buffers nothing in its process, so that is a copy of the folder at that moment.
    """
    copies, points = [], itertools.count()

    def copy(event, arguments):
        is_change = event in ("os.rename", "os.remove", "os.rmdir")
        is_change = is_change and _lies_in(arguments[0], folder) and os.path.exists(arguments[0])
        if is_change and is_sampled(folder, next(points)):
            copies.append(shutil.copytree(folder, f"{folder}_killed_{len(copies)}"))

    with _listening(copy):
        action()
    return [Path(each) for each in copies]


class Disk:
    """A disk under a folder that is full from its write number `room` on.

    Writing data, creating a file or a folder, and renaming all count as writes. The first write of
    data that fails takes half of it.
    """

    def __init__(self, folder, room=np.inf):
        self.folder, self.room, self.writes = folder, room, 0

    def _take(self, path):
        self.writes += 1
        if self.writes > self.room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path))

    def _change_names(self, event, arguments):
        path = arguments[0]
        if not _lies_in(path, self.folder):
            return
        creates = event == "os.mkdir" or (event == "open" and arguments[2] & os.O_CREAT)
        if event == "os.rename" or (creates and not os.path.exists(path)):
            self._take(path)

    @contextmanager
    def mounted(self):
        def pwrite(descriptor, data, offset, write=os.pwrite):
            if self.writes == self.room:
                write(descriptor, data[: len(data) // 2], offset)
            self._take(self.folder)
            return write(descriptor, data, offset)

        with pytest.MonkeyPatch.context() as patch, _listening(self._change_names):
            patch.setattr(os, "pwrite", pwrite)
            yield self


def names(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())


def _listed_frames(folder):
    index = ElementTree.parse(folder / "solution.xdmf")
    return [geometry[0].text.partition(":")[0] for geometry in index.iter("Geometry")]


def assert_same_result(folder, unbroken, tolerance=1e-6):
    """In the rows, the frames, the level and the stated error, for the run and for its twin."""
    for name in ("", "error_estimate/twin")[: 1 + (unbroken / "error_estimate/twin").exists()]:
        ours, theirs = anisophase.load(folder / name), anisophase.load(unbroken / name)
        assert ours.config.model_dump(exclude=_COPIES) == theirs.config.model_dump(exclude=_COPIES)
        for table in ("diagnostics", "crystals"):
            found, expected = getattr(ours, table), getattr(theirs, table)
            assert list(found) == list(expected)
            for column in {"step", "time", "nodes", "energy", "volume", "nuclei"} & set(expected):
                size = np.abs(expected[column]).max(initial=0)
                within = pytest.approx(expected[column], abs=tolerance * size)
                assert found[column] == within, column
        assert _listed_frames(folder / name) == _listed_frames(unbroken / name)
        for frame in _listed_frames(unbroken / name):
            with (
                h5py.File(folder / name / frame) as one,
                h5py.File(unbroken / name / frame) as other,
            ):
                assert np.array_equal(one["keys"], other["keys"])
                assert np.abs(one["u"][:] - other["u"][:]).max() <= 10 * tolerance
    found, expected = summary(folder), summary(unbroken)
    for key in ("status", "estimate_status", "level", "step", "frames", "from_run"):
        assert found[key] == expected[key], key
    assert found.get("error_notes") == expected.get("error_notes")
    errors = expected["error_estimate"]
    assert found["error_estimate"] == (errors and pytest.approx(errors, rel=1e-3, abs=0))
