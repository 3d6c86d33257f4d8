"""A stored run keeps the order of its mesh's points, whichever file its config names."""

import pytest
from mesh_files import on_file, scattered_box, write_gmsh
from small_runs import small_config

import anisophase
from anisophase.meshfiles import read_mesh, reading


@pytest.mark.parametrize("dim", [2, 3])
def test_a_run_in_the_order_of_its_file_resumes_and_restarts(tmp_path, monkeypatch, dim):
    path = write_gmsh(tmp_path / "box.msh", *scattered_box(dim))

    def run(name, end, *overrides, **options):
        config = on_file(small_config("growth", dim, steps=2), path, 5 - dim)
        overrides = [f"time.end={end}", *overrides]
        return anisophase.run(config, tmp_path / name, overrides=overrides, quiet=True, **options)

    restart = f"initial={{from_run: {{folder: '{tmp_path / 'whole'}'}}}}"
    with monkeypatch.context() as patch:
        patch.setattr(reading, "in_standard_order", lambda mesh: mesh)
        whole, restarted = run("whole", 2e-4), run("restarted", 1e-4, restart)
        run("half", 1e-4)
    assert not read_mesh(tmp_path / "half" / "domain.msh").has_cells_of(read_mesh(path))
    assert run("half", 2e-4, resume=True).energy == pytest.approx(whole.energy, rel=1e-7)
    assert run("again", 1e-4, restart).energy == pytest.approx(restarted.energy, rel=1e-7)
