"""The section `material`: a process, and the data that govern it, in SI units."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, TypeAdapter, WrapValidator

from anisophase.config.mistakes import Mistake
from anisophase.config.schema.elasticity import ElasticKeys
from anisophase.config.schema.formulas import Given
from anisophase.config.schema.grain_boundaries import (
    BoundaryKeys,
    GrainGrowthKeys,
    boundary_conflicts,
)
from anisophase.config.schema.section import Section
from anisophase.config.schema.values import NotNegative, Number, Positive, choice
from anisophase.config.units.quantities import DIFFUSIVITY, MOBILITY, SURFACE_ENERGY, Quantity

ProcessName = Literal[
    "curvature_flow",
    "surface_diffusion",
    "solidification",
    "alloy_solidification",
    "precipitation",
    "grain_growth",
]
Resolution = Literal["draft", "normal", "fine"]
CompositionUnit = Literal["wt%", "at%", "%", "ppm", "mol/m^3", "mol/L"]
TEMPERATURE_KEYS = ("undercooling", "directional", "temperature")  # an alloy takes one of them

# The keys of `model` that follow from a material. They are neither given nor written beside it.
DERIVED_KEYS = (
    "equation",
    "alpha",
    "theta",
    "mobility",
    "mobility_minus",
    "heat_capacity",
    "heat_capacity_minus",
    "kinetic_coefficient",
    "gamma_factor",
    "solute",
    "driving_force",
)


class _SharedKeys(Section):
    quantities: ClassVar[Mapping[str, Quantity]] = {"surface_energy": SURFACE_ENERGY}

    process: Annotated[ProcessName, choice(ProcessName)] = Field(
        description="The physical process: `curvature_flow`, `surface_diffusion`, "
        "`solidification`, `alloy_solidification`, `precipitation` or `grain_growth`."
    )
    surface_energy: Positive | None = Field(
        default=None,
        description="The surface energy σ of the crystal, in J/m². A face with the normal n has "
        "the energy σγ(n), where γ is the `anisotropy`.",
    )


class CurvatureFlowKeys(Section):
    quantities: ClassVar[Mapping[str, Quantity]] = {
        "mobility": MOBILITY,
        "driving_force": Quantity("an energy per volume", "J/m^3", may_vary=True),
    }

    mobility: Positive | None = Field(
        default=None,
        description="For curvature flow: the interface mobility M, in m⁴/(J s). The interface "
        "moves outwards at V = M(σκ_γ + f), where the curvature κ_γ is negative on a convex "
        "crystal.",
    )
    driving_force: Given | None = Field(
        default=None,
        description="For curvature flow: the driving force f, in J/m³, as a number or a formula. "
        "A positive value makes crystals grow.",
    )


class SurfaceDiffusionKeys(Section):
    quantities: ClassVar[Mapping[str, Quantity]] = {
        "mullins_coefficient": Quantity("a length⁴ per time", "m^4/s")
    }

    mullins_coefficient: Positive | None = Field(
        default=None,
        description="For surface diffusion: Mullins's coefficient B_s in V = −B_s Δₛκ_γ, in m⁴/s. "
        "It is D_s σ Ω² ν/(k_B T), with the surface diffusivity D_s, the atomic volume Ω and the "
        "number of atoms per area ν.",
    )


class PhasesConfig(Section):
    solid: Positive = Field(
        description="The value in the crystal: in J/(m³ K) for a heat capacity, and W/(m K) for a "
        "conductivity."
    )
    liquid: Positive = Field(
        description="The value in the melt: in J/(m³ K) for a heat capacity, and W/(m K) for a "
        "conductivity."
    )


def _read_by_phase(value: object, _: object) -> Any:
    is_section = isinstance(value, dict | PhasesConfig)
    return TypeAdapter(PhasesConfig if is_section else Positive).validate_python(value)


ByPhase = Annotated[Positive | PhasesConfig, WrapValidator(_read_by_phase)]


class SolidificationKeys(Section):
    quantities: ClassVar[Mapping[str, Quantity]] = {
        "melting_point": Quantity("a temperature", "K", is_level=True),
        "latent_heat": Quantity("an energy per volume", "J/m^3", per_mass="J/kg"),
        "heat_capacity": Quantity("a heat capacity", "J/(m^3 K)", per_mass="J/(kg K)"),
        "conductivity": Quantity("a thermal conductivity", "W/(m K)"),
        "density": Quantity("a mass per volume", "kg/m^3"),
        "undercooling": Quantity("a difference of temperature", "K"),
        "kinetic_coefficient": Quantity("a speed per undercooling", "m/(s K)"),
    }

    melting_point: Positive | None = Field(
        default=None,
        description="The melting point T_m, in K. For an alloy, give the pure solvent's.",
    )
    latent_heat: Positive | None = Field(
        default=None, description="The latent heat of fusion L, in J/m³, or in J/kg with `density`."
    )
    heat_capacity: ByPhase | None = Field(
        default=None,
        description="The heat capacity c_p, in J/(m³ K), or in J/(kg K) with `density`: one "
        "value, or one each for `solid` and `liquid`.",
    )
    conductivity: ByPhase | None = Field(
        default=None,
        description="The thermal conductivity λ, in W/(m K): one value, or one each for `solid` "
        "and `liquid`.",
    )
    density: Positive | None = Field(
        default=None,
        description="The mass density, in kg/m³. Give it only to convert a `latent_heat` or "
        "`heat_capacity` that is per kilogram.",
    )
    undercooling: Number | None = Field(
        default=None,
        description="The initial undercooling, in K: how far the temperature lies below the "
        "melting point, or below an alloy's liquidus.",
    )
    kinetic_coefficient: Positive | None = Field(
        default=None,
        description="The kinetic coefficient μ, in m/(s K): a front of speed V is undercooled by "
        "V/(μβ(n)), where β is the `kinetic_anisotropy`. By default the front is in local "
        "equilibrium.",
    )
    capillary_floor: Positive | None = Field(
        default=None,
        description="A lower limit on the capillary length, as a multiple of the interface width "
        "ε. It keeps a wide interface from breaking up. It is chosen for you where the melt is "
        "not undercooled, since capillarity then hardly affects the front.",
    )


class DirectionalConfig(Section):
    quantities: ClassVar[Mapping[str, Quantity]] = {
        "gradient": Quantity("a temperature per length", "K/m"),
        "speed": Quantity("a speed", "m/s"),
    }

    gradient: Positive = Field(description="The temperature gradient G along x, in K/m.")
    speed: Positive = Field(
        description="The pulling speed V_p, at which the isotherms move along x, in m/s."
    )


class AlloyKeys(Section):
    quantities: ClassVar[Mapping[str, Quantity]] = {
        "liquidus_slope": Quantity("a temperature per composition", "K"),
        "gibbs_thomson": Quantity("a temperature times a length", "K m"),
        "diffusivity": DIFFUSIVITY,
        "solid_diffusivity": DIFFUSIVITY,
        "temperature": Quantity("a temperature", "K", is_level=True, may_vary=True),
    }

    liquidus_slope: Number | None = Field(
        default=None,
        description="For an alloy: the slope m of the liquidus, in K per unit of `composition`. "
        "It is negative if the solute lowers the melting point.",
    )
    partition_coefficient: Positive | None = Field(
        default=None,
        description="For an alloy: the partition coefficient k, which is the solid's composition "
        "divided by the melt's at the front.",
    )
    composition: Positive | None = Field(
        default=None,
        description="For an alloy: the nominal composition c∞ of the melt, such as `3 wt%`.",
    )
    composition_unit: Annotated[CompositionUnit, choice(CompositionUnit)] | None = Field(
        default=None,
        description="The unit of compositions that are given as bare numbers: `wt%`, `at%` or "
        "`%`, and for precipitation also `ppm`, `mol/m^3` or `mol/L`.",
    )
    gibbs_thomson: Positive | None = Field(
        default=None,
        description="For an alloy: the Gibbs–Thomson coefficient Γ = σT_m/L, in K m. You may give "
        "`surface_energy` and `latent_heat` instead.",
    )
    diffusivity: Positive | None = Field(
        default=None, description="The solute's diffusivity D in the melt or the solution, in m²/s."
    )
    solid_diffusivity: NotNegative | None = Field(
        default=None,
        description="The solute's diffusivity in an alloy's crystal, in m²/s. The default is 0.",
    )
    directional: DirectionalConfig | None = Field(
        default=None,
        description="For an alloy: directional solidification, with the imposed temperature T = "
        "T_liquidus + G(x − V_p t). Give it in place of `undercooling`.",
    )
    temperature: Given | None = Field(
        default=None,
        description="The temperature T of a solution or an alloy, in K. For an alloy it takes the "
        "place of `undercooling` or `directional`, and may be a formula in x, y, z and t.",
    )


class PrecipitationKeys(Section):
    quantities: ClassVar[Mapping[str, Quantity]] = {
        "molar_volume": Quantity("a volume per mole", "m^3/mol"),
        "attachment_speed": Quantity("a speed", "m/s"),
    }

    solubility: Positive | None = Field(
        default=None,
        description="For precipitation: the solubility c_eq, which is the solution's composition "
        "in equilibrium with a flat face, such as `0.4 at%` or `20 mol/m^3`. A bare number is a "
        "mole fraction.",
    )
    crystal_composition: Positive | None = Field(
        default=None,
        description="The crystal's composition c_cr, in the unit of `solubility`. By default the "
        "crystal is pure solute.",
    )
    molar_volume: Positive | None = Field(
        default=None,
        description="The crystal's molar volume V_m, in m³/mol. With `crystal_composition`, it is "
        "per mole of atoms.",
    )
    supersaturation: Number | None = Field(
        default=None,
        description="The solution's initial supersaturation (c − c_eq)/c_eq, a pure number: 0 is "
        "saturated, and −1 is free of solute.",
    )
    attachment_speed: Positive | None = Field(
        default=None,
        description="For precipitation: the attachment coefficient μ_a, in m/s. A face of speed V "
        "needs the supersaturation V/(μ_aβ), where β is the `kinetic_anisotropy`. By default the "
        "faces are in local equilibrium.",
    )


def _alloy_conflicts(data: Any) -> Iterator[Mistake]:
    """The contradictions in an alloy's phase diagram, capillarity and temperature."""
    given, k, slope = dict(data), data.partition_coefficient, data.liquidus_slope
    if k == 1:
        remedy = (
            "with 1, no solute is rejected. Give the partition coefficient from the phase diagram."
        )
        yield Mistake(("partition_coefficient",), remedy)
    elif slope * (1 - k) >= 0:
        sign, effect = ("negative", "lowers") if k < 1 else ("positive", "raises")
        yield Mistake(
            ("liquidus_slope",),
            f"it contradicts material.partition_coefficient: with {k:g} the solute {effect} "
            f"the melting point, so the slope is {sign}. Check both.",
        )
    elif data.melting_point + slope * data.composition / min(k, 1) <= 0:
        remedy = (
            "this composition puts the solidus below absolute zero. Check its unit against the "
            "slope's."
        )
        yield Mistake(("composition",), remedy)
    if data.composition_unit not in (None, "wt%", "at%", "%"):
        yield Mistake(("composition_unit",), "an alloy takes wt%, at% or %. Use one of those.")
    elif data.composition_unit and data.composition >= 100:
        yield Mistake(
            ("composition",),
            "the composition is 100% or more. Give the solute's share of the alloy.",
        )
    others = [key for key in ("surface_energy", "latent_heat") if given[key]]
    if not given["gibbs_thomson"] and len(others) < 2:
        remedy = "an alloy needs this key, or surface_energy with latent_heat. Add one."
        yield Mistake(("gibbs_thomson",), remedy)
    for key in others if given["gibbs_thomson"] else ():
        yield Mistake((key,), "material.gibbs_thomson is given too. Remove one of them.")
    drives = [key for key in TEMPERATURE_KEYS if given[key] is not None]
    if not drives:
        remedy = "an alloy needs a temperature. Add this key, directional or temperature."
        yield Mistake(("undercooling",), remedy)
    for key in drives[1:]:
        yield Mistake((key,), f"material.{drives[0]} gives the temperature too. Remove one.")


