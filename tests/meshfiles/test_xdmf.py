"""XDMF from meshio and DOLFINx, with facet tags in the same file or in a second one."""

import shutil

import h5py
import meshio
import numpy as np
import pytest
from mesh_files import SIMPLICES, config_on, measure
from small_runs import small_config

import anisophase
from anisophase.meshfiles import read_mesh

DATA_FORMATS = ["XML", "Binary", "HDF"]


def write_part(path, source, dim, data_format="HDF", **more_data):
    """The cells of one type, in the way of the FEniCS tutorials."""
    kind = SIMPLICES[dim]
    data = {"name_to_read": [source.get_cell_data("gmsh:physical", kind)]} | more_data
    part = meshio.Mesh(source.points, {kind: source.get_cells_type(kind)}, cell_data=data)
    meshio.xdmf.write(path, part, data_format=data_format)
    return path


def assert_is_the_box(mesh, saved):
    plain = read_mesh(saved / f"{mesh.dim}d-plain-4.1-1.msh")
    assert mesh.has_cells_of(plain)
    sizes = {side: measure(mesh, side) for side in mesh.groups}
    assert sizes == pytest.approx({"11": 3, "12": 2, "1000001": 1}, rel=1e-12)


@pytest.mark.parametrize("data_format", DATA_FORMATS)
@pytest.mark.parametrize("dim", [2, 3])
def test_a_converted_file_has_mixed_cells_and_several_attributes(saved, tmp_path, dim, data_format):
    source = meshio.gmsh.read(saved / f"{dim}d-plain-2.2-1.msh")
    source.cell_data = dict(sorted(source.cell_data.items()))  # gmsh:geometrical comes first
    (tmp_path / "here").mkdir()
    meshio.xdmf.write(tmp_path / "here" / "mixed.xdmf", source, data_format=data_format)
    moved = shutil.move(tmp_path / "here", tmp_path / "there")
    assert_is_the_box(read_mesh(moved / "mixed.xdmf"), saved)


def test_a_conversion_keeps_a_reversed_curve_in_its_group(saved, tmp_path):
    meshio.xdmf.write(tmp_path / "signed.xdmf", meshio.gmsh.read(saved / "2d-plain-4.1-0.msh"))
    assert measure(read_mesh(tmp_path / "signed.xdmf"), "11") == pytest.approx(3)


@pytest.mark.parametrize("data_format", DATA_FORMATS)
@pytest.mark.parametrize("dim", [2, 3])
def test_a_second_file_may_number_its_points_otherwise(saved, tmp_path, dim, data_format):
    cells = meshio.gmsh.read(saved / f"{dim}d-plain-2.2-1.msh")
    facets = cells.copy()
    facets.points = facets.points[::-1, :dim].astype(np.float32)
    for block in facets.cells:
        block.data = len(facets.points) - 1 - block.data
    mesh = read_mesh(
        write_part(tmp_path / "mesh.xdmf", cells, dim, data_format),
        write_part(tmp_path / "facets.xdmf", facets, dim - 1, data_format),
    )
    assert_is_the_box(mesh, saved)


def test_further_attributes_name_further_sides(saved, tmp_path):
    source = meshio.gmsh.read(saved / "2d-plain-2.2-1.msh")
    on_left = (source.points[source.get_cells_type("line"), 0] == 0).all(axis=1)
    more = {"heater": [11 * on_left], "quality": [0.5 + on_left]}
    facets = write_part(tmp_path / "facets.xdmf", source, 1, **more)
    mesh = read_mesh(write_part(tmp_path / "mesh.xdmf", source, 2), facets)
    assert list(mesh.groups) == ["1000001", "11", "12", "heater_0", "heater_11"]
    assert [measure(mesh, "11"), measure(mesh, "heater_11")] == pytest.approx([3, 1])


