"""V = Mβ(n)(σκ_γ + f), with the driving force f."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar

from pydantic import Field

from anisophase.base.formula.tree import spelled
from anisophase.config.material.display import with_unit
from anisophase.config.material.growth import seed_share
from anisophase.config.material.processes.process import Process, Recipe
from anisophase.config.material.quantities import Quantity
from anisophase.config.prescribed_data import extremes
from anisophase.config.problems import Problem
from anisophase.config.schema.formulas import Given, dimension_fault, parsed
from anisophase.config.schema.section import Section
from anisophase.config.schema.values import Positive

if TYPE_CHECKING:
    from anisophase.config.schema.root import Config

_PER_DRIVE = 0.3  # the band's thickness, over σ/f


class CurvatureFlowKeys(Section):
    mobility: Positive | None = Field(
        default=None, description="For curvature flow: M in V = M(σκ_γ + f), in m⁴/(J s)."
    )
    driving_force: Given | None = Field(
        default=None,
        description="f, in J/m³: a number or a formula. A positive one grows crystals.",
    )


class CurvatureFlow(Process):
    keys, required = CurvatureFlowKeys, ("surface_energy", "mobility")
    scaled_time = "M*sigma*t/R^2"
    quantities: ClassVar = {
        "mobility": Quantity("a speed per pressure", "m^4/(J s)"),
        "driving_force": Quantity("an energy per volume", "J/m^3", may_vary=True),
    }
    recipes: ClassVar = {
        "quartic": Recipe(per_feature=1 / 16, spacing=0.3, tolerance=6e-4),
        "obstacle": Recipe(per_feature=1 / 16, spacing=0.2, tolerance=1e-3),
    }

    def coefficients(self, *, potential: str, epsilon: float) -> dict[str, object]:
        """Mσ goes into the scale of time."""
        return {"equation": "allen_cahn", "gamma_factor": False, "driving_force": self._curvature}

    @property
    def _curvature(self) -> float | str | None:
        """f/σ."""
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
            "the start's smallest feature": share * feature,
            "the driving force": _PER_DRIVE / drive if drive else math.inf,
        }

    def numbers(self, config: Config, feature: float) -> Iterator[str]:
        yield from super().numbers(config, feature)
        if drive := self.drive(config):
            yield f"at the largest driving force, sigma/f = {with_unit(1 / drive, 'm')}"
            yield f"M*f = {with_unit(self.diffusivity * drive, 'm/s')}"

    def problems(self, config: Config) -> Iterator[Problem]:
        force = self._data.driving_force
        if isinstance(force, str) and (fault := dimension_fault(force, config.dim)):
            yield Problem(("material", "driving_force"), fault)
