"""Prisms with faces of mixed sizes in each format, against their areas and volumes."""

import meshio
import numpy as np
import pytest
import pyvista
from vtkmodules.vtkIOPLY import vtkPLYWriter

from anisophase.shapes.surfaces import read_surface
from anisophase.shapes.surfaces.polygons import Polygons

# A U of area 7 and perimeter 16, with a corner in the middle of a side. No corner sees all others.
OUTLINE = [(0, 0), (1.5, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)]
N = len(OUTLINE)
POINTS = np.array([(x, y, z) for z in (0, 1) for x, y in OUTLINE], dtype=float)
SIDES = [[i, (i + 1) % N, (i + 1) % N + N, i + N] for i in range(N)]
FACES = [list(range(N))[::-1], list(range(N, 2 * N)), *SIDES]
PRISM = pyvista.PolyData.from_irregular_faces(POINTS, FACES)
POINT_LINES = [" ".join(map(str, point)) for point in POINTS]
FACE_LINES = [" ".join(map(str, [len(face), *face])) for face in FACES]


def area(corners):
    return (
        np.linalg.norm(np.cross(*(corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)), axis=1).sum()
        / 2
    )


def assert_is_the_prism(raw, suffix):
    solid = read_surface(raw, suffix)
    assert area(solid.corners) == pytest.approx(2 * 7 + 16)  # more, if triangles overlap
    x, y, z = probes = np.random.default_rng(0).uniform(0, 3, (3, 500))
    assert (solid.holds(probes) == (z < 1) & ((np.abs(x - 1.5) > 0.5) | (y < 1))).all()


def ply(path, *settings):
    writer = vtkPLYWriter()
    writer.SetInputData(PRISM)
    writer.SetFileName(str(path))
    for setting in settings:
        getattr(writer, setting)()
    writer.Write()
    return path.read_bytes()


def off(start, points=POINT_LINES, faces=FACE_LINES, end="\n"):
    return (f"{start}{2 * N} {N + 2} 0\n" + end.join([*points, *faces])).encode()


@pytest.mark.parametrize("colours", ["SetColorModeToOff", "SetColorModeToUniformCellColor"])
@pytest.mark.parametrize(
    "form",
    ["SetFileTypeToASCII", "SetDataByteOrderToBigEndian", "SetDataByteOrderToLittleEndian"],
)
def test_ply_from_vtk(tmp_path, form, colours):
    assert_is_the_prism(ply(tmp_path / "a.ply", form, colours), ".ply")


@pytest.mark.parametrize("name", ["a.obj", "a.vtp", "a.stl", "meshio.ply"])
def test_other_writers(tmp_path, name):
    if name == "meshio.ply":
        cells = [("polygon", np.int32(FACES[:2])), ("quad", np.int32(SIDES))]
        meshio.write(tmp_path / name, meshio.Mesh(POINTS, cells))
    else:
        PRISM.save(tmp_path / name)
    assert_is_the_prism((tmp_path / name).read_bytes(), name[-4:])


@pytest.mark.parametrize(
    "raw",
    [
        off("OFF\n"),
        off("# a prism\nOFF"),
        off(""),
        off("nOFF\n3\n"),
        off("OFF ", end=" "),
        off("STCNOFF\n", [f"{line} 0 0 1 9 9 9 255 0.5 0.5" for line in POINT_LINES]),
        off("OFF\r\n", faces=[f"{line} 0.5 0.5 0.5" for line in FACE_LINES], end="\r\n\r\n"),
    ],
    ids=lambda raw: repr(raw[:14]),
)
def test_variants_of_off(raw):
    assert_is_the_prism(raw, ".off")


def test_binary_stl_with_padding_or_without_its_count(tmp_path):
    PRISM.save(tmp_path / "a.stl")
    raw = (tmp_path / "a.stl").read_bytes()
    assert_is_the_prism(raw + bytes(512), ".stl")
    assert_is_the_prism(raw[:80] + bytes(4) + raw[84:], ".stl")


def test_ply_of_triangle_strips():
    header = "ply\nformat ascii 1.0\nelement vertex 4\n"
    header += "".join(f"property float {axis}\n" for axis in "xyz")
    header += "element tristrips 1\nproperty list int int vertex_indices\nend_header\n"
    body = "0 0 0\n1 0 0\n0 1 0\n0 0 1\n9 0 1 2 3 -1 2 3 0 1\n"
    corners = read_surface((header + body).encode(), ".ply").corners
    assert area(corners) == pytest.approx(1.5 + 3**0.5 / 2)


@pytest.mark.parametrize(
    ("outline", "exact"),
    [
        (OUTLINE, 7),
        ([(0, 0), (2, 1), (4, 0), (2, 3)], 4),
        # A square with a slit to a square hole.
        ([(0, 0), (3, 0), (3, 3), (0, 3), (0, 0), (1, 1), (1, 2), (2, 2), (2, 1), (1, 1)], 8),
    ],
)
def test_triangles_cover_a_face_once_from_whichever_corner_it_starts(outline, exact):
    plane = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 2)))[0]
    points, corners = np.array(outline) @ plane.T, np.arange(len(outline))
    faces = [np.roll(corners, start)[::way] for start in corners for way in (1, -1)]
    assert area(points[Polygons.of(points, faces).triangles()]) == pytest.approx(exact * len(faces))


def test_only_a_file_that_is_cut_short_is_called_so(tmp_path):
    binary = ply(tmp_path / "a.ply")
    for raw, suffix, message in [
        (binary[:-9], ".ply", "is cut short: .* 11 records of 'face'"),
        (ply(tmp_path / "b.ply", "SetFileTypeToASCII")[:-60], ".ply", "is cut short"),
        (off("OFF\n", faces=FACE_LINES[:-1]), ".off", "is cut short"),
        (b"OFF BINARY\n" + bytes(12), ".off", "binary OFF is not read"),
        (off("4OFF\n"), ".off", "only OFF with the coordinates x, y and z"),
        (b"v 0 0 0\nsurf 0 1 0 1 1 1 1 1\n", ".obj", "line 2: free-form"),
        (binary.replace(b"float x", b"quad x"), ".ply", "line 6: .* is not read"),
        (b"version https://git-lfs.github.com/spec/v1\n", ".stl", "git lfs pull"),
    ]:
        with pytest.raises(ValueError, match=message):
            read_surface(raw, suffix)
