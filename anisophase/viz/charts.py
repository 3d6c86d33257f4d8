"""Curves over time, from the diagnostics of one run or of several."""

import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from anisophase.materials.scales import scales_of
from anisophase.output.layout import read_summary
from anisophase.problem.columns import OF_SOME_RUNS, unit_of
from anisophase.problem.units import Unit
from anisophase.viz.laws import column, energy_margins, heat_gain, mass_drift, solute_drift
from anisophase.viz.mirrors import Array
from anisophase.viz.run import Run
from anisophase.viz.tips import tip_speeds

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_DASHES = ("solid", "dashed", "dotted")
_BINS = 600
_TIPS = 4  # that get charts


@dataclass(frozen=True)
class Chart:
    title: str
    values: Callable[[Run], Array]
    unit: str = ""  # SI, if all runs are of materials


def line_style(number: int) -> tuple[str, str]:
    """A run's colour and dashes, in words that both Matplotlib and CSS know."""
    return _COLOURS[number % len(_COLOURS)], _DASHES[number // len(_COLOURS) % len(_DASHES)]


def charts_for(runs: Sequence[Run]) -> Iterator[Chart]:
    unit = partial(_shared_unit, runs)

    def of_column(title: str, name: str) -> Chart:
        return Chart(title, partial(column, name=name), unit(name))

    yield of_column("Energy", "energy")
    lawful = [run for run in runs if run.config.model.has_energy_law]
    if any(run.config.has_lyapunov or read_summary(run.folder).get("terms") for run in lawful):
        yield of_column("Energy with boundary, heat and added terms", "lyapunov")
    if lawful:
        yield Chart("Margin of the energy law, relative", energy_margins)
    if not all(run.config.model.solute for run in runs):
        yield Chart("Mass drift, over |Ω|", mass_drift)
    if any(run.config.model.solute for run in runs):
        yield Chart("Solute drift, relative", solute_drift)
    for declared in OF_SOME_RUNS:
        if declared.chart and any(declared.name in run.diagnostics for run in runs):
            yield of_column(declared.chart, declared.name)
    if any(run.config.material and run.config.material.is_thermal for run in runs):
        yield Chart("Heat gained, sensible less latent", heat_gain, unit("latent_heat"))
        yield Chart("Temperature of the interface", _interface_w, unit("interface_w"))
    yield of_column("Volume of the crystals", "volume")
    for number in range(1, min(max(len(run.config.measure.directions) for run in runs), _TIPS) + 1):
        yield of_column(f"Distance of tip {number}", f"tip_{number}")
        yield Chart(
            f"Speed of tip {number}", partial(tip_speeds, number=number), "m/s" * bool(unit("time"))
        )
    yield Chart("Isoperimetric ratio", partial(column, name="isoperimetric_ratio"))
    if any(run.config.time.adaptive for run in runs):
        yield Chart("Time step", partial(_work, name="tau"), unit("tau"))
    yield Chart("Mesh nodes", partial(column, name="nodes"))
    yield Chart("Newton iterations a step", partial(_work, name="newton_iterations"))
    yield Chart("Linear iterations a step", partial(_work, name="linear_iterations"))
    yield Chart("Wall time in seconds", partial(column, name="wall_seconds"))


def chart_svg(chart: Chart, runs: Sequence[Run]) -> bytes:
    figure = Figure(figsize=(4.6, 2.9))
    axes = figure.add_axes((0.16, 0.16, 0.8, 0.76))
    clock = runs[0].display.time if _shared_unit(runs, "time") else Unit()
    for number, run in enumerate(runs):
        plot_curve(axes, column(run, "time") / clock.size, chart.values(run), number)
    axes.set(xlabel=clock.label("t"), ylabel=chart.unit)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata={"Date": None})
    return buffer.getvalue()


def plot_curve(axes: Axes, times: Array, values: Array, number: int = 0) -> None:
    colour, dashes = line_style(number)
    marker = "o" if np.isfinite(values).sum() == 1 else None
    axes.plot(*thinned(times, values), color=colour, linestyle=dashes, linewidth=1.4, marker=marker)
    axes.set_xlabel("t")
    axes.ticklabel_format(scilimits=(-3, 5), useMathText=True)
    axes.locator_params(nbins=6)
    axes.grid(visible=True, color="0.92")
    axes.spines[["top", "right"]].set_visible(False)


def thinned(times: Array, values: Array) -> tuple[Array, Array]:
    """The ends of a long curve and the extremes of each stretch, so that no spike is lost."""
    known = np.flatnonzero(np.isfinite(times) & np.isfinite(values))
    if len(known) > 2 * _BINS:
        stretches = np.array_split(known, _BINS)
        extremes = [rows[[values[rows].argmin(), values[rows].argmax()]] for rows in stretches]
        known = np.unique([known[[0, -1]], *extremes])
    return times[known], values[known]


def _shared_unit(runs: Sequence[Run], name: str) -> str:
    """The unit of a column, if all the runs agree on it."""
    units = {unit_of(name, scales_of(run.config)) for run in runs}
    return units.pop() if len(units) == 1 else ""


def _interface_w(run: Run) -> Array:
    return _work(run, "interface_w")


def _work(run: Run, name: str) -> Array:
    return np.where(column(run, "step") > 0, column(run, name), np.nan)
