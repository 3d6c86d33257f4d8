"""The whole config, and the rules that span its sections."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    field_serializer,
    field_validator,
)

from anisophase.base import limits
from anisophase.config.mistakes import Mistake
from anisophase.config.schema.accuracy import OF_BOUNDARIES, Accuracy, unknown_measures
from anisophase.config.schema.anisotropy import AnisotropyConfig
from anisophase.config.schema.boundary import CONDITIONS_ON_W, BoundaryConfig
from anisophase.config.schema.domain import DomainConfig, MeshConfig
from anisophase.config.schema.material import DERIVED_KEYS, MaterialConfig, Resolution
from anisophase.config.schema.nucleation import NucleationConfig
from anisophase.config.schema.numerics import (
    CheckpointConfig,
    OutputConfig,
    SolverConfig,
    TimeConfig,
)
from anisophase.config.schema.physics import ModelConfig
from anisophase.config.schema.section import Section, refuse
from anisophase.config.schema.start import InitialConfig
from anisophase.config.schema.values import NamedValues, Switch, Version, choice
from anisophase.config.schema.watching import MeasureConfig, StopConfig

UNTILED = {"is_tiled": False}  # the context for checking a config whose mesh is yet to be chosen


class Config(Section):
    """Everything that defines a run of anisophase, with an attribute for each key."""

    version: Version = Field(default=1, description="The version of the config format.")
    parameters: NamedValues | None = Field(
        default=None,
        description="Values with names of your choice, such as `{h: 10 nm}`. Any key or formula "
        "may use them, as in `32*h`.",
    )
    material: MaterialConfig | None = Field(
        default=None,
        description="A physical process and the material's data, in place of `model`. With a "
        "material, values may carry units, and bare numbers are in SI units.",
    )
    resolution: Annotated[Resolution, choice(Resolution)] | None = Field(
        default=None,
        description="How finely a `material` is resolved: `draft`, `normal` or `fine`. The "
        "default is `normal`. It chooses the potential, the interface width ε, the mesh and the "
        "time steps, unless you give them.",
    )
    accuracy: Accuracy | None = Field(
        default=None,
        description="The largest error that you accept, such as `1%`. The run is repeated at "
        "finer resolutions until the estimated errors of `volume` and of the tips are below this "
        "fraction of their change during the run. To choose the measures, name them, as in "
        "`{tip_1: 1%}`.",
    )
    error_estimate: Switch | None = Field(
        default=None,
        description="Whether to estimate the run's error, by repeating the run at coarser "
        "resolutions. By default this is done if there is a `material` or an `accuracy`.",
    )
    domain: DomainConfig = Field(
        default_factory=lambda: DomainConfig(lower=(-0.5, -0.5), upper=(0.5, 0.5)),
        description="The region to simulate: a box or a mesh file. A `material` needs this "
        "section. With a `model`, the default is the square (−0.5, 0.5)².",
    )
    mesh: MeshConfig = Field(
        default_factory=MeshConfig,
        validate_default=True,
        description="The sizes of the mesh's cells, which are fine at the interface and coarse "
        "away from it. A `material` chooses them unless you give them.",
    )
    model: ModelConfig = Field(
        description="The phase-field `equation` and its dimensionless coefficients. To give "
        "physical data instead, use `material`."
    )
    anisotropy: AnisotropyConfig = Field(
        default_factory=AnisotropyConfig,
        description="The anisotropy of the surface energy: the factor γ(n) for a face with the "
        "normal n.",
    )
    kinetic_anisotropy: AnisotropyConfig | None = Field(
        default=None,
        description="The anisotropy of the interface kinetics: the factor β(n) on the mobility of "
        "a face with the normal n. It takes the keys of `anisotropy`, and acts only in curvature "
        "flow, or with a kinetic coefficient or an attachment speed. By default the kinetics are "
        "isotropic.",
    )
    boundary: BoundaryConfig | None = Field(
        default=None,
        description="The boundary conditions on the sides of the domain. By default the sides "
        "have no flux, and a contact angle of 90°.",
    )
    initial: InitialConfig = Field(
        default_factory=InitialConfig,
        description="The initial condition: one of `shapes`, `constant`, `formula`, `noise` and "
        "`from_run`.",
    )
    nucleation: NucleationConfig | None = Field(
        default=None,
        description="Nucleation: seed crystals that appear during the run, each with an "
        "orientation.",
    )
    time: TimeConfig = Field(description="The final time `end`, and the time `step`.")
    output: OutputConfig = Field(
        default_factory=OutputConfig,
        description="When to write frames, which are snapshots of the fields. The first and the "
        "last frame are always written.",
    )
    measure: MeasureConfig = Field(
        default_factory=MeasureConfig,
        description="Further quantities to record in diagnostics.csv: tip positions, values at "
        "points, and crystal sizes.",
    )
    stop: StopConfig = Field(
        default_factory=StopConfig, description="Conditions that end the run before `time.end`."
    )
    solver: SolverConfig = Field(
        default_factory=SolverConfig, description="How the equations of each time step are solved."
    )
    checkpoint: CheckpointConfig = Field(
        default_factory=CheckpointConfig,
        description="When to write checkpoints, from which `--resume` continues a run.",
    )

    def conflicts(self) -> Iterator[Mistake]:
        if not isinstance(self.accuracy, dict):
            return
        tips, probes = len(self.measure.directions), len(self.measure.probes)
        has_w = self.model.equation == "cahn_hilliard"
        has_walls = bool(self.boundary and self.boundary.walls)
        is_directional = bool(self.material and self.material.directional)
        counts = {
            "tip_N": tips,
            "tip_radius_N": tips,
            "w_N": probes * has_w,
            "composition_N": probes * bool(self.material and self.model.solute),
            "interface_w": has_w,
            "wetted_area": has_walls,
            "apparent_angle": has_walls,
            "front": is_directional,
            "tip_temperature": is_directional,
            "elastic_energy": self.is_elastic,
            "time": self.stop.is_at_event,
            **dict.fromkeys(OF_BOUNDARIES, self.has_boundaries),
        }
        yield from unknown_measures(self.accuracy, counts)

    @property
    def dim(self) -> int:
        return self.domain.dim

    @property
    def levels(self) -> int:
        """How often a coarse cell is halved to give a fine one."""
        return self.mesh.halvings

    @property
    def estimates_error(self) -> bool:
        if self.error_estimate is None:
            return bool(self.material or self.accuracy)
        return self.error_estimate

    @property
    def has_boundaries(self) -> bool:
        """Whether the grains' boundaries have an energy, and move."""
        return bool(self.material and self.material.boundary_energy)

    @property
    def has_grains(self) -> bool:
        """Whether the initial shapes are told apart."""
        return self.initial.has_grains or self.has_boundaries

    @property
    def is_all_grains(self) -> bool:
        """Whether the grains fill the domain, so that there is no free surface."""
        return bool(self.material and self.material.process == "grain_growth")

    @property
    def measures_sizes(self) -> bool:
        """Whether each row has the distribution of the crystals' radii."""
        has_many = any(shape.kind == "balls" for shape in self.initial.shapes)
        is_solution = bool(self.material and self.material.solubility)
        by_default = has_many or is_solution or self.has_boundaries
        return by_default if self.measure.sizes is None else self.measure.sizes

    @property
    def has_lyapunov(self) -> bool:
        """Whether the functional that falls has a term besides the interface's energy."""
        holders = [self.material, *self.initial.shapes] if self.material else []
        stores = self.is_elastic or any(each.stored_energy for each in holders)
        return bool(
            self.prescribes_w or self.model.heat_capacity or self.model.driving_force or stores
        )

    @property
    def is_elastic(self) -> bool:
        return bool(self.material and self.material.elasticity)

    @property
    def has_bulk_field(self) -> bool:
        """Whether a field away from the band moves the interface, so that coarse cells count."""
        return self.model.conducts_in_melt or self.is_elastic

    @property
    def refines_bulk(self) -> bool:
        """Whether the mesh follows such a field, by `mesh.w_tolerance`."""
        return bool(self.model.heat_capacity) or self.is_elastic

    @property
    def prescribes_w(self) -> bool:
        return bool(self.boundary and self.boundary.values)

    @property
    def counts_inflow(self) -> bool:
        """Whether the table has the columns `content` and `inflow`."""
        if self.material and self.model.solute:  # it has `solute` and `solute_inflow` instead
            return False
        if self.nucleation and self.model.equation == "cahn_hilliard" and not self.model.solute:
            return True
        prescribed = self.boundary.prescribed_data() if self.boundary else ()
        return self.model.source is not None or any(
            place[0] != "w" or isinstance(value, str) for place, _, value in prescribed
        )

    @property
    def coarse_cells(self) -> tuple[int, ...]:
        """The number of a box's coarse cells along each axis."""
        lengths = self.domain.lengths
        return tuple(round(self.mesh.coarse * length / lengths[0]) for length in lengths)

    @property
    def fine_spacing(self) -> float:
        if self.domain.coarse:
            return self.domain.coarse.spacing / (1 << self.levels)
        return self.domain.lengths[0] / self.mesh.fine

    def given(self) -> dict[str, Any]:
        return super().given() | {"model": self._without_derived(self.model.given())}

    @field_serializer("model", mode="wrap")
    def _write_model(self, model: ModelConfig, handler: SerializerFunctionWrapHandler) -> Any:
        return self._without_derived(handler(model))

    def _without_derived(self, model: dict[str, Any]) -> dict[str, Any]:
        """What a material implies is left out, so that it follows a change of ε or potential."""
        if self.material is None:
            return model
        implied = self.material.implied_model_keys(self.model.potential)
        if self.model.coupling != implied.get("coupling"):
            implied = {"band_correction": False}
        return {
            key: value
            for key, value in model.items()
            if key not in DERIVED_KEYS and (key, value) not in implied.items()
        }

    # These are field validators so that they run even when an unrelated section is wrong.
    # `info.data` holds the sections above that are valid.

    @field_validator("resolution")
    @classmethod
    def _need_a_material(cls, resolution: str | None, info: ValidationInfo) -> str | None:
        if resolution and "material" in info.data and info.data["material"] is None:
            raise ValueError(
                "this key chooses the numerics for a material, and the config has none. Remove "
                "it, or give a material in place of model."
            )
        return resolution

    @field_validator("domain", "initial")
    @classmethod
    def _need_an_alloy[S: (DomainConfig, InitialConfig)](
        cls, section: S, info: ValidationInfo
    ) -> S:
        key = "follow" if isinstance(section, DomainConfig) else "composition"
        is_alloy = getattr(info.data.get("material"), "composition", None)
        if getattr(section, key) and "material" in info.data and not is_alloy:
            refuse(
                [
                    Mistake(
                        (key,),
                        "only material.process alloy_solidification takes this key. Remove it.",
                    )
                ]
            )
        return section

    @field_validator("error_estimate")
    @classmethod
    def _serve_the_accuracy(cls, estimates: bool | None, info: ValidationInfo) -> bool | None:
        if estimates is False and info.data.get("accuracy"):
            raise ValueError(
                "accuracy is judged by the estimate of the error, so the estimate cannot be "
                "turned off. Remove one of the two keys."
            )
        return estimates

    @field_validator("mesh")
    @classmethod
    def _tile_the_domain(cls, mesh: MeshConfig, info: ValidationInfo) -> MeshConfig:
        if "domain" in info.data and info.context != UNTILED:
            refuse(mesh.domain_conflicts(info.data["domain"]))
        return mesh

    @field_validator("model", "anisotropy", "kinetic_anisotropy", "initial", "measure")
    @classmethod
    def _share_the_dimension[S: (ModelConfig, AnisotropyConfig, InitialConfig, MeasureConfig)](
        cls, section: S | None, info: ValidationInfo
    ) -> S | None:
        if section is not None and "domain" in info.data:
            refuse(section.dimension_conflicts(info.data["domain"].dim))
        return section

    @field_validator("initial")
    @classmethod
    def _suit_the_boundaries(cls, initial: InitialConfig, info: ValidationInfo) -> InitialConfig:
        if "material" not in info.data or "domain" not in info.data:
            return initial
        material, mistakes = info.data["material"], list[Mistake]()
        has_boundaries = material and material.boundary_energy
        if info.data["domain"].dim == 2 and not has_boundaries:
            mistakes += initial.tilt_conflicts()
        is_grain_growth = material and material.process == "grain_growth"
        for index, shape in enumerate(() if is_grain_growth else initial.shapes):
            remedy = (
                "only material.process grain_growth takes this. Use that process, or remove it."
            )
            if shape.stored_energy is not None:
                mistakes.append(Mistake(("shapes", index, "stored_energy"), remedy))
            if shape.kind == "ebsd":
                mistakes.append(Mistake(("shapes", index, "kind"), remedy))
        refuse(mistakes)
        return initial

    @field_validator("anisotropy")
    @classmethod
    def _suit_the_unknown(cls, given: AnisotropyConfig, info: ValidationInfo) -> AnisotropyConfig:
        model, domain = info.data.get("model"), info.data.get("domain")
        if (
            model
            and domain
            and model.unknown == "distance"
            and given.build(domain.dim).exponent > 1
        ):
            raise ValueError(
                "its exponent is above 1, which needs model.unknown u. Set model.unknown to u."
            )
        return given

    @field_validator("boundary")
    @classmethod
    def _resolve_boundary(
        cls, boundary: BoundaryConfig | None, info: ValidationInfo
    ) -> BoundaryConfig | None:
        model = info.data.get("model")
        if model and boundary:
            refuse(_model_conflicts(boundary, model))
        if boundary is None or "domain" not in info.data:
            return boundary
        refuse(boundary.domain_conflicts(info.data["domain"]))
        boundary = boundary.resolved(info.data["domain"])
        refuse(boundary.resolved_conflicts(info.data["domain"]))
        numbers = [w for w in boundary.values.values() if not isinstance(w, str)]
        zero = getattr(info.data.get("material"), "melting_point", None) or 0
        if model and model.coupling == "one_sided" and min(numbers, default=zero) > zero:
            remedy = (
                f"model.coupling one_sided is stable only for w ≤ {zero:g}. Keep boundary.w in "
                "that range, or set model.coupling to uniform."
            )
            refuse([Mistake(("w",), remedy)])
        return boundary

    @field_validator("nucleation")
    @classmethod
    def _seed_the_domain(
        cls, nucleation: NucleationConfig | None, info: ValidationInfo
    ) -> NucleationConfig | None:
        if nucleation and "domain" in info.data:
            refuse(nucleation.domain_conflicts(info.data["domain"]))
        model = info.data.get("model")
        if nucleation and nucleation.needs_undercooling and model and not model.conducts_in_melt:
            remedy = (
                "this melt has no temperature, and so no undercooling. Write the rate in x, y, z "
                "and t only."
            )
            refuse([Mistake(("rate",), remedy)])
        has_solution = getattr(info.data.get("material"), "solubility", None)
        drive = "supersaturation" if has_solution else "undercooling"
        if nucleation and "material" in info.data and (others := nucleation.drives - {drive}):
            refuse([Mistake(("rate",), f"this process has no {min(others)}. Use {drive}.")])
        return nucleation

    @field_validator("output")
    @classmethod
    def _bound_the_frames(cls, output: OutputConfig, info: ValidationInfo) -> OutputConfig:
        time = info.data.get("time")
        if time and output.interval and (frames := time.end / output.interval) > limits.FRAMES:
            cause = f"time.end is {frames:.3g} frames away, and the limit is {limits.FRAMES:,}."
            refuse([Mistake(("interval",), f"{cause} Use a longer interval.")])
        return output

    @field_validator("measure")
    @classmethod
    def _probe_the_domain(cls, measure: MeasureConfig, info: ValidationInfo) -> MeasureConfig:
        if "domain" in info.data:
            refuse(measure.domain_conflicts(info.data["domain"]))
        return measure

    @field_validator("stop")
    @classmethod
    def _need_a_box(cls, stop: StopConfig, info: ValidationInfo) -> StopConfig:
        if stop.boundary_gap is not None and "domain" in info.data and info.data["domain"].file:
            remedy = (
                "this key is a distance to the sides of a box, and domain.file is given. Remove it."
            )
            refuse([Mistake(("boundary_gap",), remedy)])
        if (
            stop.boundary_gap is not None
            and "domain" in info.data
            and not info.data["domain"].sides
        ):
            remedy = (
                "this key is a distance to the sides, and domain.periodic leaves none. Remove it."
            )
            refuse([Mistake(("boundary_gap",), remedy)])
        return stop


def _model_conflicts(boundary: BoundaryConfig, model: ModelConfig) -> Iterator[Mistake]:
    for key in (key for key in CONDITIONS_ON_W if getattr(boundary, key) is not None):
        if model.equation == "allen_cahn":
            remedy = "Remove it, or use cahn_hilliard."
            place = (key,) if boundary.walls else ()
            yield Mistake(place, f"model.equation allen_cahn has no w to prescribe. {remedy}")
        elif model.mobility == "degenerate" and key != "w":
            remedy = "Remove it, or give a constant model.mobility."
            yield Mistake(
                (key,),
                "with model.mobility degenerate, no phase conducts, so nothing can flow through a "
                f"side. {remedy}",
            )
