"""Surface diffusion: V = −BΔₛκ_γ."""

from dataclasses import replace
from typing import ClassVar

from anisophase.config import Config
from anisophase.geometry.features import has_facets, is_shallow
from anisophase.materials.processes.process import Process, Recipe
from anisophase.problem.units import Scales, Unit
from anisophase.shapes import PROFILES


class SurfaceDiffusion(Process):
    """Mullins's surface diffusion."""

    scaled_time = "B*t/R^4"
    recipes: ClassVar = {
        "quartic": Recipe(per_feature=1 / 16, spacing=0.25, tolerance=1e-4),
        "obstacle": Recipe(per_feature=1 / 12, spacing=0.25, tolerance=2e-3),
    }

    def coefficients(self, *, potential: str, epsilon: float) -> dict[str, object]:
        """The keys of `model` for the Cahn–Hilliard equation with a degenerate mobility.

        The band's conductance is c_Ψε, and a moving interface takes up 2θV, so B = c_Ψαε/(2θ).
        """
        sigma, mullins = self._data.surface_energy, self._data.mullins_coefficient
        return {
            "equation": "cahn_hilliard",
            "mobility": "degenerate",
            "gamma_factor": False,
            "alpha": sigma,
            "theta": PROFILES[potential].c_psi * sigma * epsilon / 2 / mullins,
        }

    def time_scale(self, length: float) -> float:
        return length**4 / float(self._data.mullins_coefficient)

    def scales(self, basic: Scales, inside: int) -> Scales:
        w = self._data.surface_energy / basic.length
        heat = w * basic.time / basic.length**2
        return replace(basic, w=w, heat=heat, fields={"w": Unit("J/m³", inside * w)})

    def potential(self, config: Config) -> str:
        """Choose the obstacle or the quartic potential.

        With the quartic potential, the bulk values of u shift from ±1 in proportion to w, so a
        curved crystal loses volume.
        """
        is_smooth = is_shallow(config) and not (has_facets(config) or config.has_boundaries)
        return "quartic" if is_smooth else "obstacle"
