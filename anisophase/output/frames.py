"""frames/000012.h5: one file for each frame, with that frame's own mesh."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import h5py
import numpy as np
from numpy.typing import NDArray

from anisophase.base.errors import InputError
from anisophase.output.collective import on_all, on_root
from anisophase.output.container import open_container, read_share, write_container
from anisophase.output.layout import FRAMES, frame_path, require_format
from anisophase.output.records import Frame
from anisophase.output.xdmf import Grid, node_number_bytes

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

FORMAT_VERSION = 3  # 2 added vectors, and 3 tensors; a frame has the least version that holds it
MESH_ARRAYS = frozenset({"points", "cells", "keys"})


def write_frame(
    folder: Path, number: int, frame: Frame, comm: Intracomm, *, within: str = FRAMES
) -> Grid:
    """Write the frame's file, and return its entry for the index. Collective."""
    name = f"{within}/{number:06d}.h5"
    step, time = int(frame.step), float(frame.time)
    cells = frame.cells.astype(f"i{node_number_bytes(comm.allreduce(len(frame.points)))}")
    arrays = {"points": frame.points, "cells": cells, "keys": frame.keys, **frame.fields}
    vectors, tensors = _vectors_and_tensors({x: each.shape for x, each in frame.fields.items()})
    for vector in vectors:  # ParaView's have three components
        arrays[vector] = np.pad(arrays[vector], [(0, 0), (0, 3 - arrays[vector].shape[1])])
    attributes = {
        "format_version": 3 if tensors else 2 if vectors else 1,
        "step": step,
        "time": time,
    }
    shapes = write_container(folder / name, attributes, arrays, comm)
    (nodes, dim), fields = shapes["points"], tuple(sorted(frame.fields))
    return Grid(name, step, time, nodes, shapes["cells"][0], dim, fields, vectors, tensors=tensors)


def _vectors_and_tensors(
    shapes: Mapping[str, tuple[int, ...]],
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The names of the vectors and of the tensors, among fields of these shapes."""
    tensors = {name for name, shape in shapes.items() if shape[1:] == (9,)}
    vectors = {name for name, shape in shapes.items() if shape[1:]} - tensors
    return tuple(sorted(vectors)), tuple(sorted(tensors))


def read_grid(path: Path) -> Grid:
    """The index entry of an existing frame. Raises OSError or KeyError if it is damaged."""
    with open_container(path) as file:
        _require_format(path, file)
        step, time = int(file.attrs["step"]), float(file.attrs["time"])
        nodes, dim = file["points"].shape
        fields = tuple(sorted(set(file) - MESH_ARRAYS))
        vectors, tensors = _vectors_and_tensors({name: file[name].shape for name in fields})
        name, cells = f"{path.parent.name}/{path.name}", len(file["cells"])
        return Grid(name, step, time, nodes, cells, dim, fields, vectors, tensors=tensors)


def read_frame_nodes(
    folder: Path, index: int, comm: Intracomm
) -> tuple[NDArray[np.int64], dict[str, NDArray[np.float64]]]:
    """This rank's slice of the keys and of the fields in a frame of an earlier run. Collective.

    A negative index counts from the end.
    """

    def read() -> tuple[NDArray[np.int64], dict[str, NDArray[np.float64]]]:
        try:
            with open_container(path) as file:
                _require_format(path, file)
                fields = {name: read_share(file[name], comm) for name in set(file) - MESH_ARRAYS}
                return read_share(file["keys"], comm), fields
        except (OSError, KeyError) as error:
            raise unreadable_frame(path, error) from error

    path = on_root(comm, lambda: frame_path(folder, index))
    return on_all(comm, read)


def unreadable_frame(path: Path, cause: Exception) -> InputError:
    return InputError(
        f"initial.from_run.frame: {path} cannot be read ({cause}). Choose another frame."
    )


def _require_format(path: Path, file: h5py.File) -> None:
    require_format(path, int(file.attrs["format_version"]), FORMAT_VERSION)
