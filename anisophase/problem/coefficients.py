"""The coefficients of the phase field and of the conservation equation, in scaled variables."""

import math
from dataclasses import dataclass
from functools import cached_property

from anisophase.anisotropy import SurfaceEnergy
from anisophase.base.arrays import Floats
from anisophase.shapes.profiles import DISTANCE_PROFILE, PROFILES, Profile

# A band lowers the kinetic coefficient by I(θ/b)εγ(n). This is I, by coupling. The uniform one's
# is that of the obstacle; with the quartic it would be √2.
_BAND_INTEGRALS = {"uniform": math.pi / 4, "thin_interface": 47 / 60 * math.sqrt(2)}
UNSTABLE_FRONT = (
    "the melt is undercooled, though the front was taken to be stable. A real one may grow "
    "dendrites. End the run earlier, or give a model.epsilon that resolves the capillary length."
)


@dataclass(frozen=True)
class Band:
    """The diffuse interface."""

    potential: str
    epsilon: float
    inside: int  # u in the crystal
    gamma: SurfaceEnergy
    beta: SurfaceEnergy | None  # the kinetic anisotropy
    by_distance: bool = False  # whether the steps solve for the distance s, and not for u itself

    @property
    def profile(self) -> Profile:
        return DISTANCE_PROFILE if self.by_distance else PROFILES[self.potential]

    @property
    def is_bounded(self) -> bool:
        """Whether |u| ≤ 1."""
        return self.potential == "obstacle"

    @cached_property
    def mean_gamma(self) -> float:
        return self.gamma.mean()

    @property
    def thickness(self) -> float:
        """εγ, for the mean γ."""
        return self.epsilon * self.mean_gamma


@dataclass(frozen=True)
class Conservation:
    """The balance ∂(ϑw + θu)/∂t = ∇·(b∇w) of a heat, a mass or a solute, and how w drives u."""

    band: Band
    coupling: str
    alpha: float  # the surface tension
    theta: float
    mobility: float | None  # b; None if it is degenerate, and vanishes in the phases
    mobility_minus: float | None  # b in the phase u = −1, if that has its own
    capacity: float  # ϑ
    capacity_minus: float | None
    kinetic_coefficient: float
    band_correction: bool

    @property
    def force_scale(self) -> float:
        """k = c_Ψ/(2α), the factor of w in the force on u."""
        return self.band.profile.c_psi / (2 * self.alpha)

    @property
    def factor(self) -> float:
        """k/θ. The balance is multiplied by this and by τ, which makes the system symmetric."""
        return self.force_scale / self.theta

    @property
    def has_energy_law(self) -> bool:
        return self.coupling != "thin_interface"

    @property
    def band_kinetics(self) -> float:
        """The kinetic coefficient, for γ = 1, that is added to cancel the band's own."""
        is_corrected = self.band_correction and self.coupling == "uniform"
        if self.mobility is None or (self.has_energy_law and not is_corrected):
            return 0.0
        integral, epsilon = _BAND_INTEGRALS[self.coupling], self.band.epsilon
        if self.mobility_minus is None or self.mobility_minus == self.mobility:
            return self.theta / self.mobility * epsilon * integral
        # The two sides' temperatures differ a little. This gets their mean right, weighted by b.
        plus, minus = 1 / self.mobility, 1 / self.mobility_minus
        jump = math.sqrt(2) * (1 - self.resistance_bend / 3)
        integral -= jump * ((plus - minus) / (plus + minus)) ** 2
        return self.theta * (plus + minus) / 2 * epsilon * integral

    @property
    def resistance_bend(self) -> float:
        """The a for which 1/b is linear in u + a·u(1 − u²), with the thin-interface coupling.

        329/180 keeps heat that only crosses the band from shifting it. Where the phases differ more
        than fivefold it is less, or 1/b would come near 0.
        """
        assert self.mobility
        ratio = (self.mobility_minus or self.mobility) / self.mobility
        return min(329 / 180, 0.5 + 5.6 / max(max(ratio, 1 / ratio) - 1, 1))

    def capacity_at(self, u: Floats) -> Floats | float:
        if self.capacity_minus is None:
            return self.capacity
        return (self.capacity * (1 + u) + self.capacity_minus * (1 - u)) / 2

    def content(self, u: Floats, w: Floats) -> Floats:
        """ϑw + θu, the density of what is conserved."""
        return self.capacity_at(u) * w + self.theta * u


def stable_limit(*, alpha: float, epsilon: float) -> float:
    """The undercooling that a front with a raised capillary length may leave in its melt."""
    return 0.1 * alpha / epsilon
