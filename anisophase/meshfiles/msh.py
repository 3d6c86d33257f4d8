"""Gmsh's MSH formats 1 to 4.1. meshio reads only some of them, and loses groups in those."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from anisophase.base.text import decode
from anisophase.meshfiles.content import Content, MeshError, not_simplices, not_understood, whole
from anisophase.meshfiles.msh_file import MshFile
from anisophase.meshfiles.msh_sections import BinaryNumbers, Numbers, TextNumbers, sections

_CORNERS = {15: 1, 1: 2, 2: 3, 4: 4}  # by Gmsh's type of element


def read_msh(path: Path) -> Content:
    raw = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
    if raw.startswith((b"\xff\xfe", b"\xfe\xff")) or 0 in raw[:2]:
        raw = decode(raw).encode()
    if b"\n" not in raw:
        raw = raw.replace(b"\r", b"\n")
    if raw.lstrip().startswith(b"("):
        raise MeshError(
            "is an ANSYS mesh, which is also what meshio writes for .msh unless told otherwise. "
            'Write it with file_format="gmsh22", or as .xdmf.'
        )
    if not re.search(rb"(?m)^\s*\$(MeshFormat|NOD)", raw):
        raise MeshError("is not a Gmsh mesh: it has no $MeshFormat. Save the mesh from Gmsh.")
    reader = _Reader()
    for name, body in sections(raw):
        try:
            reader.read(name, body)
        except MeshError:
            raise
        except (ValueError, IndexError, OverflowError):
            raise not_understood(
                f"its section ${name} is not laid out as Gmsh writes MSH {reader.file.version:g}",
                "Save it from Gmsh as MSH 4.1, or convert it to .xdmf.",
            ) from None
    reader.file.require_all_partitions(path)
    return reader.file.content()


def _corners(kind: int) -> int:
    if kind not in _CORNERS:
        from meshio.gmsh import gmsh_to_meshio_type

        if not 0 < kind <= 140:
            raise ValueError("no type of element")
        raise not_simplices(gmsh_to_meshio_type.get(kind, f"number {kind}"))
    return _CORNERS[kind]


def _counted(numbers: Numbers) -> list[int]:
    """A list that starts with its length."""
    return list(numbers.ints(int(numbers.sizes(1)[0])).tolist())


class _Reader:
    """Gathers the sections of one file."""

    def __init__(self) -> None:
        self.file = MshFile()
        self.byte_order, self.size_bytes = "", 8

    def read(self, name: str, body: bytes) -> None:
        if name == "MeshFormat":
            self._format(body)
        elif name == "PhysicalNames":
            self._names(body)
        elif name == "Entities" and self.file.version < 4:
            self._entities_3(TextNumbers(body))
        elif name in ("Entities", "PartitionedEntities"):
            self._entities_4(self._numbers(body), partitioned=name != "Entities")
        elif name in ("NOD", "Nodes", "ParametricNodes") and self.file.version < 4:
            self._listed_nodes(body, parametric=name == "ParametricNodes")
        elif name == "Nodes":
            self._node_blocks(self._numbers(body))
        elif name in ("ELM", "Elements") and self.file.version < 4:
            self._listed_elements(body)
        elif name == "Elements":
            self._element_blocks(self._numbers(body))
        elif name == "ElementData" and body.split(maxsplit=2)[1:2] == [b'"gmsh:physical"']:
            # meshio's 4.0 has no entities, and keeps the groups here, after 8 lines of header.
            *header, values = body.split(b"\n", 8)
            rows = self._numbers(values).numbered_rows(int(header[-1]), 1)[1]
            self.file.element_groups = whole(rows.ravel())
        elif name == "Periodic" and body.strip(b"0\0 \r\n"):
            raise MeshError(
                "has a $Periodic section, but the sides of a mesh file cannot be joined: they "
                "would be walls. For walls, remove the Periodic commands in Gmsh, or the lines "
                "from $Periodic to $EndPeriodic. For periodic sides, use a box with "
                "domain.periodic."
            )

    def _numbers(self, body: bytes) -> Numbers:
        if self.byte_order:
            return BinaryNumbers(body, self.byte_order, self.size_bytes)
        return TextNumbers(body)

    def _format(self, body: bytes) -> None:
        line, _, one = body.lstrip().partition(b"\n")
        version, is_binary, size_bytes = line.split()
        self.file.version, self.size_bytes = float(version), 4 if int(size_bytes) == 4 else 8
        if not 1 < self.file.version <= 4.1:
            raise MeshError(
                f"has MSH version {self.file.version:g}. Set Mesh.MshFileVersion = 4.1."
            )
        if int(is_binary):
            self.byte_order = "<" if one[0] == 1 else ">"
            if line.endswith(b"\r"):
                raise MeshError("is binary, but its line ends were converted. Copy it unchanged.")

    def _names(self, body: bytes) -> None:
        for line in filter(bytes.strip, body.strip().split(b"\n")[1:]):
            entry = re.fullmatch(rb'\s*(?:(\d)\s+)?(-?\d+)\s+"?(.*?)"?\s*', line)
            if entry is None:
                raise ValueError("not a name")
            for dim in [int(entry[1])] if entry[1] else range(4):
                self.file.names[dim, abs(int(entry[2]))] = decode(b"name " + entry[3])[5:]

    def _entities_3(self, numbers: Numbers) -> None:
        for dim, count in enumerate(numbers.sizes(4)):
            for _ in range(count):
                tag = int(numbers.ints(1)[0])
                if dim > 0:
                    _counted(numbers)  # its boundary
                self.file.groups_of[dim, tag] = _counted(numbers)
        numbers.finish()

    def _entities_4(self, numbers: Numbers, partitioned: bool) -> None:
        if partitioned:
            numbers.sizes(1)  # the count of partitions
            numbers.ints(2 * int(numbers.sizes(1)[0]))  # ghost entities
        for dim, count in enumerate(numbers.sizes(4)):
            for _ in range(count):
                tag, parent_dim = int(numbers.ints(1)[0]), dim
                if partitioned:
                    parent_dim, _ = numbers.ints(2)
                    self.file.partitions_of[dim, tag] = _counted(numbers)
                numbers.floats(3 if dim == 0 and self.file.version > 4 else 6)  # its bounding box
                groups = _counted(numbers)
                # A cut between partitions may inherit the groups of the region that it cuts.
                self.file.groups_of[dim, tag] = groups if dim == parent_dim else []
                if dim > 0:
                    _counted(numbers)  # its boundary
        numbers.finish()

    def _listed_nodes(self, body: bytes, parametric: bool) -> None:
        line, _, rest = body.lstrip().partition(b"\n")
        count, numbers = int(line), self._numbers(rest)
        if self.file.version < 2:
            parametric = len(rest.partition(b"\n")[0].split()) > 4
        if self.file.version < 3 and not parametric:
            self.file.nodes.append(numbers.numbered_rows(count, 3))
        else:
            for _ in range(count):
                self.file.nodes.append(numbers.numbered_rows(1, 3))
                if self.file.version < 3:
                    dim, _ = numbers.ints(2)
                    numbers.floats(int(dim) % 3)
                elif numbers.ints(1)[0]:  # its entity, if parameters follow
                    dim = int(numbers.ints(1)[0])
                    (numbers.floats if dim < 3 else numbers.ints)(dim)
        numbers.finish()

    def _node_blocks(self, numbers: Numbers) -> None:
        for _ in range(numbers.sizes(4 if self.file.version > 4 else 2)[0]):
            first, second, parametric = numbers.ints(3).tolist()
            count = int(numbers.sizes(1)[0])
            width = 3 + parametric * (first if self.file.version > 4 else second)
            if self.file.version > 4:
                tags, rows = numbers.sizes(count), numbers.floats(count * width)
            else:
                tags, rows = numbers.numbered_rows(count, width)
            self.file.nodes.append((tags, rows.reshape(count, width)[:, :3]))
        numbers.finish()

    def _listed_elements(self, body: bytes) -> None:
        line, _, rest = body.lstrip().partition(b"\n")
        values = self._numbers(rest).remaining_ints().tolist()
        found: dict[tuple[int, int], list[list[int]]] = defaultdict(list)
        at = left_in_run = 0
        for _ in range(int(line)):
            if self.file.version < 2:  # number, type, group, entity, count of nodes, nodes
                kind, tag, start = values[at + 1], values[at + 2], at + 5
                end = start + _corners(kind)
            elif self.file.version >= 3:  # number, type, entity, length, nodes, partitions
                kind, tag, start = values[at + 1], values[at + 2], at + 4
                end = start + values[at + 3]
                self.file.partitions.update(values[start + _corners(kind) : end][1:2])
            else:
                if not self.byte_order:  # number, type, count of tags, tags, nodes
                    kind, tag_count = values[at + 1 : at + 3]
                    at += 2
                elif left_in_run == 0:  # type, length of the run, count of tags; then as above
                    kind, left_in_run, tag_count = values[at : at + 3]
                    at += 3
                left_in_run -= 1
                start = at + 1 + tag_count
                tag, end = values[at + 1] if tag_count else 0, start + _corners(kind)
                self.file.partitions.update(values[at + 4 : start][:1])
            found[kind, tag].append(values[start : start + _corners(kind)])
            at = end
        if at != len(values):
            raise ValueError("the count of elements is wrong")
        self.file.elements += [(np.array(rows), tag) for (_, tag), rows in found.items()]

    def _element_blocks(self, numbers: Numbers) -> None:
        for _ in range(numbers.sizes(4 if self.file.version > 4 else 2)[0]):
            first, second, kind = numbers.ints(3).tolist()
            count, width = int(numbers.sizes(1)[0]), 1 + _corners(kind)
            rows = (numbers.sizes if self.file.version > 4 else numbers.ints)(count * width)
            entity = second if self.file.version > 4 else first
            self.file.elements.append((rows.reshape(count, width)[:, 1:], entity))
        numbers.finish()
