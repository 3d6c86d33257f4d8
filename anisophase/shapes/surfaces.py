"""From the bytes of an STL or another surface file to the inside of that closed surface.

Faults raise ValueError, with a remedy.
"""

import io
import re
import tempfile
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from anisophase.base.arrays import Floats, Ints
from anisophase.base.phrases import either
from anisophase.base.text import decode
from anisophase.shapes.enclosure import Enclosure

MOST_TRIANGLES = 2_000_000
SUFFIXES = (".stl", ".ply", ".obj", ".off", ".vtp", ".vtk", ".vtu", ".msh")
_WELD = 2e-6  # an open surface's corners this near, as a share of its extent, are one
_STL_HEADER = 84
_STL_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])


def read_surface(raw: bytes, suffix: str) -> Enclosure:
    if suffix not in SUFFIXES:
        raise ValueError(f"its ending names no kind of surface. Use {either(SUFFIXES)}.")
    corners = _read_stl(raw) if suffix == ".stl" else _read_other(raw, suffix)
    if not len(corners):
        raise ValueError("it holds no triangles. Export the surface as STL.")
    if len(corners) > MOST_TRIANGLES:
        raise ValueError(
            f"it has {len(corners)} triangles, and the limit is {MOST_TRIANGLES}. Decimate it."
        )
    if not np.isfinite(corners).all():
        raise ValueError("some of its coordinates are not finite numbers. Export it again.")
    points, triangles = _closed(corners)
    if not len(triangles) or not np.ptp(points[triangles], axis=(0, 1)).all():
        raise ValueError("it is flat, and encloses nothing. Export the surface of a solid.")
    return Enclosure(points[triangles], _shells(triangles))


def _read_stl(raw: bytes) -> Floats:
    """A binary file is known by its length, since many start with `solid` as text ones do."""
    count = int.from_bytes(raw[_STL_HEADER - 4 : _STL_HEADER], "little")
    if 0 <= len(raw) - _STL_HEADER - count * _STL_RECORD.itemsize < _STL_RECORD.itemsize:
        return np.frombuffer(raw, _STL_RECORD, count, _STL_HEADER)["corners"].astype(np.float64)
    text = decode(raw).lower()
    rows = re.findall(r"\bvertex\s+(\S+\s+\S+\s+\S+)", re.sub(r"solid[^\r\n]*", "", text))
    try:
        if not rows or len(rows) != 3 * text.count("endloop"):
            raise ValueError
        numbers = " ".join(rows).replace(",", ".").split()
        return np.array(numbers, dtype=np.float64).reshape(-1, 3, 3)
    except ValueError:
        raise ValueError(
            "it is no STL file, or is damaged or cut short. Export it again."
        ) from None


def _read_other(raw: bytes, suffix: str) -> Floats:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "surface" + suffix)
        path.write_bytes(raw)
        try:
            return _through_meshio(path) if suffix in (".off", ".msh") else _through_vtk(path)
        except Exception:  # the libraries raise many kinds
            raise ValueError(
                f"it cannot be read as a {suffix} file. Export it again, or as STL."
            ) from None


def _through_meshio(path: Path) -> Floats:
    import meshio

    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        mesh = (meshio.off if path.suffix == ".off" else meshio.gmsh).read(path)
    triangles = [np.empty((0, 3), dtype=np.int64)]
    for block in mesh.cells:
        if block.type.startswith(("triangle", "quad")):
            triangles.append(block.data[:, :3])
        if block.type.startswith("quad"):
            triangles.append(block.data[:, [0, 2, 3]])
    return np.asarray(mesh.points[np.concatenate(triangles)], dtype=np.float64)


def _through_vtk(path: Path) -> Floats:
    import pyvista
    from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter

    # PyVista only warns of a file that it could not read.
    refusing = warnings.catch_warnings(action="error", category=UserWarning)
    with pyvista.vtk_verbosity("off"), refusing:
        skin = vtkGeometryFilter()
        skin.SetInputData(pyvista.read(path))
        skin.Update()
        surface = pyvista.PolyData(skin.GetOutput()).triangulate()
    return np.asarray(surface.points, dtype=np.float64)[surface.faces.reshape(-1, 4)[:, 1:]]


def _closed(corners: Floats) -> tuple[Floats, Ints]:
    """Points and triangles, such that an even number of triangles meets at each edge."""
    points, numbers = np.unique(corners.reshape(-1, 3) + 0.0, axis=0, return_inverse=True)
    triangles = _proper(numbers.reshape(-1, 3))
    if len(_open_edges(triangles)):
        tolerance = _WELD * np.ptp(points, axis=0).max()
        pairs = KDTree(points).query_pairs(tolerance, output_type="ndarray")
        groups = _components(len(points), pairs[:, 0], pairs[:, 1])
        points = points[np.unique(groups, return_index=True)[1]]
        triangles = _proper(groups[triangles])
    # A triangle that is there twice is a slip, unless two bodies touch in it.
    for candidate in (np.unique(triangles, axis=0), triangles):
        if not len(edges := _open_edges(candidate)):
            return points, candidate
    start, end = (", ".join(f"{x:.6g}" for x in point) for point in points[edges[0]])
    raise ValueError(
        f"the surface is open: {len(edges)} edges border a hole, such as that from ({start}) to "
        f"({end}). Close the holes in the program that made it."
    )


def _proper(triangles: Ints) -> Ints:
    """Those with three different corners, which are put in ascending order."""
    triangles = np.sort(triangles, axis=1).astype(np.int64)
    return triangles[np.diff(triangles, axis=1).all(axis=1)]


def _edge_keys(triangles: Ints) -> Ints:
    return (triangles[:, [0, 0, 1]] << 32 | triangles[:, [1, 2, 2]]).ravel()


def _open_edges(triangles: Ints) -> Ints:
    keys, counts = np.unique(_edge_keys(triangles), return_counts=True)
    return np.column_stack(np.divmod(keys[counts % 2 == 1], 1 << 32))


def _shells(triangles: Ints) -> Ints:
    """For each triangle its closed shell. Those that touch stay apart, if each is closed alone."""
    _, edges, counts = np.unique(_edge_keys(triangles), return_inverse=True, return_counts=True)
    count, owners = len(triangles), np.arange(len(edges)) // 3

    def joined_by(links: np.ndarray) -> Ints:
        labels = _components(count + len(counts), owners[links], count + edges[links])
        return np.unique(labels[:count], return_inverse=True)[1]

    shells = joined_by(counts[edges] == 2)
    _, uses, repeats = np.unique(
        shells[owners] * len(counts) + edges, return_inverse=True, return_counts=True
    )
    return joined_by((counts[edges] == 2) | (repeats[uses] % 2 == 1))


def _components(count: int, first: Ints, second: Ints) -> Ints:
    graph = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)
