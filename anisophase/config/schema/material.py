"""The section `material`: a process, and the data that govern it, in SI units."""

from collections.abc import Iterator
from operator import attrgetter
from typing import Annotated, Literal

from pydantic import Field

from anisophase.config.material.processes import PROCESSES
from anisophase.config.material.processes.alloy_solidification import AlloyKeys
from anisophase.config.material.processes.curvature_flow import CurvatureFlowKeys
from anisophase.config.material.processes.process import Process
from anisophase.config.material.processes.solidification import SolidificationKeys
from anisophase.config.material.processes.surface_diffusion import SurfaceDiffusionKeys
from anisophase.config.problems import Problem
from anisophase.config.schema.section import Section
from anisophase.config.schema.values import Positive, choice

ProcessName = Literal[
    "curvature_flow", "surface_diffusion", "solidification", "alloy_solidification"
]
Resolution = Literal["draft", "normal", "fine"]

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
    process: Annotated[ProcessName, choice(ProcessName)] = Field(
        description="`curvature_flow`, `surface_diffusion`, `solidification` or "
        "`alloy_solidification`."
    )
    surface_energy: Positive | None = Field(
        default=None, description="σ, in J/m². A face has the energy σγ(n)."
    )


class MaterialConfig(
    AlloyKeys, SolidificationKeys, SurfaceDiffusionKeys, CurvatureFlowKeys, _SharedKeys
):
    @property
    def law(self) -> Process:
        """All that follows from the data."""
        return PROCESSES[self.process](self)

    @property
    def is_thermal(self) -> bool:
        return PROCESSES[self.process].is_thermal

    def __getitem__(self, key: str) -> float:
        return float(getattr(self, key))

    def conflicts(self) -> Iterator[Problem]:
        process = PROCESSES[self.process]
        allowed = dict.fromkeys((*process.required, *process.keys.model_fields, *process.optional))
        missing = [key for key, value in self if value is None and key in process.required]
        for key in missing:
            meaning = MaterialConfig.model_fields[key].description
            yield Problem((key,), f"{self.process} needs this key. Add it. {meaning}")
        for key, value in self:
            if value is not None and key not in ("process", *allowed):
                remedy = f"Remove it. It takes {', '.join(allowed)}."
                yield Problem((key,), f"material.process {self.process} has no {key}. {remedy}")
        if not missing:
            yield from process.conflicts(self)


# Scripts read these from a config, where its process has them. Two are keys of an alloy as well;
# iterating over the section gives those as they were typed.
for _name in ("capillary_length", "diffusivity", "gibbs_thomson", "unit_undercooling"):
    setattr(MaterialConfig, _name, property(attrgetter(f"law.{_name}")))
