"""Anisotropic Allen–Cahn and Cahn–Hilliard equations on adaptive meshes.

The names here are the public interface. They load on first use, so that importing the package
is quick and does not start MPI.
"""

import importlib
from typing import TYPE_CHECKING

from anisophase.base.errors import AnisophaseError, InputError, SolverError

if TYPE_CHECKING:
    from anisophase.config import Config, ConfigError, load_config
    from anisophase.models.custom import EnergyTerm, Field, FormTerm
    from anisophase.runner.request import RunResult
    from anisophase.running import run
    from anisophase.simulation import Simulation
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
    "__version__",
    "load",
    "load_config",
    "run",
]

_HOMES = {
    "Config": "config",
    "ConfigError": "config",
    "load_config": "config",
    "EnergyTerm": "models.custom",
    "Field": "models.custom",
    "FormTerm": "models.custom",
    "RunResult": "runner.request",
    "run": "running",
    "Simulation": "simulation",
    "Run": "viz.run",
    "load": "viz.run",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
