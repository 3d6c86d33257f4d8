"""The potential, the band, the cells and the steps that a `resolution` asks for."""

import math
from dataclasses import dataclass, replace

import numpy as np

from anisophase.anisotropy import unit_vectors
from anisophase.config.material.features import feature_length, is_shallow
from anisophase.config.material.growth import expected_tip, stiffnesses, undercoolings
from anisophase.config.schema.root import Config
from anisophase.shapes import PROFILES

# From one resolution to the next, ε falls by √2 and the cells halve. So do the errors.
RUNGS = {"draft": -1, "normal": 0, "fine": 1}
_STIFFEST_SMOOTH = 2.5  # γ + γ″ over the mean of γ; above it, faces are nearly flat
# The thickness over d₀, times an undercooling, is the force on the band over that of its potential.
# The first may act while the start relaxes; the second acts for good, and bends the profile.
LARGEST_DRIVE, _KINETIC_DRIVE = 10.0, 0.25
_SAFE_LAYER = 0.95  # of the boundary-layer threshold, which even a draft keeps to


@dataclass(frozen=True)
class Recipe:
    """The numerics at `normal`. The band's thickness is εγ(n), and ε is set by its largest."""

    per_feature: float  # thickness over the start's smallest feature
    spacing: float  # fine cell over the least thickness
    tolerance: float
    w_tolerance: float = 2e-3
    per_seed: float = 0.0  # thickness over the radius of a seed that grows fast
    per_tip: float = 0.0  # thickness over the expected tip radius
    peclet: float = 0.0  # thickness times the expected speed, over D


RECIPES = {
    ("curvature_flow", "quartic"): Recipe(per_feature=1 / 16, spacing=0.3, tolerance=6e-4),
    ("curvature_flow", "obstacle"): Recipe(per_feature=1 / 16, spacing=0.2, tolerance=1e-3),
    ("surface_diffusion", "quartic"): Recipe(per_feature=1 / 16, spacing=0.25, tolerance=1e-4),
    ("surface_diffusion", "obstacle"): Recipe(per_feature=1 / 12, spacing=0.25, tolerance=2e-3),
    ("solidification", "quartic"): Recipe(
        per_feature=1 / 10, spacing=0.33, tolerance=5e-4, per_seed=1 / 3, per_tip=1 / 6, peclet=0.09
    ),
    ("solidification", "obstacle"): Recipe(
        per_feature=1 / 10, spacing=0.35, tolerance=4e-3, per_seed=1 / 4, per_tip=1 / 8, peclet=0.06
    ),
}
_FACET_SPACING, _FACET_TOLERANCE = 0.7, 0.5  # factors, since a facet's edges are sharp


def has_facets(config: Config) -> bool:
    return bool(stiffnesses(config.anisotropy.build(config.dim)).max() > _STIFFEST_SMOOTH)


def choose_potential(config: Config) -> str:
    """The mesh pulls less on the quartic one's profile, and its band may be wider.

    But its phases leave ±1 in proportion to w. That costs a curved crystal some of its volume in
    surface diffusion, and facets make w large and uneven.
    """
    assert config.material
    if config.material.process == "curvature_flow":
        return "quartic"
    is_mild = not has_facets(config) and (config.material.is_thermal or is_shallow(config))
    return "quartic" if is_mild else "obstacle"


class Choices:
    """For a config's physics and a potential. They do not depend on the config's own numerics."""

    def __init__(self, config: Config, potential: str) -> None:
        assert config.material and config.resolution
        self._config, self._material, self._potential = config, config.material, potential
        self._recipe = RECIPES[config.material.process, potential]
        if has_facets(config):
            self._recipe = replace(
                self._recipe,
                spacing=_FACET_SPACING * self._recipe.spacing,
                tolerance=_FACET_TOLERANCE * self._recipe.tolerance,
            )
        self._coarsening = 2.0 ** -RUNGS[config.resolution]
        self._gamma = config.anisotropy.build(config.dim)

    def epsilon_limits(self) -> dict[str, float]:
        """The largest ε that each of the problem's lengths allows, by the name of that length."""
        recipe, feature = self._recipe, feature_length(self._config)
        thicknesses = {"the start's smallest feature": recipe.per_feature * feature}
        threshold = {}
        if self._material.is_thermal:
            thicknesses = self._thermal_thicknesses(feature)
            drive = max(map(abs, undercoolings(self._config)))
            if self._potential == "obstacle" and drive:
                largest = 2 * self._material.capillary_length / (PROFILES["obstacle"].c_psi * drive)
                share = _SAFE_LAYER * math.sqrt(self._coarsening / 2)
                threshold = {"the boundary-layer threshold": share * largest}
        widest = float(self._gamma.gamma(unit_vectors(self._config.dim, 256)).max())
        factor = math.sqrt(self._coarsening) / widest
        return {name: factor * size for name, size in thicknesses.items()} | threshold

    def _thermal_thicknesses(self, feature: float) -> dict[str, float]:
        recipe, material = self._recipe, self._material
        capillary = material.capillary_length
        # Near its critical radius a seed's fate hangs on its curvature. Far above, it soon grows.
        critical_radii = feature * undercoolings(self._config)[1] / capillary
        critical_radii /= self._config.dim - 1
        share = np.clip(critical_radii / 24, recipe.per_feature, recipe.per_seed)
        thicknesses = {"the start's smallest feature": float(share) * feature}
        if tip := expected_tip(self._config):
            thicknesses["the expected tip radius"] = recipe.per_tip * tip.radius
            thicknesses["the diffusion length"] = recipe.peclet * material.diffusivity / tip.speed
            if attachment := material.kinetic_coefficient:
                drive = tip.speed / (attachment * material.unit_undercooling)
                thicknesses["the kinetic undercooling"] = _KINETIC_DRIVE * capillary / drive
        if drive := max(map(abs, undercoolings(self._config))):
            thicknesses["the largest undercooling"] = LARGEST_DRIVE * capillary / drive
        return thicknesses

    @property
    def epsilon(self) -> float:
        return rounded(min(self.epsilon_limits().values()))

    def spacing(self, epsilon: float) -> float:
        """The largest fine cell for this ε."""
        return self._recipe.spacing * math.sqrt(self._coarsening) * epsilon * self._gamma.minimum()

    @property
    def tolerance(self) -> float:
        """A step's error goes with τ³, and that of the run with τ²."""
        return rounded(self._recipe.tolerance * self._coarsening**1.5)

    @property
    def w_tolerance(self) -> float:
        return rounded(self._recipe.w_tolerance * self._coarsening)

    def first_step(self, epsilon: float) -> float:
        """A small share of the time in which the band finds its profile."""
        if self._material.process == "surface_diffusion":
            return rounded(0.01 * epsilon**4 / self._material["mullins_coefficient"])
        return rounded(0.01 * epsilon**2 / self._material.diffusivity)


def rounded(value: float) -> float:
    """To three digits, so that a choice reads well and does not hang on round-off."""
    return float(f"{value:.3g}")
