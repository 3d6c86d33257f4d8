"""The forms of a model, compiled once and then assembled on each mesh."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from mpi4py import MPI

from anisophase.anisotropy import Anisotropy
from anisophase.arrays import Floats
from anisophase.models import forms
from anisophase.models.operators import Assembler, Pattern
from anisophase.native import compile_forms
from anisophase.refinement.mesh import AdaptiveMesh


@dataclass(frozen=True)
class Symbols:
    """What forms are written in. They belong to no mesh, so a rebuild compiles nothing."""

    previous: ufl.Coefficient
    trial: ufl.Argument
    test: ufl.Argument
    matrices: tuple[ufl.Constant, ...]


@cache
def symbols(dim: int, terms: int) -> Symbols:
    cell = "triangle" if dim == 2 else "tetrahedron"
    domain = ufl.Mesh(basix.ufl.element("Lagrange", cell, 1, shape=(dim,)))
    space = ufl.FunctionSpace(domain, basix.ufl.element("Lagrange", cell, 1))
    matrices = tuple(ufl.Constant(domain, shape=(dim, dim)) for _ in range(terms))
    return Symbols(
        ufl.Coefficient(space), ufl.TrialFunction(space), ufl.TestFunction(space), matrices
    )


class InterfaceForms:
    """The two forms of the energy, which all equations share. Construction is collective."""

    def __init__(self, comm: MPI.Intracomm, anisotropy: Anisotropy, epsilon: float) -> None:
        self.epsilon = epsilon
        self.softest = epsilon * float(np.linalg.eigvalsh(anisotropy.matrices.sum(axis=0))[0])
        self.symbols = s = symbols(anisotropy.dim, len(anisotropy.matrices))
        stiffness = forms.interface_stiffness(s.matrices, s.previous, s.trial, s.test)
        self.stiffness, self.mass = compile_forms(comm, [stiffness, forms.lumped_mass(s.test)])
        # B is of degree one in the matrices, so this gives εB.
        self.constants: dict[Any, Floats] = dict(
            zip(s.matrices, epsilon * anisotropy.matrices, strict=True)
        )


class Interface:
    """The lumped mass and the stiffness ε(B(∇U)∇·, ∇·) on one mesh, and the energy they give."""

    def __init__(self, compiled: InterfaceForms, mesh: AdaptiveMesh, u: Floats) -> None:
        self.mesh, self.epsilon = mesh, compiled.epsilon
        self.pattern = Pattern(mesh)
        self._assembler = Assembler(self.pattern, compiled.stiffness, compiled.constants)
        self.mass = lumped_mass(compiled.mass, mesh)
        self.update(u)

    def update(self, u: Floats) -> None:
        """Make `u`, which includes the ghosts, the U that the next step starts from."""
        self.u, self.owned_u = u, u[: self.mesh.owned]
        self.stiffness = self._assembler.assemble(u)

    def energy(self) -> float:
        """This rank's share of ½ε|γ(∇U)|² + ε⁻¹(Ψ(U), 1)ʰ (`eq:Eh`), by q·B(q)q = γ(q)²."""
        potential = self.mass @ (1 - self.owned_u**2) / (2 * self.epsilon)
        return self.stiffness.square(self.u) / 2 + float(potential)


def lumped_mass(compiled: Any, mesh: AdaptiveMesh) -> Floats:
    # Ghost cells count too: with them the owned entries are complete without a message.
    cells = {fem.IntegralType.cell: [(forms.ALL_CELLS, np.arange(len(mesh.cells), dtype=np.int32))]}
    form = fem.create_form(compiled, [mesh.space], mesh.space.mesh, cells, {}, {})
    return np.array(fem.assemble_vector(form).array[: mesh.owned])
