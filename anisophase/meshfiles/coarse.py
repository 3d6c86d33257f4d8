"""A coarse mesh from a Gmsh or XDMF file. Errors are ValueErrors that name the remedy."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import factorial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from anisophase.base.arrays import Floats, Ints
from anisophase.base.text import word

EVERYWHERE = "everywhere"
_SIMPLICES = {"vertex": 0, "line": 1, "triangle": 2, "tetra": 3}
_XDMF_KINDS = {"polyvertex": "vertex", "polyline": "line", "tetrahedron": "tetra"}
type Block = tuple[str, Ints, str]  # cell type, cells, and the name of their group or ""


@dataclass(frozen=True, eq=False)
class CoarseMesh:
    points: Floats
    cells: Ints
    groups: Mapping[str, Ints]  # the facets of each name in the file

    @cached_property
    def digest(self) -> str:
        arrays = (self.points, self.cells, *self.groups.values())
        content = repr(list(self.groups)).encode() + b"".join(a.tobytes() for a in arrays)
        return hashlib.sha256(content).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CoarseMesh) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @property
    def dim(self) -> int:
        return int(self.points.shape[1])

    @cached_property
    def volumes(self) -> Floats:
        edges = self.points[self.cells[:, 1:]] - self.points[self.cells[:, :1]]
        return np.asarray(np.abs(np.linalg.det(edges)) / factorial(self.dim))

    @property
    def spacing(self) -> float:
        """The side of a cube whose d! simplices are as large as the largest cell."""
        return float((factorial(self.dim) * self.volumes.max()) ** (1 / self.dim))

    @cached_property
    def facets(self) -> tuple[Ints, Ints]:
        """Each facet, and the number of cells that it belongs to."""
        corners = list(combinations(range(self.dim + 1), self.dim))
        return np.unique(self.cells[:, corners].reshape(-1, self.dim), axis=0, return_counts=True)

    @cached_property
    def boundaries(self) -> Mapping[str, Ints]:
        """The file's groups, the whole boundary, and its parts on the bounding box's sides."""
        outer = self.facets[0][self.facets[1] == 1]
        found = {EVERYWHERE: outer}
        for axis, along in zip("xyz", self.points.T, strict=False):
            for end, level in (("-", along.min()), ("+", along.max())):
                on_side = (np.abs(along[outer] - level) <= 1e-9 * np.ptp(along)).all(axis=1)
                found |= {axis + end: outer[on_side]} if on_side.any() else {}
        return {**self.groups, **{k: v for k, v in found.items() if k not in self.groups}}

    def write(self, path: Path) -> None:
        """As a Gmsh file that reads back to an equal mesh."""
        import meshio

        kinds = list(_SIMPLICES)
        blocks = [(kinds[self.dim], self.cells)]
        blocks += [(kinds[self.dim - 1], facets) for facets in self.groups.values()]
        tags = [np.full(len(cells), tag) for tag, (_, cells) in enumerate(blocks, start=1)]
        mesh = meshio.Mesh(
            np.pad(self.points, ((0, 0), (0, 3 - self.dim))),
            blocks,
            cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
            field_data={name: (tag, self.dim - 1) for tag, name in enumerate(self.groups, start=2)},
        )
        meshio.gmsh.write(path, mesh, fmt_version="2.2", binary=True)


def read_mesh(path: Path) -> CoarseMesh:
    readers = {".msh": _read_gmsh, ".xdmf": _read_xdmf, ".xmf": _read_xdmf}
    if path.suffix.lower() not in readers:
        raise ValueError(f"{path} is neither a .msh nor an .xdmf file. Convert it with meshio.")
    if not path.is_file():
        raise ValueError(f"there is no file {path}. Check the path.")
    try:
        points, blocks = readers[path.suffix.lower()](path)
    except Exception as error:  # a damaged file fails in as many ways as it has parts
        cause = " ".join(f"{type(error).__name__} {error}".split())
        raise ValueError(f"{path} cannot be read ({cause}). Export the mesh again.") from None
    return _checked(path, np.asarray(points, dtype=np.float64), [b for b in blocks if len(b[1])])


def _checked(path: Path, points: Floats, blocks: list[Block]) -> CoarseMesh:
    if others := sorted({kind for kind, _, _ in blocks} - set(_SIMPLICES)):
        raise ValueError(
            f"{path} has cells of type {', '.join(others)}. Mesh it with first-order triangles or "
            "tetrahedra: in Gmsh, Mesh.ElementOrder = 1 and no Recombine."
        )
    dim = max((_SIMPLICES[kind] for kind, _, _ in blocks), default=0)
    if dim < 2:
        raise ValueError(
            f"{path} has no triangles or tetrahedra. Gmsh saves only physical groups once there "
            "is one, so put the surface or volume into a group too."
        )

    def gathered(of_dim: int, name: str | None = None) -> Ints:
        parts = [c for kind, c, n in blocks if _SIMPLICES[kind] == of_dim and name in (None, n)]
        return np.unique(np.sort(np.concatenate(parts).astype(np.int64)), axis=0)

    used, cells = np.unique(gathered(dim), return_inverse=True)
    if used[0] < 0 or used[-1] >= len(points) or not np.isfinite(points[used]).all():
        raise ValueError(f"{path} has cells without valid points. Export the mesh again.")
    points = points[used]
    if points.shape[1] < dim or np.ptp(points[:, dim:], axis=0).sum() > 1e-9 * np.ptp(points):
        raise ValueError(
            f"{path} is a surface in space. Give triangles in the x-y plane, or mesh the volume."
        )
    names = sorted({n for kind, _, n in blocks if n and _SIMPLICES[kind] == dim - 1})
    groups = {name: gathered(dim - 1, name) for name in names}
    mesh = CoarseMesh(
        np.ascontiguousarray(points[:, :dim]),
        cells.reshape(-1, dim + 1),
        {name: np.searchsorted(used, facets) for name, facets in groups.items()},
    )
    if mesh.volumes.min() <= 1e-12 * mesh.volumes.max() or mesh.facets[1].max() > 2:
        raise ValueError(f"{path} has flat or overlapping cells. Repair the mesh.")
    if len(np.unique(mesh.points, axis=0)) < len(mesh.points):
        raise ValueError(f"{path} has duplicate points. Merge them: in Gmsh, Coherence Mesh.")
    known = set(map(tuple, used[mesh.facets[0]].tolist()))
    for name, facets in groups.items():
        if not known.issuperset(map(tuple, facets.tolist())):
            raise ValueError(f"{path}: the group {name} is not made of the cells' sides. Embed it.")
    return mesh


def _split(kind: str, cells: Ints, tags: Any, names: Mapping[int, str]) -> Iterator[Block]:
    for tag in np.unique(tags).tolist():
        name = word(names.get(tag, f"{tag:g}" if tag else ""))
        yield kind, cells[np.ravel(tags) == tag], name


def _read_gmsh(path: Path) -> tuple[Floats, list[Block]]:
    import meshio

    mesh = meshio.gmsh.read(path)
    blocks: list[Block] = []
    for index, block in enumerate(mesh.cells):
        names = {int(tag): name for name, (tag, dim) in mesh.field_data.items() if dim == block.dim}
        tags = mesh.cell_data.get("gmsh:physical", ())
        tags = tags[index] if len(tags) == len(mesh.cells) else np.zeros(len(block))
        blocks += _split(block.type, block.data, tags, names)
        # In format 4 a curve may be in several groups, of which the tags hold only the first.
        for name in set(names.values()) & set(mesh.cell_sets):
            blocks.append((block.type, block.data[mesh.cell_sets[name][index]], word(name)))
    return mesh.points, blocks


def _read_xdmf(path: Path) -> tuple[Floats, list[Block]]:
    """meshio reads no file with a second grid, which is how DOLFINx stores a mesh's tags."""
    root = ElementTree.parse(path).getroot()

    def values(parent: Any) -> Any:
        item = parent.find("DataItem")
        if item.get("Format", "XML") == "XML":
            shape = [int(size) for size in item.get("Dimensions").split()]
            return np.array(item.text.split(), dtype=np.float64).reshape(shape)
        import h5py

        name, _, dataset = item.text.strip().rpartition(":")
        with h5py.File(path.parent / name, "r") as file:
            return file[dataset][()]

    blocks: list[Block] = []
    for grid in (grid for grid in root.iter("Grid") if grid.find("Topology") is not None):
        topology, tags = grid.findall("Topology")[0], grid.find("Attribute[@Center='Cell']")
        kind = (topology.get("TopologyType") or topology.attrib["Type"]).lower()
        cells = values(topology).astype(np.int64)
        marks = np.zeros(len(cells)) if tags is None or kind == "mixed" else values(tags)
        blocks += _split(
            _XDMF_KINDS.get(kind, kind), cells, marks.reshape(len(cells), -1)[:, 0], {}
        )
    return values(root.find(".//Geometry")), blocks
