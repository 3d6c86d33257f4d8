"""The points and faces in a surface file, by its ending. VTK and meshio read their own kinds."""

import re
import tempfile
import warnings
from pathlib import Path
from typing import Any, cast

import numpy as np

from anisophase.base.phrases import either
from anisophase.base.stand_ins import stand_in_fault
from anisophase.host.isolation import isolated
from anisophase.shapes.surfaces.plain_formats import read_obj, read_off, read_stl
from anisophase.shapes.surfaces.ply import read_ply
from anisophase.shapes.surfaces.polygons import Polygons

_READERS = {".stl": read_stl, ".ply": read_ply, ".obj": read_obj, ".off": read_off}
SUFFIXES = (*_READERS, ".vtp", ".vtk", ".vtu", ".msh")


def read_polygons(raw: bytes, suffix: str) -> Polygons:
    if suffix not in SUFFIXES:
        raise ValueError(f"its ending names no kind of surface. Use {either(SUFFIXES)}.")
    if fault := stand_in_fault(raw):
        raise ValueError(f"it {fault}")
    if suffix in _READERS:
        return _READERS[suffix](raw)
    return isolated(_through_vtk, raw, suffix, on_crash=_unreadable(raw, suffix))


def _unreadable(raw: bytes, suffix: str) -> str:
    """A library's failure does not tell damage from a variant that it lacks. A missing end does."""
    for opening, closing in ((b"<VTKFile", rb"</VTKFile>"), (b"$MeshFormat", rb"\$End\w+\s*\Z")):
        if opening in raw[:1000] and not re.search(closing, raw[-1000:]):
            return "it is cut short: its last section does not end. Copy or export it again."
    if suffix == ".msh":
        return "meshio cannot read it. Export STL, or MSH 4.1 with Mesh.SaveParametric = 0."
    return f"VTK cannot read it as one {suffix} mesh. Export the surface as STL."


def _through_vtk(raw: bytes, suffix: str) -> Polygons:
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
            surface = pyvista.PolyData(skin.GetOutput())
            faces = (surface.triangulate() if surface.n_strips else surface).GetPolys()
        except Exception:  # the libraries raise many kinds
            raise ValueError(_unreadable(raw, suffix)) from None
    offsets, corners = (
        np.array(pyvista.convert_array(array), dtype=np.int64)
        for array in (faces.GetOffsetsArray(), faces.GetConnectivityArray())
    )
    return Polygons(np.array(surface.points, dtype=np.float64), np.diff(offsets), corners)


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
