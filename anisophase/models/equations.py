"""Allen–Cahn and Cahn–Hilliard: a step of each, and what it dissipates.

An equation is made once per run and attached to each new mesh. Every method is collective;
`dissipation` returns this rank's share.
"""

from abc import ABC, abstractmethod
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

    def accept(self, values: Floats) -> None:
        """Move on to the solution of the last `problem`."""
        self.interface.update(values[0])

    def lyapunov(self, energy: float, mass: float) -> float:
        return energy

    @abstractmethod
    def problem(self, tau: float) -> StepProblem: ...

    @abstractmethod
    def dissipation(self, tau: float, values: Floats) -> float:
        """The second term of the stability bound, for the solution of the last `problem`."""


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

    def dissipation(self, tau: float, values: Floats) -> float:
        # τε⁻¹|kW|², where kW = −εδU/τ.
        change = values[0, : self.interface.mesh.owned] - self.interface.owned_u
        return self.epsilon / tau * float(self.interface.mass @ change**2)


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

    def accept(self, values: Floats) -> None:
        if self.degenerate:
            self._choose_isolated_w(values)
        super().accept(values)
        self._assemble_conduction()

    def _choose_isolated_w(self, values: Floats) -> None:
        """Where the equations leave W open, take the smallest that satisfies the inequality."""
        interface = self.interface
        u, w = values[:, : interface.mesh.owned]
        limit = (interface.stiffness.apply(values[0]) / interface.mass - u / self.epsilon) / self.k
        np.copyto(w, np.where(limit * u > 0, limit, 0), where=self._isolated)
        interface.mesh.update_ghosts(values[1])

    def lyapunov(self, energy: float, mass: float) -> float:
        """The energy, or with a boundary value `eq:Ehbc`."""
        return energy / self.k - self.config.boundary.w * mass if self.config.boundary else energy

    def dissipation(self, tau: float, values: Floats) -> float:
        dissipated = tau * self.rate * self._conduction.square(values[1])
        return dissipated / self.k if self.config.boundary else dissipated


EQUATIONS: dict[str, type[AllenCahn | CahnHilliard]] = {
    "allen_cahn": AllenCahn,
    "cahn_hilliard": CahnHilliard,
}
