"""Contours and profiles along a line, as CSV files whose headers name their units."""

import csv
import logging
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from anisophase.base.arithmetic import read_number
from anisophase.base.errors import InputError
from anisophase.config.units.parsing import in_si, split_unit
from anisophase.config.units.quantities import LENGTH
from anisophase.output import layout
from anisophase.problem.units import Unit
from anisophase.viz.framing import mirrors_within, visible_simplices
from anisophase.viz.geometry import whole
from anisophase.viz.mirrors import Array
from anisophase.viz.run import Run
from anisophase.viz.saving import replacing
from anisophase.viz.view import AXES, View

type Columns = Mapping[str, Any]


def find_unit(run: Run, name: str | None) -> Unit:
    """The unit of length that --unit names, or else that of the run's pictures."""
    if name is None:
        return run.display.length
    if not run.config.material:
        raise InputError("--unit: a run without a material has no units. Leave the option out.")
    try:
        return Unit(name.strip(), in_si("1", name.strip(), LENGTH)[0])
    except ValueError as error:
        raise InputError(f"--unit: {error}") from None


def find_point(run: Run, text: str) -> list[float]:
    """The point that is typed as in "0,20 nm" or "[-5 nm, 0]". A material's needs its units."""
    point = []
    for entry in text.strip().removeprefix("[").removesuffix("]").split(","):
        try:
            parts = split_unit(entry.strip()) if run.config.material else None
            point.append(in_si(*parts, LENGTH)[0] if parts else read_number(entry))
        except ValueError as error:
            raise InputError(f"--line: {error}") from None
        if (
            run.config.material
            and not parts
            and abs(point[-1]) >= 1e3 * max(run.config.domain.lengths)
        ):
            raise InputError(
                f"--line: {entry.strip()} counts as metres, which is far outside the domain. Give "
                f"each number its unit, as in {entry.strip()} {run.display.length.name}."
            )
    if len(point) != run.config.dim:
        raise InputError(
            f"--line: {text!r} has {len(point)} coordinates, and the run is {run.config.dim}d. "
            "Put commas between them, and write decimal points."
        )
    return point


def write_contours(run: Run, indices: Sequence[int], view: View, unit: Unit, out: Path) -> None:
    """Write the curves u = 0 of some frames. The points of each are in their order along it."""
    if run.config.dim == 3 and view.section is None:
        raise InputError("--out: a 3d interface is a surface. For a curve, add --slice z.")
    axes = [axis for axis in range(run.config.dim) if not view.section or axis != view.section.axis]
    parts = []
    for index in indices:
        contour = visible_simplices(run, index, view).level_set()
        curves = list(_curves(whole(contour, tuple(mirrors_within(axes, view.mirrors)))))
        if not curves:
            logging.getLogger(__name__).warning(
                "At t = %g there is no interface.", run.times[index]
            )
        points = np.concatenate([np.empty((0, 2)), *curves]) / unit.size
        numbers = np.repeat(1 + np.arange(len(curves)), [len(curve) for curve in curves])
        places = {unit.label(AXES[axis]): row for axis, row in zip(axes, points.T, strict=True)}
        parts.append({**_times(run, index, len(points)), "curve": numbers, **places})
    _write(parts, out)


def _curves(contour: Any) -> Iterator[Array]:
    """The chains of a contour's segments. A closed one ends on its first point."""
    if not contour.n_points:
        return
    neighbours: list[set[int]] = [set() for _ in range(contour.n_points)]
    for first, second in contour.lines.reshape(-1, 3)[:, 1:].tolist():
        neighbours[first].add(second)
        neighbours[second].add(first)
    # Open curves start at their ends. What is left then consists of loops.
    for start in sorted(range(len(neighbours)), key=lambda point: len(neighbours[point]) % 2 == 0):
        while neighbours[start]:
            chain = [start]
            while neighbours[chain[-1]]:
                chain.append(neighbours[chain[-1]].pop())
                neighbours[chain[-1]].discard(chain[-2])
            yield np.asarray(contour.points)[chain, :2]


def write_profiles(
    run: Run,
    indices: Sequence[int],
    ends: Sequence[Sequence[float]],
    unit: Unit,
    out: Path,
    *,
    count: int,
    is_whole: bool,
) -> None:
    """Write the fields of some frames at `count` points of a line. Beyond the mesh they are nan."""
    recorded = layout.read_summary(run.folder).get("units", {}).get("xdmf", {})
    parts = []
    for index in indices:
        sampled = dict(run.sample_line(ends[0], ends[1], index, count=count, whole=is_whole))
        if run.config.model.equation == "allen_cahn":
            sampled.pop("w", None)
        columns = dict(_times(run, index, count))
        for name, values in sampled.items():
            if name in ("distance", *AXES):
                columns[unit.label(name)] = values / unit.size
            else:
                shown, whole = (run.display.shown(x) for x in (name, name.rpartition("_")[0]))
                own_unit = shown.unit or recorded.get(name, whole.unit)
                columns[Unit(own_unit).label(shown.meaning)] = values
        parts.append(columns)
    _write(parts, out)


def _times(run: Run, index: int, count: int) -> Columns:
    clock = run.display.time
    return {clock.label("time"): np.full(count, run.times[index] / clock.size)}


def _write(parts: Sequence[Columns], out: Path) -> None:
    with replacing(out) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        # In ASCII, so that any program reads the header.
        writer.writerow(name.translate(str.maketrans({"µ": "u", "³": "^3"})) for name in parts[0])
        for columns in parts:
            rows = zip(*columns.values(), strict=True)
            writer.writerows([f"{value:.12g}" for value in row] for row in rows)
