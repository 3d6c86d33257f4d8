"""Closed surfaces that VTK, meshio and Gmsh wrote, against the bodies that they bound."""

import meshio
import numpy as np
import pytest
import pyvista
from starts import distance_of, start_config, volume_of

from anisophase.config import ConfigError
from anisophase.shapes import Box
from anisophase.shapes.surfaces import read_surface

POINTS = np.random.default_rng(0).uniform(0, 1, (3, 3000))
BOX = Box((0.45, 0.5, 0.55), (0.5, 0.375, 0.625))


def faces(box):
    ends = np.array(box.center)[:, None] + np.outer(box.size, [-0.5, 0.5])
    return pyvista.Box(ends.ravel()).triangulate()


def surface(path, **keys):
    return start_config([{"kind": "surface", "file": path, **keys}], 3)


def holds(path):
    return read_surface(path.read_bytes(), path.suffix).holds(POINTS)


def inside(box):
    return box.signed_distance(POINTS) > 0


def write_stl(path, corners):
    cells = np.arange(corners.size // 3).reshape(-1, 3)
    meshio.write(path, meshio.Mesh(corners.reshape(-1, 3), [("triangle", cells)]))
    return path


def corners_of(*boxes):
    return np.concatenate([faces(box).points[faces(box).regular_faces] for box in boxes])


def test_every_format_gives_the_same_body(tmp_path):
    mesh = faces(BOX)
    for name in ("binary.stl", "a.ply", "a.obj", "a.vtp", "a.vtk"):
        mesh.save(tmp_path / name)
    mesh.save(tmp_path / "text.stl", binary=False)
    mesh.delaunay_3d().save(tmp_path / "filled.vtu")
    for name in ("meshio.stl", "meshio.off", "meshio.ply"):
        cells = [("triangle", mesh.regular_faces.astype(np.int32))]
        meshio.write(tmp_path / name, meshio.Mesh(mesh.points, cells))
    binary, text = ((tmp_path / f"{name}.stl").read_bytes() for name in ("binary", "text"))
    (tmp_path / "solid_header.stl").write_bytes(b"solid" + binary[5:])
    (tmp_path / "windows.stl").write_bytes(text.upper().replace(b"\n", b"\r\n"))
    for path in tmp_path.iterdir():
        assert (holds(path) == inside(BOX)).all(), path.name


def test_gmsh_torus_has_its_volume(tmp_path):
    import gmsh

    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.model.occ.addTorus(0, 0, 0, 30, 15)
        gmsh.model.occ.synchronize()
        gmsh.option.setNumber("Mesh.MeshSizeMax", 3)
        gmsh.model.mesh.generate(2)
        for name in ("torus.stl", "torus.msh"):
            gmsh.write(str(tmp_path / name))
        gmsh.model.addPhysicalGroup(2, [1])
        gmsh.option.setNumber("Mesh.SaveAll", 1)
        gmsh.write(str(tmp_path / "all.msh"))
    finally:
        gmsh.finalize()
    config = surface(tmp_path / "torus.stl", scale=0.01, offset=[0.5, 0.5, 0.4])
    assert volume_of(config) == pytest.approx(2 * np.pi**2 * 0.3 * 0.15**2, rel=0.01)
    first, *others = (read_surface(path.read_bytes(), path.suffix) for path in tmp_path.iterdir())
    for body in others:
        assert np.array_equal(body.holds(100 * POINTS - 50), first.holds(100 * POINTS - 50))


def test_distance_to_a_box_with_flipped_normals(tmp_path):
    corners = corners_of(BOX)
    corners[::3] = corners[::3, ::-1]
    config = surface(write_stl(tmp_path / "box.stl", corners))
    exact, h = BOX.signed_distance(POINTS), config.fine_spacing
    errors = np.abs(distance_of(config)(POINTS) - exact)[np.abs(exact) < 3 * h]
    assert errors.max() < 0.4 * h  # at the edges
    assert np.median(errors) < 1e-3 * h


def test_slivers_hide_no_crossing(tmp_path):
    axis = np.ones(3) / np.sqrt(3)
    rod = pyvista.Cylinder(
        center=(0.5,) * 3, direction=axis, radius=0.2, height=0.6, resolution=500
    )
    rod.triangulate().save(tmp_path / "rod.stl")
    along = axis @ (POINTS - 0.5)
    across = np.linalg.norm(POINTS - 0.5 - np.outer(axis, along), axis=0)
    assert (holds(tmp_path / "rod.stl") == (np.abs(along) < 0.3) & (across < 0.2)).all()


def test_cavity_is_outside_and_a_body_in_it_inside(tmp_path):
    boxes = [Box((0.5,) * 3, (side,) * 3) for side in (0.9, 0.6, 0.3)]
    expected = inside(boxes[0]) & ~inside(boxes[1]) | inside(boxes[2])
    assert (holds(write_stl(tmp_path / "nest.stl", corners_of(*boxes))) == expected).all()


@pytest.mark.parametrize("width", [0.375, 0.5])
def test_bodies_that_touch_or_overlap_unite_without_a_seam(tmp_path, width):
    boxes = [Box((x, 0.5, 0.5), (width, 0.5, 0.5)) for x in (0.3125, 0.6875)]
    path = write_stl(tmp_path / "pair.stl", corners_of(*boxes))
    assert (holds(path) == inside(boxes[0]) | inside(boxes[1])).all()
    assert distance_of(surface(path))(np.full((3, 1), 0.5)) > 0.2


def cube(low, high):
    low, high = (np.broadcast_to(end, 3) / 16 for end in (low, high))
    return Box(tuple((low + high) / 2), tuple(high - low))


@pytest.mark.parametrize("is_shuffled", [False, True])
@pytest.mark.parametrize(
    ("bodies", "cavities"),
    [
        ([cube(2, 8), cube(8, 14)], []),  # at a corner
        ([cube(2, 8), cube([8, 8, 2], [14, 14, 8])], []),  # along an edge
        ([cube(2, 8), cube([8, 4, 4], [12, 6, 6])], []),  # on a part of a face
        ([cube([x, y, 2], [x + 6, y + 6, 8]) for x in (2, 8) for y in (2, 8)], []),
        ([cube(2, 14), cube([5, 5, 2], 9)], []),  # from inside
        ([cube(2, 10), cube(5, 12), cube([1, 6, 6], [15, 9, 9])], []),  # through each other
        ([cube(2, 9), cube([9, 2, 2], [15, 9, 9])], [cube(4, 7)]),
        ([cube(1, 15)], [cube(3, 7), cube(5, 11)]),  # cavities that overlap
        ([cube(1, 15)], [cube(3, 8), cube([8, 3, 3], [13, 8, 8])]),  # or touch
    ],
)
def test_solid_is_the_union_of_the_bodies_without_their_cavities(
    tmp_path, bodies, cavities, is_shuffled
):
    corners = corners_of(*bodies, *cavities)
    if is_shuffled:
        corners = np.random.default_rng(1).permutation(corners)
    expected = np.any([inside(box) for box in bodies], axis=0)
    for box in cavities:
        expected &= ~inside(box)
    assert (holds(write_stl(tmp_path / "solid.stl", corners)) == expected).all()


def test_quadrilaterals_colours_comments_and_stray_texture_numbers(tmp_path):
    mesh = pyvista.Box(faces(BOX).bounds)
    points = [" ".join(map(str, point)) for point in mesh.points]
    quads = mesh.regular_faces.tolist()
    texts = {
        "quads.off": ["OFF", "# a cube", "8 6 12", *points],
        "colours.off": ["COFF", "8 6 12", *(f"{point} 255 0 0 255" for point in points)],
        "texture.obj": [f"v {point}" for point in points],
    }
    for name, lines in texts.items():
        for quad in quads:
            as_off = " ".join(map(str, [4, *quad])) + " 0.5 0.5 0.5" * ("colours" in name)
            lines.append(as_off if "off" in name else "f" + "".join(f" {i + 1}/1" for i in quad))
        (tmp_path / name).write_text("\n".join(lines) + "\n")
        assert (holds(tmp_path / name) == inside(BOX)).all(), name


def test_face_on_a_wall_is_no_interface(tmp_path):
    path = write_stl(tmp_path / "film.stl", corners_of(Box((0.5, 0.5, 0.05), (1, 1, 0.1))))
    x = np.array([[0, 0.5, 1], [0, 0.5, 0.3], [0, 0, 0]])
    assert distance_of(surface(path))(x) == pytest.approx(0.1, abs=1e-4)


def test_rounded_corners_and_repeated_triangles_are_mended(tmp_path):
    corners = corners_of(BOX).astype(float)
    corners += np.random.default_rng(0).uniform(-1e-7, 1e-7, corners.shape)
    path = write_stl(tmp_path / "rough.stl", np.concatenate([corners, corners[:1]]))
    assert (holds(path) == inside(BOX)).all()


def test_faulty_surfaces_are_refused(tmp_path):
    corners = corners_of(Box((0.5,) * 3, (0.5,) * 3))
    write_stl(tmp_path / "open.stl", corners[corners[:, :, 2].min(axis=1) < 0.7])
    faces(BOX).save(tmp_path / "good.stl")
    (tmp_path / "cut.stl").write_bytes((tmp_path / "good.stl").read_bytes()[:-60])
    for name in ("text.ply", "text.msh", "text.step"):
        (tmp_path / name).write_text("no surface")
    causes = {
        "open.stl": r"open: 4 edges .* from \(0.25, 0.25, 0.75\) to \(0.25, 0.75, 0.75\)",
        "cut.stl": "cut short",
        "text.ply": "Export",
        "text.msh": "Export",
        "text.step": "Use .stl",
    }
    for name, cause in causes.items():
        with pytest.raises(ConfigError, match=rf"shapes\[0\].file: .*{name}: .*{cause}"):
            surface(tmp_path / name)
    with pytest.raises(ConfigError, match="needs a 3d domain"):
        start_config([{"kind": "surface", "file": tmp_path / "good.stl"}], 2)
