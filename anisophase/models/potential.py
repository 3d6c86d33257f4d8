"""The potential's energy ε⁻¹(Ψ(U), 1)ʰ, and its force ε⁻¹(Ψ′(U), χ)ʰ."""

from math import pi

from anisophase.algebra.draft import Draft
from anisophase.base.arrays import Floats
from anisophase.models.term import Solution, Step, Term

C_PSI = pi / 2  # the energy of a flat interface with γ = 1


def obstacle[T: Floats](u: T) -> T:
    """Ψ(u), for |u| ≤ 1."""
    return (1 - u**2) / 2  # type: ignore[return-value]


class Potential(Term):
    """The obstacle. Its concave part −½u² is taken at Uⁿ⁻¹, which makes every τ stable."""

    def __init__(self, *, epsilon: float) -> None:
        self._epsilon = epsilon

    def add_to(self, draft: Draft, step: Step) -> None:
        if step.implicit:
            draft.add_force(slope=-1 / self._epsilon)
        else:
            draft.add_force(constant=-step.origin[0] / self._epsilon)
        draft.measure_force_in(1 / self._epsilon)

    def energy(self, values: Floats) -> float:
        return self.space.integral(obstacle(self.space.owned(values[0]))) / self._epsilon

    def doubt(self, solution: Solution) -> float:
        """Taken at Uⁿ, the concave part may give back ½ε⁻¹|δU|²."""
        if not solution.step.implicit:
            return 0.0
        return self.space.integral(solution.change**2) / (2 * self._epsilon)
