"""`anisophase.load`, and the level sets that it and `export` give."""

import numpy as np
import pytest
import pyvista

import anisophase


@pytest.mark.parametrize("dim", [2, 3])
def test_frames_are_grids_that_fill_the_box(ball, dim):
    run = anisophase.load(ball(dim))
    assert run.times.tolist() == run.steps.tolist() == [0, 1, 2, 3]
    assert [grid["w"].max() for grid in run] == [0, 0.5, 1, 1.5]
    sizes = run[-1].compute_cell_sizes()["Area" if dim == 2 else "Volume"]
    assert sizes.min() > 0
    assert sizes.sum() == pytest.approx(1)


def test_frames_are_read_only_when_asked_for(ball):
    run = anisophase.load(ball())
    (run.folder / "frames/000001.h5").unlink()
    assert run[0].n_points == 49**2
    with pytest.raises(anisophase.InputError, match=r"000001\.h5 cannot be read"):
        run[1]


def test_run_in_progress_shows_what_is_complete(ball, caplog):
    folder = ball()
    (folder / "frames/000004.h5.partial").write_bytes(b"\x89HDF")
    (folder / "frames/000001.h5").write_bytes(b"damaged")
    with (folder / "diagnostics.csv").open("a") as table:
        table.write("4,4,4,4,0,0.5,9,12")
    run = anisophase.load(folder)
    assert run.times.tolist() == [0, 2, 3]
    assert "000001.h5 cannot be read" in caplog.text
    assert run.diagnostics["energy"].tolist() == [10, 8, 7, 5]
    np.testing.assert_equal(run.diagnostics["extra"], [np.nan, np.nan, np.nan, 4])


def test_damaged_row_is_named(ball):
    table = ball() / "diagnostics.csv"
    table.write_text(table.read_text().replace("2,2,7,7,", ""))
    with pytest.raises(anisophase.InputError, match=r"diagnostics\.csv:4: "):
        _ = anisophase.load(table.parent).diagnostics


def test_exported_quarter_circle_mirrors_to_the_whole(ball, command):
    command("export", ball(lower=0), "--mirror", "--time", 1, "--out", "circle.vtp")
    circle = pyvista.read("circle.vtp")
    assert circle.compute_cell_sizes()["Length"].sum() == pytest.approx(2 * np.pi * 0.3, rel=1e-3)
    assert circle.n_points == circle.n_cells  # closed
    assert circle.field_data["TimeValue"] == [1]


@pytest.mark.parametrize("inside", [1, -1])
def test_exported_octant_is_a_closed_sphere_that_faces_outward(ball, command, inside):
    command("export", ball(3, lower=0, inside=inside), "--mirror", "--time", 0, "--out", "a.stl")
    sphere = pyvista.read("a.stl")
    assert sphere.n_open_edges == 0
    # By the divergence theorem; a triangle that faces inward would count negatively.
    volume = np.linalg.det(sphere.points[sphere.regular_faces]).sum() / 6
    assert volume == pytest.approx(4 / 3 * np.pi * 0.4**3, rel=0.01)


@pytest.mark.parametrize("suffix", ["vtp", "stl"])
def test_vanished_crystal_exports_an_empty_file(ball, command, tmp_path, suffix):
    assert "no interface" in command("export", ball(3), "--all", "--out", f"a.{suffix}")
    sizes = [(tmp_path / f"a_00000{number}.{suffix}").stat().st_size for number in range(4)]
    assert sizes == sorted(sizes, reverse=True)


def test_commands_load_neither_mpi_nor_dolfinx(ball, mpirun, tmp_path):
    script = """
import sys
from anisophase.cli import main
for words in ("report ball --snapshots 1", "export ball", "wulff quickstart"):
    assert main(words.split()) == 0
assert not {"mpi4py", "dolfinx", "petsc4py"} & set(sys.modules)
"""
    ball()
    result = mpirun(None, "-c", script, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
