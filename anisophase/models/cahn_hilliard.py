"""The Cahn–Hilliard equation, with no flux or with w prescribed on parts of the boundary."""

from math import pi

import numpy as np
from mpi4py import MPI

from anisophase.base.arrays import Floats
from anisophase.config import Config
from anisophase.models import forms
from anisophase.models.equation import Equation, Totals
from anisophase.models.operators import Assembler, Operator
from anisophase.models.problem import Balance, StepProblem
from anisophase.native import compile_forms
from anisophase.refinement.mesh import AdaptiveMesh

C_PSI = pi / 2


class CahnHilliard(Equation):
    """θ(δU/τ, χ)ʰ + (πʰ[b]∇W, ∇χ) = 0 and ε(B∇U, ∇(χ − U)) ≥ (kW + ε⁻¹Uⁿ⁻¹, χ − U)ʰ.

    Here k = c_Ψ/(2α). The first equation is multiplied by kτ/θ, which makes the system symmetric.
    """

    fields = ("u", "w")

    def __init__(self, comm: MPI.Intracomm, config: Config) -> None:
        super().__init__(comm, config)
        model, s = config.model, self.forms.symbols
        self.k = C_PSI / (2 * model.alpha)
        self._sides = config.boundary.values if config.boundary else {}
        self.level = min(self._sides.values(), default=0.0)  # the w_D of `eq:Ehbc`
        self.lyapunov_scale = 1 / self.k if self._sides else 1.0
        self._rate, self._contrast = self.k / model.theta, 0.0
        self._degenerate = isinstance(model.mobility, str)
        if isinstance(model.mobility, str):
            form = forms.degenerate_conduction(s.previous, s.trial, s.test)
        else:
            plus, minus = model.mobility, model.mobility_minus or model.mobility
            self._rate *= (plus + minus) / 2
            self._contrast = (plus - minus) / (plus + minus)
            form = forms.uniform_conduction(s.trial, s.test)
            if self._contrast:
                form = forms.two_phase_conduction(s.contrast, s.previous, s.trial, s.test)
        (self._form,) = compile_forms(comm, [form])

    def start(self, u: Floats) -> Floats:
        given = self.config.initial.w
        return np.array([u, np.full_like(u, self.level if given is None else given)])

    def attach(self, mesh: AdaptiveMesh, values: Floats) -> None:
        super().attach(mesh, values)
        constants = {self.forms.symbols.contrast: self._contrast}
        self._assembler: Assembler | None = Assembler(self.interface.pattern, self._form, constants)
        self._prescribed, self._levels = np.zeros(mesh.owned, dtype=bool), np.zeros(mesh.owned)
        for side, value in self._sides.items():
            on_side = mesh.lattice.on_side(mesh.nodes.keys, side)
            self._prescribed[on_side], self._levels[on_side] = True, value
        self._coupling = self.k * self.interface.mass
        self._assemble_conduction()
        if not (self._degenerate or self._contrast):
            self._assembler = None

    def update(self, values: Floats) -> None:
        super().update(values)
        self._assemble_conduction()

    def _assemble_conduction(self) -> None:
        if self._assembler:
            self._conduction = self._assembler.assemble(self.interface.u)
            self._scaled: tuple[float, Operator] | None = None
            self._isolated = (self._conduction.diagonal == 0) & ~self._prescribed

    def problem(self, tau: float) -> StepProblem:
        if self._scaled is None or self._scaled[0] != tau:
            self._scaled = tau, self._conduction.scaled(tau * self._rate)
        previous, concave = self.interface.owned_u, self.interface.mass / self.epsilon
        balance = Balance(
            coupling=self._coupling,
            conduction=self._scaled[1],
            previous=previous,
            unit=self._coupling,
            fixed=self._prescribed | self._isolated,
            levels=self._levels,
            frozen=self._isolated,
            screening=(self.forms.softest / (tau * self._rate)) ** 0.5,
            is_closed=not self._sides,
            is_degenerate=self._degenerate,
        )
        zero = np.zeros_like(concave)
        return StepProblem(
            self.interface.stiffness,
            diagonal=-concave if self.implicit else zero,
            load=zero if self.implicit else concave * previous,
            unit=concave,
            balance=balance,
            convex=not self.implicit,
            nonlinearity=self.interface.nonlinearity,
        )

    def advance(self, tau: float, values: Floats) -> Totals:
        if self._degenerate:
            self._choose_isolated_w(values)
        return super().advance(tau, values)

    def _choose_isolated_w(self, values: Floats) -> None:
        """Where the equations leave W open, take the smallest that satisfies the inequality."""
        interface = self.interface
        u, w = values[:, : interface.mesh.owned]
        limit = (
            interface.secant(values[0]).apply(values[0]) / interface.mass - u / self.epsilon
        ) / self.k
        np.copyto(w, np.where(limit * u > 0, limit, 0), where=self._isolated)
        interface.mesh.update_ghosts(values[1])

    def _flow(self, tau: float, values: Floats, change: Floats) -> float:
        return tau * self._rate * self._conduction.square(values[1])

    def _supply(self, tau: float, values: Floats, change: Floats) -> float:
        """What flows in where w is prescribed, times the excess of w there over the lowest w_D."""
        if len(set(self._sides.values())) < 2:
            return 0.0
        balance = self.problem(tau).balance
        assert balance
        inflow = balance.coupling * change + balance.conduction.apply(values[1])
        if balance.storage is not None and balance.stored is not None:
            inflow += balance.storage * (values[1, : len(change)] - balance.stored)
        return float(inflow[self._prescribed] @ (self._levels[self._prescribed] - self.level))

    def _stored_energy(self) -> float:
        return -self.k * self.level * float(self.interface.mass @ self.interface.owned_u)
