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
    amplitude: NotNegative = Field(
        description="The amplitude √(2 k_B T) of the thermal noise, with k_B T in the unit of the "
        "column `energy`."
    )
    seed: Integer = Field(
        default=0,
        description="The random seed of the thermal noise. One seed gives the same run on any "
        "number of MPI ranks.",
    )


class SoluteConfig(Section):
    partition: Positive = Field(
        description="The partition coefficient k: the crystal's `heat_capacity` ϑ is k times the "
        "melt's."
    )
    solid_share: NotNegative = Field(
        default=0.0,
        description="The solute's diffusivity in the crystal, divided by its diffusivity in the "
        "melt.",
    )
    temperature: Given = Field(
        default=0.0,
        description="The imposed temperature, in the unit of w: a number or a formula. It is "
        "added to w in the force on the interface.",
    )


class ModelConfig(Section):
    quantities: ClassVar = {
        "epsilon": LENGTH,
        "source": thermal("a power per volume", "W/m^3"),
        "driving_force": Quantity("a curvature", "1/m"),
    }

    equation: Annotated[Equation, choice(Equation)] = Field(
        description="The phase-field equation: `allen_cahn`, which does not conserve the phase "
        "field u, or `cahn_hilliard`, which couples u to a diffusing field w."
    )
    potential: Annotated[Potential, choice(Potential)] = Field(
        default="obstacle",
        description="The double-well potential Ψ(u). `obstacle` is ½(1 − u²) with u kept from −1 "
        "to 1, and suits facets. `quartic` is ¼(1 − u²)², and suits weak anisotropy.",
    )
    unknown: Annotated[Unknown, choice(Unknown)] = Field(
        default="u",
        description="The field that each time step solves for: the phase field `u`, or the "
        "`distance` s from the interface, with u = tanh(s/√2). The distance needs the quartic "
        "potential. It allows cells three to four times as large, but does not guarantee that the "
        "energy falls.",
    )
    epsilon: Positive = Field(
        default=1 / (16 * math.pi),
        description="The interface width parameter ε (in m with a material). The diffuse "
        "interface is about επ wide.",
    )
    alpha: Positive = Field(
        default=1.0,
        description="For `cahn_hilliard`: the dimensionless surface tension α. On an interface at "
        "rest, w is α times the curvature.",
    )
    theta: Positive = Field(
        default=1.0,
        description="For `cahn_hilliard`: the dimensionless factor θ of ∂u/∂t in the conservation "
        "equation. In solidification it is half the latent heat.",
    )
    mobility: Mobility = Field(
        default=2.0,
        description="For `cahn_hilliard`: the dimensionless mobility or conductivity b. Give a "
        "constant, or `degenerate` for surface diffusion, where b = 2Ψ(u) vanishes away from the "
        "interface.",
    )
    mobility_minus: Positive | None = Field(
        default=None,
        description="The dimensionless mobility b in the phase u = −1. If you give it, `mobility` "
        "holds only in the phase u = +1.",
    )
    heat_capacity: NotNegative = Field(
        default=0.0,
        description="The dimensionless heat capacity ϑ, which is the factor of ∂w/∂t in the "
        "conservation equation.",
    )
    heat_capacity_minus: Positive | None = Field(
        default=None,
        description="The dimensionless heat capacity ϑ in the phase u = −1. If you give it, "
        "`heat_capacity` holds only in the phase u = +1. It needs the `thin_interface` coupling.",
    )
    kinetic_coefficient: NotNegative = Field(
        default=0.0,
        description="The dimensionless kinetic undercooling per speed, ρ: a front of speed V is "
        "undercooled by ρV/β, where β is the `kinetic_anisotropy`.",
    )
    coupling: Annotated[Coupling, choice(Coupling)] = Field(
        default="uniform",
        description="The weight P′(u) with which the field w drives the phase field u. `uniform` "
        "is P′ = 1. `one_sided` is P′ = 1 − u, which keeps a deeply undercooled melt from "
        "freezing away from the crystal. `thin_interface` is Karma and Rappel's model, for the "
        "quartic potential.",
    )
    band_correction: Switch = Field(
        default=False,
        description="With the obstacle potential: whether to cancel the error in the front's "
        "speed that is proportional to the interface width ε. With the `one_sided` coupling, only "
        "the error in the kinetics is cancelled.",
    )
    gamma_factor: Switch = Field(
        default=True,
        description="Whether the speed of curvature flow and of surface diffusion has the extra "
        "factor γ(n), as in the schemes of Barrett, Garcke and Nürnberg. If it is false, "
        "`kinetic_anisotropy` gives curvature flow the factor β(n).",
    )
    driving_force: Given | None = Field(
        default=None,
        description="For `allen_cahn`: a driving force that is added to the curvature, in the "
        "unit of 1/length. It is a number or a formula, and a positive value makes the crystal "
        "grow.",
    )
    source: Given | None = Field(
        default=None,
        description="A source of heat or mass in the conservation equation ϑw_t + θu_t = ∇·(b∇w) "
        "+ source: a number or a formula. For a material's solidification it is in W/m³.",
    )
    solute: SoluteConfig | None = Field(
        default=None,
        description="The coefficients of a dilute alloy, which make the conservation equation "
        "describe its solute. They need the `thin_interface` coupling.",
    )
    noise: ThermalNoiseConfig | None = Field(
        default=None, description="Thermal noise, which is added in every time step."
    )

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
            yield Mistake(
                ("driving_force",),
                "in cahn_hilliard, w drives the front. Remove this key, and set boundary.w or "
                "initial.w instead.",
            )
        if not (self.unused_keys() or self.gamma_factor):
            remedy = (
                "only allen_cahn and model.mobility degenerate have the factor γ(n) in their "
                "speed. Remove it."
            )
            yield Mistake(("gamma_factor",), remedy)
        if not self.unused_keys():
            yield from self._band_conflicts()
        if self.unknown == "distance" and (needed := self.lacks_for_distance):
            yield Mistake(
                ("unknown",), f"distance needs {needed}. Set that, or set model.unknown to u."
            )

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
            yield Mistake(
                ("coupling",), "an alloy's solute needs thin_interface. Set model.coupling to that."
            )
        if self.solute and not self.heat_capacity:
            yield Mistake(
                ("solute",), "an alloy's solute needs model.heat_capacity. Give a positive one."
            )
        for key in ("heat_capacity_minus", "mobility_minus") if self.solute else ():
            if getattr(self, key):
                yield Mistake((key,), "this value follows from model.solute. Remove it.")

    def _correction_conflicts(self) -> Iterator[Mistake]:
        if self.potential != "obstacle":
            yield Mistake(
                ("band_correction",),
                "this correction is for model.potential obstacle. Remove it; with the quartic "
                "potential, model.coupling thin_interface has it built in.",
            )
        elif self.coupling == "one_sided" and not self.kinetic_coefficient:
            yield Mistake(
                ("band_correction",),
                "with model.coupling one_sided it corrects model.kinetic_coefficient, which is 0. "
                "Give that key, or remove this one.",
            )
        elif self.coupling == "uniform" and self.mobility_minus not in (None, self.mobility):
            yield Mistake(
                ("mobility_minus",),
                "model.band_correction holds only if both phases conduct alike. Remove one.",
            )
