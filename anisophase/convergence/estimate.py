"""The error estimate of a run's measures, from its twin: the same run one level coarser."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.base.precision import LARGE_ERROR
from anisophase.checks.material import capillary_notice
from anisophase.config import Config
from anisophase.convergence.levels import Refinement, error_bar_remarks
from anisophase.convergence.measures import Table, aligned_table, conserves_volume
from anisophase.convergence.validity import caveat_about, starts_touching, topology_difference
from anisophase.materials.resolution.band import thickness
from anisophase.materials.scales import display_of, scales_of
from anisophase.problem.columns import column_named, unit_of
from anisophase.problem.units import Unit
from anisophase.viz.run import origin_of

_COMPARED_SHARES = np.linspace(0.75, 1, 26)  # of the time: where run and twin are compared
_SAFETY = 2.7  # an error of half the expected order needs 2.4
_PROFILE_SAFETY = 1.5
# By the unknown, a speed's relative error over (h/ε)². It may cancel between two levels.
_MESH_ERROR = {"u": 0.1, "distance": 0.015}
_ROUND_OFF = 1e-9  # a change by less than this share of a measure is round-off
_EARLY_ERROR, _BRIEF = 0.1, 1e-3  # of a measure's change so far, and of the run's time


@dataclass(frozen=True)
class ErrorEstimate:
    """The estimated errors of a run's columns, with notes for the user.

    `errors` is empty if there is no estimate. The first of the `notes` is the verdict.
    """

    notes: tuple[str, ...]
    errors: Mapping[str, float] = field(default_factory=dict)  # of each column's change
    share: float | None = None  # the largest ratio of error to change among the judged columns
    may_improve: bool = True  # on a finer level


def no_estimate(cause: str, *, may_improve: bool = True) -> ErrorEstimate:
    """An `ErrorEstimate` that says that the error is not known, and gives the cause."""
    return ErrorEstimate((f"The error of this run is not known. {cause}",), may_improve=may_improve)


def estimate_error(
    config: Config, refinement: Refinement, run: Table, twin: Table
) -> ErrorEstimate:
    """Estimate the error of each column's change from the diagnostics of a run and its twin.

    This is Richardson's estimate with a factor of safety, and with lower bounds for the errors that
    the difference of two levels can hide.
    """
    caveat = caveat_about(config, refinement, run)
    if caveat is None or caveat.may_improve:
        caveat = topology_difference(config, run, twin) or caveat
    if caveat:
        cause = caveat.cause + _remedy(config) * caveat.may_improve
        return no_estimate(cause, may_improve=caveat.may_improve)
    factor = _SAFETY / (refinement.error - 1)
    least = _MESH_ERROR[config.model.unknown] * (config.fine_spacing / thickness(config)) ** 2
    has_stopped = _has_stopped(config, run) or _has_stopped(config, twin)
    shares, errors = _COMPARED_SHARES[-1:] if has_stopped else _COMPARED_SHARES, {}
    for name in _estimated_columns(config, run, has_stopped):
        fine, coarse = (_changes(each, name, shares * each["time"][-1]) for each in (run, twin))
        if np.isfinite([fine[-1], coarse[-1]]).all():
            known = np.isfinite(fine) & np.isfinite(coarse)
            difference = np.abs(fine[known] - coarse[known]).max()
            errors[name] = float(max(factor * difference, least * abs(fine[-1])))
    if "epsilon" in refinement.parts and config.model.equation == "cahn_hilliard":
        for name, floor in _profile_errors(config, run):
            if name in errors:
                errors[name] = max(errors[name], floor)
    if "time" in errors:
        errors["time"] += float(run["tau"][-1])
    if conserves_volume(config):  # all its change is error
        errors["volume"] = abs(change(run, "volume"))

    judged = judged_columns(config, run)
    if lacking := [name for name in judged if name not in errors]:
        return no_estimate(f"Its coarser twin has no {lacking[0]} at the end.{_remedy(config)}")
    moved = [name for name in judged if abs(change(run, name)) > _ROUND_OFF * abs(run[name][-1])]
    relative = {name: errors[name] / abs(change(run, name)) for name in moved}
    relative = {name: share for name, share in relative.items() if np.isfinite(share)}
    if not relative:
        return no_estimate(
            "Nothing that it measures has changed, so the mesh may hold it in place."
        )
    worst = max(relative, key=relative.__getitem__)
    verdict = f"The error of {worst} may be {_percent(relative[worst])} of its change."
    if relative[worst] > LARGE_ERROR:
        verdict += f" That is large.{_remedy(config)}"
    good_at_the_end = [name for name, share in relative.items() if share < _EARLY_ERROR]
    notes = [
        verdict,
        *_early_error_notes(config, run, twin, good_at_the_end, factor),
        *_unresolved_notes(config, run),
        *filter(None, [capillary_notice(config)]),
        *error_bar_remarks(config, refinement.parts),
    ]
    return ErrorEstimate(tuple(notes), errors, relative[worst])


def judged_columns(config: Config, run: Table) -> list[str]:
    """The columns on which the verdict rests.

    These are the volume unless it is conserved, the tips, and the time at which a `stop` was met.
    Failing those, the surface energy is judged.
    """
    names = [] if conserves_volume(config) else ["volume"]
    names += [f"tip_{number + 1}" for number in range(len(config.measure.directions))]
    names += ["time"] * (_has_stopped(config, run) and config.stop.steady is None)
    return [name for name in names if np.isfinite(run[name][-1])] or ["surface_energy"]


def change(table: Table, name: str) -> float:
    """A column's change from the first row to the last."""
    return float(_changes(table, name, table["time"][-1:])[0])


