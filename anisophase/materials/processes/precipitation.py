"""Precipitation from a solid solution, a liquid or a vapour, at one temperature.

∂c/∂t = DΔc outside the crystals, with (c_cr − c)V = D ∂c/∂n and c = c_eq(1 − ℓκ_γ + V/(μβ(n))) on
the front.

The solvent obeys the equations of a dilute alloy that rejects all its solute, so the alloy's model
serves, with w = c_eq − c. The solver's scales are those of capillarity, and not of diffusion. A low
solubility then only makes the solution's capacity small, and costs nothing.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, ClassVar

from anisophase.config import Config
from anisophase.config.mistakes import Mistake
from anisophase.geometry.features import balanced_radius, feature_length, is_population
from anisophase.geometry.sampling import extremes
from anisophase.materials.growth import seed_share
from anisophase.materials.processes.process import DistanceRecipe, Process, Recipe
from anisophase.problem.coefficients import Conservation
from anisophase.problem.problem import Law
from anisophase.problem.units import Scales, Shown, Unit, with_unit

GAS_CONSTANT = 8.314462618  # J/(mol K)
# The crystal keeps these shares of the solution's capacity and conductance, so that w is defined
# in it. The first shows in its composition, and the second in the speed at which it changes shape.
_CAPACITY_SHARE, _CONDUCTANCE_SHARE = 1e-6, 1e-4
# The mole fraction that 1 of each unit stands for. Concentrations take the molar volume too.
_FRACTIONS = {"": 1.0, "at%": 1e-2, "wt%": 1e-2, "%": 1e-2, "ppm": 1e-6}
_MOLES = {"mol/m^3": 1.0, "mol/L": 1e3}
# The band's thickness over √(RR*), over D/V, over ℓ/S at a slow face, and over a population's R.
_PER_STABILITY_LENGTH, _PECLET, _KINETIC_DRIVE, _PER_MEAN_RADIUS = 1 / 5, 0.06, 0.25, 1 / 4
_OF_POPULATION = DistanceRecipe(spacing=1.15, tolerance=5e-3)


class Precipitation(Process):
    """Growth, dissolution and ripening, limited by a solute's diffusion or by its attachment."""

    crystal = -1
    negligible_content = 0.05  # a dilute solution follows its crystals without delay
    scaled_time = "D*l_c*c_eq*t/((c_cr - c_eq)*R^3)"
    recipes: ClassVar = {"quartic": Recipe(per_feature=1 / 14, spacing=0.33, tolerance=5e-4)}
    distance_recipe: ClassVar[DistanceRecipe] = DistanceRecipe(spacing=0.75, tolerance=1e-3)

    def __init__(self, data: Any) -> None:
        super().__init__(data)
        self._unit: str = data.composition_unit or ""
        self.diffusivity: float = dict(data)["diffusivity"]
        self._solubility: float = data.solubility
        self._pure = 1 / (_FRACTIONS.get(self._unit) or _MOLES[self._unit] * data.molar_volume)
        self._of_crystal: float = data.crystal_composition or self._pure
        # Data that leave these undefined are refused by `mistakes`, but must first be posed.
        self._jump = abs(self._of_crystal - self._solubility) or self._solubility
        kelvins = abs(data.temperature) or 1 if isinstance(data.temperature, float) else 1
        # In an ideal solution. For a pure crystal, the last factor is 1.
        self.capillary_length: float = (
            data.surface_energy * data.molar_volume / (GAS_CONSTANT * kelvins)
        ) * (abs(self._pure - self._solubility) / self._jump or 1)
        self._attachment: float = data.attachment_speed or math.inf

    def coefficients(self, *, potential: str, epsilon: float) -> dict[str, object]:
        return {
            "equation": "cahn_hilliard",
            "alpha": self.capillary_length * self._solubility,
            "theta": self._jump / 2,
            "mobility": self.diffusivity,
            "heat_capacity": 1.0,
            "kinetic_coefficient": self._solubility / self._attachment,
            "solute": {
                "partition": _CAPACITY_SHARE,
                "solid_share": _CONDUCTANCE_SHARE / _CAPACITY_SHARE,
            },
        }

    def band_keys(self, *, potential: str, coupling: object) -> dict[str, object]:
        return {"coupling": "thin_interface", "band_correction": False}

    def time_scale(self, length: float) -> float:
        return length**3 / self._ripening_rate

    @property
    def _ripening_rate(self) -> float:
        """Dℓc_eq/(c_cr − c_eq). In a dilute ripening, the cubed mean radius grows at 8/9 of it."""
        return self.diffusivity * self.capillary_length * self._solubility / self._jump

    @property
    def fields(self) -> Mapping[str, Shown]:
        unit = self._unit.replace("^3", "³")
        return {
            "w": Shown("composition of the solution", "c_sol", unit),
            "composition": Shown("composition", "c", unit),
        }

    def scales(self, basic: Scales, inside: int) -> Scales:
        name, drive = self.fields["w"].unit, self.capillary_length / basic.length
        solvent = self._jump / (1 - _CAPACITY_SHARE)  # that the saturated solution holds
        fields = {
            "w": Unit(name, -drive * self._solubility, zero=self._solubility),
            "composition": Unit(name, -solvent, zero=self._solubility + solvent),
        }
        return replace(
            basic,
            w=drive * self._solubility,
            zero=self._solubility,
            sense=-1,
            drive=drive,
            heat=self._jump,
            content=-self._jump,
            fields=fields,
        )

    def laws(self, config: Config, scales: Scales, balance: Conservation | None) -> Iterable[Law]:
        from anisophase.models.alloy import Alloy
        from anisophase.models.solution import Solution

        assert balance and config.model.solute
        alloy = Alloy.of(balance, scales, **dict(config.model.solute))
        return [Solution(alloy, empty_w=1 / scales.drive, is_closed=not config.prescribes_w)]

    def start_w(self, config: Config) -> float | str | None:
        given = self._data.supersaturation
        return config.initial.w if given is None else self._solubility * (1 + given)

    def _compositions(self, config: Config) -> dict[tuple[str, str], list[float]]:
        """The extremes of the solution's composition, by the key that gives them."""
        found, sides = {}, config.boundary.values if config.boundary else {}
        if (start := self.start_w(config)) is not None:
            key = (
                ("initial", "w")
                if config.initial.w is not None
                else ("material", "supersaturation")
            )
            found[key] = extremes(config, start, None, 0.0)
        at_sides = [extremes(config, w, side, config.time.end) for side, w in sides.items()]
        return found | {("boundary", "w"): [c for each in at_sides for c in each]}

    def _supersaturations(self, config: Config) -> list[float]:
        """The extremes of the supersaturation that is left to drive a flat face."""
        given = (c for each in self._compositions(config).values() for c in each)
        at_rest = 1 + self.supersaturation_at_rest(config)
        return [c / self._solubility - at_rest for c in given] or [0.0]

    def supersaturation_at_rest(self, config: Config) -> float:
        """The supersaturation at which a flat face neither grows nor dissolves."""
        return 0.0

    def _damkoehler(self, radius: float) -> float:
        """The speed that attachment alone would allow, over that which diffusion would."""
        return self._attachment * radius * self._jump / (self.diffusivity * self._solubility)

    def thicknesses(self, config: Config, potential: str, feature: float) -> dict[str, float]:
        imposed, capillary = self._supersaturations(config), self.capillary_length
        critical_radii = feature * min(imposed) / capillary / (config.dim - 1)
        share = seed_share(critical_radii, potential, least=self.recipes[potential].per_feature)
        found = {"the smallest initial feature": share * feature}
        per_stability_length = _PER_STABILITY_LENGTH
        if is_population(config):  # only statistics count, and each vanishing costs some steps
            found = {"the crystals' mean radius": max(share, _PER_MEAN_RADIUS) * feature}
            per_stability_length = 1.1 * _PER_MEAN_RADIUS
        if largest := max(map(abs, imposed)):
            at_face = largest / (1 + self._damkoehler(feature))  # the rest drives the diffusion
            if in_solution := largest - at_face:
                stability_length = math.sqrt(feature * capillary / in_solution)
                found["the supersaturation"] = per_stability_length * stability_length
                excess = in_solution * self._solubility / self._jump
                found["the diffusion length"] = _PECLET * feature / excess
            if at_face:
                found["the supersaturation at a slow face"] = _KINETIC_DRIVE * capillary / at_face
        return found

    def recipe_for_distance(self, config: Config) -> DistanceRecipe:
        return _OF_POPULATION if is_population(config) else self.distance_recipe

    def numbers(self, config: Config, feature: float) -> Iterator[str]:
        yield from super().numbers(config, feature)
        yield f"the capillary length, l_c = {with_unit(self.capillary_length, 'm')}"
        if (largest := max(self._supersaturations(config))) > 0:
            critical = balanced_radius(config, largest / self.capillary_length)
            given = largest + self.supersaturation_at_rest(config)
            yield (
                f"at the supersaturation {given:.3g}, a crystal grows above the critical radius "
                f"{with_unit(critical, 'm')}"
            )
        if self._data.attachment_speed:
            ratio = self._damkoehler(feature)
            limit = "diffusion" if ratio > 1 else "attachment"
            yield (
                f"{limit} limits the growth: attachment is {ratio:.3g} times as fast as diffusion "
                "over R"
            )

    def mistakes(self, config: Config) -> Iterator[Mistake]:
        yield from super().mistakes(config)
        data, initial, unit = self._data, config.initial, f" {self._unit}".rstrip()
        if "potential" in config.model.model_fields_set and config.model.potential != "quartic":
            yield Mistake(
                ("model", "potential"),
                "a solution has only the quartic potential. Remove this key.",
            )
        if isinstance(data.temperature, str) or data.temperature <= 0:
            remedy = "precipitation has one temperature. Give it as a number, as in 873 K."
            yield Mistake(("material", "temperature"), remedy)
        if self._of_crystal > self._pure * (1 + 1e-2):
            cause = f"this composition is more than the pure solute's {self._pure:.4g}{unit}."
            yield Mistake(("material", "crystal_composition"), f"{cause} Check its unit.")
        elif data.crystal_composition and self._unit == "wt%":
            cause = "the capillary length of a compound follows from mole fractions."
            yield Mistake(
                ("material", "crystal_composition"),
                f"{cause} Give crystal_composition and solubility in at%.",
            )
        limit = f"the crystal's composition, {self._of_crystal:.4g}{unit}"
        if self._solubility >= self._of_crystal:
            yield Mistake(
                ("material", "solubility"), f"the solubility is not below {limit}. Check its unit."
            )
            return
        key = ("material", "supersaturation")
        if data.supersaturation is not None and initial.w is not None:
            yield Mistake(key, "initial.w gives the solution's composition too. Remove one.")
        if data.supersaturation is None and initial.w is None and not initial.from_run:
            yield Mistake(
                key, "the solution has no composition to start with. Add this key, or initial.w."
            )
        for place, values in self._compositions(config).items():
            for c in (c for c in values if not 0 <= c < self._of_crystal):
                cause = f"this value gives the solution the composition {c:.4g}{unit}."
                yield Mistake(place, f"{cause} Stay between 0 and {limit}.")
                break

    def warnings(self, config: Config) -> Iterator[str]:
        if config.initial.is_empty and not config.nucleation:
            yield (
                "initial.shapes: there is no crystal, and none forms by itself. Give a seed "
                "crystal here, or add nucleation."
            )
        elif (ratio := self.capillary_length / feature_length(config)) > 1:
            yield (
                f"material: the capillary length is {ratio:.2g} times the crystals' size. The "
                "linear Gibbs-Thomson law of this model then gives too low a solubility. Check "
                "the units of surface_energy and molar_volume."
            )
