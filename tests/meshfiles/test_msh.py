"""Whatever Gmsh and meshio write for one mesh is that mesh, with all of its groups."""

import meshio
import numpy as np
import pytest
from gmsh_models import FORMATS, OPTIONS
from mesh_files import config_on, measure

from anisophase import ConfigError
from anisophase.meshfiles import read_mesh


@pytest.mark.parametrize(("version", "binary"), FORMATS)
@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize("dim", [2, 3])
def test_every_way_to_save_gives_one_mesh(saved, dim, option, version, binary):
    path = saved / f"{dim}d-{option}-{version}-{binary}.msh"
    mesh, plain = read_mesh(path), read_mesh(saved / f"{dim}d-plain-4.1-1.msh")
    assert mesh.volumes.sum() == pytest.approx(2, rel=1e-12)
    assert mesh.has_cells_of(plain)
    if version < 3 and "SaveAll" in OPTIONS[option]:
        with pytest.raises(ConfigError, match=r"SaveAll = 1.* Set it to 0, or save as 4\.1"):
            config_on(path, {"w": {"12": -1}})
        return
    if version == 1 and option == "newstyle":  # only names could link its groups to ours
        with pytest.raises(ConfigError, match=r"save as 4\.1"):
            config_on(path, {"w": {"12": -1}})
        return
    cold, cool = ("11", "1000001") if version == 1 else ("cold_wall", "kühl")
    sizes = {side: measure(mesh, side) for side in mesh.groups}
    assert sizes == pytest.approx({cold: 3, "12": 2, cool: 1}, rel=1e-12)
    for side, like in (("12", "y-"), (cool, "x+")):
        assert np.array_equal(mesh.groups[side], mesh.boundaries[like])


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("version", ["2.2", "4.0", "4.1"])
def test_meshio_may_write_the_file_again(saved, tmp_path, version, binary):
    source = saved / "embedded_curve.msh"
    mesh = meshio.gmsh.read(source)
    if version == "4.0":
        mesh.point_data.clear()  # which meshio cannot write in that format
    with np.printoptions(legacy="1.25"):  # meshio writes data with repr
        meshio.gmsh.write(tmp_path / "again.msh", mesh, fmt_version=version, binary=binary)
    assert read_mesh(tmp_path / "again.msh") == read_mesh(source)
    assert measure(read_mesh(source), "wire") == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("encoding", "line_end"), [("latin-1", "\r"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]
)
def test_an_editor_may_save_the_file_again(saved, tmp_path, encoding, line_end):
    source = saved / "2d-plain-4.1-0.msh"
    (tmp_path / "edited.msh").write_text(source.read_text("utf-8"), encoding, newline=line_end)
    assert read_mesh(tmp_path / "edited.msh") == read_mesh(source)


@pytest.mark.parametrize("name", ["rivals.msh", "rivals-old.msh"])
def test_groups_with_like_names_stay_apart(saved, tmp_path, name):
    def prescribed(side):
        config = config_on(saved / name, {"w": -1, "sides": side})
        return config.domain.coarse.boundaries[config.boundary.sides[0]].tolist()

    for side in ("a_1", "in_let_3", "7_5", "b c", "everywhere"):
        assert prescribed(side) == prescribed("y-")
    for side in ("a_2", "in_let_4", "7_7", "bc", "x-"):
        assert prescribed(side) == prescribed("x+")
    for side, choices in (("A", "a_1 or a_2"), ("in-let", "in_let_3 or"), ("7", "7_5 or 7_7")):
        with pytest.raises(ConfigError, match=f"not the full name of one side. Use {choices}"):
            prescribed(side)
    default = config_on(saved / name, {"w": -1})
    mesh = default.domain.coarse
    assert measure(mesh, *default.boundary.sides) == pytest.approx(4)
    assert (mesh.points[mesh.boundaries["outer_x-"], 0] == 0).all()
    mesh.write(tmp_path / "copy.msh")
    assert read_mesh(tmp_path / "copy.msh") == mesh


def test_a_group_of_another_dimension_is_explained(saved):
    with pytest.raises(ConfigError, match=r"hold no sides of cells: probe, melt\."):
        config_on(saved / "2d-plain-4.1-0.msh", {"w": {"probe": -1}})
