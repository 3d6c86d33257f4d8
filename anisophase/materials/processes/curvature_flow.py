"""Curvature flow: V = Mβ(n)(σκ_γ + f), with the driving force f."""

import math
from collections.abc import Iterator
from typing import ClassVar

from anisophase.base.formula.evaluation import parsed
from anisophase.base.formula.tree import spelled
from anisophase.config import Config
from anisophase.config.mistakes import Mistake
from anisophase.config.schema.formulas import dimension_fault
from anisophase.geometry.features import balanced_radius
from anisophase.geometry.sampling import extremes
from anisophase.materials.growth import seed_share
from anisophase.materials.processes.process import DistanceRecipe, Process, Recipe
from anisophase.problem.units import with_unit

_PER_DRIVE = 0.3  # the band's thickness, over σ/f


class CurvatureFlow(Process):
    """Motion by mean curvature and a driving force."""

    scaled_time = "M*sigma*t/R^2"
    recipes: ClassVar = {
        "quartic": Recipe(per_feature=1 / 16, spacing=0.3, tolerance=6e-4),
        "obstacle": Recipe(per_feature=1 / 16, spacing=0.2, tolerance=1e-3),
    }
    distance_recipe = DistanceRecipe(spacing=0.75, tolerance=1e-3)

    def coefficients(self, *, potential: str, epsilon: float) -> dict[str, object]:
        """The keys of `model` for the Allen–Cahn equation. Mσ goes into the time scale."""
        return {"equation": "allen_cahn", "gamma_factor": False, "driving_force": self._curvature}

    @property
    def _curvature(self) -> float | str | None:
        """The driving force as a curvature, f/σ."""
        force = self._data.driving_force
        if isinstance(force, str):
            return f"({spelled(parsed(force).tree)})/{self.surface_energy!r}"
        return force / self.surface_energy if force else None

    @property
    def diffusivity(self) -> float:
        return float(self._data.mobility * self._data.surface_energy)

    def time_scale(self, length: float) -> float:
        return length**2 / self.diffusivity

    def drive(self, config: Config) -> float:
        ends = extremes(config, self._curvature or 0.0, None, config.time.end)
        return max(map(abs, ends), default=0.0)

    def thicknesses(self, config: Config, potential: str, feature: float) -> dict[str, float]:
        drive, least = self.drive(config), self.recipes[potential].per_feature
        share = seed_share(feature * drive / (config.dim - 1), potential, least=least)
        return {
            "the smallest initial feature": share * feature,
            "the driving force": _PER_DRIVE / drive if drive else math.inf,
        }

    def numbers(self, config: Config, feature: float) -> Iterator[str]:
        yield from super().numbers(config, feature)
        if drive := self.drive(config):
            yield (
                "the largest driving force f gives the speed M*f = "
                f"{with_unit(self.diffusivity * drive, 'm/s')}"
            )
            critical = balanced_radius(config, drive)
            yield f"that force balances the curvature at the radius {with_unit(critical, 'm')}"

    def mistakes(self, config: Config) -> Iterator[Mistake]:
        yield from super().mistakes(config)
        force = self._data.driving_force
        if isinstance(force, str) and (fault := dimension_fault(force, config.dim)):
            yield Mistake(("material", "driving_force"), fault)
