"""A step that solves for the distance s, of terms that are written in u.

The force on u is divided by du/ds. In the tails it is also weighted, which gives the diffusion of s
more say there; see `tail_weights`. The balance keeps the change of u, so that nothing is lost.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import sqrt

import numpy as np

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.problem import Reaction, StepProblem
from anisophase.algebra.space import Space
from anisophase.algebra.weak_form import BoundForms, DistanceValues
from anisophase.base.arrays import Floats
from anisophase.problem.distance import phase_of, phase_slope
from anisophase.problem.fields import FieldValues

_CORE, _TAIL = 4.0, 6.0  # the weights set in between these values of |s|
_LEAST_SLOPE = 1e-3  # the du/ds with which the residuals of the tails still count


def tail_weights(space: Space, distance: Floats, *, epsilon: float) -> Floats:
    """The weight of each node's forces against the diffusion of s.

    In the tails the equation carries s away from the front, which central differences can do only
    on cells smaller than ε/√2. Weighting makes larger cells as stable. A flat front is still exact,
    and the core of a curved one is not touched.
    """
    excess = np.maximum(sqrt(2) / epsilon * space.cell_sizes - 1, 0)
    share = np.minimum(np.maximum((np.abs(distance) - _CORE) / (_TAIL - _CORE), 0), 1)
    return np.asarray(1 / (1 + share * excess))


class DistanceBuilder(SystemBuilder):
    """Collects a `StepProblem` whose row for u holds s.

    The stiffness and `add_force_on_distance` are in s already. All else is given as for u.
    """

    def __init__(self, space: Space, origin: FieldValues, distance: DistanceValues) -> None:
        super().__init__(space, origin, may_be_concave=False)
        self._distance, self._weights = distance, distance.weights
        self._lagged_slope = phase_slope(phase_of(distance.lagged))
        self._point = _Point(distance.weights)

    def add_force_on_distance(self, *, slope: Floats, constant: Floats) -> None:
        """(slope·s + constant, χ)ʰ in the force."""
        super().add_force(slope=slope, constant=constant)

    def add_force(self, *, slope: Floats | float = 0.0, constant: Floats | float = 0.0) -> None:
        mass = self._mass
        self.add_reaction(
            force=lambda u: mass * (slope * u + constant), slope=lambda _: mass * slope
        )

    def add_kinetics(self, coefficient: Floats | float) -> None:
        nodal = coefficient * self._weights
        self.add_force_on_distance(slope=nodal, constant=-nodal * self._distance.origin)
        self._kinetics = self._kinetics + nodal
        self.measure_force_in(self._kinetics)

    def add_reaction(
        self, *, force: Callable[[Floats], Floats], slope: Callable[[Floats], Floats]
    ) -> None:
        self._reactions.append(self._point.in_distance(Reaction(force, slope)))

    def finish(self, weak_form: Callable[[], BoundForms]) -> StepProblem:
        problem = super().finish(weak_form)
        slope = np.maximum(self._lagged_slope, _LEAST_SLOPE)
        problem.units[0] /= slope
        if balance := problem.balance:
            balance = replace(
                balance,
                coupling=balance.coupling * self._weights / self._lagged_slope,
                drive=balance.drive and self._point.in_distance(balance.drive),
            )
        return replace(problem, balance=balance, convex=False, u_per_unknown=slope)


@dataclass
class _Point:
    """Turns functions of u into functions of s. They share u at the latest s."""

    weights: Floats
    _distance: Floats | None = None

    def _at(self, distance: Floats) -> tuple[Floats, Floats]:
        """u, and the factor that turns a force on u into one on s."""
        if self._distance is None or not np.array_equal(distance, self._distance):
            self._distance, self._u = distance.copy(), phase_of(distance)
            self._factor = self.weights / phase_slope(self._u)
        return self._u, self._factor

    def in_distance(self, of_u: Reaction) -> Reaction:
        def force(distance: Floats) -> Floats:
            u, factor = self._at(distance)
            return factor * of_u.force(u)

        def slope(distance: Floats) -> Floats:
            u, factor = self._at(distance)
            return self.weights * of_u.slope(u) + sqrt(2) * u * factor * of_u.force(u)

        return Reaction(force, slope)
