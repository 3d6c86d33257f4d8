"""The zero level set, as files for other programs."""

import logging
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from anisophase.base.errors import InputError
from anisophase.base.precision import VISIBLE_ROUNDING, single_rounding
from anisophase.viz.geometry import whole
from anisophase.viz.mirrors import Array, Mirror, with_images
from anisophase.viz.run import Run
from anisophase.viz.saving import numbered_paths, replacing, require_suffix

_RUINOUS_ROUNDING = 0.1  # of a fine cell


def export_level_sets(
    run: Run,
    indices: Sequence[int],
    mirrors: tuple[Mirror, ...],
    out: Path,
    *,
    is_whole: bool = False,
) -> Iterator[Path]:
    """Write a file for each frame, and yield each file's name when it is complete."""
    is_stl = require_suffix(out, [".vtp", ".stl", ".csv"]) == ".stl"
    if is_stl and run.config.dim == 2:
        raise InputError("--out: STL holds surfaces, and a 2d level set is a curve. Use .vtp.")
    origin = _stl_origin(run, mirrors) if is_stl else None
    for index, path in zip(indices, numbered_paths(run, indices, out), strict=True):
        surface = whole(run.level_set(index, whole=is_whole), mirrors)
        if origin is not None and surface.n_points:
            surface.points = surface.points - origin
        display = run.display  # the units of solution.xdmf, so that the two can be overlaid
        if display.length.name and surface.n_points:
            surface.points = surface.points / display.length.size
            surface.field_data["length_unit"] = [display.length.name.replace("µ", "u")]
        time = run.times[index] / display.time.size
        surface.field_data["TimeValue"] = [time]  # the name that ParaView reads
        if not surface.n_cells:
            logging.getLogger(__name__).warning(
                "At t = %g there is no interface, so %s is empty.", run.times[index], path
            )
        with replacing(path) as draft:
            if is_stl and not surface.n_cells:
                draft.write_bytes(bytes(84))  # a header and a count of 0; VTK writes no file
            else:
                with tempfile.TemporaryDirectory() as plain:  # VTK takes all paths for UTF-8
                    surface.save(Path(plain, f"surface{draft.suffix}"))
                    shutil.copyfile(Path(plain, f"surface{draft.suffix}"), draft)
        yield path


def _stl_origin(run: Run, mirrors: tuple[Mirror, ...]) -> Array | None:
    """The point to measure from, if STL's single precision would ruin the true coordinates."""
    domain, log = run.config.domain, logging.getLogger(__name__)
    corners = with_images(np.array([domain.lower, domain.upper]), mirrors)

    def cells_moved(points: Array) -> float:
        return single_rounding(float(np.abs(points).max())) / run.config.fine_spacing

    moved = cells_moved(corners)
    cause = f"STL has single precision, which moves these points by up to {moved:.2g} fine cells"
    if moved <= _RUINOUS_ROUNDING:
        if moved > VISIBLE_ROUNDING:
            log.warning("%s. Use .vtp to keep them exact.", cause)
        return None
    if cells_moved(corners - domain.lower) > _RUINOUS_ROUNDING:
        raise InputError(f"--out: {cause}. Use .vtp.")
    log.warning(
        "%s. So the file's origin is the domain's corner %s. Use .vtp for the true coordinates.",
        *(cause, domain.lower),
    )
    return np.array(domain.lower)
