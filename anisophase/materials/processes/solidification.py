"""Solidification of a pure melt.

c ∂T/∂t = ∇·(k∇T), with LV = −[k ∂T/∂n] and T = T_m + Γκ_γ − V/(μβ(n)) on the interface.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, ClassVar

from anisophase.config import Config
from anisophase.config.mistakes import Mistake
from anisophase.config.schema.material import PhasesConfig
from anisophase.geometry.features import feature_length, has_facets
from anisophase.materials.growth import LARGEST_DRIVE, Tip, expected_tip, seed_share
from anisophase.materials.processes.process import DistanceRecipe, Process, Recipe
from anisophase.materials.temperatures import Temperatures
from anisophase.problem.coefficients import Conservation
from anisophase.problem.problem import Law
from anisophase.problem.units import Scales, Shown, Unit, with_unit
from anisophase.shapes import PROFILES

_KINETIC_DRIVE = 0.25  # like `LARGEST_DRIVE`, for a lasting force, which distorts the profile
# By potential, the band's thickness over the expected tip radius, and over the diffusion length.
_PER_TIP = {"quartic": 1 / 6, "obstacle": 1 / 8}
# In 2d the quartic band is thinner, to keep a dendrite's error below 5%. Its cells may be larger.
_PER_TIP_IN_2D, _FOR_TIPS_IN_2D = 1 / 9.5, DistanceRecipe(spacing=1.05, tolerance=5e-3)
_TIP = "the expected tip radius"
_PECLET = {"quartic": 0.09, "obstacle": 0.06}
_WEAK_DRIVE = 2.0  # imposed temperatures are weak below so many times the start's capillary ones
# Such crystals need the quartic band, the cells and the steps of curvature flow.
_WEAK_PER_FEATURE, _WEAKLY_DRIVEN = 1 / 16, DistanceRecipe(spacing=0.75, tolerance=1e-3)
# A stable front hardly limits the steps, so the temperature needs a tolerance of its own.
_FOR_HEAT_PULSES = DistanceRecipe(spacing=0.95, tolerance=1e-3)
_PER_REACH = 1 / 12  # for a stable front, the thickness over √(Dt) at the end


def _by_phase(value: float | PhasesConfig) -> tuple[float, float]:
    return (value.solid, value.liquid) if isinstance(value, PhasesConfig) else (value, value)


class Solidification(Process):
    """The Stefan problem. Where the phases differ, the melt's c and k give the scales."""

    crystal = -1
    recipes: ClassVar = {
        "quartic": Recipe(per_feature=1 / 10, spacing=0.33, tolerance=5e-4),
        "obstacle": Recipe(per_feature=1 / 10, spacing=0.35, tolerance=4e-3),
    }
    distance_recipe: ClassVar[DistanceRecipe] = DistanceRecipe(spacing=0.95, tolerance=5e-3)

    def __init__(self, data: Any) -> None:
        super().__init__(data)
        self._solid_capacity, self._capacity = _by_phase(data.heat_capacity)
        self._solid_conductivity, self._conductivity = _by_phase(data.conductivity)
        self._is_symmetric = (self._solid_capacity, self._solid_conductivity) == (
            self._capacity,
            self._conductivity,
        )
        self.diffusivity = self._conductivity / self._capacity
        self.unit_undercooling: float = data.latent_heat / self._capacity
        self.gibbs_thomson: float = data.surface_energy * data.melting_point / data.latent_heat
        self.capillary_length = self.gibbs_thomson / self.unit_undercooling

    def coefficients(self, *, potential: str, epsilon: float) -> dict[str, object]:
        attachment = self._data.kinetic_coefficient
        return {
            "equation": "cahn_hilliard",
            "alpha": self.gibbs_thomson * self.capillary_gain(epsilon),
            "theta": self._data.latent_heat / 2,
            "mobility": self._conductivity,
            "mobility_minus": None
            if self._solid_conductivity == self._conductivity
            else self._solid_conductivity,
            "heat_capacity": self._capacity,
            "heat_capacity_minus": None
            if self._solid_capacity == self._capacity
            else self._solid_capacity,
            "kinetic_coefficient": 1 / attachment if attachment else 0.0,
        }

    def band_keys(self, *, potential: str, coupling: object) -> dict[str, object]:
        coupling = coupling or {"quartic": "thin_interface", "obstacle": "uniform"}[potential]
        is_corrected = (potential, coupling) == ("obstacle", "uniform") and self._is_symmetric
        return {"coupling": coupling, "band_correction": is_corrected}

    def time_scale(self, length: float) -> float:
        return length**2 / self.diffusivity

    def scales(self, basic: Scales, inside: int) -> Scales:
        heat, kelvins = self._data.latent_heat, self.unit_undercooling
        unit = Unit("K", kelvins, zero=self._data.melting_point)
        fields = {"w": unit, "temperature": unit}
        return replace(
            basic, w=kelvins, heat=heat, content=heat, zero=unit.zero, drive=kelvins, fields=fields
        )

    def laws(self, config: Config, scales: Scales, balance: Conservation | None) -> Iterable[Law]:
        from anisophase.models.heat_budget import HeatBudget

        assert balance
        return [HeatBudget(balance, is_front_stable=scales.capillary_gain > 1)]

    @property
    def fields(self) -> Mapping[str, Shown]:
        return {"w": Shown("temperature", "T", "K")}

    def start_w(self, config: Config) -> float | str | None:
        undercooling = self._data.undercooling
        return config.initial.w if undercooling is None else self._data.melting_point - undercooling

    def capillary_gain(self, epsilon: float) -> float:
        return max(float(self._data.capillary_floor or 0) * epsilon / self.capillary_length, 1.0)

    def potential(self, config: Config) -> str:
        """Choose the obstacle or the quartic potential.

        Facets make w large and uneven, which suits the obstacle potential. The quartic potential is
        chosen if the phases differ in c or k, and for a front with a `capillary_floor`, on which no
        facets show.
        """
        if not (has_facets(config) and self._is_symmetric):
            return "quartic"
        epsilon = self.recipes["quartic"].per_feature * feature_length(config)
        return "quartic" if self.open_keys(config, "quartic", epsilon) else "obstacle"

    def thicknesses(self, config: Config, potential: str, feature: float) -> dict[str, float]:
        capillary, temperatures = self.capillary_length, self._temperatures(config)
        critical_radii = feature * temperatures.undercooling / self.gibbs_thomson / (config.dim - 1)
        share = seed_share(critical_radii, potential, least=self.recipes[potential].per_feature)
        if potential == "quartic" and self._is_weakly_driven(config, feature):
            share = _WEAK_PER_FEATURE
        found = {"the smallest initial feature": share * feature}
        if tip := self.tip(config):
            per_tip = _PER_TIP_IN_2D if (potential, config.dim) == ("quartic", 2) else None
            found[_TIP] = (per_tip or _PER_TIP[potential]) * tip.radius
            found["the diffusion length"] = _PECLET[potential] * self.diffusivity / tip.speed
            if attachment := self._data.kinetic_coefficient:
                drive = tip.speed / (attachment * self.unit_undercooling)
                found["the kinetic undercooling"] = _KINETIC_DRIVE * capillary / drive
        if temperatures.largest:
            undercooling_limit = LARGEST_DRIVE * self.gibbs_thomson / temperatures.largest
            diffusion_limit = _PER_REACH * math.sqrt(self.diffusivity * config.time.end)
            if (
                self._may_raise_capillarity(config, potential)
                and diffusion_limit > undercooling_limit
            ):
                found["the distance that heat spreads"] = diffusion_limit
            else:
                found["the largest undercooling"] = undercooling_limit
        return found

    def recipe_for_distance(self, config: Config) -> DistanceRecipe:
        feature = feature_length(config)
        if self._is_weakly_driven(config, feature):
            return _WEAKLY_DRIVEN
        temperatures = self._temperatures(config)
        if temperatures.vary_in_time and not temperatures.undercooling:
            return _FOR_HEAT_PULSES
        limits = self.thicknesses(config, "quartic", feature)
        is_thinned = config.dim == 2 and limits.get(_TIP) == min(limits.values())
        return _FOR_TIPS_IN_2D if is_thinned else self.distance_recipe

    def _is_weakly_driven(self, config: Config, feature: float) -> bool:
        """Whether capillarity drives the crystals, as in ripening, more than what is imposed."""
        imposed = self._temperatures(config).across(feature)
        return imposed * feature < _WEAK_DRIVE * (config.dim - 1) * self.gibbs_thomson

    def largest_epsilon(self, config: Config, potential: str) -> float:
        if potential == "obstacle" and (drive := self._temperatures(config).largest):
            return 2 * self.gibbs_thomson / (PROFILES["obstacle"].c_psi * drive)
        return math.inf

    def drive(self, config: Config) -> float:
        return self._temperatures(config).largest / self.gibbs_thomson

    def open_keys(self, config: Config, potential: str, epsilon: float) -> dict[str, object]:
        """Choose the `capillary_floor`.

        Capillarity hardly affects a stable front. So the capillary length is raised as far as is
        needed to keep the band from breaking up.
        """
        if not self._may_raise_capillarity(config, potential):
            return {}
        feature = feature_length(config)
        drive = self._temperatures(config).across(feature) / self.unit_undercooling
        floor = drive / LARGEST_DRIVE
        if attachment := self._data.kinetic_coefficient:
            slowness = (
                attachment
                * self._data.latent_heat
                * feature
                / max(self._conductivity, self._solid_conductivity)
            )
            floor = max(floor, drive / (1 + slowness) / _KINETIC_DRIVE)
        is_needed = floor * epsilon > self.capillary_length
        return {"capillary_floor": float(f"{floor:.3g}")} if is_needed else {}

    def _may_raise_capillarity(self, config: Config, potential: str) -> bool:
        """Whether the band is quartic and the front stable: no undercooling, noise or nuclei."""
        is_thin = potential == "quartic" and not (config.model.noise or config.nucleation)
        return is_thin and not self._temperatures(config).undercooling

    def _temperatures(self, config: Config) -> Temperatures:
        return Temperatures(config, conductivity=min(self._conductivity, self._solid_conductivity))

    def tip(self, config: Config) -> Tip | None:
        """The tip of the dendrite that the melt's undercooling would grow."""
        return expected_tip(
            config.anisotropy.build(config.dim),
            undercooling=self._temperatures(config).undercooling / self.unit_undercooling,
            capillary_length=self.capillary_length,
            diffusivity=self.diffusivity,
            attachment=(self._data.kinetic_coefficient or math.inf) * self.unit_undercooling,
        )

    def numbers(self, config: Config, feature: float) -> Iterator[str]:
        capillary, diffusivity = self.capillary_length, self.diffusivity
        undercooling = self._temperatures(config).undercooling / self.unit_undercooling
        yield f"the melt's scaled undercooling, c*dT/L = {undercooling:.3g}"
        yield (
            f"the capillary length, d0 = {with_unit(capillary, 'm')}, so R/d0 = "
            f"{feature / capillary:.3g}"
        )
        yield f"the thermal diffusivity, D = {diffusivity:.3g} m^2/s"
        yield (
            "time.end over the time in which heat diffuses across d0, D*t/d0^2 = "
            f"{config.time.end / self.time_scale(capillary):.3g}"
        )
        if attachment := self._data.kinetic_coefficient:
            yield (
                "the weight of attachment kinetics against capillarity, "
                f"D/(mu*Gamma) = {diffusivity / (attachment * self.gibbs_thomson):.3g}"
            )
        if tip := self.tip(config):
            yield (
                f"a dendrite's tip would have roughly the radius {with_unit(tip.radius, 'm', 2)}, "
                f"the speed {float(f'{tip.speed:.2g}'):g} m/s and the Peclet number "
                f"{tip.radius * tip.speed / (2 * diffusivity):.2g}"
            )

    def mistakes(self, config: Config) -> Iterator[Mistake]:
        initial, undercooling = config.initial, self._data.undercooling
        yield from super().mistakes(config)
        key = ("material", "undercooling")
        if undercooling is not None and initial.w is not None:
            yield Mistake(key, "initial.w gives the initial temperature too. Remove one of them.")
        if undercooling is None and initial.w is None and not initial.from_run:
            yield Mistake(key, "the initial temperature is not given. Add this key, or initial.w.")
        if (undercooling or 0) >= self._data.melting_point:
            yield Mistake(
                key,
                f"{undercooling:g} K below material.melting_point is below absolute zero. "
                "Give the difference from the melting point.",
            )
        elif self._temperatures(config).lowest <= 0:
            remedy = (
                "this temperature reaches absolute zero. Give the temperature itself, as in 1500 K."
            )
            yield Mistake(("boundary" if initial.w is None else "initial", "w"), remedy)
        elif (undercooling or 0) >= self.unit_undercooling and not self._data.kinetic_coefficient:
            yield Mistake(
                key,
                f"at an undercooling of L/c = {self.unit_undercooling:.4g} K or more, the latent "
                "heat cannot warm the melt to its melting point, and only kinetics limit the "
                "front's speed. Add material.kinetic_coefficient.",
            )

    def warnings(self, config: Config) -> Iterator[str]:
        if (
            config.initial.is_empty
            and not config.nucleation
            and self._temperatures(config).is_cooled
        ):
            yield (
                "initial.shapes: the melt is cooled below its melting point, but it holds no "
                "crystal, and none forms by itself. Give a seed, such as a layer on a cold wall."
            )
