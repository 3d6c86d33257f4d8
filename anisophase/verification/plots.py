"""A study's errors against ε."""

from collections.abc import Sequence
from math import ceil
from pathlib import Path

from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from anisophase.verification.case import Outcome


def label_log_axis(axis: Axis) -> None:
    """Plain numbers at 1, 2 and 5 in each decade, so that a short range has labels too."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def plot_errors(title: str, outcomes: Sequence[Outcome], path: Path) -> None:
    """One panel per case, on common axes if their bounds are alike."""
    rows = ceil(len(outcomes) / 4)
    columns = ceil(len(outcomes) / rows)
    figure = Figure(figsize=(1.2 + 3.2 * columns, 3.6 * rows), layout="constrained")
    figure.suptitle(title)
    bounds = [outcome.case.bound for outcome in outcomes]
    panels = figure.subplots(rows, columns, sharey=max(bounds) < 100 * min(bounds), squeeze=False)
    for spare in panels.flat[len(outcomes) :]:
        spare.remove()
    for panel, outcome in zip(panels.flat, outcomes, strict=False):
        panel.set_title(outcome.case.name, fontsize="medium")
        if not outcome.rows:
            continue
        for series, marker in zip(outcome.series, "os^v", strict=False):
            errors = [100 * abs(comparison.error) for comparison in series]
            panel.plot(outcome.epsilons, errors, marker=marker, label=series[0].quantity)
        panel.axhline(100 * outcome.case.bound, color="0.3", linestyle="--", label="bound")
        name = next(iter(outcome.rows[0][0].columns()))
        panel.set(xscale="log", yscale="log", xlabel=name)
        panel.set_xticks(outcome.epsilons, [level.columns()[name] for level, _ in outcome.rows])
        panel.set_xticks([], minor=True)
        label_log_axis(panel.yaxis)
        panel.grid(color="0.9")
        panel.legend(fontsize="small")
    for panel in panels[:, 0]:
        panel.set_ylabel("size of the error, %")
    figure.savefig(path, dpi=110)
