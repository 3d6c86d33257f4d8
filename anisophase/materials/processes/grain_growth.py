"""Grain growth and recrystallization: V = M_gb(σ_gb κ_γ + the difference of stored energy)."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

import numpy as np

from anisophase.config import Config
from anisophase.config.mistakes import Mistake
from anisophase.geometry.features import balanced_radius, feature_length, is_population
from anisophase.geometry.grains import first_count, first_stored_energies
from anisophase.materials.processes.process import Process, Recipe
from anisophase.problem.units import Scales, Shown, with_unit
from anisophase.problem.whole_cells import FEWEST_CELLS

# The band's thickness over the mean radius of many grains, over that of a nucleus, and over σ/f.
_PER_MEAN_RADIUS, _PER_NUCLEUS, _PER_DRIVE = 1 / 7, 1 / 5, 0.2
# For a given cost, many grains err least with the narrowest band that their cells allow.
_OF_POPULATION = Recipe(
    per_feature=_PER_MEAN_RADIUS,
    spacing=math.pi / FEWEST_CELLS,
    tolerance=2e-2,
    largest_spacing=math.pi / FEWEST_CELLS,
)
# A faceted band is not fitted to its cells. It needs more of them, and so does its twin's.
_OF_FACETED_POPULATION = replace(_OF_POPULATION, spacing=0.5, largest_spacing=0.5)


class GrainGrowth(Process):
    """Grains that fill the domain. u is 1 everywhere, and only the grains' fractions change."""

    scaled_time = "M*sigma*t/R^2"
    recipes: ClassVar = {"obstacle": Recipe(per_feature=1 / 16, spacing=0.33, tolerance=1e-3)}

    @property
    def surface_energy(self) -> float:
        return float(self._data.boundary_energy.default)

    @property
    def diffusivity(self) -> float:
        return float(self._data.boundary_mobility.default * self.surface_energy)

    @property
    def fields(self) -> dict[str, Shown]:
        return {}

    def coefficients(self, *, potential: str, epsilon: float) -> dict[str, object]:
        return {"equation": "allen_cahn", "gamma_factor": False}

    def time_scale(self, length: float) -> float:
        return length**2 / self.diffusivity

    def scales(self, basic: Scales, inside: int) -> Scales:
        return replace(basic, surface_energy=self.surface_energy)

    def potential(self, config: Config) -> str:
        return "obstacle"

    def recipe(self, config: Config, potential: str) -> Recipe:
        """Many grains take a wider band. Their smallest is always vanishing, on any mesh."""
        if not is_population(config):
            return self.recipes[potential]
        return _OF_POPULATION if config.anisotropy.kind == "isotropic" else _OF_FACETED_POPULATION

    def drive(self, config: Config) -> float:
        """The largest difference of stored energy, as a curvature."""
        stored = np.append(first_stored_energies(config), [0.0] * bool(config.nucleation))
        return float(np.ptp(stored)) / self.surface_energy

    def thicknesses(self, config: Config, potential: str, feature: float) -> dict[str, float]:
        drive, radii = self.drive(config), config.nucleation and config.nucleation.radii
        grain = feature_length(config.model_copy(update={"nucleation": None}))
        return {
            "the typical grain": self.recipe(config, potential).per_feature * grain,
            "the nuclei": _PER_NUCLEUS * min(radii or [math.inf]),
            "the stored energy": _PER_DRIVE / drive if drive else math.inf,
        }

    def numbers(self, config: Config, feature: float) -> Iterator[str]:
        yield from super().numbers(config, feature)
        if drive := self.drive(config):
            yield (
                "the largest difference f of stored energy gives the speed M*f = "
                f"{with_unit(self.diffusivity * drive, 'm/s')}"
            )
            critical = balanced_radius(config, drive)
            yield f"that energy balances the curvature at the radius {with_unit(critical, 'm')}"

    def mistakes(self, config: Config) -> Iterator[Mistake]:
        yield from super().mistakes(config)
        of_surfaces = {
            ("boundary",): config.boundary,
            ("kinetic_anisotropy",): config.kinetic_anisotropy,
            ("measure", "directions"): config.measure.directions,
            ("stop", "boundary_gap"): config.stop.boundary_gap,
            ("stop", "extinct"): config.stop.extinct,
            ("initial", "inside"): config.initial.inside != 1,
        }
        for path in (path for path, value in of_surfaces.items() if value):
            yield Mistake(
                path, "this key is for a free surface, and grain growth has none. Remove it."
            )
        energy = self._data.boundary_energy
        if config.anisotropy.kind != "isotropic" and (energy.pairs or energy.read_shockley):
            yield Mistake(
                ("anisotropy",),
                "faceted boundaries take one boundary_energy for all pairs, and differ by their "
                "grains' orientations. Remove the anisotropy, or give a single energy.",
            )
        if config.anisotropy.build(config.dim).exponent > 1:
            remedy = "faceted boundaries need the exponent 1. Set anisotropy.exponent to 1."
            yield Mistake(("anisotropy", "exponent"), remedy)
        if config.nucleation and config.initial.shapes and not first_stored_energies(config).any():
            remedy = "nuclei appear only in grains that store energy. Add material.stored_energy."
            yield Mistake(("nucleation",), remedy)

    def warnings(self, config: Config) -> Iterator[str]:
        if first_count(config) < 2 and not config.nucleation:
            yield (
                "initial.shapes: the shapes make one grain, so nothing will move. Give several "
                "grains, as in {kind: voronoi, count: 100}."
            )
