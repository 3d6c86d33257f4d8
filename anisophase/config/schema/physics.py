"""The section `model`: the equation and its parameters."""

import math
from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from anisophase.config.mistakes import Mistake
from anisophase.config.schema.formulas import Given, dimension_fault
from anisophase.config.schema.section import Section
from anisophase.config.schema.values import (
    Integer,
    Mobility,
    NotNegative,
    Positive,
    Switch,
    choice,
)
from anisophase.config.units.quantities import LENGTH, Quantity, thermal

Equation = Literal["allen_cahn", "cahn_hilliard"]
Coupling = Literal["uniform", "one_sided", "thin_interface"]
Potential = Literal["obstacle", "quartic"]
Unknown = Literal["u", "distance"]
_BEYOND_QUASI_STATIC = (
    "mobility_minus",
    "heat_capacity",
    "heat_capacity_minus",
    "kinetic_coefficient",
    "coupling",
    "band_correction",
    "source",
    "solute",
)


class ThermalNoiseConfig(Section):
    amplitude: NotNegative = Field(description="√(2 k_B T), with k_B T in the units of `energy`.")
    seed: Integer = Field(default=0, description="A seed gives one run on any number of ranks.")


class SoluteConfig(Section):
    partition: Positive = Field(description="k: the crystal has k times the melt's ϑ.")
    solid_share: NotNegative = Field(default=0.0, description="Its diffusivity, over the melt's.")
    temperature: Given = Field(default=0.0, description="It drives u together with w.")


