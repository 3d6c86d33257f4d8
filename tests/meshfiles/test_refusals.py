"""A file that cannot be used gets its cause, and a remedy that works."""

import gzip
import re

import meshio
import numpy as np
import pytest
from mesh_files import scattered_box

from anisophase.meshfiles import read_mesh


@pytest.fixture
def triangles():
    points, cells = scattered_box(2)
    return meshio.Mesh(points, [("triangle", cells)])


@pytest.mark.parametrize("suffix", [".msh", "-old.msh"])
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("periodic", r"has a \$Periodic section"),
        ("second_order", r"in Gmsh, set Mesh.ElementOrder = 1\."),
        ("quads", "type quad.* in Gmsh, use no Recombine"),
        ("sides_only", "put the surface or volume into a group"),
        ("skin_only", "surface in space.* put it into a physical group"),
        ("loose_curve", r"group wire, .* at \(0\.\d+, 0\.5, 0\).* embed"),
    ],
)
def test_what_gmsh_was_told_wrongly_is_named(saved, name, suffix, message):
    with pytest.raises(ValueError, match=message):
        read_mesh(saved / f"{name}{suffix}")


def test_a_mesh_without_its_periodic_section_has_walls(saved, tmp_path):
    text = re.sub(r"(?s)\$Periodic.*\$EndPeriodic", "", (saved / "periodic.msh").read_text())
    (tmp_path / "walls.msh").write_text(text)
    assert read_mesh(tmp_path / "walls.msh").volumes.sum() == pytest.approx(1)


def test_one_file_of_a_split_mesh_is_not_the_domain(saved):
    parts = sorted(saved.glob("split-*_?.msh"))
    assert len(parts) == 24
    for part in parts:
        with pytest.raises(ValueError, match="only one partition"):
            read_mesh(part)


def test_the_ansys_file_that_meshio_writes_by_default_is_named(tmp_path, triangles):
    meshio.write(path := tmp_path / "mesh.msh", triangles)
    with pytest.raises(ValueError, match=r'ANSYS.*file_format="gmsh22"'):
        read_mesh(path)
    meshio.write(path, triangles, file_format="gmsh22")
    assert read_mesh(path).volumes.sum() == pytest.approx(1)


@pytest.mark.parametrize("name", ["mesh.msh", "mesh.xdmf", "mesh.h5"])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (b"\n<!DOCTYPE html><html>", "web page"),
        (gzip.compress(b"$MeshFormat", mtime=0), "gunzip"),
        (b"", "is empty"),
        (b"Point(1) = {0, 0, 0};", "not a Gmsh mesh|XML is cut off or broken|not HDF5"),
    ],
)
def test_a_file_that_holds_something_else_is_named(tmp_path, triangles, name, content, message):
    meshio.write(tmp_path / "mesh.xdmf", triangles)
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=message):
        read_mesh(tmp_path / name.replace(".h5", ".xdmf"))


def test_a_missing_data_file_is_named(tmp_path, triangles):
    meshio.write(tmp_path / "mesh.xdmf", triangles)
    (tmp_path / "mesh.h5").unlink()
    with pytest.raises(ValueError, match=r"mesh\.h5, which is missing\. Copy that file beside it"):
        read_mesh(tmp_path / "mesh.xdmf")


@pytest.mark.parametrize("kinds", [["quad"], ["triangle6"], ["triangle", "quad"]])
def test_other_cells_in_xdmf_are_named(tmp_path, triangles, kinds):
    corners = {"triangle": 3, "quad": 4, "triangle6": 6}
    cells = [(kind, [list(range(corners[kind]))]) for kind in kinds]
    meshio.write(tmp_path / "mesh.xdmf", meshio.Mesh(triangles.points, cells))
    with pytest.raises(ValueError, match="Recombine" if "quad" in kinds else "ElementOrder"):
        read_mesh(tmp_path / "mesh.xdmf")


@pytest.mark.parametrize("form", ["1-0", "2.2-0", "2.2-1", "3-1", "4.0-0", "4.1-0", "4.1-1"])
def test_a_cut_or_damaged_file_gets_our_own_words(saved, tmp_path, form):
    raw, path = (saved / f"2d-plain-{form}.msh").read_bytes(), tmp_path / "mesh.msh"
    random = np.random.default_rng(0)
    for position in random.integers(20, len(raw) - 20, 40):
        path.write_bytes(raw[:position])
        with pytest.raises(ValueError, match=r"mesh\.msh cannot be read: .*(cut off|no \$Elem)"):
            read_mesh(path)
        path.write_bytes(raw[:position] + random.bytes(1) + raw[position + 1 :])
        try:
            read_mesh(path)
        except ValueError as error:
            assert re.match(rf"{re.escape(str(path))} (cannot|has|is|overlaps) ", str(error))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('Format="Binary"', 'Format="Binary" Compression="Zlib"', "nor uncompressed binary"),
        ("</DataItem>", "<include /></DataItem>", "refer to other data"),
        ("<Domain>", "<Domain><xi:include />", "unbound prefix"),
    ],
)
def test_a_variant_of_xdmf_is_not_called_cut_off(tmp_path, triangles, old, new, message):
    meshio.xdmf.write(path := tmp_path / "mesh.xdmf", triangles, data_format="Binary")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(ValueError, match=f"{message}.*Write it with DOLFINx or meshio"):
        read_mesh(path)
