"""The section `material`: a process, and the data that govern it, in SI units."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from anisophase.config.problems import Problem
from anisophase.config.schema.section import Section
from anisophase.config.schema.values import Number, Positive, choice

Process = Literal["curvature_flow", "surface_diffusion", "solidification"]
Resolution = Literal["draft", "normal", "fine"]

_REQUIRED: dict[Process, tuple[str, ...]] = {
    "curvature_flow": ("mobility",),
    "surface_diffusion": ("mullins_coefficient",),
    "solidification": ("melting_point", "latent_heat", "heat_capacity", "conductivity"),
}
_OPTIONAL_IN_SOLIDIFICATION = ("undercooling", "kinetic_coefficient", "density")
# The keys of `model` that follow from a material. They are neither given nor written beside it.
DERIVED_KEYS = (
    "equation",
    "alpha",
    "theta",
    "mobility",
    "mobility_minus",
    "heat_capacity",
    "kinetic_coefficient",
    "gamma_factor",
)


class MaterialConfig(Section):
    process: Annotated[Process, choice(Process)] = Field(
        description="`curvature_flow`, `surface_diffusion` or `solidification`."
    )
    surface_energy: Positive = Field(description="σ, in J/m². A face has the energy σγ(n).")
    mobility: Positive | None = Field(
        default=None, description="For curvature flow: M in V = Mσκ_γ, in m⁴/(J s)."
    )
    mullins_coefficient: Positive | None = Field(
        default=None, description="For surface diffusion: B in V = −BΔₛκ_γ, in m⁴/s."
    )
    melting_point: Positive | None = Field(default=None, description="T_m, in K.")
    latent_heat: Positive | None = Field(default=None, description="L, in J/m³.")
    heat_capacity: Positive | None = Field(
        default=None, description="c of both phases, in J/(m³ K)."
    )
    conductivity: Positive | None = Field(
        default=None, description="The thermal conductivity of both phases, in W/(m K)."
    )
    density: Positive | None = Field(
        default=None, description="In kg/m³, for a `latent_heat` or `heat_capacity` per kilogram."
    )
    undercooling: Number | None = Field(
        default=None, description="How far the start lies below the melting point, in K."
    )
    kinetic_coefficient: Positive | None = Field(
        default=None,
        description="μ, in m/(s K): a front of speed V is undercooled by V/(μβ(n)). Left out, it "
        "is in local equilibrium.",
    )

    def __getitem__(self, key: str) -> float:
        """A value that the process requires."""
        return float(getattr(self, key))

    @property
    def is_thermal(self) -> bool:
        return self.process == "solidification"

    @property
    def capillary_length(self) -> float:
        """d₀ = σT_m c/L²."""
        return self.gibbs_thomson / self.unit_undercooling

    @property
    def gibbs_thomson(self) -> float:
        """Γ = σT_m/L, by which a unit of curvature lowers the melting point."""
        return self.surface_energy * self["melting_point"] / self["latent_heat"]

    @property
    def unit_undercooling(self) -> float:
        """L/c, by which its latent heat would warm the material."""
        return self["latent_heat"] / self["heat_capacity"]

    @property
    def diffusivity(self) -> float:
        """D of heat, or Mσ of curvature flow."""
        if self.is_thermal:
            return self["conductivity"] / self["heat_capacity"]
        return self["mobility"] * self.surface_energy

    def band_keys(self, *, potential: str, coupling: object) -> dict[str, object]:
        """The coupling that goes with a potential, and the correction of the band's error."""
        if not self.is_thermal:
            return {}
        coupling = coupling or {"quartic": "thin_interface", "obstacle": "uniform"}[potential]
        is_corrected = (potential, coupling) == ("obstacle", "uniform")
        return {"coupling": coupling, "band_correction": is_corrected}

    def conflicts(self) -> Iterator[Problem]:
        required = _REQUIRED[self.process]
        allowed = ("surface_energy", *required, *_OPTIONAL_IN_SOLIDIFICATION * self.is_thermal)
        for key, value in self:
            if value is None and key in required:
                meaning = MaterialConfig.model_fields[key].description
                yield Problem((key,), f"{self.process} needs this key. Add it. {meaning}")
            elif value is not None and key not in ("process", *allowed):
                remedy = f"Remove it. It takes {', '.join(allowed)}."
                yield Problem((key,), f"material.process {self.process} has no {key}. {remedy}")
        if self.melting_point and (self.undercooling or 0) >= self.melting_point:
            yield Problem(
                ("undercooling",),
                f"{self.undercooling:g} K below material.melting_point is below absolute zero. "
                "Give the difference from the melting point.",
            )
