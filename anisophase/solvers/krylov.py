"""Approximate solves by a PETSc KSP: where options ask for one, or the sweeps have failed."""

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from anisophase.algebra.operators import Operator
from anisophase.base.arrays import Flags, Floats, Indices, Ints
from anisophase.native.algebra import sparse
from anisophase.refinement.ranks import total_before
from anisophase.solvers.failure import LinearFailure


def restricted_matrix(operator: Operator, shift: Floats, mask: Flags) -> PETSc.Mat:
    """The rows and columns of M + diag(shift) that `mask` selects. Collective."""
    mesh = operator.pattern.mesh
    comm, size = mesh.nodes.comm, int(np.count_nonzero(mask))
    first = total_before(comm, size)
    numbers = mesh.with_ghosts(np.where(mask, first + np.cumsum(mask) - 1, -1)).astype(np.int64)
    return create_matrix(comm, *sparse.restrict(operator.rows, shift=shift, numbers=numbers))


def create_matrix(comm: MPI.Intracomm, starts: Indices, columns: Ints, values: Floats) -> PETSc.Mat:
    """A positive definite matrix, from this rank's compressed rows. Collective."""
    rows = (starts.astype(PETSc.IntType), columns.astype(PETSc.IntType), values)
    matrix = PETSc.Mat().createAIJ(((len(starts) - 1, None),) * 2, csr=rows, comm=comm)
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    return matrix


def create_ksp(matrix: PETSc.Mat, prefix: str) -> PETSc.KSP:
    ksp = PETSc.KSP().create(matrix.comm)
    ksp.setOptionsPrefix(prefix)
    ksp.setOperators(matrix)
    ksp.setFromOptions()
    return ksp


class KrylovInverse:
    """(M + diag(shift))⁻¹ on a mask, by the KSP with the options at `prefix`. Collective."""

    exact = False

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self._objects: tuple[PETSc.Object, ...] = ()
        self.iterations = 0

    def prepare(self, operator: Operator, shift: Floats, mask: Flags) -> None:
        self.close()
        self._nodes = np.flatnonzero(mask)
        matrix = restricted_matrix(operator, shift, mask)
        self._x, self._right = matrix.createVecs()
        self._ksp = create_ksp(matrix, self._prefix)
        self._objects = (self._ksp, self._x, self._right, matrix)

    def solve(self, right: Floats, reduction: float) -> Floats:
        x = np.zeros_like(right)
        if self._x.size == 0:
            return x
        self._right.array[:] = right[self._nodes]
        self._ksp.setTolerances(rtol=reduction)
        self._ksp.solve(self._right, self._x)
        self.iterations += self._ksp.getIterationNumber()
        if (reason := self._ksp.getConvergedReason()) < 0:
            raise LinearFailure(f"a KSP stopped with reason {reason}")
        x[self._nodes] = self._x.array_r
        return x

    def approximate(self, right: Floats) -> Floats:
        return self.solve(right, 0.1)

    def close(self) -> None:
        for item in self._objects:
            item.destroy()
        self._objects = ()
