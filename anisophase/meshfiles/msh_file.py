"""From the nodes, elements and entities of a Gmsh file to points and groups of simplices."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from anisophase.base.arrays import Floats, Ints
from anisophase.base.phrases import printable
from anisophase.meshfiles.content import Block, Content, Group, MeshError, damaged

_PART = re.compile(r"_part\{(?P<partitions>.*)\}_physical\{(?P<group>-?\d+)\}_dim\{\d\}")
type Key = tuple[int, int]  # a dimension, and the tag of an entity or a group


@dataclass
class MshFile:
    version: float = 1.0
    nodes: list[tuple[Ints, Floats]] = field(default_factory=list)  # numbers and places
    # Rows of node numbers with their entity, or before format 3 with their group.
    elements: list[tuple[Ints, int]] = field(default_factory=list)
    element_groups: Ints | None = None  # one for each element, if meshio wrote them as data
    groups_of: dict[Key, list[int]] = field(default_factory=dict)
    names: dict[Key, str] = field(default_factory=dict)
    partitions_of: dict[Key, list[int]] = field(default_factory=dict)
    partitions: set[int] = field(default_factory=set)  # those of the elements, before format 4

    def require_all_partitions(self, path: Path) -> None:
        if self.partitions_of:
            filled = {(nodes.shape[1] - 1, entity) for nodes, entity in self.elements}
            dim = max(dim for dim, _ in self.partitions_of)
            regions = {key: tuple(p) for key, p in self.partitions_of.items() if key[0] == dim}
            held = {partitions for key, partitions in regions.items() if key in filled}
            is_part = len(held) == 1 < len(set(regions.values()))
        else:
            # Only its name tells the first part from a whole mesh in one partition.
            is_part = len(self.partitions) == 1 and (
                max(self.partitions) > 1 or path.stem.endswith("_1")
            )
        if is_part:
            raise MeshError(
                "holds only one partition of a mesh. Save all of them in one file, with "
                "Mesh.PartitionSplitMeshFiles = 0."
            )

    def content(self) -> Content:
        if not self.nodes:
            raise MeshError(
                "cannot be read: it has no nodes. If it is cut off, copy it again. Otherwise "
                "mesh the model before saving it, as with gmsh -2 or gmsh -3."
            )
        if not self.elements:
            raise damaged("it has no $Elements")
        tags, points = (np.concatenate(parts) for parts in zip(*self.nodes, strict=True))
        order = np.argsort(tags, kind="stable")
        repeated = np.flatnonzero(np.diff(tags[order]) == 0)
        if (points[order[repeated]] != points[order[repeated + 1]]).any():
            raise damaged("two of its nodes have the same number")
        blocks, filled = [], set()
        for nodes, number in self._grouped():
            indices = order[np.searchsorted(tags, nodes, sorter=order).clip(max=len(tags) - 1)]
            if len(missing := nodes[tags[indices] != nodes]):
                raise damaged(f"an element has the node {missing[0]}, which is not in $Nodes")
            dim = nodes.shape[1] - 1
            number = self._users_group(dim, number)
            filled.add((dim, number))
            group = Group(str(number), self.names.get((dim, number), "")) if number else None
            blocks.append(Block(indices, group))
        return Content(points, blocks, self._advice(filled))

    def _users_group(self, dim: int, number: int) -> int:
        """A minus sign means only a reversed entity, and partitioning may split a group."""
        if part := _PART.fullmatch(self.names.get((dim, abs(number)), "")):
            is_cut = "," in part["partitions"]
            return 0 if is_cut else abs(int(part["group"]))
        return abs(number)

    def _grouped(self) -> list[tuple[Ints, int]]:
        """The elements with each of their groups, or with 0."""
        if self.element_groups is not None:
            ends = np.cumsum([len(nodes) for nodes, _ in self.elements])
            parts = zip(self.elements, np.split(self.element_groups, ends[:-1]), strict=True)
            return [
                (nodes[groups == number], number)
                for (nodes, _), groups in parts
                for number in np.unique(groups).tolist()
            ]
        if self.version < 3:
            return self.elements
        return [
            (nodes, number)
            for nodes, entity in self.elements
            for number in self.groups_of.get((nodes.shape[1] - 1, entity)) or [0]
        ]

    def _advice(self, filled: set[Key]) -> str:
        if self.version < 3 and not any(number for _, number in filled):
            return (
                "The file has no groups: with Mesh.SaveAll = 1, Gmsh leaves them out of formats 1 "
                "and 2. Set it to 0, or save as 4.1."
            )
        if self.version < 2:
            return "Format 1 has only the numbers of groups. For their names, save as 4.1."
        dim = max(dim for dim, _ in filled) - 1
        own = {key: name for key, name in self.names.items() if not _PART.fullmatch(name)}
        if unusable := [name for key, name in own.items() if key[0] != dim or key not in filled]:
            names = printable(", ".join(dict.fromkeys(unusable)), 200)
            return f"These groups of the file hold no sides of cells: {names}."
        return ""
