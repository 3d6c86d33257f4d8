"""The distance s from the interface, in units of ε, for which u = tanh(s/√2).

Across a front s is linear, which P1 holds exactly. A run's state is u, whichever of the two its
steps solve for.
"""

from math import sqrt, tanh

import numpy as np

from anisophase.base.arrays import Floats

FARTHEST = 14.0  # the |s| of the pure phases, where 1 − |u| is 5e-9
LARGEST_ITERATE = 20.0  # u is taken to be flat beyond this |s|, so that du/ds stays above round-off
_PURE = tanh(FARTHEST / sqrt(2))


def phase_of(distance: Floats) -> Floats:
    within = np.minimum(np.maximum(distance, -LARGEST_ITERATE), LARGEST_ITERATE)
    return np.asarray(1 - 2 / (1 + np.exp(sqrt(2) * within)))  # which is faster than np.tanh


def distance_of(u: Floats) -> Floats:
    within = np.minimum(np.maximum(u, -_PURE), _PURE)
    return np.asarray(np.log((1 + within) / (1 - within)) * sqrt(0.5))


def phase_slope[T: Floats](u: T) -> T:
    """du/ds, of nodal values or in UFL."""
    return (1 - u * u) * sqrt(0.5)  # type: ignore[return-value]
