"""Coarse meshes from files."""

import shutil
from collections import Counter
from itertools import combinations

import meshio
import numpy as np
import pytest
from dense_scheme import DenseScheme
from mesh_files import on_file, scattered_box, write_gmsh
from small_runs import MODELS, column, energy_law_excess, history, small_config, volumes

import anisophase
from anisophase.meshfiles import read_mesh


@pytest.fixture
def box_file(tmp_path):
    return lambda dim, seed=0: write_gmsh(tmp_path / "box & é.msh", *scattered_box(dim, seed))


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("scheme", MODELS)
def test_the_mesh_conforms_and_the_laws_hold_across_rebuilds(box_file, scheme, dim):
    path, levels = box_file(dim), 4 if dim == 2 else 3
    plain = small_config(scheme, dim, 1e-3, 5 - dim)
    records, frames = history(on_file(plain, path, levels, mesh={"rebuild": "every_step"}))
    assert energy_law_excess(records) <= 1e-12 and records[1].dissipation > 0
    if scheme in ("mullins_sekerka", "surface_diffusion"):
        assert np.ptp(column(records, "mass")) < 1e-11
    last, coarse = frames[-1], read_mesh(path).volumes
    assert volumes(last).sum() == pytest.approx(1, rel=1e-12)
    assert len(last.cells) < len(coarse) << dim * levels
    facets = Counter(f for cell in np.sort(last.cells).tolist() for f in combinations(cell, dim))
    outer = last.points[[facet for facet, count in facets.items() if count != 2]]
    assert np.isclose(np.abs(outer.mean(axis=1)).max(axis=1), 0.5, rtol=1e-12).all()
    u = last.fields["u"][last.cells]
    in_band = volumes(last)[(np.abs(u.sum(axis=1)) < dim + 1)] * 2 ** (dim * levels)
    assert (np.abs(in_band[:, None] / coarse - 1).min(axis=1) < 1e-9).all(), "rule 1"


@pytest.mark.parametrize("dim", [2, 3])
def test_a_step_satisfies_the_dense_equations(box_file, dim):
    config = on_file(small_config("growth", dim, steps=1), box_file(dim), 4 - dim)
    records, (before, after) = history(config)
    assert not records[1].rebuilt
    assert DenseScheme(config, before).residual(**after.fields) <= 1e-7


@pytest.mark.parametrize("dim", [2, 3])
def test_two_named_sides_give_a_linear_w_and_no_net_dissipation(box_file, dim):
    plain = small_config("growth", dim, steps=1, initial={"shapes": None})
    boundary = {"w": {"Cold Wall": -3, "outlet": -1}}
    records, frames = history(on_file(plain, box_file(dim), 2, boundary=boundary))
    assert frames[1].fields["w"] == pytest.approx(2 * frames[1].points[:, 0] - 2, abs=1e-5)
    assert records[1].dissipation == pytest.approx(0, abs=1e-8)


def test_the_energy_law_counts_the_work_of_unequal_boundary_values():
    boundary = {"w": {"x-": -15, "x+": 4}, "sides": None}
    records, _ = history(small_config("growth", tau=1e-3, boundary=boundary))
    assert energy_law_excess(records) <= 1e-9


def test_a_moved_run_folder_resumes_and_restarts_without_the_mesh_file(box_file, tmp_path):
    path = box_file(2)
    config = on_file(small_config("growth", steps=6), path, 3)
    expected, _ = history(config)
    anisophase.run(config, tmp_path / "first", overrides=["time.end=3e-4"], quiet=True)
    box_file(2, seed=1)
    with pytest.raises(anisophase.InputError, match=r"differs .* in domain\.file"):
        anisophase.run(on_file(config, path, 3), tmp_path / "first", resume=True, quiet=True)
    path.unlink()
    folder = shutil.move(tmp_path / "first", tmp_path / "moved")
    stored = folder / "config.yaml"
    result = anisophase.run(stored, folder, overrides=["time.end=6e-4"], resume=True, quiet=True)
    assert result.energy == pytest.approx(expected[-1].energy, rel=1e-7)
    assert len(anisophase.load(folder)) == 3
    again = [f"initial={{from_run: {{folder: '{folder}'}}}}", "mesh.levels=4"]
    with anisophase.Simulation(anisophase.load_config(stored, again)) as simulation:
        assert simulation.record.mass == pytest.approx(expected[-1].mass, abs=1e-7)


