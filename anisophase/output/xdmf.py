"""solution.xdmf: the index of the frames, valid XML at every instant.

During a run the file holds spare room inside a processing instruction, which readers skip:

    <Grid .../> <?more  >                                ?> </Grid></Domain></Xdmf>

A new grid and a new opening are written into the room, where they are still skipped. One byte then
closes the old opening, and so makes the grid appear. A kill, a full disk or a reader can come at
any point between, and the cost does not depend on the frames before.

    <Grid .../> <?more ?> <Grid .../> <?more  >          ?> </Grid></Domain></Xdmf>
"""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from anisophase.base.precision import LEAST_FRAME_GAP
from anisophase.output import layout
from anisophase.output.files import opened, replace_text, write_at
from anisophase.problem.units import PLAIN, Display

_HEAD = """<?xml version="1.0"?>
<Xdmf Version="3.0">
<Domain>
<Grid Name="solution" GridType="Collection" CollectionType="Temporal">
"""
_TAIL = "</Grid>\n</Domain>\n</Xdmf>\n"
_FLOAT = 'NumberType="Float" Precision="8"'
_OPENING = "<?more  >\n"
_SWITCH = len(" >\n")  # counted back from the end of the opening
_LEAST_ROOM = 1 << 15
_MOST_ROOM = 1 << 22  # libxml2 refuses an instruction of more than 10 MB


def node_number_bytes(nodes: int) -> int:
    """The size of an entry of `cells`, which in 3d take most of a frame."""
    return 4 if nodes < 2**31 else 8


@dataclass(frozen=True)
class Grid:
    """What the index says about one frame."""

    file: str
    step: int
    time: float
    nodes: int
    cells: int
    dim: int
    fields: tuple[str, ...]
    vectors: tuple[str, ...] = ()  # those among the fields that have three components
    labels: tuple[tuple[str, str], ...] = ()  # of those fields that do not go by their name
    units: tuple[tuple[str, str], ...] = ()  # names and values, for the reader's information
    tensors: tuple[str, ...] = ()  # those among the fields that have nine components, by rows

    def shown(self, display: Display) -> "Grid":
        """With a material's units, in ASCII. Its file holds the points in theirs already."""
        if not display.length.name:
            return self
        return replace(
            self,
            time=float(f"{self.time / display.time.size:.15g}"),
            labels=tuple(
                (name, _ascii(f"{x.meaning} {x.unit}")) for name, x in display.fields.items()
            ),
            units=(
                ("length_unit", _ascii(display.length.name)),
                ("time_unit", _ascii(display.time.name)),
            ),
        )

    def xml(self) -> str:
        """The frame's element in the temporal collection."""
        cell, geometry = {2: ("Triangle", "XY"), 3: ("Tetrahedron", "XYZ")}[self.dim]
        numbers = f'NumberType="Int" Precision="{node_number_bytes(self.nodes)}"'
        lines = [
            f'<Grid Name="step_{self.step}" GridType="Uniform">',
            f'<Time Value="{self.time!r}"/>',
            *(f'<Information Name="{name}" Value="{unit}"/>' for name, unit in self.units),
            f'<Topology TopologyType="{cell}" NumberOfElements="{self.cells}">',
            self._item("cells", numbers, f"{self.cells} {self.dim + 1}") + "</Topology>",
            f'<Geometry GeometryType="{geometry}">',
            self._item("points", _FLOAT, f"{self.nodes} {self.dim}") + "</Geometry>",
        ]
        for name in self.fields:
            label = dict(self.labels).get(name, name)
            kind, width = ("Vector", " 3") if name in self.vectors else ("Scalar", "")
            if name in self.tensors:
                kind, width = "Tensor", " 9"
            lines.append(f'<Attribute Name="{label}" AttributeType="{kind}" Center="Node">')
            lines.append(self._item(name, _FLOAT, f"{self.nodes}{width}") + "</Attribute>")
        return "\n  ".join(lines) + "\n</Grid>\n"

    def _item(self, name: str, kind: str, dimensions: str) -> str:
        return (
            f'  <DataItem Format="HDF" {kind} '
            f'Dimensions="{dimensions}">{self.file}:/{name}</DataItem>'
        )


