"""The processes of a `material`. Each has one file, with its keys, units, law and resolution."""

from anisophase.config.material.processes.alloy_solidification import AlloySolidification
from anisophase.config.material.processes.curvature_flow import CurvatureFlow
from anisophase.config.material.processes.process import Process
from anisophase.config.material.processes.solidification import Solidification
from anisophase.config.material.processes.surface_diffusion import SurfaceDiffusion

PROCESSES: dict[str, type[Process]] = {
    "curvature_flow": CurvatureFlow,
    "surface_diffusion": SurfaceDiffusion,
    "solidification": Solidification,
    "alloy_solidification": AlloySolidification,
}
