"""The points and triangles in a surface file, through trimesh, VTK and meshio."""

import io
import logging
import re
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numpy as np

from anisophase.base.arrays import Floats, Ints
from anisophase.base.phrases import either
from anisophase.base.text import decode
from anisophase.host.isolation import isolated

_STL_HEADER, _STL_RECORD = 84, 50  # bytes


def read_triangles(raw: bytes, suffix: str) -> tuple[Floats, Ints]:
    if suffix not in SUFFIXES:
        raise ValueError(f"its ending names no kind of surface. Use {either(SUFFIXES)}.")
    if suffix in _TIDIED:
        return _through_trimesh(raw, suffix)
    return isolated(_through_vtk, raw, suffix, on_crash=_unreadable(suffix))


def _unreadable(suffix: str) -> str:
    return f"it is no {suffix} file, or is damaged or cut short. Export it again."


def _through_trimesh(raw: bytes, suffix: str) -> tuple[Floats, Ints]:
    import trimesh

    logging.getLogger("trimesh").propagate = False
    try:
        with warnings.catch_warnings(action="ignore"):
            mesh = trimesh.load_mesh(
                io.BytesIO(_TIDIED[suffix](raw)),
                file_type=suffix[1:],
                process=False,
                fix_texture=False,
                skip_materials=True,
            )
        points, triangles = np.array(mesh.vertices, dtype=np.float64), np.array(mesh.faces)
        return points.reshape(len(points), 3), triangles.astype(np.int64).reshape(len(triangles), 3)
    except Exception:  # its readers raise many kinds
        raise ValueError(_unreadable(suffix)) from None


def _tidy_stl(raw: bytes) -> bytes:
    """A binary file is known by its length, since many start with `solid` as text ones do.

    trimesh takes the words in a solid's name for data, and leaves out a solid that is cut off.
    """
    length = _STL_HEADER + _STL_RECORD * int.from_bytes(raw[80:_STL_HEADER], "little")
    if 0 <= len(raw) - length < _STL_RECORD:
        return bytes(80) + raw[80:length]
    text = re.sub(r"solid.*", "", decode(raw).lower()).replace(",", ".")
    rows = re.findall(r"\bvertex\s+(\S+)\s+(\S+)\s+(\S+)", text)
    if not rows or len(rows) != 3 * text.count("endloop"):
        raise ValueError("cut short")
    return "\n".join(["solid", *("vertex " + " ".join(row) for row in rows), "endsolid"]).encode()


def _tidy_obj(raw: bytes) -> bytes:
    """Only points and faces. trimesh counts a negative index from the end of the whole file."""
    lines, count = [], 0
    for line in _without_comments(raw).replace("\\\n", " ").split("\n"):
        kind, *entries = line.split() or [""]
        if kind == "v":
            count += 1
            lines.append(" ".join(["v", *entries[:3]]))
        elif kind == "f":
            indices = [int(entry.partition("/")[0]) for entry in entries]
            lines.append(" ".join(["f", *(str(i if i > 0 else count + 1 + i) for i in indices)]))
    return "\n".join(lines).encode()


def _without_comments(raw: bytes) -> str:
    return re.sub("#.*", "", decode(raw))


_TIDIED: dict[str, Callable[[bytes], bytes]] = {
    ".stl": _tidy_stl,
    ".ply": bytes,
    ".obj": _tidy_obj,
    ".off": lambda raw: _without_comments(raw).encode(),
}
SUFFIXES = (*_TIDIED, ".vtp", ".vtk", ".vtu", ".msh")


def _through_vtk(raw: bytes, suffix: str) -> tuple[Floats, Ints]:
    """Of a file with volume cells, their skin."""
    import pyvista
    from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter

    warnings.simplefilter("error", UserWarning)  # PyVista only warns of what it could not read
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "surface" + suffix)
        try:
            if suffix == ".msh":
                # meshio fails where only some entities have a group, as with Mesh.SaveAll.
                path.write_bytes(re.sub(rb"(?s)\$Entities\s.*?\$EndEntities\s*", b"", raw))
                data = _gmsh_cells(path)
            else:
                path.write_bytes(raw)
                data = pyvista.read(path)
            data = _volume_cells_if_any(data)
            skin = vtkGeometryFilter()
            skin.SetInputData(data)
            skin.Update()
            surface = pyvista.PolyData(skin.GetOutput()).triangulate()
        except Exception:  # the libraries raise many kinds
            raise ValueError(_unreadable(suffix)) from None
    triangles = np.array(surface.faces, dtype=np.int64).reshape(-1, 4)[:, 1:]
    return np.array(surface.points, dtype=np.float64), triangles


def _volume_cells_if_any(data: Any) -> Any:
    """Faces that are listed beside them would stand in the skin twice."""
    import pyvista

    if not isinstance(data, pyvista.UnstructuredGrid):
        return data
    kinds = [k for k in np.unique(data.celltypes).tolist() if pyvista.CellType(k).dimension == 3]
    return data.extract_cells(cast(Any, np.isin(data.celltypes, kinds))) if kinds else data


def _gmsh_cells(path: Path) -> Any:
    """Its faces and volume cells, of first order. Format 2 repeats a cell for each group."""
    import meshio
    import pyvista

    mesh = meshio.gmsh.read(path)
    corners = {"triangle": 3, "quad": 4, "tetra": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8}
    cells = {}
    for kind, count in corners.items():
        if blocks := [block for block in mesh.cells if block.type.startswith(kind)]:
            rows = np.concatenate([block.data[:, :count] for block in blocks])
            first = np.sort(np.unique(rows, axis=0, return_index=True)[1])
            cells[pyvista.CellType[kind.upper()]] = rows[first]
    return pyvista.UnstructuredGrid(cells, mesh.points) if cells else pyvista.PolyData()
