"""A `Problem` in memory, advanced one step at a time. It does not know which equation it runs."""

from anisophase.base.aliases import forwarding
from anisophase.host.launch import load_mpi

load_mpi()  # before any import of DOLFINx, whose libraries must load in a certain order

# Scripts may import these from here. The package itself takes them from their own modules.
__getattr__ = forwarding(__name__, Simulation="runner.simulation", StepRecord="simulation.record")
