"""Cahn–Hilliard with heat diffusion, kinetic undercooling and a one-sided coupling."""

from dataclasses import replace

import numpy as np
import ufl
from mpi4py import MPI

from anisophase.anisotropy import isotropic, unit_vectors
from anisophase.base.arrays import Floats
from anisophase.config import Config
from anisophase.models import forms
from anisophase.models.cahn_hilliard import CahnHilliard
from anisophase.models.operators import Assembler
from anisophase.models.problem import StepProblem
from anisophase.native import compile_forms
from anisophase.refinement.mesh import AdaptiveMesh


class Solidification(CahnHilliard):
    """ϑ(δW, χ)ʰ + θ(2ϱδU, χ)ʰ + τ(πʰ[b]∇W, ∇χ) = 0 and

    ε(ρ/α)(μδU/τ, χ − U)ʰ + ε(B∇U, ∇(χ − U)) ≥ (2ϱkW + ε⁻¹Uⁿ⁻¹, χ − U)ʰ.
    """

    def __init__(self, comm: MPI.Intracomm, config: Config) -> None:
        super().__init__(comm, config)
        model, dim, s = config.model, config.dim, self.forms.symbols
        self._one_sided = model.coupling == "one_sided"
        self._capacity = self.k * model.heat_capacity / model.theta
        self._kinetics = self.epsilon * model.kinetic_coefficient / model.alpha
        if model.heat_capacity:
            self.least_w_range = 0.01 * model.alpha / self.epsilon

        gamma = config.anisotropy.build(dim)
        beta = config.kinetic_anisotropy.build(dim) if config.kinetic_anisotropy else isotropic(dim)
        of_beta, flat = s.new_density(len(beta.matrices), beta.exponent), ufl.Constant(s.domain)
        normals = unit_vectors(dim, 256)
        self._constants = {
            **s.gamma.values(gamma),
            **of_beta.values(beta),
            flat: np.mean(gamma.gamma(normals) / beta.gamma(normals)),
        }
        form = forms.kinetic_mass(s.gamma, of_beta, flat, s.previous, s.trial, s.test)
        self._kinetic_form = compile_forms(comm, [form])[0] if self._kinetics else None

    def attach(self, mesh: AdaptiveMesh, values: Floats) -> None:
        super().attach(mesh, values)
        if self._kinetic_form:
            self._kinetic = Assembler(self.interface.pattern, self._kinetic_form, self._constants)
        self._prepare(values)

    def update(self, values: Floats) -> None:
        super().update(values)
        self._prepare(values)

    def _prepare(self, values: Floats) -> None:
        interface = self.interface
        self._w = values[1, : interface.mesh.owned]
        self._drag = np.zeros_like(self._w)
        if self._kinetic_form:
            self._drag = self._kinetics * self._kinetic.assemble(interface.u).diagonal

    def problem(self, tau: float) -> StepProblem:
        plain, drag = super().problem(tau), self._drag / tau
        balance, previous = plain.balance, self.interface.owned_u
        assert balance
        if self._one_sided:
            balance = replace(balance, coupling=balance.coupling * (1 - previous))
        if self._capacity:
            balance = replace(balance, storage=self._capacity * self.interface.mass, stored=self._w)
        diagonal = plain.diagonal + drag
        least = self.interface.mesh.nodes.comm.allreduce(diagonal.min(initial=0), MPI.MIN)
        return replace(
            plain,
            diagonal=diagonal,
            load=plain.load + drag * previous,
            unit=np.maximum(plain.unit, drag),
            balance=balance,
            convex=least >= 0,
        )

    def _flow(self, tau: float, values: Floats, change: Floats) -> float:
        return super()._flow(tau, values, change) + float(self._drag @ change**2) / tau

    def _stored_energy(self) -> float:
        """−k w_D(P(U), 1)ʰ with P′ = 2ϱ, and the heat's kϑ/(2θ)|W − w_D|²."""
        mass, u = self.interface.mass, self.interface.owned_u
        phase = u + (1 - u**2) / 2 if self._one_sided else u
        heat = self._capacity / 2 * (self._w - self.level) ** 2
        return float(mass @ (heat - self.k * self.level * phase))