def test_every_format_gives_the_same_mesh(tmp_path):
    points, cells = scattered_box(2)
    expected = read_mesh(write_gmsh(tmp_path / "text.msh", points, cells))
    assert read_mesh(write_gmsh(tmp_path / "binary.msh", points, cells, binary=True)) == expected
    assert list(expected.groups) == ["cold_wall", "outlet"]
    for data_format in ("XML", "HDF"):
        path = tmp_path / f"{data_format}.xdmf"
        meshio.xdmf.write(path, meshio.Mesh(points, [("triangle", cells)]), data_format=data_format)
        assert np.array_equal(read_mesh(path).cells, expected.cells)


def test_the_facet_tags_of_dolfinx_name_boundaries(tmp_path):
    comm = anisophase.Simulation(small_config("allen_cahn")).comm
    from dolfinx import io, mesh

    square = mesh.create_unit_square(comm, 3, 2)
    top = mesh.locate_entities_boundary(square, 1, lambda x: np.isclose(x[1], 1))
    square.topology.create_connectivity(1, 2)
    with io.XDMFFile(comm, tmp_path / "square.xdmf", "w") as file:
        file.write_mesh(square)
        file.write_meshtags(mesh.meshtags(square, 1, top, np.full_like(top, 7)), square.geometry)
    found = read_mesh(tmp_path / "square.xdmf")
    assert found.points[found.groups["7"]][..., 1].tolist() == [[1, 1]] * 3


@pytest.mark.parametrize(
    ("kind", "cells", "height", "message"),
    [
        ("quad", [[0, 1, 3, 2]], 0, "type quad. Mesh it with first-order"),
        ("triangle6", [[0, 1, 2, 3, 4, 5]], 0, "type triangle6. Mesh it with first-order"),
        ("line", [[0, 1]], 0, "no triangles or tetrahedra"),
        ("triangle", [[0, 1, 2], [1, 2, 3]], 1, "surface in space"),
        ("triangle", [[0, 1, 2], [0, 1, 4]], 0, "flat or overlapping"),
    ],
)
def test_an_unusable_mesh_is_refused_with_its_line(tmp_path, kind, cells, height, message):
    points = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, height], [0.5, 0, 0], [0, 0.5, 0]]
    mesh = meshio.Mesh(np.array(points, dtype=float), [(kind, cells)])
    meshio.gmsh.write(tmp_path / "bad.msh", mesh, fmt_version="2.2")
    text = "model: {equation: allen_cahn}\ndomain: {file: bad.msh}\nmesh: {levels: 1}\n"
    (tmp_path / "run.yaml").write_text(text + "time: {step: 1, end: 1}\n")
    with pytest.raises(anisophase.ConfigError, match=rf"run.yaml:2: domain.file: .*{message}"):
        anisophase.load_config(tmp_path / "run.yaml")


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("boundary.w={colt: -1}", "Did you mean cold"),
        ("mesh={coarse: 4, fine: 8}", "takes mesh.levels"),
        ("domain.lower=[0, 0]", "domain.file is given too"),
        ("domain.file=nowhere.msh", "there is no file"),
        (f"domain.file={__file__}", "neither a .msh nor"),
        ("stop.boundary_gap=0.1", "sides of a box"),
    ],
)
def test_keys_that_do_not_fit_a_mesh_file_are_refused(override, message):
    with pytest.raises(anisophase.ConfigError, match=message):
        anisophase.load_config("channel", [override])


def test_a_truncated_file_is_refused(box_file):
    path = box_file(2)
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(ValueError, match="cannot be read"):
        read_mesh(path)
