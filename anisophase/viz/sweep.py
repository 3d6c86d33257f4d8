"""The picture of a sweep: each main measure against a varied value, with its error bars."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from anisophase.base.phrases import printable
from anisophase.output import sweep_files
from anisophase.problem.units import Unit, handy_unit
from anisophase.viz.charts import line_style
from anisophase.viz.saving import replacing

type Row = Mapping[str, Any]

_PANELS_PER_ROW = 3
_LOGARITHMIC_RATIO = 30  # an axis whose values span more is logarithmic
_MOST_IN_LEGEND = 21
_MARKERS: dict[str, tuple[str, Any, str]] = {
    "known": ("o", "full", ""),
    "unknown": ("o", "none", "its error is not known"),
    "bound": ("^", "none", "time.end came before the stop condition"),
}


def draw_sweep(folder: Path, out: Path) -> None:
    with replacing(out) as draft:
        sweep_figure(sweep_files.read_summary(folder)).savefig(draft, dpi=150)


def sweep_figure(summary: Mapping[str, Any]) -> Figure:
    """A panel for each plotted measure, and a curve for each value of the other varied keys."""
    rows, units, measures = summary["rows"], summary["units"], summary["plotted"]
    across = max(summary["varied"], key=lambda key: _merit(rows, key))
    others = [key for key in summary["varied"] if key != across]
    shown = {key: unit_of_column(rows, key, units) for key in (*summary["varied"], *measures)}
    curves: dict[str, list[Row]] = {}
    for row in rows:
        name = ", ".join(f"{short_key(key)} = {value_text(row[key], shown[key])}" for key in others)
        curves.setdefault(name, []).append(row)

    columns = min(len(measures), _PANELS_PER_ROW) or 1
    lines = math.ceil(len(measures) / columns) or 1
    figure = Figure(figsize=(1 + 4 * columns, 0.6 + 3.2 * lines), layout="constrained")
    kinds = set[str]()
    for number, measure in enumerate(measures, start=1):
        axes = figure.add_subplot(lines, columns, number)
        for style, curve in enumerate(curves.values()):
            kinds |= _add_curve(axes, curve, (across, measure), shown, style, summary)
        _label_axes(axes, rows, across, measure, shown)
    handles = [
        Line2D([], [], color=line_style(style)[0], linestyle=line_style(style)[1], label=name)
        for style, name in enumerate(list(curves)[:_MOST_IN_LEGEND])
        if name
    ]
    handles += [
        Line2D([], [], color="0.3", linestyle="none", marker=marker, fillstyle=fill, label=label)
        for kind, (marker, fill, label) in _MARKERS.items()
        if label and kind in kinds
    ]
    if handles:
        legend = figure.legend(
            handles=handles, loc="outside lower center", ncols=columns + 1, frameon=False
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    if lacking := sum(row["status"] != "finished" for row in rows):
        figure.suptitle(
            f"{lacking} of {len(rows)} cases have failed or not finished", size="medium"
        )
    return figure


def _add_curve(
    axes: Axes,
    rows: Sequence[Row],
    names: tuple[str, str],
    shown: Mapping[str, Unit],
    style: int,
    summary: Mapping[str, Any],
) -> set[str]:
    """Draw one curve, and return the kinds of its markers."""
    (across, measure), (colour, dashes) = names, line_style(style)
    is_numeric = _is_numeric(summary["rows"], across)
    categories = list(dict.fromkeys(row[across] for row in summary["rows"]))
    points = []
    for row in (row for row in rows if row.get(measure) is not None):
        x = row[across] / shown[across].size if is_numeric else categories.index(row[across])
        error = row.get(f"{measure}_error", 0.0)
        kind = "unknown" if error is None else "known"
        kind = "bound" if summary["waits_for_event"] and not row["stop"] else kind
        points.append(
            (x, row[measure] / shown[measure].size, (error or 0) / shown[measure].size, kind)
        )
    joined = sorted(point[:2] for point in points if point[3] != "bound")
    if is_numeric and joined:
        axes.plot(*zip(*joined, strict=True), color=colour, linestyle=dashes, linewidth=1.2)
    for x, y, error, kind in points:
        marker, fill, _ = _MARKERS[kind]
        axes.errorbar(x, y, error or None, color=colour, marker=marker, fillstyle=fill, capsize=3)
    return {point[3] for point in points}


def _label_axes(
    axes: Axes, rows: Sequence[Row], across: str, measure: str, shown: Mapping[str, Unit]
) -> None:
    axes.set_xlabel(shown[across].label(short_key(across)), parse_math=False)
    axes.set_ylabel(shown[measure].label(measure))
    if not _is_numeric(rows, across):
        categories = list(dict.fromkeys(row[across] for row in rows))
        texts = [value_text(value, shown[across]) for value in categories]
        axes.set_xticks(range(len(texts)), texts, parse_math=False)
        axes.set_xlim(-0.5, len(texts) - 0.5)
    for key, set_scale in ((across, axes.set_xscale), (measure, axes.set_yscale)):
        values = _numbers(rows, key)
        if _is_numeric(rows, key) and 0 < _LOGARITHMIC_RATIO * min(values, default=0) < max(values):
            set_scale("log")
    axes.grid(visible=True, color="0.92")
    axes.spines[["top", "right"]].set_visible(False)


def _merit(rows: Sequence[Row], key: str) -> tuple[bool, bool]:
    """The first key with several numbers goes along the horizontal axis."""
    return len({row[key] for row in rows}) > 1, _is_numeric(rows, key)


def _numbers(rows: Sequence[Row], key: str) -> list[float]:
    return [row[key] for row in rows if isinstance(row.get(key), int | float)]


def _is_numeric(rows: Sequence[Row], key: str) -> bool:
    return not any(isinstance(row.get(key), str) for row in rows)


def unit_of_column(rows: Sequence[Row], key: str, units: Mapping[str, str]) -> Unit:
    return handy_unit(max(map(abs, _numbers(rows, key)), default=1), units.get(key, ""))


def value_text(value: float | str, unit: Unit) -> str:
    return printable(value, 30) if isinstance(value, str) else unit.text(value)


def short_key(key: str) -> str:
    return key.removeprefix("parameters.").removeprefix("material.")
