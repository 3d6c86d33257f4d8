"""The profile of u across a flat interface, for each potential. Lengths are in units of εγ(n)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import atanh, pi, sqrt

import numpy as np

from anisophase.base.arrays import Floats


@dataclass(frozen=True)
class Profile:
    curve: Callable[[Floats], Floats]  # u at a distance from the interface
    inverse: Callable[[Floats], Floats]  # the distance at which it has a value
    c_psi: float  # its energy, for γ = 1
    edge: float  # the band, whose cells are all fine, is |u| < edge
    half_width: float  # of that band
    largest_start: float  # the |u| that initial data may have

    def band_marker(self, u: Floats) -> Floats:
        """A field that is exactly ±1 outside the band, as the mesh's marking takes it."""
        return u if self.edge == 1 else np.clip(u / self.edge, -1, 1)


PROFILES = {
    "obstacle": Profile(
        curve=lambda s: np.sin(np.clip(s, -pi / 2, pi / 2)),
        inverse=lambda u: np.arcsin(np.clip(u, -1, 1)),
        c_psi=pi / 2,
        edge=1,
        half_width=pi / 2,
        largest_start=1,
    ),
    "quartic": Profile(
        curve=lambda s: np.tanh(s / sqrt(2)),
        inverse=lambda u: sqrt(2) * np.arctanh(np.clip(u, -0.999, 0.999)),
        c_psi=2 * sqrt(2) / 3,
        edge=0.9,
        half_width=sqrt(2) * atanh(0.9),
        largest_start=2,
    ),
}
# If the unknown is the distance, the measures are given that in place of u.
DISTANCE_PROFILE = replace(PROFILES["quartic"], inverse=np.asarray)
