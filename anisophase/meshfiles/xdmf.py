"""XDMF as DOLFINx and meshio write it. meshio reads no file with a second grid of tags."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from anisophase.base.arrays import Floats, Ints
from anisophase.base.phrases import printable
from anisophase.meshfiles.content import (
    Block,
    Content,
    Group,
    MeshError,
    damaged,
    matching_points,
    not_simplices,
    not_understood,
    require_data,
    whole,
)

_CORNERS = {"polyvertex": 1, "polyline": 2, "triangle": 3, "tetrahedron": 4}
_MIXED_CORNERS = {1: 1, 2: 2, 4: 3, 6: 4}  # by the code in front of each cell
_MIXED_OTHERS = {3: "polygon", 5: "quad", 7: "pyramid", 8: "wedge", 9: "hexahedron"}
_MIXED_OTHERS |= {34: "line3", 36: "triangle6", 38: "tetra10"}
_MOST_COMPRESSION = 2000  # a dataset that claims more might fill the memory
_REWRITE = "Write it with DOLFINx or meshio."
_ADVICE = "XDMF has numbers for sides, not names. If another file has them, give domain.facets."


def read_xdmf(path: Path) -> Content:
    try:
        root = ElementTree.parse(path).getroot()
    except ElementTree.ParseError as error:
        if re.search("entity|prefix|encoding", str(error)):  # laxer parsers accept these
            raise not_understood(f"the XML parser stops with {str(error)!r}", _REWRITE) from None
        raise damaged(f"its XML is cut off or broken in line {error.position[0]}") from None
    except (LookupError, ValueError):
        raise MeshError("declares an encoding that cannot be read. Save it as UTF-8.") from None
    grids = [grid for grid in root.iter("Grid") if grid.find("Topology") is not None]
    if not grids:
        raise MeshError("has no grid with a Topology. Write the mesh to it, as with write_mesh.")
    try:
        return _joined(grids, path.parent)
    except MeshError:
        raise
    except (ValueError, IndexError, TypeError):
        cause = "a grid lacks a DataItem of the type and size that its cells need"
        raise not_understood(cause, _REWRITE) from None


def _joined(grids: list[Element], folder: Path) -> Content:
    """All grids on the points of the first one that has cells of the highest dimension."""
    own = [_points(grid, folder) for grid in grids]
    by_name = {g.get("Name"): x for g, x in zip(grids, own, strict=True) if x is not None}
    first = next((points for points in own if points is not None), None)
    parts = []
    for grid, points in zip(grids, own, strict=True):
        if points is None:
            pointers = " ".join(child.get("xpointer", "") for child in grid)
            named = re.search(r"@Name=['\"](.*?)['\"]", pointers)
            points = by_name.get(named[1], first) if named else first
        parts.append((points, list(_blocks(grid, folder))))
    known, _ = max(parts, key=lambda part: max((block.dim for block in part[1]), default=0))
    joined = []
    for points, blocks in parts:
        if points is None or known is None or points is known:
            joined += blocks
            continue
        index = matching_points(points, known)
        joined += [Block(index[block.simplices], block.group) for block in blocks]
        if any((index[block.simplices] < 0).any() for block in blocks):
            raise MeshError("holds several different meshes. Write one to a file of its own.")
    return Content(known, joined, _ADVICE)


def _points(grid: Element, folder: Path) -> Floats | None:
    geometry = grid.find("Geometry")
    if geometry is None or not (items := geometry.findall("DataItem")):
        return None
    kind = (geometry.get("GeometryType") or geometry.get("Type") or "XYZ").upper()
    if kind not in ("XY", "XYZ", "X_Y", "X_Y_Z"):
        raise MeshError(f"has a geometry of type {printable(kind)}. Write triangles or tetrahedra.")
    columns = [_values(item, folder).astype(np.float64) for item in items]
    return np.column_stack(columns) if "_" in kind else columns[0].reshape(-1, len(kind))


def _blocks(grid: Element, folder: Path) -> Iterator[Block]:
    topology = grid.findall("Topology")[0]
    kind = (topology.get("TopologyType") or topology.get("Type") or "unknown").lower()
    if kind not in (*_CORNERS, "mixed"):
        raise not_simplices(printable(kind))
    numbers = whole(_values(topology.findall("DataItem")[0], folder))
    if kind == "mixed":
        parts = _unmixed(numbers.tolist())
    else:
        cells = numbers.reshape(-1, _CORNERS[kind])
        parts = [(cells, np.arange(len(cells)))]
    count = sum(len(cells) for cells, _ in parts)
    tags = list(_tags(grid, folder, count))
    for cells, positions in parts:
        cells = cells - int(topology.get("BaseOffset", 0))
        yield Block(cells)
        for order, (attribute, values) in enumerate(tags):
            for value in np.unique(values[positions]).tolist():
                if value == 0 and attribute == "gmsh:physical":
                    continue
                number = str(int(value)) if value % 1 == 0 else str(value)
                name = f"{attribute}_{number}" if order else ""
                group = Group(number, name, source=grid.get("Name", ""))
                yield Block(cells[values[positions] == value], group)


def _unmixed(numbers: list[int]) -> list[tuple[Ints, Ints]]:
    """The cells of each type, and their positions in the list of all."""
    found: dict[int, list[list[int]]] = {}
    at = position = 0
    while at < len(numbers):
        code = numbers[at]
        if code not in _MIXED_CORNERS:
            raise not_simplices(_MIXED_OTHERS.get(code, f"number {code}"))
        corners = _MIXED_CORNERS[code]
        at += 1
        if corners < 3:  # these state their number of points
            if numbers[at] != corners:
                raise not_simplices(f"line{numbers[at]}")
            at += 1
        found.setdefault(corners, []).append([position, *numbers[at : at + corners]])
        at, position = at + corners, position + 1
    if at != len(numbers):
        raise ValueError("the last cell is cut off")
    tables = [np.array(rows) for rows in found.values()]
    return [(table[:, 1:], table[:, 0]) for table in tables]


def _tags(grid: Element, folder: Path, count: int) -> Iterator[tuple[str, np.ndarray]]:
    """The attributes that can be tags. The first one's values name sides by themselves."""
    found = []
    for attribute in grid.findall("Attribute[@Center='Cell']"):
        name, values = attribute.get("Name", ""), _values(attribute.findall("DataItem")[0], folder)
        if len(values) == count and np.isfinite(values).all():
            # meshio passes on the sign that Gmsh gives to a reversed curve.
            found.append((name, np.abs(values) if name == "gmsh:physical" else values))
        elif count and len(values) % count:
            cause = f"its attribute {printable(name)} has not one value for each cell"
            raise not_understood(cause, _REWRITE)
    found.sort(key=lambda entry: (entry[0] != "gmsh:physical", entry[0] == "gmsh:geometrical"))
    tags = [(name, values) for name, values in found if not (values % 1).any()]
    for order, (name, values) in enumerate(tags or found[:1]):
        is_a_field = len(np.unique(values)) > 10_000
        if not is_a_field and not (order and name.startswith("gmsh:")):
            yield name, values