@dataclass(frozen=True)
class ProcessKeys:
    """The keys of `material` that one process takes."""

    own: type[Section]
    required: tuple[str, ...]
    borrowed: tuple[str, ...] = ()  # further keys that it may take from other processes
    is_thermal: bool = False  # whether w is a temperature, so that it takes heat fluxes and sources
    # What is wrong with data that have all the required keys.
    conflicts: Callable[[Any], Iterable[Mistake]] = lambda data: ()


PROCESS_KEYS = {
    "curvature_flow": ProcessKeys(
        CurvatureFlowKeys,
        ("surface_energy", "mobility"),
        borrowed=(*BoundaryKeys.model_fields, "elasticity"),
        conflicts=boundary_conflicts,
    ),
    "surface_diffusion": ProcessKeys(
        SurfaceDiffusionKeys,
        ("surface_energy", "mullins_coefficient"),
        borrowed=(*BoundaryKeys.model_fields, "elasticity"),
        conflicts=boundary_conflicts,
    ),
    "solidification": ProcessKeys(
        SolidificationKeys,
        ("surface_energy", "melting_point", "latent_heat", "heat_capacity", "conductivity"),
        is_thermal=True,
    ),
    "alloy_solidification": ProcessKeys(
        AlloyKeys,
        ("melting_point", "liquidus_slope", "partition_coefficient", "composition", "diffusivity"),
        borrowed=("surface_energy", "latent_heat", "density", "undercooling"),
        conflicts=_alloy_conflicts,
    ),
    "precipitation": ProcessKeys(
        PrecipitationKeys,
        ("surface_energy", "temperature", "molar_volume", "diffusivity", "solubility"),
        borrowed=("composition_unit", "elasticity"),
    ),
    "grain_growth": ProcessKeys(
        GrainGrowthKeys, ("boundary_energy", "boundary_mobility"), conflicts=boundary_conflicts
    ),
}


