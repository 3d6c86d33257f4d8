"""A coarse mesh of simplices, and its named sides."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import factorial
from pathlib import Path

import numpy as np

from anisophase.base.arrays import Floats, Ints

EVERYWHERE = "everywhere"
_SIMPLICES = {1: "line", 2: "triangle", 3: "tetra"}


@dataclass(frozen=True, eq=False)
class CoarseMesh:
    points: Floats
    cells: Ints  # each with ascending corners
    groups: Mapping[str, Ints]  # the facets of each name in the file
    advice: str = ""  # why a side that the user expects may be missing
    is_stored: bool = False  # its order is that of a run, whose keys of nodes rest on it

    @cached_property
    def digest(self) -> str:
        arrays = (self.points, self.cells, *self.groups.values())
        content = repr(list(self.groups)).encode() + b"".join(a.tobytes() for a in arrays)
        return hashlib.sha256(content).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CoarseMesh) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def has_cells_of(self, other: "CoarseMesh") -> bool:
        """Whether points and cells agree, also in their order, on which the keys of nodes rest."""
        return np.array_equal(self.points, other.points) and np.array_equal(self.cells, other.cells)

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
    def _facet_table(self) -> tuple[Ints, Ints]:
        corners = list(combinations(range(self.dim + 1), self.dim))
        return distinct_rows(self.cells[:, corners].reshape(-1, self.dim))

    @cached_property
    def facets(self) -> tuple[Ints, Ints]:
        """Each facet, and the number of cells that it belongs to."""
        return self._facet_table[0], np.bincount(self._facet_table[1])

    @property
    def cell_facets(self) -> Ints:
        """For each cell the indices of its facets, from that without its last corner."""
        return self._facet_table[1].reshape(self.cells.shape)

    @property
    def outer_facets(self) -> Ints:
        return self.facets[0][self.facets[1] == 1]

    @cached_property
    def boundaries(self) -> Mapping[str, Ints]:
        """The file's groups, the whole boundary, and its parts on the bounding box's sides."""
        outer = self.outer_facets
        found = {EVERYWHERE: outer}
        for axis, along in zip("xyz", self.points.T, strict=False):
            for end, level in (("-", along.min()), ("+", along.max())):
                on_side = (np.abs(along[outer] - level) <= 1e-9 * np.ptp(along)).all(axis=1)
                found |= {axis + end: outer[on_side]} if on_side.any() else {}
        return {**self.groups, **{self._free(k, v): v for k, v in found.items()}}

    @property
    def whole_boundary(self) -> str:
        """Its name in `boundaries`."""
        return self._free(EVERYWHERE, self.outer_facets)

    def _free(self, name: str, facets: Ints) -> str:
        """A built-in side gives way to a group of the file that has its name."""
        while not np.array_equal(self.groups.get(name, facets), facets):
            name = f"outer_{name}"
        return name

    def write(self, path: Path) -> None:
        """As a Gmsh file that reads back to an equal mesh."""
        import meshio

        blocks = [(_SIMPLICES[self.dim], self.cells)]
        blocks += [(_SIMPLICES[self.dim - 1], facets) for facets in self.groups.values()]
        tags = [np.full(len(cells), tag) for tag, (_, cells) in enumerate(blocks, start=1)]
        mesh = meshio.Mesh(
            np.pad(self.points, ((0, 0), (0, 3 - self.dim))),
            blocks,
            cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
            field_data={name: (tag, self.dim - 1) for tag, name in enumerate(self.groups, start=2)},
        )
        meshio.gmsh.write(path, mesh, fmt_version="2.2", binary=True)


def distinct_rows(rows: Ints) -> tuple[Ints, Ints]:
    """The sorted distinct rows, and each row's index there. Several times faster than np.unique."""
    order = np.lexsort(rows.T[::-1])
    ordered = rows[order]
    is_new = np.ones(len(rows), dtype=bool)
    is_new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    index = np.empty(len(rows), dtype=np.int64)
    index[order] = np.cumsum(is_new) - 1
    return ordered[is_new], index
