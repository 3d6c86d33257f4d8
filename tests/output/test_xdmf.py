import math
import os
import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import pyvista
from synthetic import Alone, frame, write_steps

from anisophase.output import xdmf
from anisophase.output.folder import RunFolder


def grid(step):
    return xdmf.Grid(f"frames/{step:06d}.h5", step, float(step), 3, 1, 2, ("u",))


def times(text):
    return [float(time.get("Value")) for time in ElementTree.fromstring(text).iter("Time")]


@pytest.mark.parametrize("dim", [2, 3])
def test_pyvista_reads_each_frames_own_mesh_during_and_after_a_run(tmp_path, dim):
    path = tmp_path / "é & <run>"

    def check():
        reader = pyvista.get_reader(path / "solution.xdmf")
        assert reader.time_values == [0, 1 / 3, 2 / 3]
        for step, time in enumerate(reader.time_values):
            reader.set_active_time_value(time)
            mesh = reader.read()
            sizes = mesh.compute_cell_sizes()["Area" if dim == 2 else "Volume"]
            assert np.allclose(sizes, np.full(step + 2, 1 / math.factorial(dim)))
            assert mesh["u"].dtype == np.float64
            assert np.array_equal(mesh["u"], mesh.points[:, 0] + step)
            assert np.array_equal(mesh["w"], -mesh.points[:, 1])

    with RunFolder(path, Alone()) as folder:
        folder.clear()
        folder.begin_output()
        write_steps(folder, range(3), dim=dim)
        check()
    check()


PARAVIEW_SCRIPT = """
import sys
from paraview import simple
files = sys.argv[1:]
for reader in (simple.XDMFReader(FileNames=files), simple.Xdmf3ReaderS(FileName=files),
               simple.Xdmf3ReaderT(FileName=files)):
    reader.UpdatePipelineInformation()
    seen = []
    for time in reader.TimestepValues:
        reader.UpdatePipeline(time)
        cells = reader.GetDataInformation().GetNumberOfCells()
        seen.append((cells, reader.PointData["u"].GetRange()))
    print(seen)
"""


@pytest.mark.skipif(not shutil.which("pvpython"), reason="ParaView is not installed")
def test_paraviews_three_readers_open_a_run_in_progress(tmp_path):
    script = tmp_path / "read.py"
    script.write_text(PARAVIEW_SCRIPT)
    with RunFolder(tmp_path, Alone()) as folder:
        folder.clear()
        folder.begin_output()
        write_steps(folder, range(3))
        command = ["pvpython", script, tmp_path / "solution.xdmf"]
        environment = {"PATH": os.path.dirname(shutil.which("pvpython")) + os.pathsep + os.defpath}
        result = subprocess.run(command, env=environment, capture_output=True, text=True)
    expected = [(step + 2, (float(step), 3.0 * step + 3)) for step in range(3)]
    assert result.stdout.splitlines() == [str(expected)] * 3, result.stderr


def test_index_is_valid_after_every_single_byte(tmp_path, monkeypatch):
    path = tmp_path / "solution.xdmf"
    index = xdmf.Index(path)
    index.append(grid(0))
    pwrite, seen = os.pwrite, []

    def write_one_byte(descriptor, data, offset):
        count = pwrite(descriptor, data[:1], offset)
        seen.append(times(path.read_bytes()))
        return count

    monkeypatch.setattr(os, "pwrite", write_one_byte)
    index.append(grid(1))
    assert seen == [[0]] * (len(seen) - 1) + [[0, 1]]


def test_reader_that_is_overtaken_by_the_writer_sees_valid_xml(tmp_path):
    path = tmp_path / "solution.xdmf"
    index = xdmf.Index(path)
    index.append(grid(0))
    before = path.read_bytes()
    index.append(grid(1))
    index.append(grid(2))
    after = path.read_bytes()
    last = after.rindex(b"<?more") + 20
    seen = {tuple(times(before[:cut] + after[cut:])) for cut in range(last)}
    assert {(0,), (0, 1, 2)} <= seen <= {(0,), (0, 2), (0, 1, 2)}


def test_bytes_written_grow_in_proportion_to_the_frames(tmp_path, monkeypatch):
    path = tmp_path / "solution.xdmf"
    pwrite, counts = os.pwrite, []

    def count_bytes(*arguments):
        counts.append(pwrite(*arguments))
        return counts[-1]

    monkeypatch.setattr(os, "pwrite", count_bytes)
    index = xdmf.Index(path)
    for step in range(2000):
        index.append(grid(step))
    assert times(path.read_bytes()) == list(range(2000))
    # Each grid once, and rewrites of twice the content at doubling sizes: 1 + 2·(1 + ½ + …) = 5.
    assert sum(counts) < 5 * 2000 * len(grid(1999).xml())


def test_deleted_index_returns_with_the_next_frame(tmp_path):
    path = tmp_path / "solution.xdmf"
    index = xdmf.Index(path)
    index.append(grid(0))
    path.unlink()
    index.append(grid(1))
    assert times(path.read_bytes()) == [0, 1]


def test_frames_too_close_for_vtk_get_an_index_by_step(tmp_path):
    path = tmp_path / "solution_by_step.xdmf"
    with RunFolder(tmp_path, Alone()) as folder:
        folder.clear()
        folder.begin_output()
        for step, time in enumerate([0, 1e-15, 1.1e-15, 1]):
            folder.add_frame(replace(frame(10 * step, Alone()), time=time))
            assert path.exists() == (step >= 2)
    assert times((tmp_path / "solution.xdmf").read_text()) == [0, 1e-15, 1.1e-15, 1]
    reader = pyvista.get_reader(path)
    assert reader.time_values == [0, 10, 20, 30]
    for step in reader.time_values:
        reader.set_active_time_value(step)
        assert reader.read().n_cells == step + 2
    with RunFolder(tmp_path, Alone()) as folder:
        folder.clear()
        folder.begin_output()
    assert not path.exists()