class MaterialConfig(
    ElasticKeys,
    GrainGrowthKeys,
    PrecipitationKeys,
    AlloyKeys,
    SolidificationKeys,
    SurfaceDiffusionKeys,
    CurvatureFlowKeys,
    _SharedKeys,
):
    @property
    def is_thermal(self) -> bool:
        """Whether w is a temperature."""
        return PROCESS_KEYS[self.process].is_thermal

    def __getitem__(self, key: str) -> float:
        return float(getattr(self, key))

    def implied_model_keys(self, potential: str) -> dict[str, object]:
        """The values of `model` that go with a potential. Only a loaded material knows any."""
        return {}

    def conflicts(self) -> Iterator[Mistake]:
        keys = PROCESS_KEYS[self.process]
        allowed = dict.fromkeys((*keys.required, *keys.own.model_fields, *keys.borrowed))
        missing = [key for key, value in self if value is None and key in keys.required]
        for key in missing:
            meaning = MaterialConfig.model_fields[key].description
            yield Mistake((key,), f"{self.process} needs this key. Add it. {meaning}")
        for key, value in self:
            if value is not None and key not in ("process", *allowed):
                remedy = f"Remove it. This process takes {', '.join(allowed)}."
                yield Mistake((key,), f"material.process {self.process} has no {key}. {remedy}")
        if not missing:
            yield from keys.conflicts(self)
