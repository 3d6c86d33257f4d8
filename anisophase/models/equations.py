"""Allen–Cahn and Cahn–Hilliard: a step of each, and what it dissipates.

An equation is made once per run and attached to each new mesh. Every method is collective.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import pi

import numpy as np
from mpi4py import MPI

from anisophase.arrays import Floats
from anisophase.config import Config
from anisophase.models import forms
from anisophase.models.discretization import Interface, InterfaceForms
from anisophase.models.operators import Assembler, Operator
from anisophase.models.problem import Balance, StepProblem
from anisophase.native import compile_forms
from anisophase.refinement.mesh import AdaptiveMesh

C_PSI = pi / 2


@dataclass(frozen=True)
class Totals:
    """Sums and extremes over all ranks, for one step."""

    energy: float
    lyapunov: float
    flow: float  # the second term of the stability theorem
    dissipation: float  # the part of it by which `lyapunov` is sure to fall
    mass: float
    u_min: float
    u_max: float
    u_rate: float  # max |δU|/τ


class Equation(ABC):
    """Its `values` have a row for each of `fields`, and a column for each owned and ghost node."""

    fields: tuple[str, ...]
    interface: Interface

    def __init__(self, comm: MPI.Intracomm, config: Config) -> None:
        self.config, self.epsilon = config, config.model.epsilon
        self.implicit = config.time.scheme == "implicit"
        self.forms = InterfaceForms(comm, config.anisotropy.build(config.dim), self.epsilon)

    def start(self, u: Floats) -> Floats:
        """All fields at time zero."""
        return np.array([u])

    def attach(self, mesh: AdaptiveMesh, values: Floats) -> None:
        self.interface = Interface(self.forms, mesh, values[0])

    def update(self, values: Floats) -> None:
        """Make `values` the start of the next step."""
        self.interface.update(values[0])

    def advance(self, tau: float, values: Floats) -> Totals:
        """Move on to `values`, which solve the last `problem`."""
        interface = self.interface
        change = values[0, : interface.mesh.owned] - interface.owned_u
        moved = float(interface.mass @ change**2)
        flow = self._flow(tau, values, moved)
        self.update(values)
        return self.totals(flow, moved, np.abs(change).max(initial=0) / tau)

    def totals(self, flow: float = 0, moved: float = 0, rate: float = 0) -> Totals:
        interface, u = self.interface, self.interface.owned_u
        comm = interface.mesh.nodes.comm
        sums = (interface.energy(), flow, moved, interface.mass @ u)
        table = np.empty((comm.size, 7))
        comm.Allgather(np.array([*sums, -u.min(initial=1), u.max(initial=-1), rate]), table)
        energy, flow, moved, mass = table[:, :4].sum(axis=0).tolist()
        below, u_max, rate = table[:, 4:].max(axis=0).tolist()
        # Taken implicitly, the concave term may give back up to ½ε⁻¹|δU|² of the dissipation.
        sure = max(flow - self.implicit * moved / (2 * self.epsilon), 0.0)
        scale, level = self._lyapunov_terms()
        lyapunov = scale * energy - level * mass
        return Totals(energy, lyapunov, scale * flow, scale * sure, mass, -below, u_max, rate)

    def _lyapunov_terms(self) -> tuple[float, float]:
        """The a and b for which a·energy − b·mass falls."""
        return 1.0, 0.0

    @abstractmethod
    def problem(self, tau: float) -> StepProblem: ...

    @abstractmethod
    def _flow(self, tau: float, values: Floats, moved: float) -> float:
        """This rank's share of the dissipated energy, given its share of |δU|²."""


class AllenCahn(Equation):
    """ε(δU/τ, χ − U)ʰ + ε(B∇U, ∇(χ − U)) ≥ ε⁻¹(Uⁿ⁻¹, χ − U)ʰ: `eq:U2` put into `eq:W`."""

    fields = ("u",)

    def problem(self, tau: float) -> StepProblem:
        mass, previous = self.interface.mass, self.interface.owned_u
        inertia, concave = self.epsilon / tau, 1 / self.epsilon
        diagonal = inertia - concave * self.implicit
        return StepProblem(
            self.interface.stiffness,
            diagonal=diagonal * mass,
            load=(diagonal + concave) * mass * previous,
            unit=max(inertia, concave) * mass,
            convex=diagonal >= 0,
        )

    def _flow(self, tau: float, values: Floats, moved: float) -> float:
        return self.epsilon / tau * moved  # τε⁻¹|kW|², where kW = −εδU/τ


