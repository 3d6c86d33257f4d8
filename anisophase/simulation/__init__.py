"""A run in memory, advanced one step at a time. It knows nothing of which equation it runs."""

from anisophase.host.launch import load_mpi

load_mpi()  # before any import of DOLFINx, whose libraries must load in a certain order

from anisophase.simulation.record import StepRecord  # noqa: E402
from anisophase.simulation.simulation import Simulation  # noqa: E402

__all__ = ["Simulation", "StepRecord"]
