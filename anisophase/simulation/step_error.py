"""The error of one step, estimated from that step and the one before."""

from math import inf, sqrt

import numpy as np

from anisophase.simulation.fields import Fields, Trial
from anisophase.simulation.record import StepRecord

_BRIEF, _LEAST_WEIGHT = 0.02, 0.02  # steps below this share of the horizon weigh less, down to that
_FAINTEST = 1e-3  # patterns of u below this amplitude are no longer followed in relative terms


def step_error(fields: Fields, trial: Trial, last: StepRecord, horizon: float) -> float:
    """The root mean square of the error in u over the band; infinite if the energy law fails.

    It has two parts. One is the truncation error, from how far U strays from its extrapolation.
    The other is the lag: an exact gradient flow loses just the energy that it dissipates, so the
    share of the drop that the scheme adds is the share by which it gets the speed wrong. That
    covers the explicit concave term and the lagged B alike.

    An error in the speed shifts the run in time by no more than the step's length. So a step that
    is very short beside the `horizon`, the time of the next output, counts for less. Collective.
    """
    mass, before = fields.equation.space.mass, fields.owned[0]
    after, totals = trial.values[0, : len(before)], trial.totals
    change = after - before
    stray = change - trial.tau * fields.rates[0] if last.step > 1 else 0 * change
    in_band = (np.abs(before) < 1) | (np.abs(after) < 1) | (change != 0)
    shares = np.array([mass @ change**2, mass @ stray**2, mass @ in_band])
    moved, strayed, band = fields.mesh.nodes.comm.allreduce(shares)
    of_w = _error_in_w(fields, trial, last)
    if not band:
        return of_w

    drop = last.lyapunov - totals.lyapunov
    noise = 1e-12 * (abs(last.lyapunov) + last.energy)
    if drop + noise < totals.dissipation:
        return inf
    lag = abs(drop - totals.flow) / (max(abs(drop), abs(totals.flow)) + noise)
    truncation = trial.tau / (trial.tau + last.tau) * sqrt(strayed)
    amplitude = max((totals.u_max - totals.u_min) / 2, _FAINTEST)
    weight = min(max(trial.tau / (_BRIEF * horizon), _LEAST_WEIGHT), 1)
    return max(of_w, weight * (truncation + lag * sqrt(moved)) / (sqrt(band) * amplitude))


def _error_in_w(fields: Fields, trial: Trial, last: StepRecord) -> float:
    """Where W is state: the root mean square of its truncation error, over its range."""
    if (least := fields.equation.least_w_range) is None or last.step < 2:
        return 0.0
    mass, w = fields.equation.space.mass, trial.values[1, : fields.mesh.owned]
    stray = w - fields.owned[1] - trial.tau * fields.rates[1]
    shares = (mass @ stray**2, mass.sum(), -w.min(initial=inf), w.max(initial=-inf))
    table = np.array(fields.mesh.nodes.comm.allgather(shares))
    spread = max(float(table[:, 2:].max(axis=0).sum()), least)
    return trial.tau / (trial.tau + last.tau) * sqrt(table[:, 0].sum() / table[:, 1].sum()) / spread
