"""What forms are written in. It belongs to no mesh, so a rebuild compiles nothing."""

from typing import Any

import basix.ufl
import numpy as np
import ufl
from mpi4py import MPI
from numpy.typing import ArrayLike

from anisophase.base.arrays import Floats
from anisophase.native import compile_forms
from anisophase.native.cell_forms import CellForm, compile_cell_form, compile_cell_vectors
from anisophase.refinement.mesh import cell_tensors

# Gradients of P1 functions are constant on a cell, so one point integrates these exactly.
dx = ufl.dx(degree=1)
lumped = ufl.dx(scheme="vertex", degree=1)
ALL_CELLS = 1  # the subdomain of owned and ghost cells


class Symbols:
    """P1 functions: U where coefficients are taken, the new U, and a trial and a test function.

    If the grains `are_turned`, the `rotation` is that of each cell's grain.
    """

    def __init__(self, comm: MPI.Intracomm, dim: int, *, are_turned: bool = False) -> None:
        self.comm, self.dim = comm, dim
        self._cell = "triangle" if dim == 2 else "tetrahedron"
        self.domain = ufl.Mesh(basix.ufl.element("Lagrange", self._cell, 1, shape=(dim,)))
        space = self.space()
        # Kernels take coefficients in the order of their creation.
        tensors = ufl.FunctionSpace(self.domain, cell_tensors(dim))
        self.rotation = ufl.Coefficient(tensors) if are_turned else None
        self.lagged, self.current = ufl.Coefficient(space), ufl.Coefficient(space)
        self.trial, self.test = ufl.TrialFunction(space), ufl.TestFunction(space)
        self.time = ufl.Constant(self.domain)
        self.values: dict[ufl.Constant, ArrayLike] = {}
        # With the entries m of (1, v)ʰ, the lumped product (f, g)ʰ is Σ m f g.
        self.lumped_mass = self.compile(self.test * lumped(ALL_CELLS))

    def space(self, *shape: int) -> ufl.FunctionSpace:
        element = basix.ufl.element("Lagrange", self._cell, 1, shape=shape or None)
        return ufl.FunctionSpace(self.domain, element)

    def constant(self, value: ArrayLike) -> ufl.Constant:
        """Unlike a literal, another value needs no new kernel."""
        constant = ufl.Constant(self.domain, shape=np.shape(value))
        self.values[constant] = value
        return constant

    def compile(self, form: ufl.Form) -> Any:
        """A linear form for DOLFINx's assembler, or a bilinear one for ours. Collective."""
        is_bilinear = len(form.arguments()) == 2
        return compile_forms(self.comm, [form], compile_cell_form if is_bilinear else None)[0]

    def compile_means(self, *values: Any) -> CellForm:
        """For `Space.means`: functions of the lagged U that are constant on a cell. Collective."""
        form = ufl.dot(ufl.as_vector(values), ufl.TestFunction(self.space(len(values)))) * dx
        compiled: CellForm = compile_forms(self.comm, [form], compile_cell_vectors)[0]
        return compiled

    def constants_of(self, compiled: Any) -> Floats:
        """The values, packed as the form's kernel takes them."""
        used = compiled.ufl_form.constants()
        return np.concatenate([[], *(np.ravel(self.values[constant]) for constant in used)])