class CahnHilliard(Equation):
    """θ(δU/τ, χ)ʰ + (πʰ[b]∇W, ∇χ) = 0 and ε(B∇U, ∇(χ − U)) ≥ (kW + ε⁻¹Uⁿ⁻¹, χ − U)ʰ.

    Here k = c_Ψ/(2α). The first equation is multiplied by kτ/θ, which makes the system symmetric.
    """

    fields = ("u", "w")

    def __init__(self, comm: MPI.Intracomm, config: Config) -> None:
        super().__init__(comm, config)
        self.k = C_PSI / (2 * config.model.alpha)
        self.degenerate = config.model.mobility == "degenerate"
        self.rate = self.k / config.model.theta
        s = self.forms.symbols
        if isinstance(config.model.mobility, str):
            form = forms.degenerate_conduction(s.previous, s.trial, s.test)
        else:
            form = forms.uniform_conduction(s.trial, s.test)
            self.rate *= config.model.mobility
        (self._form,) = compile_forms(comm, [form])

    def start(self, u: Floats) -> Floats:
        # W⁰ plays no part in the scheme: it is the first step's starting guess.
        return np.array([u, np.full_like(u, self.config.boundary.w if self.config.boundary else 0)])

    def attach(self, mesh: AdaptiveMesh, values: Floats) -> None:
        super().attach(mesh, values)
        self._assembler: Assembler | None = Assembler(self.interface.pattern, self._form, {})
        self._prescribed = mesh.on_sides(self.config.boundary.sides if self.config.boundary else ())
        self._coupling = self.k * self.interface.mass
        self._scaled: tuple[float, Operator] | None = None
        self._assemble_conduction()
        if not self.degenerate:
            self._assembler = None

    def _assemble_conduction(self) -> None:
        if self._assembler:
            self._conduction, self._scaled = self._assembler.assemble(self.interface.u), None
            self._isolated = (self._conduction.diagonal == 0) & ~self._prescribed

    def problem(self, tau: float) -> StepProblem:
        if self._scaled is None or self._scaled[0] != tau:
            self._scaled = tau, self._conduction.scaled(tau * self.rate)
        previous, concave = self.interface.owned_u, self.interface.mass / self.epsilon
        balance = Balance(
            self._coupling,
            self._scaled[1],
            previous,
            fixed=self._prescribed | self._isolated,
            frozen=self._isolated,
            screening=(self.forms.softest / (tau * self.rate)) ** 0.5,
            conserves_mass=self.config.boundary is None,
            varies=self.degenerate,
        )
        zero = np.zeros_like(concave)
        diagonal, load = (-concave, zero) if self.implicit else (zero, concave * previous)
        return StepProblem(
            self.interface.stiffness, diagonal, load, concave, balance, not self.implicit
        )

    def advance(self, tau: float, values: Floats) -> Totals:
        if self.degenerate:
            self._choose_isolated_w(values)
        return super().advance(tau, values)

    def update(self, values: Floats) -> None:
        super().update(values)
        self._assemble_conduction()

    def _choose_isolated_w(self, values: Floats) -> None:
        """Where the equations leave W open, take the smallest that satisfies the inequality."""
        interface = self.interface
        u, w = values[:, : interface.mesh.owned]
        limit = (interface.stiffness.apply(values[0]) / interface.mass - u / self.epsilon) / self.k
        np.copyto(w, np.where(limit * u > 0, limit, 0), where=self._isolated)
        interface.mesh.update_ghosts(values[1])

    def _lyapunov_terms(self) -> tuple[float, float]:
        boundary = self.config.boundary
        return (1 / self.k, boundary.w) if boundary else (1.0, 0.0)  # `eq:Ehbc`

    def _flow(self, tau: float, values: Floats, moved: float) -> float:
        return tau * self.rate * self._conduction.square(values[1])


EQUATIONS: dict[str, type[AllenCahn | CahnHilliard]] = {
    "allen_cahn": AllenCahn,
    "cahn_hilliard": CahnHilliard,
}
