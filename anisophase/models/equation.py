"""What all equations share: the interface's energy, and the bookkeeping of the energy law."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from anisophase.base.arrays import Floats
from anisophase.config import Config
from anisophase.models.discretization import Interface, InterfaceForms
from anisophase.models.exponent import NonlinearInterface
from anisophase.models.problem import StepProblem
from anisophase.refinement.mesh import AdaptiveMesh


@dataclass(frozen=True)
class Totals:
    """Sums and extremes over all ranks, for one step."""

    energy: float
    lyapunov: float
    flow: float  # the second term of the stability theorem, less what the boundary supplies
    dissipation: float  # the part of it by which `lyapunov` is sure to fall
    mass: float
    u_min: float
    u_max: float
    u_rate: float  # max |δU|/τ


class Equation(ABC):
    """Made once per run, and attached to each new mesh. Public methods are collective.

    `values` have a row for each of `fields`, and a column for each owned and ghost node. The hooks
    whose names start with an underscore return this rank's share, in the units of the energy.
    """

    fields: tuple[str, ...]
    interface: Interface
    lyapunov_scale = 1.0
    # Set where W carries over from step to step: the range below which it counts as uniform.
    least_w_range: float | None = None

    def __init__(self, comm: MPI.Intracomm, config: Config) -> None:
        self.config, self.epsilon = config, config.model.epsilon
        self.implicit = config.time.scheme == "implicit"
        self.forms = InterfaceForms(comm, config.anisotropy.build(config.dim), self.epsilon)

    def start(self, u: Floats) -> Floats:
        """All fields at time zero."""
        return np.array([u])

    def attach(self, mesh: AdaptiveMesh, values: Floats) -> None:
        kind = NonlinearInterface if self.forms.tangents else Interface
        self.interface = kind(self.forms, mesh, values[0])

    def update(self, values: Floats) -> None:
        """Make `values` the start of the next step."""
        self.interface.update(values[0])

    def advance(self, tau: float, values: Floats) -> Totals:
        """Move on to `values`, which solve the last `problem`."""
        interface = self.interface
        change = values[0, : interface.mesh.owned] - interface.owned_u
        flow, supply = self._flow(tau, values, change), self._supply(tau, values, change)
        # Taken implicitly, the concave term may give back up to ½ε⁻¹|δU|² of the dissipation.
        doubt = float(interface.mass @ change**2) / (2 * self.epsilon) if self.implicit else 0.0
        self.update(values)
        return self.totals((flow, doubt, supply), np.abs(change).max(initial=0) / tau)

    def totals(self, losses: tuple[float, float, float] = (0, 0, 0), rate: float = 0) -> Totals:
        interface, u, scale = self.interface, self.interface.owned_u, self.lyapunov_scale
        comm = interface.mesh.nodes.comm
        sums = (interface.energy(), self._stored_energy(), interface.mass @ u, *losses)
        table = np.empty((comm.size, 9))
        comm.Allgather(np.array([*sums, -u.min(initial=1), u.max(initial=-1), rate]), table)
        energy, stored, mass, flow, doubt, supply = table[:, :6].sum(axis=0).tolist()
        below, u_max, rate = table[:, 6:].max(axis=0).tolist()
        net, sure = scale * (flow - supply), scale * (max(flow - doubt, 0.0) - supply)
        return Totals(energy, scale * (energy + stored), net, sure, mass, -below, u_max, rate)

    @abstractmethod
    def problem(self, tau: float) -> StepProblem: ...

    @abstractmethod
    def _flow(self, tau: float, values: Floats, change: Floats) -> float:
        """The energy that the step to `values` dissipates, given δU."""

    def _supply(self, tau: float, values: Floats, change: Floats) -> float:
        """The work that the boundary does in that step, beyond what `_stored_energy` holds."""
        return 0.0

    def _stored_energy(self) -> float:
        """What the Lyapunov functional has besides the interface's energy."""
        return 0.0