def _ascii(text: str) -> str:
    signs = {"µ": "u", "³": "3", "/": " per ", "%": " percent"}
    return "_".join(text.translate(str.maketrans(signs)).split())


def pieces_xml(grids: Sequence[Grid], display: Display) -> str:
    """An index of grids that lie side by side. PyVista needs a time, which is the last one's."""
    shown = [grid.shown(display) for grid in grids]
    opening = '<Grid Name="trail" GridType="Collection" CollectionType="Spatial">\n'
    pieces = "".join(re.sub(r"<Time .*\s*", "", grid.xml()) for grid in shown)
    return f'{_HEAD}{opening}<Time Value="{shown[-1].time!r}"/>\n{pieces}</Grid>\n{_TAIL}'


class Index:
    """The writer of solution.xdmf, for one rank. Without frames there is no file."""

    def __init__(self, path: Path, grids: Iterable[Grid] = ()) -> None:
        self._path = path
        self._grids = list(grids)
        self._end = 0  # of the last opening
        self._room = 0
        self.compact()

    def append(self, grid: Grid) -> None:
        """Add a frame whose HDF5 file is complete."""
        entry = (grid.xml() + _OPENING).encode()
        if len(entry) <= self._room and self._is_as_written():
            with opened(self._path, os.O_WRONLY) as descriptor:
                write_at(descriptor, entry, self._end)
                write_at(descriptor, b"?", self._end - _SWITCH)
            self._end += len(entry)
            self._room -= len(entry)
        else:
            text = _HEAD + "".join(each.xml() for each in [*self._grids, grid]) + _OPENING
            room = min(max(len(text), _LEAST_ROOM), _MOST_ROOM)
            replace_text(self._path, text + " " * room + "?>\n" + _TAIL)
            self._end, self._room = len(text), room
        self._grids.append(grid)

    def compact(self) -> None:
        """Rewrite the file without its spare room."""
        self._end = self._room = 0
        if self._grids:
            replace_text(self._path, _HEAD + "".join(grid.xml() for grid in self._grids) + _TAIL)
        else:
            self._path.unlink(missing_ok=True)

    def _is_as_written(self) -> bool:
        """False if someone has deleted the file, or saved it from an editor."""
        size = self._end + self._room + len("?>\n" + _TAIL)
        return self._path.exists() and self._path.stat().st_size == size


class Indices:
    """A run's index by time, and one by step number once VTK would confuse two of its times."""

    def __init__(self, folder: Path, grids: Iterable[Grid] = (), display: Display = PLAIN) -> None:
        self._folder, self._display = folder, display
        self._grids = [grid.shown(display) for grid in grids]
        self._by_time = Index(folder / layout.INDEX, self._grids)
        self._is_crowded = _has_close_times(self._grids)
        self._by_step = self._create_step_index()

    def append(self, grid: Grid) -> None:
        """Add a frame whose HDF5 file is complete."""
        grid = grid.shown(self._display)
        self._by_time.append(grid)
        self._grids.append(grid)
        if self._is_crowded:
            self._by_step.append(_timed_by_step(grid))
        elif _has_close_times(self._grids[-2:]):
            self._is_crowded = True
            self._by_step = self._create_step_index()

    def compact(self) -> None:
        self._by_time.compact()
        self._by_step.compact()

    def _create_step_index(self) -> Index:
        grids = self._grids if self._is_crowded else []
        return Index(self._folder / layout.STEP_INDEX, map(_timed_by_step, grids))


def _has_close_times(grids: Iterable[Grid]) -> bool:
    return any(later.time - grid.time <= LEAST_FRAME_GAP for grid, later in pairwise(grids))


def _timed_by_step(grid: Grid) -> Grid:
    return replace(grid, time=float(grid.step), units=grid.units[:1])
