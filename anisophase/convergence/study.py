"""The convergence study of `anisophase converge`, and its results as text, CSV and a picture.

A study runs the levels that are not yet finished, and extrapolates their measures. Importing this
module does not start MPI.
"""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from anisophase.base.errors import AnisophaseError
from anisophase.convergence.cost import describe_plan
from anisophase.convergence.extrapolation import Limit, extrapolate
from anisophase.convergence.level_runner import (
    FolderState,
    LevelRunner,
    folder_state,
    origin_of_run,
    read_diagnostics,
)
from anisophase.convergence.levels import PARTS, Levels, error_bar_remarks, is_random
from anisophase.convergence.measures import Measure, Table, aligned_table, read_measures
from anisophase.convergence.validity import caveat_about
from anisophase.output.collective import on_root
from anisophase.runner.origin import Origin, find_origin
from anisophase.runner.request import Request

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from anisophase.host.stopping import StopRequest

_PANELS_PER_ROW = 3
_COLOURS = {
    "converging": "#0072b2",
    "settled": "#009e73",
    "faster than expected": "#cc79a7",
    "not yet converging": "#d55e00",
}


@dataclass(frozen=True)
class Study:
    """The levels of a convergence study, and the options of `anisophase converge`."""

    levels: Levels
    folder: Path
    last: float
    overwrite: bool = False
    ignore_memory: bool = False
    quiet: bool = False


def describe_study(study: Study, ranks: int) -> str:
    """The study's plan as text: the levels, their predicted cost, and how far each has run."""
    return describe_plan(study.levels, _states(study), ranks)


def run_study(study: Study, stop: StopRequest, comm: Intracomm) -> Results | None:
    """Run the unfinished levels, and extrapolate their measures. Collective.

    Returns None if a level was stopped early.
    """
    levels, origin = study.levels, _common_origin(study, comm)
    states = on_root(comm, lambda: _states(study, origin))
    folders = [study.folder / level.name for level in levels.coarse_to_fine]
    if states[-1] in ("new", "outdated"):
        _require_resources(study, comm)
    options = Request(
        levels.coarsest.config,
        study.folder,
        ignore_memory=study.ignore_memory,
        quiet=study.quiet,
        origin=origin,
    )
    runner = LevelRunner(options, levels.refinement, stop, comm)
    begun = []

    def announce(index: int) -> None:
        level = levels.coarse_to_fine[index]
        begun.append(level.name)
        if index:
            runner.forecast(level.name, level.config, below=folders[index - 1])
        if states[index] != "new":
            on_root(comm, lambda: _remove_results(study))

    configs = [level.config for level in levels.coarse_to_fine]
    try:
        if not runner.run_all(list(zip(configs, folders, strict=True)), states, before=announce):
            return None
    except AnisophaseError as error:
        raise type(error)(f"Level {begun[-1]}: {error}") from None
    return on_root(
        comm,
        lambda: extrapolate_measures(levels, list(map(read_diagnostics, folders)), last=study.last),
    )


def _states(study: Study, origin: Origin | None = None) -> list[FolderState]:
    """The state of each level's folder, from coarse to fine."""
    return [
        folder_state(
            study.folder / level.name, level.config, overwrite=study.overwrite, origin=origin
        )
        for level in study.levels.coarse_to_fine
    ]


def _common_origin(study: Study, comm: Intracomm) -> Origin | None:
    """The frame of `initial.from_run` from which the remaining levels start. Collective.

    If earlier levels are kept, this is the frame that they began with.
    """
    levels = study.levels.coarse_to_fine
    if not levels[0].config.initial.from_run:
        return None
    if not study.overwrite:
        states = on_root(comm, lambda: _states(study))
        if set(states) == {"finished"}:
            return None
        if kept := [level for level, state in zip(levels, states, strict=True) if state != "new"]:
            folder = study.folder / kept[0].name
            return origin_of_run(folder, Request(kept[0].config, folder), comm)
    return on_root(comm, lambda: find_origin(levels[0].config))


def _require_resources(study: Study, comm: Intracomm) -> None:
    """Refuse a finest level that would not fit, before time is spent on the others. Collective."""
    from anisophase.runner.resources import check_resources  # starts MPI

    level, path = study.levels.finest, study.folder.absolute()
    existing = on_root(comm, lambda: next(p for p in (path, *path.parents) if p.exists()))
    try:
        request = Request(level.config, existing, ignore_memory=study.ignore_memory)
        check_resources(request, None, comm)
    except AnisophaseError as error:
        raise type(error)(f"Refinement level {level.name}: {error} Or lower --finer.") from None


def _remove_results(study: Study) -> None:
    """Remove the study's table and picture, which are stale once a level's run changes."""
    for path in output_paths(study.levels, study.folder):
        path.unlink(missing_ok=True)


@dataclass(frozen=True)
class Results:
    """A study's measures, each with its limit, and the remarks on their error bars."""

    levels: Levels
    rows: tuple[tuple[Measure, Limit], ...]
    remarks: tuple[str, ...]


