"""Curves over time, from the diagnostics of one run or of several."""

import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from anisophase.materials.scales import scales_of
from anisophase.output.layout import read_summary
from anisophase.problem.columns import OF_SOME_RUNS, unit_of
from anisophase.problem.units import handy_unit
from anisophase.viz.laws import (
    column,
    conserves_mass,
    energy_margins,
    heat_gain,
    keeps_solute,
    mass_drift,
    solute_drift,
)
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
    is_of_solver: bool = False  # and not of the physics


def line_style(number: int) -> tuple[str, Any]:
    """A run's colour and dashes, in words that both Matplotlib and CSS know."""
    return _COLOURS[number % len(_COLOURS)], _DASHES[number // len(_COLOURS) % len(_DASHES)]


def charts_for(runs: Sequence[Run]) -> Iterator[Chart]:
    unit = partial(_shared_unit, runs)

    def of_column(title: str, name: str) -> Chart:
        return Chart(title, partial(column, name=name), unit(name))

    def applies(test: Callable[[Run], object]) -> bool:
        return any(map(test, runs))

    # A chart is left out unless it means something for one of the runs.
    if applies(lambda run: not _keeps_volume(run)):
        yield of_column("Volume of the crystals", "volume")
    if applies(_gains_or_loses_crystals):
        yield of_column("Number of crystals", "crystals")
    for declared in OF_SOME_RUNS:
        if declared.chart and any(declared.name in run.diagnostics for run in runs):
            yield of_column(declared.chart, declared.name)
    if applies(lambda run: _is_precipitation(run) and _has_population(run)):
        yield Chart("Cube of the mean radius", _cubed_radius, unit("mean_radius") and "m³")
    for number in range(1, min(max(len(run.config.measure.directions) for run in runs), _TIPS) + 1):
        yield of_column(f"Distance of tip {number}", f"tip_{number}")
        yield Chart(
            f"Speed of tip {number}", partial(tip_speeds, number=number), "m/s" * bool(unit("time"))
        )
    yield of_column("Energy", "energy")
    if applies(lambda run: run.config.material and run.config.material.is_thermal):
        yield Chart("Temperature of the interface", _interface_w, unit("interface_w"))
    if applies(_is_precipitation):
        yield Chart(
            "Composition of the solution at the interface", _interface_w, unit("interface_w")
        )
    if applies(_is_one_free_crystal):
        yield Chart("Isoperimetric ratio", partial(column, name="isoperimetric_ratio"))
    yield from (replace(chart, is_of_solver=True) for chart in _charts_of_solver(runs))


def _charts_of_solver(runs: Sequence[Run]) -> Iterator[Chart]:
    """The charts of the laws that the runs must keep, and of their work."""
    unit = partial(_shared_unit, runs)
    lawful = [run for run in runs if run.config.model.has_energy_law]
    if any(run.config.has_lyapunov or read_summary(run.folder).get("terms") for run in lawful):
        title = "Energy with boundary, heat and added terms"
        yield Chart(title, partial(column, name="lyapunov"), unit("lyapunov"))
    if lawful:
        yield Chart("Margin of the energy law, relative", energy_margins)
    if any(conserves_mass(run.config) for run in runs):
        yield Chart(
            "Mass drift, over the domain's volume",
            _only_if(lambda run: conserves_mass(run.config), mass_drift),
        )
    if any(map(keeps_solute, runs)):
        yield Chart("Solute drift, relative", _only_if(keeps_solute, solute_drift))
    if any(run.config.material and run.config.material.is_thermal for run in runs):
        yield Chart("Heat gained, sensible less latent", heat_gain, unit("latent_heat"))
    if any(run.config.time.adaptive for run in runs):
        yield Chart("Time step", partial(_work, name="tau"), unit("tau"))
    yield Chart("Mesh nodes", partial(column, name="nodes"))
    yield Chart("Newton iterations per step", partial(_work, name="newton_iterations"))
    yield Chart("Linear iterations per step", partial(_work, name="linear_iterations"))
    yield Chart("Wall time in seconds", partial(column, name="wall_seconds"))


def _only_if(test: Callable[[Run], bool], values: Callable[[Run], Array]) -> Callable[[Run], Array]:
    return lambda run: values(run) if test(run) else np.nan * column(run, "time")


def _keeps_volume(run: Run) -> bool:
    """Whether a material's process keeps the volume, so that its curve would show only error."""
    return bool(run.config.material) and (conserves_mass(run.config) or run.config.is_all_grains)


def _gains_or_loses_crystals(run: Run) -> bool:
    """In grain growth the crystals are the grains, which have a chart of their own."""
    return bool(np.diff(column(run, "crystals")).any()) and not run.config.is_all_grains


def _is_precipitation(run: Run) -> bool:
    return bool(run.config.material and run.config.material.solubility)


def _has_population(run: Run) -> bool:
    return bool(np.nan_to_num(column(run, "crystals")).max(initial=0) > 2)


def _is_one_free_crystal(run: Run) -> bool:
    """Whether the Wulff shape is what the run's crystal may come to."""
    config = run.config
    has_walls = bool(config.boundary and config.boundary.walls)
    is_driven = bool(config.material and config.material.melting_point)
    return not (has_walls or is_driven) and list(column(run, "crystals")[:1]) == [1]


def _cubed_radius(run: Run) -> Array:
    return column(run, "mean_radius") ** 3


def chart_svg(chart: Chart, runs: Sequence[Run]) -> bytes:
    figure = Figure(figsize=(4.6, 2.9))
    axes = figure.add_axes((0.16, 0.16, 0.8, 0.76))
    curves = [(column(run, "time"), chart.values(run)) for run in runs]
    clock, unit = (
        handy_unit(max(np.abs(x[axis][np.isfinite(x[axis])]).max(initial=0) for x in curves), name)
        for axis, name in enumerate((_shared_unit(runs, "time"), chart.unit))
    )
    for number, (times, values) in enumerate(curves):
        plot_curve(axes, times / clock.size, values / unit.size, number)
    axes.set(xlabel=clock.label("t"), ylabel=unit.name)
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
