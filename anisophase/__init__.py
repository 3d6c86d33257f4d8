"""Anisotropic Allen–Cahn and Cahn–Hilliard equations on adaptive meshes.

The names here are the public interface. They load on first use, so that importing the package
is quick and does not start MPI.
"""

from typing import TYPE_CHECKING

from anisophase.base.aliases import forwarding
from anisophase.base.errors import AnisophaseError, InputError, SolverError

if TYPE_CHECKING:
    from anisophase.api import run, sweep
    from anisophase.config import Config, ConfigError
    from anisophase.materials.loading import load_config
    from anisophase.models.custom import EnergyTerm, Field, FormTerm
    from anisophase.runner.request import RunResult
    from anisophase.runner.simulation import Simulation
    from anisophase.sweeps.results import SweepResult
    from anisophase.viz.run import Run, load

__version__ = "0.1.0"
__all__ = [
    "AnisophaseError",
    "Config",
    "ConfigError",
    "EnergyTerm",
    "Field",
    "FormTerm",
    "InputError",
    "Run",
    "RunResult",
    "Simulation",
    "SolverError",
    "SweepResult",
    "__version__",
    "load",
    "load_config",
    "run",
    "sweep",
]

__getattr__ = forwarding(
    __name__,
    Config="config",
    ConfigError="config",
    load_config="materials.loading",
    EnergyTerm="models.custom",
    Field="models.custom",
    FormTerm="models.custom",
    RunResult="runner.request",
    run="api",
    sweep="api",
    SweepResult="sweeps.results",
    Simulation="runner.simulation",
    Run="viz.run",
    load="viz.run",
)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