class ModelConfig(Section):
    quantities: ClassVar = {
        "epsilon": LENGTH,
        "source": thermal("a power per volume", "W/m^3"),
        "driving_force": Quantity("a curvature", "1/m"),
    }

    equation: Annotated[Equation, choice(Equation)] = Field(
        description="`allen_cahn` or `cahn_hilliard`."
    )
    potential: Annotated[Potential, choice(Potential)] = Field(
        default="obstacle",
        description="`obstacle` suits facets. `quartic` is ¼(1 − u²)², and suits weak anisotropy.",
    )
    unknown: Annotated[Unknown, choice(Unknown)] = Field(
        default="u",
        description="What a step solves for. `distance` is the s with u = tanh(s/√2), for the "
        "quartic potential. It allows cells three to four times as large, but has no energy law.",
    )
    epsilon: Positive = Field(
        default=1 / (16 * math.pi), description="ε. The interface is about επ wide."
    )
    alpha: Positive = Field(default=1.0, description="α, the surface tension in Cahn–Hilliard.")
    theta: Positive = Field(default=1.0, description="θ, the factor of ∂u/∂t in Cahn–Hilliard.")
    mobility: Mobility = Field(
        default=2.0,
        description="The constant b₀, or `degenerate` for 2Ψ(u), the obstacle's 1 − u². "
        "Cahn–Hilliard only.",
    )
    mobility_minus: Positive | None = Field(
        default=None, description="b in the phase u = −1, if `mobility` holds only in u = +1."
    )
    heat_capacity: NotNegative = Field(default=0.0, description="ϑ, the factor of ∂w/∂t.")
    heat_capacity_minus: Positive | None = Field(
        default=None,
        description="ϑ in the phase u = −1, if `heat_capacity` holds only in u = +1. For the "
        "`thin_interface` coupling.",
    )
    kinetic_coefficient: NotNegative = Field(
        default=0.0, description="ρ: a front of speed V is undercooled by ρV/β."
    )
    coupling: Annotated[Coupling, choice(Coupling)] = Field(
        default="uniform",
        description="`uniform` is P′ = 1. `one_sided` is P′ = 1 − u, with no boundary layer. "
        "`thin_interface` is Karma and Rappel's model, for the quartic potential.",
    )
    band_correction: Switch = Field(
        default=False,
        description="For the obstacle: cancel the error of first order in ε of the `uniform` "
        "coupling, or that in the kinetics of the `one_sided` one.",
    )
    gamma_factor: Switch = Field(
        default=True,
        description="Whether curvature flow and surface diffusion carry the paper's factor γ(n) "
        "in their speed. Without it, `kinetic_anisotropy` gives curvature flow the factor β(n).",
    )
    driving_force: Given | None = Field(
        default=None,
        description="For `allen_cahn`: it adds to the curvature, and a positive one makes the "
        "crystal grow.",
    )
    source: Given | None = Field(
        default=None, description="Added to the balance: ϑw_t + θu_t = ∇·(b∇w) + source."
    )
    solute: SoluteConfig | None = Field(
        default=None,
        description="For the `thin_interface` coupling: the balance is that of an alloy's solute.",
    )
    noise: ThermalNoiseConfig | None = Field(default=None, description="Noise in time.")

    @property
    def has_energy_law(self) -> bool:
        return self.coupling != "thin_interface" and self.unknown == "u"

    @property
    def conducts_in_melt(self) -> bool:
        """Whether w diffuses in the phases, so that the mesh there bears on the interface."""
        return self.equation == "cahn_hilliard" and self.mobility != "degenerate"

    @property
    def is_quasi_static(self) -> bool:
        """Whether the paper's equations hold, with at most another mobility in each phase."""
        has_kinetics = self.kinetic_coefficient or self.band_correction
        return not (self.heat_capacity or has_kinetics or self.coupling != "uniform")

    def unused_keys(self) -> tuple[str, ...]:
        if self.equation == "allen_cahn":
            return ("mobility", *_BEYOND_QUASI_STATIC)
        return _BEYOND_QUASI_STATIC if self.mobility == "degenerate" else ()

    def conflicts(self) -> Iterator[Mistake]:
        cause = "equation allen_cahn" if self.equation == "allen_cahn" else "mobility degenerate"
        for key in sorted(self.model_fields_set.intersection(self.unused_keys())):
            # A resolved config holds every default, and must still take another mobility.
            if key == "mobility" or getattr(self, key) != ModelConfig.model_fields[key].default:
                yield Mistake((key,), f"model.{cause} has no {key}. Remove it, or set it to null.")
        if self.driving_force is not None and self.equation != "allen_cahn":
            yield Mistake(("driving_force",), "in cahn_hilliard, w drives the front. Remove it.")
        if not (self.unused_keys() or self.gamma_factor):
            remedy = "only allen_cahn and model.mobility degenerate have that factor. Remove it."
            yield Mistake(("gamma_factor",), remedy)
        if not self.unused_keys():
            yield from self._band_conflicts()
        if self.unknown == "distance" and (needed := self.lacks_for_distance):
            yield Mistake(("unknown",), f"distance needs {needed}. Set that, or solve for u.")

    @property
    def lacks_for_distance(self) -> str | None:
        """The setting without which the pure phases would leave u = ±1, where s is infinite."""
        if self.potential != "quartic":
            return "model.potential quartic"
        if self.equation == "allen_cahn":
            return None
        if self.mobility == "degenerate":
            return "a constant model.mobility"
        return None if self.coupling == "thin_interface" else "model.coupling thin_interface"

    def dimension_conflicts(self, dim: int) -> Iterator[Mistake]:
        for key, value in (("source", self.source), ("driving_force", self.driving_force)):
            if isinstance(value, str) and (fault := dimension_fault(value, dim)):
                yield Mistake((key,), fault)
        given = self.solute and self.solute.temperature
        if isinstance(given, str) and (fault := dimension_fault(given, dim)):
            yield Mistake(("solute", "temperature"), fault)

    def _band_conflicts(self) -> Iterator[Mistake]:
        is_thin = self.coupling == "thin_interface"
        if is_thin and self.potential != "quartic":
            yield Mistake(("coupling",), "thin_interface needs model.potential quartic. Set that.")
        if self.band_correction:
            yield from self._correction_conflicts()
        if self.heat_capacity_minus and not (is_thin and self.heat_capacity):
            yield Mistake(
                ("heat_capacity_minus",),
                "a heat capacity for each phase needs model.heat_capacity, model.potential quartic "
                "and model.coupling thin_interface. Set those, or give one for both phases.",
            )
        if self.solute and not is_thin:
            yield Mistake(("coupling",), "an alloy's solute needs thin_interface. Set that.")
        if self.solute and not self.heat_capacity:
            yield Mistake(("solute",), "it needs model.heat_capacity. Give one.")
        for key in ("heat_capacity_minus", "mobility_minus") if self.solute else ():
            if getattr(self, key):
                yield Mistake((key,), "it follows from model.solute. Remove it.")

    def _correction_conflicts(self) -> Iterator[Mistake]:
        if self.potential != "obstacle":
            yield Mistake(
                ("band_correction",),
                "it is for model.potential obstacle. Remove it; with the quartic potential, "
                "model.coupling thin_interface has it built in.",
            )
        elif self.coupling == "one_sided" and not self.kinetic_coefficient:
            yield Mistake(
                ("band_correction",),
                "with model.coupling one_sided it corrects model.kinetic_coefficient. Give one.",
            )
        elif self.coupling == "uniform" and self.mobility_minus not in (None, self.mobility):
            yield Mistake(
                ("mobility_minus",),
                "model.band_correction holds only if both phases conduct alike. Remove one.",
            )
