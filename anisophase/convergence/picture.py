"""Each measure against the size of its expected error, with its limit and error bar."""

import math
from pathlib import Path

from matplotlib.figure import Figure

from anisophase.convergence.results import Results, label, with_bar
from anisophase.viz.saving import replacing

_COLUMNS = 3
_COLOURS = {
    "converging": "#0072b2",
    "settled": "#009e73",
    "faster than expected": "#cc79a7",
    "not yet converging": "#d55e00",
}


def draw(results: Results, path: Path) -> None:
    """Values that converge at the expected order lie on a straight line to their limit."""
    refinement = results.ladder.refinement
    places = [refinement.error**-level.rung for level in results.ladder.levels]
    power = "²" if round(refinement.order) == 2 else ""
    lines = math.ceil(len(results.rows) / _COLUMNS)
    figure = Figure(figsize=(3.5 * _COLUMNS, 0.3 + 2.3 * lines), layout="constrained")
    figure.supxlabel(f"{refinement.yardstick[0]}{power}, over that of the config", size="medium")
    for number, (measure, limit) in enumerate(results.rows, start=1):
        axes, colour = figure.add_subplot(lines, _COLUMNS, number), _COLOURS[limit.verdict]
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
