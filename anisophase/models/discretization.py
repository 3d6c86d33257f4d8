"""The forms of a model, compiled once and then assembled on each mesh."""

from typing import Any

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from mpi4py import MPI

from anisophase.anisotropy import Anisotropy
from anisophase.base.arrays import Floats
from anisophase.models import forms
from anisophase.models.operators import Assembler, Operator, Pattern
from anisophase.models.problem import Nonlinearity
from anisophase.native import compile_forms
from anisophase.refinement.mesh import AdaptiveMesh


class Symbols:
    """What forms are written in. They belong to no mesh, so a rebuild compiles nothing."""

    def __init__(self, anisotropy: Anisotropy) -> None:
        self.dim = dim = anisotropy.dim
        cell = "triangle" if dim == 2 else "tetrahedron"
        self.domain = ufl.Mesh(basix.ufl.element("Lagrange", cell, 1, shape=(dim,)))
        space = ufl.FunctionSpace(self.domain, basix.ufl.element("Lagrange", cell, 1))
        # Kernels take coefficients in the order of their creation.
        self.previous, self.current = ufl.Coefficient(space), ufl.Coefficient(space)
        self.trial, self.test = ufl.TrialFunction(space), ufl.TestFunction(space)
        self.gamma = self.new_density(len(anisotropy.matrices), anisotropy.exponent)
        self.contrast = ufl.Constant(self.domain)

    def new_density(self, terms: int, exponent: float) -> forms.Density:
        matrices = tuple(ufl.Constant(self.domain, shape=(self.dim,) * 2) for _ in range(terms))
        return forms.Density(matrices, None if exponent == 1 else ufl.Constant(self.domain))


class InterfaceForms:
    """The forms of the energy, which all equations share. Construction is collective."""

    def __init__(self, comm: MPI.Intracomm, anisotropy: Anisotropy, epsilon: float) -> None:
        self.epsilon = epsilon
        self.softest = epsilon * float(np.linalg.eigvalsh(anisotropy.matrices.sum(axis=0))[0])
        self.symbols = s = Symbols(anisotropy)
        arguments = (s.gamma, s.previous, s.current, s.trial, s.test)
        wanted = [forms.interface_stiffness(*arguments), forms.lumped_mass(s.test)]
        if anisotropy.exponent > 1:
            wanted += [forms.interface_tangent(*arguments, symmetric=x) for x in (False, True)]
        self.stiffness, self.mass, *self.tangents = compile_forms(comm, wanted)
        self.constants = s.gamma.values(anisotropy, epsilon)  # B is of degree one in the G: εB


class Interface:
    """The lumped mass and the stiffness ε(B(∇U)∇·, ∇·) on one mesh, and the energy they give."""

    nonlinearity: Nonlinearity | None = None

    def __init__(self, compiled: InterfaceForms, mesh: AdaptiveMesh, u: Floats) -> None:
        self.mesh, self.epsilon = mesh, compiled.epsilon
        self.pattern = Pattern(mesh)
        self._assembler = Assembler(self.pattern, compiled.stiffness, compiled.constants)
        self.mass = lumped_mass(compiled.mass, mesh)
        self.update(u)

    def update(self, u: Floats) -> None:
        """Make `u`, which includes the ghosts, the U that the next step starts from."""
        self.u, self.owned_u = u, u[: self.mesh.owned]
        self.stiffness = self._assemble(u)

    def _assemble(self, u: Floats) -> Operator:
        return self._assembler.assemble(u)

    def secant(self, u: Floats) -> Operator:
        """The stiffness of a step that ends at `u`."""
        return self.stiffness

    def energy(self) -> float:
        """This rank's share of ½ε|γ(∇U)|² + ε⁻¹(Ψ(U), 1)ʰ (`eq:Eh`), by q·B(q)q = γ(q)²."""
        potential = self.mass @ (1 - self.owned_u**2) / (2 * self.epsilon)
        return self.stiffness.square(self.u) / 2 + float(potential)


def lumped_mass(compiled: Any, mesh: AdaptiveMesh) -> Floats:
    # Ghost cells count too: with them the owned entries are complete without a message.
    cells = {fem.IntegralType.cell: [(forms.ALL_CELLS, np.arange(len(mesh.cells), dtype=np.int32))]}
    form = fem.create_form(compiled, [mesh.space], mesh.space.mesh, cells, {}, {})
    return np.array(fem.assemble_vector(form).array[: mesh.owned])
