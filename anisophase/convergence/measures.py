"""The measures that users take from a run, read in the same way from each level's diagnostics.

The package's tables for the terminal are also aligned here.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.config import Config
from anisophase.materials.scales import display_of, scales_of
from anisophase.problem.columns import unit_of

type Table = Mapping[str, Floats]

DEFAULT_LAST = 0.25  # the default of --last: the share of a run over which rates are taken
_BEFORE_VANISHING = 0.75  # the share of a crystal's life at which it is measured
_SAMPLES = 400


@dataclass(frozen=True)
class Measure:
    """One measured quantity, with its value on each level."""

    name: str
    unit: str
    values: tuple[float, ...]  # by level


@dataclass(frozen=True)
class Readings:
    """The measures of all levels, with remarks on how they were taken."""

    measures: tuple[Measure, ...]
    remarks: tuple[str, ...]
    are_comparable: bool  # whether the levels have equally many crystals


def rate(times: Floats, values: Floats, start: float, end: float) -> float:
    """The least-squares slope of the values from `start` to `end`, sampled evenly in time.

    The samples do not depend on the steps. A difference of two values would flicker as the
    interface passes the nodes of the mesh.
    """
    offsets = (np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5
    samples = np.interp((start + end) / 2 + (end - start) * offsets, times, values)
    return float(offsets @ (samples - samples[0]) / (offsets @ offsets) / (end - start))


def read_measures(
    config: Config, tables: Sequence[Table], *, last: float = DEFAULT_LAST
) -> Readings:
    """Read the measures that are defined on every level from the levels' diagnostics.

    Rates are taken over the `last` share of the time.
    """
    time_text, scales = display_of(config).time.text, scales_of(config)
    ends = [float(table["time"][-1]) for table in tables]
    lives = [_lifetime(table) for table in tables]
    has_stopped = min(ends) < config.time.end * (1 - 1e-9)
    found, remarks, end = [], [], min(ends)
    if np.isfinite(lives).any():
        end = min(end, _BEFORE_VANISHING * float(np.nanmin(lives)))
        found.append(Measure("lifetime", unit_of("time", scales), tuple(lives)))
        remarks.append(
            "The crystals vanish during the run, so they are measured well before they do."
        )
    elif has_stopped and config.stop.steady is None:
        remarks.append(
            "A condition under `stop` was met, so the runs are compared at the time when the first "
            "of them ended."
        )
        if max(ends) < config.time.end * (1 - 1e-9):
            found.append(Measure("end time", unit_of("time", scales), tuple(ends)))

    is_steady = has_stopped and config.stop.steady is not None and not found
    start, moments = (1 - last) * end, ends if is_steady else [end] * len(tables)
    if is_steady:
        remarks.append("Values are those of each run's last step, because stop.steady is given.")
    else:
        remarks.append(
            f"Values are at t = {time_text(end)}, and rates are slopes from t = {time_text(start)} "
            "until then."
        )
    for column in _columns(config):
        unit = unit_of(column, scales)
        found.append(Measure(column, unit, _values_at(tables, column, moments)))
        if end > 0 and not is_steady and _has_rate(config, column):
            found += _rates(tables, column, unit, start, end)

    counts = [round(count) for count in _values_at(tables, "crystals", moments)]
    if not (are_comparable := len(set(counts)) == 1 or config.is_all_grains):
        remarks.append(
            f"The runs at the three resolutions have {', '.join(map(str, counts))} crystals, so "
            "they cannot be compared yet, and nothing is extrapolated. Raise --finer."
        )
    if lacking := [m.name for m in found if not np.isfinite(m.values).all()]:
        remarks.append(
            f"Left out, because they are not defined at every resolution: {', '.join(lacking)}."
        )
    return Readings(
        tuple(m for m in found if m.name not in lacking), tuple(remarks), are_comparable
    )


def _columns(config: Config) -> list[str]:
    """The columns of the diagnostics that are taken as measures."""
    tips = [f"tip_{number + 1}" for number in range(len(config.measure.directions))]
    of_w = ["interface_w"] if config.model.equation == "cahn_hilliard" else []
    of_front = ["tip_temperature"] if config.material and config.material.directional else []
    of_grains = ["boundary_area", "mean_radius"] * (config.has_boundaries and config.measures_sizes)
    return ["volume", "area", "surface_energy", *tips, "energy", *of_w, *of_front, *of_grains]


def conserves_volume(config: Config) -> bool:
    """Whether the model conserves the crystal's volume, so that any change of it is error."""
    model, boundary = config.model, config.boundary
    if config.is_all_grains:
        return True
    is_open = config.nucleation or (
        boundary and (boundary.values or boundary.flux or boundary.transfer)
    )
    return not (model.equation == "allen_cahn" or model.heat_capacity or model.source or is_open)


def _has_rate(config: Config, column: str) -> bool:
    if column == "volume":
        return not conserves_volume(config)
    return column not in ("energy", "interface_w", "tip_temperature")


def _values_at(tables: Sequence[Table], column: str, moments: list[float]) -> tuple[float, ...]:
    """A column's value on each level, interpolated to that level's moment."""
    return tuple(
        float(np.interp(moment, table["time"], table[column]))
        for table, moment in zip(tables, moments, strict=True)
    )


def _rates(
    tables: Sequence[Table], column: str, unit: str, start: float, end: float
) -> Iterator[Measure]:
    """A column's rate, and the exponential decay rate of a tip that recedes on every level."""
    slopes = tuple(rate(table["time"], table[column], start, end) for table in tables)
    yield Measure(f"{column} rate", unit and (f"{unit}/s").replace("J/m/s", "J/(m s)"), slopes)
    if column.startswith("tip") and all(slope < 0 for slope in slopes):
        with np.errstate(divide="ignore", invalid="ignore"):
            decays = tuple(-rate(t["time"], np.log(t[column]), start, end) for t in tables)
        yield Measure(f"{column} decay rate", unit and "1/s", decays)


def _lifetime(table: Table) -> float:
    """The time at which the last crystal vanished, or NaN if that did not happen."""
    alive = np.flatnonzero(table["crystals"] > 0)
    if not len(alive) or table["crystals"][-1] > 0:
        return np.nan
    return float(table["time"][alive[-1] : alive[-1] + 2].mean())


def aligned_table(rows: Sequence[Sequence[str]]) -> str:
    """Format rows of cells as a table for the terminal.

    The first and the last column hold words and are aligned left. The others are aligned right.
    """
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for first, *numbers, last in rows:
        cells = (first.ljust(widths[0]), *map(str.rjust, numbers, widths[1:]), last)
        lines.append("  ".join(cells).rstrip())
    return "\n".join(lines)
