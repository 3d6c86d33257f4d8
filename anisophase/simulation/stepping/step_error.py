"""The estimate of a step's local error, from the step itself and the steps before it."""

from collections.abc import Iterator
from math import inf, isnan, sqrt

import numpy as np

from anisophase.problem.columns import ENERGY, LYAPUNOV
from anisophase.problem.fields import FieldValues
from anisophase.refinement.detail import spread
from anisophase.refinement.ranks import maxima, sums
from anisophase.simulation.fields import Fields, Trial
from anisophase.simulation.record import Row

# A step shorter than the share `_BRIEF` of its horizon weighs less, down to `_LEAST_WEIGHT`.
_BRIEF, _LEAST_WEIGHT = 0.02, 0.02
_LEAST_AMPLITUDE = 1e-3  # the error is relative to the amplitude of u, but to no less than this


def keeps_energy_law(trial: Trial, last: Row) -> bool:
    """Whether a step keeps the energy law. A model without an energy law always passes."""
    drop = last[LYAPUNOV] - trial.totals.lyapunov
    return not drop + _round_off(last) < trial.totals.dissipation


def step_error(fields: Fields, trial: Trial, last: Row, *, with_lag: bool = True) -> float:
    """The root mean square of the error in u over the band; infinite if the energy law fails.

    The error has two parts. The truncation error comes from the difference between U and its
    prediction. The lag of a first-order step comes from the energy: an exact gradient flow loses
    just the energy that it dissipates, so the share of the drop that the scheme adds is the
    relative error in the speed. The lag covers both the explicit concave term and the lagged B.

    If another field has a larger error, that error is returned. Collective.
    """
    mass, totals, after = fields.equation.space.mass, trial.totals, fields.owned_part(trial.values)
    change, truncation = _change_and_truncation(fields, trial)
    marks = fields.band_marker(fields.owned["u"]), fields.band_marker(after["u"])
    in_band = (np.abs(marks[0]) < 1) | (np.abs(marks[1]) < 1) | (marks[0] != marks[1])
    shares = [mass @ change["u"] ** 2, mass @ truncation["u"] ** 2, mass @ in_band]
    moved, truncated, band = sums(fields.mesh.nodes.comm, shares)
    error_of_others = max(_errors_of_others(fields, after, truncation), default=0.0)
    if carried := trial.values.carried:
        error_of_others = max(error_of_others, carried.last_step.error)
    if not keeps_energy_law(trial, last):
        return inf
    if not band:
        return error_of_others
    amplitude = max((totals.u_max - totals.u_min) / 2, _LEAST_AMPLITUDE)
    error_of_u = _weight(fields, trial) * (
        sqrt(truncated) + with_lag * _lag(trial, last) * sqrt(moved)
    )
    return max(error_of_others, error_of_u / (sqrt(band) * amplitude))


def entry_depth(fields: Fields, trial: Trial) -> float:
    """The largest distance by which a step moves a node off the obstacle. Collective.

    A degenerate mobility lets the band advance by only one cell per step. A front that is held back
    in this way moves steadily and shows no truncation error, but its leading nodes jump deep into
    the band.
    """
    entered = fields.owned_part(trial.values)["u"][np.abs(fields.owned["u"]) == 1]
    return float(maxima(fields.mesh.nodes.comm, (1 - np.abs(entered)).max(initial=0)))


def _change_and_truncation(fields: Fields, trial: Trial) -> tuple[FieldValues, FieldValues]:
    """The step's change of the unknowns, and the local error of the fields, at each node."""
    (before, history), after = fields.unknowns(), fields.owned_part(trial.values)
    change = after.like(after.array - before.array)
    change["u"] = fields.unknown.of_phase(after["u"]) - before["u"]
    truncation = after.like(
        history.truncation(change.array, trial.interval.tau, order=trial.error_order)
    )
    truncation["u"] = fields.unknown.error_in_phase(
        truncation["u"], change=change["u"], u=after["u"], order=trial.order
    )
    return change, truncation


def _lag(trial: Trial, last: Row) -> float:
    """The relative error in the speed, from the energy balance of a first-order step; else 0."""
    drop, flow = last[LYAPUNOV] - trial.totals.lyapunov, trial.totals.flow
    if trial.order == 2 or isnan(drop - flow):
        return 0.0
    return abs(drop - flow) / (max(abs(drop), abs(flow)) + _round_off(last))


def _weight(fields: Fields, trial: Trial) -> float:
    """The weight of a step's error.

    An error in the speed shifts the run in time by no more than the step's length. So a step that
    is very short compared with the time of the next output counts for less. The second-order scheme
    can afford the full weight, which keeps long, steady runs accurate.
    """
    if fields.order == 2:
        return 1.0
    return min(max(trial.interval.tau / (_BRIEF * trial.interval.horizon), _LEAST_WEIGHT), 1)


def _errors_of_others(
    fields: Fields, after: FieldValues, truncation: FieldValues
) -> Iterator[float]:
    """The root mean square truncation error of each field under step control, over its range."""
    mass, comm = fields.equation.space.mass, fields.mesh.nodes.comm
    for name, field in after.layout.components.items():
        if field.least_timed_range is not None and fields.history.depth:
            squares, volume = sums(comm, [float(mass @ truncation[name] ** 2), mass.sum()])
            yield sqrt(squares / volume) / max(spread(comm, after[name]), field.least_timed_range)


def _round_off(last: Row) -> float:
    return 1e-12 * (abs(last[LYAPUNOV]) + abs(last[ENERGY]))
