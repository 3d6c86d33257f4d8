"""The processes of a `material`. Each has one file, with its law, scales and resolution."""

from functools import lru_cache
from operator import attrgetter
from typing import Any

from pydantic import ValidationError

from anisophase.config import Config
from anisophase.config.schema.material import MaterialConfig
from anisophase.materials.processes import elasticity
from anisophase.materials.processes.alloy_solidification import AlloySolidification
from anisophase.materials.processes.curvature_flow import CurvatureFlow
from anisophase.materials.processes.grain_growth import GrainGrowth
from anisophase.materials.processes.precipitation import Precipitation
from anisophase.materials.processes.process import Process
from anisophase.materials.processes.solidification import Solidification
from anisophase.materials.processes.surface_diffusion import SurfaceDiffusion

PROCESSES: dict[str, type[Process]] = {
    "curvature_flow": CurvatureFlow,
    "surface_diffusion": SurfaceDiffusion,
    "solidification": Solidification,
    "alloy_solidification": AlloySolidification,
    "precipitation": Precipitation,
    "grain_growth": GrainGrowth,
}
_WITH_ELASTICITY: dict[str, type[Process]] = {
    "curvature_flow": elasticity.ElasticCurvatureFlow,
    "surface_diffusion": elasticity.ElasticSurfaceDiffusion,
    "precipitation": elasticity.ElasticPrecipitation,
}


class Material(MaterialConfig):
    """The section `material` of a loaded config, with access to its process as `law`."""

    @property
    def law(self) -> Process:
        return _process(self)

    def implied_model_keys(self, potential: str) -> dict[str, object]:
        return self.law.band_keys(potential=potential, coupling=None)


# Scripts read these properties from a config whose process has them. Two of them are also keys of
# an alloy; iterating over the section gives the keys' values as they were typed.
for _name in ("capillary_length", "diffusivity", "gibbs_thomson", "unit_undercooling"):
    setattr(Material, _name, property(attrgetter(f"law.{_name}")))


@lru_cache(maxsize=8)
def _process(material: MaterialConfig) -> Process:
    return (_WITH_ELASTICITY if material.elasticity else PROCESSES)[material.process](material)


def process_of(config: Config) -> Process:
    """The process of a config that has a material."""
    assert config.material
    return _process(config.material)


def read_material(data: object) -> Material | None:
    """The `Material` that a section's plain values describe, or None if they are invalid."""
    try:
        given = MaterialConfig.model_validate(data)
    except ValidationError:  # reported when the whole config is validated
        return None
    return Material.model_construct(given.model_fields_set, **dict(given))


def with_material(data: Any) -> Any:
    """A config's plain values, with a valid section `material` replaced by its `Material`."""
    material = data.get("material") and read_material(data["material"])
    return data | {"material": material} if material else data