def _values(item: Element, folder: Path) -> np.ndarray:
    """The numbers of a DataItem, in one row."""
    form, text = item.get("Format", "XML").upper(), (item.text or "").strip()
    if item.get("Reference") or item.get("ItemType", "Uniform") != "Uniform" or len(item):
        raise MeshError(f"has data that refer to other data. {_REWRITE}")
    if form not in ("XML", "HDF", "BINARY") or item.get("Compression", "Raw").lower() != "raw":
        raise not_understood("its data are neither XML, HDF5 nor uncompressed binary", _REWRITE)
    if form == "HDF":
        name, _, dataset = text.rpartition(":")
        return _hdf_values(_data_file(folder, name), dataset)
    size = math.prod(int(length) for length in item.get("Dimensions", "").split())
    if form == "BINARY":
        kind = (item.get("NumberType") or item.get("DataType") or "Float").lower()
        order = {"big": ">", "little": "<"}.get(item.get("Endian", "").lower(), "=")
        letter = {"float": "f", "uint": "u", "uchar": "u"}.get(kind, "i")
        dtype = f"{order}{letter}{1 if 'char' in kind else item.get('Precision', 4)}"
        seek = item.get("Seek")
        values = np.fromfile(_data_file(folder, text), dtype, offset=int(seek or 0))
        values = values[:size] if seek else values
    else:
        values = np.array(text.split(), dtype=np.float64)
    if len(values) < size:
        raise damaged(f"{printable(text) if form == 'BINARY' else 'a DataItem'} is cut off")
    return values


def _data_file(folder: Path, name: str) -> Path:
    # meshio names binary files as seen from where it ran, which a copy of the folder outdates.
    beside = folder / Path(name.replace("\\", "/")).name
    choices = [beside, Path(name)] if Path(name).is_absolute() else [folder / name, beside]
    path = next((choice for choice in choices if choice.is_file()), None)
    if path is None:
        raise MeshError(
            f"keeps its data in {printable(name, 200)}, which is missing. Copy that file beside it."
        )
    try:
        require_data(path)
    except MeshError as error:
        raise MeshError(f"keeps its data in {path}, which {error}") from None
    return path


def _hdf_values(path: Path, dataset: str) -> np.ndarray:
    import h5py

    try:
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            data = file[dataset]
            if getattr(data, "nbytes", 0) > _MOST_COMPRESSION * path.stat().st_size:
                if not data.id.get_storage_size():
                    raise damaged(f"its data file {path} is cut off before {printable(dataset)}")
                cause = f"{printable(dataset)} is over {_MOST_COMPRESSION} times as large as {path}"
                raise not_understood(cause, "Write it again, with no compression.")
            with suppress(OSError):
                return np.ravel(data[()])
            cause = f"h5py cannot decode {printable(dataset)} in {path}"
            raise not_understood(cause, "Write it again, with gzip or with no compression.")
    except KeyError:
        raise MeshError(
            f"needs {printable(dataset)} from {path}, which does not hold it. Write both files "
            "again, and keep them together."
        ) from None
    except (OSError, RuntimeError) as error:
        if "truncated file" in str(error):
            raise damaged(f"its data file {path} is cut off") from None
        cause = f"its data file {path} is still open, not HDF5 or of a kind that h5py cannot read"
        raise not_understood(cause, "Write it again, and let the program finish.") from None
