"""The zero level set, as files for other programs."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

from anisophase.base.errors import InputError
from anisophase.viz.geometry import Plane, mirrored, welded
from anisophase.viz.run import Run
from anisophase.viz.saving import numbered_paths, replacing, require_suffix


def export_level_sets(
    run: Run, indices: Sequence[int], mirrors: tuple[Plane, ...], out: Path
) -> Iterator[Path]:
    """Write a file for each frame, and yield each file's name when it is complete."""
    is_stl = require_suffix(out, [".vtp", ".stl"]) == ".stl"
    if is_stl and run.config.dim == 2:
        raise InputError("--out: STL holds surfaces, and a 2d level set is a curve. Use .vtp.")
    for index, path in zip(indices, numbered_paths(run, indices, out), strict=True):
        surface = welded(mirrored(run.level_set(index), mirrors))
        surface.field_data["TimeValue"] = [run.times[index]]  # the name that ParaView reads
        if not surface.n_cells:
            logging.getLogger(__name__).warning(
                "At t = %g there is no interface, so %s is empty.", run.times[index], path
            )
        with replacing(path) as draft:
            if is_stl and not surface.n_cells:
                draft.write_bytes(bytes(84))  # a header and a count of 0; VTK writes no file
            else:
                surface.save(draft)
        yield path