def extrapolate_measures(levels: Levels, tables: Sequence[Table], *, last: float) -> Results:
    """Read each measure from `tables`, the levels' diagnostics, and extrapolate it to its limit.

    Rates are taken over the `last` share of the time.
    """
    refinement, config = levels.refinement, levels.coarsest.config
    readings = read_measures(config, tables, last=last)
    caveat = caveat_about(levels.finest.config, refinement, tables[-1])
    limit_of = partial(
        extrapolate,
        error_ratio=refinement.error,
        order=refinement.order,
        are_comparable=readings.are_comparable and not (caveat or is_random(config)),
    )
    rows = tuple((measure, limit_of(measure.values)) for measure in readings.measures)
    caveats = (
        [f"The error bars are not valid, even at the finest resolution. {caveat.cause}"]
        if caveat
        else []
    )
    return Results(
        levels, rows, (*caveats, *readings.remarks, *error_bar_remarks(config, refinement.parts))
    )


def output_paths(levels: Levels, folder: Path) -> tuple[Path, Path]:
    """The paths of the study's CSV table and of its picture."""
    parts = levels.refinement.parts
    stem = "_".join(("convergence", *(parts if parts != PARTS else ())))
    return folder / f"{stem}.csv", folder / f"{stem}.png"


def as_text(results: Results) -> str:
    """The results as a table for the terminal, followed by the remarks."""
    refinement, levels = results.levels.refinement, results.levels.coarse_to_fine
    rows = [["measure", *(level.name for level in levels), "order", "limit", "bar", "", "verdict"]]
    for measure, limit in results.rows:
        is_nonzero = limit.bar < abs(limit.value)
        rows.append(
            [
                label(measure),
                *(f"{value:.6g}" for value in measure.values),
                "" if math.isnan(limit.order) else f"{limit.order:.1f}",
                *with_bar(limit),
                f"{limit.bar / abs(limit.value):.2%}" if is_nonzero else "",
                limit.verdict,
            ]
        )
    lines = [aligned_table(rows), "", *results.remarks]
    lines.append(
        f"`order` is the observed power of {refinement.parameter[0]} with which the error falls, "
        f"and should be {refinement.order:.2g}. `limit` is the value extrapolated to "
        f"{refinement.parameter[0]} = 0, and `bar` is the uncertainty of that limit."
    )
    if unconverged := [
        m.name for m, limit in results.rows if limit.verdict == "not yet converging"
    ]:
        lines.append(
            f"Not yet converging: {', '.join(unconverged)}. For these measures the limit is only "
            "the finest run's value, and its error bar is a guess. --finer "
            f"{levels[-1].number + 1} adds a finer run, and reuses two of these runs. A larger "
            "--last takes rates over a longer time, which steadies them."
        )
    return "\n".join(lines)


def as_csv(results: Results) -> str:
    """The results as CSV, with one row for each measure."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(
        ["measure", "unit", "coarse", "middle", "fine", "order", "limit", "error_bar", "verdict"]
    )
    for measure, limit in results.rows:
        numbers = (*measure.values, limit.order, limit.value, limit.bar)
        writer.writerow([measure.name, measure.unit, *numbers, limit.verdict])
    return text.getvalue()


def label(measure: Measure) -> str:
    """The measure's name, with its unit if it has one."""
    return f"{measure.name} ({measure.unit})" if measure.unit else measure.name


def with_bar(limit: Limit) -> tuple[str, str]:
    """A limit's value and its error bar as texts, the value down to the bar's second digit."""
    digits = 6
    if limit.bar and limit.value:
        digits = 2 + math.floor(math.log10(abs(limit.value))) - math.floor(math.log10(limit.bar))
    value = f"{limit.value:#.{min(max(digits, 2), 10)}g}".rstrip(".")
    return value, f"± {limit.bar:.2g}"


def draw(results: Results, path: Path) -> None:
    """Plot each measure against the size of its expected error, with its limit and error bar.

    Values that converge at the expected order lie on a straight line to their limit.
    """
    # Matplotlib is slow to import, and only the picture needs it.
    from matplotlib.figure import Figure

    from anisophase.viz.saving import replacing

    refinement = results.levels.refinement
    places = [refinement.error**-level.number for level in results.levels.coarse_to_fine]
    power = "²" if round(refinement.order) == 2 else ""
    lines = math.ceil(len(results.rows) / _PANELS_PER_ROW)
    figure = Figure(figsize=(3.5 * _PANELS_PER_ROW, 0.3 + 2.3 * lines), layout="constrained")
    figure.supxlabel(f"{refinement.parameter[0]}{power}, over that of the config", size="medium")
    for number, (measure, limit) in enumerate(results.rows, start=1):
        axes, colour = figure.add_subplot(lines, _PANELS_PER_ROW, number), _COLOURS[limit.verdict]
        axes.axhspan(limit.value - limit.bar, limit.value + limit.bar, color=colour, alpha=0.12)
        axes.errorbar(0, limit.value, limit.bar, color=colour, marker="D", capsize=4)
        axes.plot(places, measure.values, color="0.2", marker="o")
        order = f", order {limit.order:.1f}" if limit.verdict == "converging" else ""
        title = f"{label(measure)}: {' '.join(with_bar(limit))}\n{limit.verdict}{order}"
        axes.set_title(title, size="small")
        axes.set_xticks([0, *places], ["0", *(f"{place:.2g}" for place in places)])
        axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-3, 5), useMathText=True)
        axes.tick_params(labelsize="small")
        axes.yaxis.get_offset_text().set_fontsize("small")
        axes.spines[["top", "right"]].set_visible(False)
    with replacing(path) as draft:
        figure.savefig(draft, dpi=100)
