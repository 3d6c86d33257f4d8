"""V = Mσβ(n)κ_γ."""

from typing import ClassVar

from pydantic import Field

from anisophase.config.material.processes.process import Process, Recipe
from anisophase.config.material.quantities import Quantity
from anisophase.config.schema.section import Section
from anisophase.config.schema.values import Positive


class CurvatureFlowKeys(Section):
    mobility: Positive | None = Field(
        default=None, description="For curvature flow: M in V = Mσκ_γ, in m⁴/(J s)."
    )


class CurvatureFlow(Process):
    keys, required = CurvatureFlowKeys, ("surface_energy", "mobility")
    scaled_time = "M*sigma*t/R^2"
    quantities: ClassVar = {"mobility": Quantity("a speed per pressure", "m^4/(J s)")}
    recipes: ClassVar = {
        "quartic": Recipe(per_feature=1 / 16, spacing=0.3, tolerance=6e-4),
        "obstacle": Recipe(per_feature=1 / 16, spacing=0.2, tolerance=1e-3),
    }

    def coefficients(self, *, potential: str, epsilon: float) -> dict[str, object]:
        """Mσ goes into the scale of time."""
        return {"equation": "allen_cahn", "gamma_factor": False}

    @property
    def diffusivity(self) -> float:
        return float(self._data.mobility * self._data.surface_energy)

    def time_scale(self, length: float) -> float:
        return length**2 / self.diffusivity
