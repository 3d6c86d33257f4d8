"""A driving force f on the crystal V = ±U: the energy −c_Ψ(f, ½ + ½P(V))ʰ, and its force.

It adds f to the curvature that moves a front. P rises from −1 to 1. For the obstacle it is V. For
the quartic it is flat at ±1, so that the pure phases stay where they are.
"""

from typing import Any

import numpy as np
import ufl

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.space import Space
from anisophase.algebra.symbols import lumped
from anisophase.algebra.weak_form import StepSymbols
from anisophase.base.arrays import Floats
from anisophase.models.coupling import FRACTIONS
from anisophase.models.term import Prescribed, Solution, Step, Term
from anisophase.problem.fields import FieldValues

_LARGEST_BEND = 5 / 3**0.5  # of the quartic's P


class Pressure(Term):
    """The force −(size·P′(V), χ)ʰ of a pressure on the crystal. `prepare` sets its nodal `size`.

    P′ is taken at Uⁿ⁻¹, with a stabilizer of half the largest |P″|, which makes every τ stable.
    """

    size: Floats | float

    def __init__(self, *, inside: int, is_linear: bool) -> None:
        self._inside, self._is_linear = inside, is_linear
        self._fraction = FRACTIONS["uniform" if is_linear else "thin_interface"]
        self._bend = 0.0 if is_linear else _LARGEST_BEND

    def _v(self, u: Floats) -> Floats:
        return np.asarray(np.clip(self._inside * u, -1, 1))

    def _push(self, v: Any) -> Any:
        return self._inside * self._fraction.slope(v)

    def form(self, step: StepSymbols) -> ufl.Form:
        (u,), size = step.fields, step.nodal(lambda: self.size + 0 * self.space.mass)
        v = ufl.max_value(-1, ufl.min_value(self._inside * (u.new if step.implicit else u.old), 1))
        force = -size * self._push(v)
        if self._bend and not step.implicit:
            force += ufl.algebra.Abs(size) * self._bend / 2 * (u.new - u.old)
        return force * u.test * lumped

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        size = self.size
        if step.implicit and not self._is_linear:
            weights = size * self.space.mass
            system.add_reaction(
                force=lambda u: -weights * self._push(self._v(u)),
                slope=lambda u: 15 / 2 * weights * (v := self._v(u)) * (1 - v * v),
            )
        else:
            before, stabilizer = step.origin["u"], np.abs(size) * self._bend / 2
            force = -size * self._push(self._v(before))
            system.add_force(slope=stabilizer, constant=force - stabilizer * before)

    def concavity_defect(self, solution: Solution) -> float:
        """Taken at Uⁿ, P may give back as much as that stabilizer would take."""
        stabilizer = np.abs(self.size) * self._bend / 2
        return self.space.integral(stabilizer * solution.change**2) * solution.step.implicit


class DrivingForce(Pressure):
    """The term of a prescribed driving force."""

    def __init__(
        self, force: Prescribed, *, c_psi: float, inside: int, is_bounded: bool, varies: bool
    ) -> None:
        super().__init__(inside=inside, is_linear=is_bounded)
        self._force, self._factor, self._varies = force, c_psi / 2, varies

    def attach(self, space: Space) -> None:
        super().attach(space)
        self._points = space.points(space.all_nodes)
        self._known: dict[float, Floats | float] = {}

    def _at(self, time: float) -> Floats | float:
        """c_Ψf/2 at the nodes. Collective, if it is not yet known."""
        if (time := time * self._varies) not in self._known:
            self._known = dict(list(self._known.items())[-2:])
            self._known[time] = self._factor * self._force(self._points, time)
        return self._known[time]

    def prepare(self, step: Step) -> None:
        self.size = self._at(step.time)

    def stored(self, values: FieldValues, time: float) -> float:
        crystal = 1 + self._fraction.value(self._v(self.space.owned(values["u"])))
        return -self.space.integral(self._at(time) * crystal)

    def supply(self, solution: Solution) -> float:
        return self._work_of_time(solution.step) if self._varies else 0.0
