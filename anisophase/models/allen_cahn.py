"""The Allen–Cahn equation."""

from anisophase.base.arrays import Floats
from anisophase.models.equation import Equation
from anisophase.models.problem import StepProblem


class AllenCahn(Equation):
    """ε(δU/τ, χ − U)ʰ + ε(B∇U, ∇(χ − U)) ≥ ε⁻¹(Uⁿ⁻¹, χ − U)ʰ: `eq:U2` put into `eq:W`."""

    fields = ("u",)

    def problem(self, tau: float) -> StepProblem:
        mass, previous = self.interface.mass, self.interface.owned_u
        inertia, concave = self.epsilon / tau, 1 / self.epsilon
        diagonal = inertia - concave * self.implicit
        return StepProblem(
            self.interface.stiffness,
            diagonal=diagonal * mass,
            load=(diagonal + concave) * mass * previous,
            unit=max(inertia, concave) * mass,
            convex=diagonal >= 0,
            nonlinearity=self.interface.nonlinearity,
        )

    def _flow(self, tau: float, values: Floats, change: Floats) -> float:
        # τε⁻¹|kW|², where kW = −εδU/τ.
        return self.epsilon / tau * float(self.interface.mass @ change**2)