def test_the_tags_of_dolfinx_stay_apart_in_one_file_or_two(tmp_path):
    with anisophase.Simulation(small_config("allen_cahn")) as simulation:
        comm = simulation.comm
    from dolfinx import io, mesh

    box = mesh.create_box(comm, [[0, 0, 0], [1, 2, 3]], [2, 2, 2])
    box.topology.create_connectivity(2, 3)

    def write_tags(file, name, axis, value):
        facets = mesh.locate_entities_boundary(box, 2, lambda x: x[axis] == 0)
        tags = mesh.meshtags(box, 2, facets, np.full_like(facets, value))
        tags.name = name
        file.write_meshtags(tags, box.geometry)

    with io.XDMFFile(comm, tmp_path / "box.xdmf", "w") as file:
        file.write_mesh(box)
        for tags in (("a", 0, 3000001), ("b", 1, 3000002), ("c", 0, 0), ("d", 1, 4), ("e", 2, 4)):
            write_tags(file, *tags)
    with io.XDMFFile(comm, tmp_path / "more.xdmf", "w") as file:
        write_tags(file, "f", 2, 5000001)
    found = read_mesh(tmp_path / "box.xdmf", tmp_path / "more.xdmf")
    areas = {"3000001": 6, "3000002": 3, "0": 6, "4_d": 3, "4_e": 2, "5000001": 2}
    assert {side: measure(found, side) for side in found.groups} == pytest.approx(areas)

    domain = config_on(tmp_path / "box.xdmf", facets=tmp_path / "more.xdmf").domain
    assert domain.side("5e+06") == "5000001"
    with pytest.raises(ValueError, match="Use 3000001 or 3000002"):
        domain.side("3e+06")

    other = mesh.create_box(comm, [[5, 0, 0], [6, 1, 1]], [1, 1, 1])
    other.name = "other"
    with io.XDMFFile(comm, tmp_path / "box.xdmf", "a") as file:
        file.write_mesh(other)
    with pytest.raises(ValueError, match="several different meshes"):
        read_mesh(tmp_path / "box.xdmf")


def test_a_run_with_a_facet_file_resumes_without_both_files(saved, tmp_path):
    source, inputs = meshio.gmsh.read(saved / "2d-plain-2.2-1.msh"), tmp_path / "inputs"
    inputs.mkdir()
    write_part(inputs / "mesh.xdmf", source, 2)
    write_part(inputs / "facets.xdmf", source, 1)
    (config := inputs / "run.yaml").write_text(
        "domain: {file: mesh.xdmf, facets: facets.xdmf}\n"
        "mesh: {levels: 3}\n"
        "model: {equation: cahn_hilliard, epsilon: 0.06}\n"
        "boundary: {w: {11: -15}}\n"
        "initial: {shapes: [{kind: ball, center: [0.6, 0.5], radius: 0.3}]}\n"
        "time: {step: 1e-4, end: 3e-4}\n"
    )
    whole = anisophase.run(config, tmp_path / "whole", quiet=True)
    parts = tmp_path / "parts"
    for end in ("1e-4", "2e-4"):
        anisophase.run(config, parts, overrides=[f"time.end={end}"], resume=True, quiet=True)
    shutil.rmtree(inputs)
    again = {"overrides": ["time.end=3e-4"], "resume": True, "quiet": True}
    resumed = anisophase.run(parts / "config.yaml", parts, **again)
    assert resumed.energy == pytest.approx(whole.energy, rel=1e-7)


def test_mistakes_with_a_facet_file_name_the_key(saved, tmp_path):
    source = meshio.gmsh.read(saved / "2d-plain-2.2-1.msh")
    cells = write_part(tmp_path / "mesh.xdmf", source, 2)
    source.points[:, 0] += 0.01
    shifted = write_part(tmp_path / "shifted.xdmf", source, 1)
    for path, facets, message in [
        (cells, None, "boundary.w.11: .* give domain.facets"),
        (cells, cells, "domain.facets: .* no tags on lines"),
        (cells, shifted, "domain.facets: .* not made of the cells' sides at"),
        (cells, tmp_path / "none.xdmf", "domain.facets: there is no file"),
        (shifted, None, "domain.file: .* belongs in domain.facets"),
        (None, shifted, "domain.facets: this key needs domain.file"),
    ]:
        with pytest.raises(anisophase.ConfigError, match=message):
            config_on(path, {"w": {"11": -1}}, facets=facets)


def test_a_dataset_that_was_never_written_is_not_loaded(saved, tmp_path):
    path = write_part(tmp_path / "mesh.xdmf", meshio.gmsh.read(saved / "2d-plain-2.2-1.msh"), 2)
    with h5py.File(path.with_suffix(".h5"), "r+") as file:
        del file["data0"]
        file.create_dataset("data0", shape=(10**12, 3), dtype=float, chunks=(64, 3))
    with pytest.raises(ValueError, match="cut off"):
        read_mesh(path)
