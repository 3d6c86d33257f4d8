"""The potential's energy ε⁻¹(Ψ(U), 1)ʰ, and its force ε⁻¹(Ψ′(U), χ)ʰ.

Each Ψ is a convex part less ½u². Taking that concave part at Uⁿ⁻¹ makes every τ stable.
"""

from typing import Any

import ufl

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.symbols import lumped
from anisophase.algebra.weak_form import StepSymbols
from anisophase.models.term import Solution, Step, Term
from anisophase.problem.fields import FieldValues


class Potential(Term):
    is_bounded: bool  # whether |U| ≤ 1

    def __init__(self, *, epsilon: float) -> None:
        self._epsilon = epsilon

    @staticmethod
    def psi(u: Any) -> Any:
        """Ψ(u), of nodal values or in UFL."""
        raise NotImplementedError

    def form(self, step: StepSymbols) -> ufl.Form:
        (u,) = step.fields
        convex, concave = 0 if self.is_bounded else u.new**3, u.new if step.implicit else u.old
        return (convex - concave) / step.symbols.constant(self._epsilon) * u.test * lumped

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        if step.implicit:
            system.add_force(slope=-1 / self._epsilon)
        else:
            system.add_force(constant=-step.origin["u"] / self._epsilon)
        system.measure_force_in(1 / self._epsilon)

    def energy(self, values: FieldValues) -> float:
        return self.space.integral(self.psi(self.space.owned(values["u"]))) / self._epsilon

    def concavity_defect(self, solution: Solution) -> float:
        """Taken at Uⁿ, the concave part may give back ½ε⁻¹|δU|²."""
        if not solution.step.implicit:
            return 0.0
        return self.space.integral(solution.change**2) / (2 * self._epsilon)


class Obstacle(Potential):
    """The obstacle potential, whose convex part is the bound |U| ≤ 1."""

    is_bounded = True

    @staticmethod
    def psi(u: Any) -> Any:
        return (1 - u) * (1 + u) / 2


class Quartic(Potential):
    """The quartic potential, whose convex part is ¼u⁴."""

    is_bounded = False

    @staticmethod
    def psi(u: Any) -> Any:
        return (1 - u * u) ** 2 / 4

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        super().add_to(system, step)
        mass = self.space.mass / self._epsilon
        system.add_reaction(force=lambda u: mass * u * u * u, slope=lambda u: 3 * mass * u * u)


POTENTIALS: dict[str, type[Potential]] = {"obstacle": Obstacle, "quartic": Quartic}
