"""The error estimate of a run, with the verdict and the notes that a user reads."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from anisophase.base.precision import LARGE_ERROR
from anisophase.checks.material import capillary_notice
from anisophase.config import Config
from anisophase.convergence.bars import Bars
from anisophase.convergence.cost import nominal_cost
from anisophase.convergence.extrapolation import error_of_finer
from anisophase.convergence.judging import allowed_shares, keeps_volume, scale_of, shares_of
from anisophase.convergence.levels import Refinement, error_bar_remarks
from anisophase.convergence.measures import aligned_table
from anisophase.convergence.outcome import COMPARED_FROM, Outcome
from anisophase.convergence.planning import cheapest_falls, cost_ratios
from anisophase.convergence.trials import EPSILON, IN_WORDS, WHOLE, ByPart, parts_of
from anisophase.convergence.validity import caveat_about, starts_touching, topology_difference
from anisophase.materials.scales import display_of, scales_of
from anisophase.problem.columns import MEAN_RADIUS, unit_of
from anisophase.problem.units import Unit
from anisophase.viz.run import counts_from_zero

_EARLY_ERROR, _BRIEF = 0.1, 1e-3  # of a measure's change so far, and of the run's time
_MOST_CRYSTALS_SHOWN, _MOST_PROBED_SHOWN = 4, 8
_PROBED = ("w_", "composition_", "stress_")  # how the probes' columns in the table begin


@dataclass(frozen=True)
class ErrorEstimate:
    """The estimated errors of a run's measures, with notes for the user.

    `errors` is empty if there is no estimate. The first of the `notes` is the verdict.
    """

    notes: tuple[str, ...]
    errors: Mapping[str, float] = field(default_factory=dict)  # of each measure's change
    share: float | None = None  # the ratio of error to change, of the worst judged measure
    parts: ByPart = field(default_factory=dict)  # of that share, if they were measured apart
    may_improve: bool = True  # on a finer level


def no_estimate(cause: str, *, may_improve: bool = True) -> ErrorEstimate:
    """An `ErrorEstimate` that says that the error is not known, and gives the cause."""
    return ErrorEstimate((f"The error of this run is not known. {cause}",), may_improve=may_improve)


def estimate_error(
    run: Outcome, twin: Outcome, bars: Bars, refinement: Refinement, *, twin_growth: float
) -> ErrorEstimate:
    """The estimate from a run's `bars`, unless something speaks against them.

    The twin's error should be larger than the run's by the factor `twin_growth`.
    """
    config = run.config
    caveat = caveat_about(config, refinement, run.table)
    if caveat is None or caveat.may_improve:
        caveat = topology_difference(config, run.table, twin.table) or caveat
    if caveat:
        cause = caveat.cause + _remedy(config) * caveat.may_improve
        return no_estimate(cause, may_improve=caveat.may_improve)
    errors = {name: sum(by_part.values()) for name, by_part in bars.items()}
    allowed = allowed_shares(run)
    if lacking := next((name for name in allowed if name not in errors), None):
        if lacking in run.measures and np.isfinite(run.change(lacking)):
            return no_estimate(
                f"A coarser comparison run has no value of {lacking} at its end, so the two runs "
                f"cannot be compared.{_remedy(config)}"
            )
        remedy = "Remove that measure from `accuracy`."
        return no_estimate(
            f"The run ends with no value of {lacking}, so that error cannot be judged. {remedy}",
            may_improve=False,
        )
    if not (shares := shares_of(run, errors)):
        return no_estimate(
            "Nothing that it measures has changed, so the mesh may be pinning the interface. If "
            "the interface should move, use a finer mesh or a later time.end."
        )
    worst = max(shares, key=lambda name: shares[name] / allowed[name])
    verdict = (
        f"The numerical error of {worst} may be {percent(shares[worst])} of "
        f"{_reference(run, worst)}."
    )
    if shares[worst] > max(LARGE_ERROR, allowed[worst]):
        verdict += (
            f" That is large (over {percent(LARGE_ERROR)}), so treat the result as "
            f"rough.{_remedy(config)}"
        )
    scale = scale_of(run, worst)
    parts = {part: bar / scale for part, bar in bars[worst].items() if part != WHOLE}
    good_at_the_end = [x for x, share in shares.items() if share < _EARLY_ERROR and x in run.table]
    notes = [
        verdict,
        _parts_note(run, refinement, parts),
        *_early_error_notes(run, twin, good_at_the_end, twin_growth),
        *_missed_ray_notes(run),
        *_unresolved_notes(run),
        *filter(None, [capillary_notice(config)]),
        *error_bar_remarks(config, refinement.parts),
    ]
    return ErrorEstimate(tuple(notes), errors, shares[worst], parts)


def as_text(run: Outcome, estimate: ErrorEstimate) -> str:
    """The main measures with their error bars, as a table for the terminal."""
    scales, rows = scales_of(run.config), [["measure", "last value", "change", "error", ""]]
    volumes = [name for name in estimate.errors if name.startswith("volume_")]
    of_crystals = [MEAN_RADIUS.name, *volumes * (len(volumes) <= _MOST_CRYSTALS_SHOWN)]
    names = [*allowed_shares(run), *of_crystals * (len(volumes) > 1), "tip_temperature"]
    names += ["mean_grain_volume"] * (len(volumes) > _MOST_CRYSTALS_SHOWN)
    probed = [name for name in estimate.errors if name.startswith(_PROBED)]
    names += probed * (len(probed) <= _MOST_PROBED_SHOWN)
    without_share = {"tip_temperature", *probed} - allowed_shares(run).keys()
    for name in (name for name in dict.fromkeys(names) if name in estimate.errors):
        error, scale = estimate.errors[name], scale_of(run, name)
        rows.append(
            [
                Unit(unit_of(name, scales) or _probed_unit(run.config, name)).label(name),
                f"{run.values(name)[-1]:.5g}",
                ""
                if name in volumes or counts_from_zero(run.config, name)
                else f"{run.change(name):+.4g}",
                f"± {error:.2g}",
                percent(error / scale) if scale and name not in without_share else "",
            ]
        )
    return aligned_table(rows)


def _probed_unit(config: Config, name: str) -> str:
    """The unit of a probe's column, by the field that its name begins with."""
    return display_of(config).shown(name.partition("_")[0]).unit


def percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"


def _reference(run: Outcome, name: str) -> str:
    """What a measure's error is a share of, in words."""
    if name.startswith("volume_") or (name == "volume" and keeps_volume(run)):
        return "that volume"
    if name == "time":
        return "the time at which the run stopped"
    if counts_from_zero(run.config, name):
        return "its value"
    return (
        "its change during the run"
        if scale_of(run, name) == abs(run.change(name))
        else "its largest change during the run"
    )


def _parts_note(run: Outcome, refinement: Refinement, parts: ByPart) -> str:
    """Which part limits the run, and what it would cost to halve the error."""
    config, total = run.config, sum(parts.values())
    if total:
        largest = max(parts, key=parts.__getitem__)
        note = (
            f"The largest part of that error, {parts[largest] / total:.0%}, comes from "
            f"{IN_WORDS[largest]}."
        )
        falls = cheapest_falls(config, parts, target=total / 2)
    else:
        note = (
            "The errors from the interface width, the mesh and the time steps "
            f"{'could not be' if config.accuracy else 'were not'} measured separately. If they "
            "cancel, the estimate is too small."
        )
        note += "" if config.accuracy else " Set `accuracy` to have them measured."
        falls = dict.fromkeys(parts_of(config, refinement), 2.0)
    return f"{note} A single run with half the error would take {_cost_text(run, falls)}."


def _cost_text(run: Outcome, falls: ByPart) -> str:
    """How much longer a run takes in which the parts of the error fall by these factors.

    It is a range if ε is refined, since its error may be of first order and not of second.
    """
    cost = nominal_cost(run.config, run.table)
    of_first_order = {**falls, EPSILON: falls.get(EPSILON, 1) ** 2}
    ratios = (
        cost.scaled(*cost_ratios(run.config, each)).seconds / cost.seconds
        for each in (falls, of_first_order)
    )
    distinct = dict.fromkeys(f"{float(f'{ratio:.2g}'):g}" for ratio in ratios)
    return f"about {' to '.join(distinct)} times as long"


def _early_error_notes(
    run: Outcome, twin: Outcome, names: list[str], twin_growth: float
) -> Iterator[str]:
    """A note of the time until which the early rows of the named columns may have a large error."""
    times, latest = run.table["time"], {}
    factor = error_of_finer(1, error_ratio=twin_growth, may_be_slow=True)
    for name in names:
        fine, coarse = (each.changes(name, times) for each in (run, twin))
        is_rough = factor * abs(fine - coarse) > _EARLY_ERROR * np.fmax.accumulate(abs(fine))
        latest[name] = times[is_rough & (times < COMPARED_FROM * times[-1])].max(initial=0)
    if latest and (until := max(latest.values())) > _BRIEF * times[-1]:
        yield (
            f"Until t = {display_of(run.config).time.text(until, 3)}, the error of "
            f"{max(latest, key=latest.__getitem__)} may be over {percent(_EARLY_ERROR)} of its "
            "change up to then. If you need those early times, make a second run with that time as "
            "its time.end."
        )


def _missed_ray_notes(run: Outcome) -> Iterator[str]:
    """Notes on the tips that are not judged, since their rays never met the interface."""
    for index in range(len(run.config.measure.directions)):
        if np.isnan(run.table[name := f"tip_{index + 1}"]).all():
            yield (
                f"The ray along measure.directions[{index}] never met the interface, so {name} has "
                "no value and no error. Move measure.origin into the crystal."
            )


def _unresolved_notes(run: Outcome) -> Iterator[str]:
    """Notes on the rows in which a gap, a neck or a crystal was thinner than the band."""
    config, table = run.config, run.table
    if "unresolved_area" not in table:
        return
    if table["unresolved_area"].any() and starts_touching(config, table):
        yield (
            "Crystals that are less than one mesh cell apart in the initial condition are treated "
            "as touching."
        )
    if len(times := table["time"][table["unresolved_area"] > 0]):
        first, last = (display_of(config).time.text(time, 3) for time in times[[0, -1]])
        yield (
            f"Between t = {first} and {last}, a gap, a neck or a crystal was thinner than the "
            "diffuse interface, so the run does not resolve it. The column unresolved_area of "
            "diagnostics.csv marks those times. A smaller model.epsilon resolves thinner features."
        )


def _remedy(config: Config) -> str:
    if config.accuracy:
        return ""
    return (
        " Set `accuracy: 5%` or less, and the run is repeated at finer resolutions to reach that "
        "error."
    )