def as_text(config: Config, estimate: ErrorEstimate, run: Table) -> str:
    """The main measures with their error bars, as a table for the terminal."""
    scales, rows = scales_of(config), [["measure", "last value", "change", "error", ""]]
    for name in (*judged_columns(config, run), "tip_temperature"):
        if (error := estimate.errors.get(name)) is not None:
            label = Unit(unit_of(name, scales)).label(name)
            moved = change(run, name)
            share = _percent(error / abs(moved)) if moved and name != "tip_temperature" else ""
            rows.append([label, f"{run[name][-1]:.5g}", f"{moved:+.4g}", f"± {error:.2g}", share])
    return aligned_table(rows)


def _profile_errors(config: Config, run: Table) -> Iterator[tuple[str, float]]:
    """Lower bounds on the errors, from the mismatch between the volume and the integral of u.

    The conservation equation governs the integral of u, which in the limit changes just as the
    volume does. The mismatch still shows the error where the twin's band is too wide to converge.
    """
    if not (run["volume"][-1] and run["area"][-1]):
        return
    diffuse = config.initial.inside * change(run, "mass") / 2
    mismatch = _PROFILE_SAFETY * abs(change(run, "volume") - diffuse)
    yield "volume", mismatch
    for number in range(len(config.measure.directions)):
        yield f"tip_{number + 1}", float(mismatch / run["area"][-1])
    curvature_per_area = (config.dim - 1) / config.dim / run["volume"][-1]  # as for a ball
    yield from (
        (x, float(mismatch * curvature_per_area * run[x][-1])) for x in ("area", "surface_energy")
    )


def _estimated_columns(config: Config, run: Table, has_stopped: bool) -> list[str]:
    """The columns that get an error bar.

    `energy` gets one only for γ = 1. Otherwise the energy first falls as the band finds its width,
    at any ε.
    """
    names = [name for name in run if (column := column_named(name)) and column.has_error_bar]
    if "spacing" in run and run["unresolved_area"].any():  # both runs may have closed grooves
        return [name for name in names if name in ("volume", "front") or name.startswith("tip")]
    return names + ["energy"] * (config.anisotropy.kind == "isotropic") + ["time"] * has_stopped


def _changes(table: Table, name: str, times: Floats) -> Floats:
    """A column's change since the first row, interpolated to the `times`."""
    return np.asarray(np.interp(times, table["time"], table[name]) - origin_of(table[name]))


def _early_error_notes(
    config: Config, run: Table, twin: Table, names: list[str], factor: float
) -> Iterator[str]:
    """A note of the time until which the early rows of the named columns may have a large error."""
    times, latest = run["time"], {}
    for name in names:
        fine, coarse = (_changes(each, name, times) for each in (run, twin))
        is_rough = factor * abs(fine - coarse) > _EARLY_ERROR * np.fmax.accumulate(abs(fine))
        latest[name] = times[is_rough & (times < _COMPARED_SHARES[0] * times[-1])].max(initial=0)
    if latest and (until := max(latest.values())) > _BRIEF * times[-1]:
        yield (
            f"Until t = {display_of(config).time.text(until, 3)}, the error of "
            f"{max(latest, key=latest.__getitem__)} may be over {_percent(_EARLY_ERROR)} of its "
            "change so far. For those rows, make that the time.end of a run of its own."
        )


def _unresolved_notes(config: Config, run: Table) -> Iterator[str]:
    """Notes on the rows in which a gap, a neck or a crystal was thinner than the band."""
    if run["unresolved_area"].any() and starts_touching(config, run):
        yield "Crystals that start within a cell of each other count as touching."
    if len(times := run["time"][run["unresolved_area"] > 0]):
        first, last = (display_of(config).time.text(time, 3) for time in times[[0, -1]])
        yield (
            f"Between t = {first} and {last}, a gap, a neck or a crystal was thinner than the "
            "band. The column unresolved_area marks those rows."
        )


def _remedy(config: Config) -> str:
    return "" if config.accuracy else " Set `accuracy: 5%` or less, and it is refined to that."


def _has_stopped(config: Config, table: Table) -> bool:
    """Whether the run ended before `time.end`."""
    return bool(table["time"][-1] < config.time.end * (1 - 1e-9))


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"
