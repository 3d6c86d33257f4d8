"""The solver for a vector field in equilibrium, such as a displacement.

Its equations K d = b are linear, symmetric and positive definite, so PETSc's conjugate gradients
solve them. A node on a support may move only within a subspace. With the projection P on those
subspaces, the system is (PKP + I − P)d = Pb.
"""

import numpy as np
from dolfinx import fem
from petsc4py import PETSc

from anisophase.algebra.problem import BlockProblem
from anisophase.algebra.weak_form import BoundForms
from anisophase.base.arrays import Floats
from anisophase.solvers.newton import Attempt
from anisophase.solvers.ownership import Owner

# The residual that is accepted, over the load. Both are scaled by the diagonal of K.
_TOLERANCE = 1e-6
# A preconditioner is kept while K changes, for so many iterations more than it took when new.
# If that does not do, K is changing fast, and the next few solves do not try it.
_SPARE_ITERATIONS, _SOLVES_WITHOUT_REUSE = 8, 4


class EquilibriumSolver:
    """The matrices and the preconditioner of one block on one mesh. All methods are collective."""

    def __init__(self, problem: BlockProblem, *, prefix: str) -> None:
        self._own = Owner()
        self._projection = self._own(_projection(problem))
        self._complement = self._own(self._projection.copy())
        self._complement.scale(-1)
        self._complement.shift(1)
        self._ksp = self._own(PETSc.KSP().create(self._projection.comm))
        self._ksp.setOptionsPrefix(prefix)
        self._ksp.setFromOptions()
        self._most_iterations = self._ksp.max_it
        self._stiffness: PETSc.Mat | None = None
        self._iterations_when_new: int | None = None
        self._solves_without_reuse = 0

    def run(self, problem: BlockProblem, guess: Floats) -> Attempt:
        """Solve from a guess, which has a row for each component."""
        forms = problem.weak_form()
        is_constant = not forms.jacobian.ufcx_form.num_coefficients
        if self._stiffness is None:
            self._choose_method(is_constant=is_constant)
        if self._stiffness is None or not is_constant:
            self._assemble(problem, forms)
        with Owner() as own:
            given, load, solution = (own(self._matrix.createVecLeft()) for _ in range(3))
            given.array[:] = _load(problem, forms)
            self._projection.mult(given, load)
            given.array[:] = guess.T.ravel()
            self._projection.mult(given, solution)
            iterations, failure = self._solve(load, solution, is_constant=is_constant)
            values = solution.array_r.reshape(guess.T.shape).T.copy()
        return Attempt(values, newton_iterations=0, linear_iterations=iterations, failure=failure)

    def _choose_method(self, *, is_constant: bool) -> None:
        """The factors of a constant K are exact, and need no iteration around them."""
        ksp = self._ksp
        if is_constant and ksp.getPC().getType() in ("cholesky", "lu"):
            ksp.setType("preonly")
            ksp.setNormType(PETSc.KSP.NormType.NONE)
        ksp.setInitialGuessNonzero(ksp.getType() != "preonly")

    def _assemble(self, problem: BlockProblem, forms: BoundForms) -> None:
        from dolfinx.fem.petsc import assemble_matrix, create_matrix  # slow to import

        is_first = self._stiffness is None
        if self._stiffness is None:
            self._stiffness = self._own(create_matrix(forms.jacobian))
        self._stiffness.zeroEntries()
        assemble_matrix(self._stiffness, forms.jacobian)
        self._stiffness.assemble()
        if is_first:
            self._matrix = self._own(self._stiffness.ptap(self._projection))
            self._matrix.setOption(PETSc.Mat.Option.SPD, True)
            self._matrix.setNearNullSpace(self._own(self._rigid_motions(problem)))
        else:
            self._stiffness.ptap(self._projection, result=self._matrix)
        self._matrix.axpy(1, self._complement, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        self._ksp.setOperators(self._matrix)

    def _rigid_motions(self, problem: BlockProblem) -> PETSc.NullSpace:
        with Owner() as own:
            coordinates = own(self._matrix.createVecLeft())
            coordinates.array[:] = problem.space.points(problem.space.all_nodes).T.ravel()
            return PETSc.NullSpace().createRigidBody(coordinates)

    def _solve(self, load: PETSc.Vec, solution: PETSc.Vec, *, is_constant: bool) -> tuple[int, str]:
        """Solve with the preconditioner that there is, or else with a new one.

        Returns the number of iterations, and why the solution is not accepted or else "".
        """
        ksp, spent = self._ksp, 0
        if not load.norm():
            solution.set(0)
            return 0, ""
        self._solves_without_reuse -= 1
        may_reuse = self._solves_without_reuse < 0 and (is_constant or ksp.getType() != "preonly")
        if may_reuse and self._iterations_when_new is not None:
            ksp.getPC().setReusePreconditioner(True)
            patience = self._iterations_when_new + _SPARE_ITERATIONS
            ksp.max_it = self._most_iterations if is_constant else patience
            ksp.solve(load, solution)
            if ksp.is_converged and not self._failure(load, solution):
                return int(ksp.its), ""
            spent, self._solves_without_reuse = ksp.its, _SOLVES_WITHOUT_REUSE
        ksp.getPC().setReusePreconditioner(False)
        ksp.max_it = self._most_iterations
        ksp.solve(load, solution)
        self._iterations_when_new = max(ksp.its, self._iterations_when_new or 0)
        return int(spent + ksp.its), self._failure(load, solution)

    def _failure(self, load: PETSc.Vec, solution: PETSc.Vec) -> str:
        """Why the solution is not accepted, or "". No option changes this test."""
        with Owner() as own:
            weights, residual = own(self._matrix.getDiagonal()), own(load.duplicate())
            weights.sqrtabs()
            self._matrix.mult(solution, residual)
            residual.axpy(-1, load)
            residual.pointwiseDivide(residual, weights)
            weights.pointwiseDivide(load, weights)
            left, whole = residual.norm(), weights.norm()
        if left <= _TOLERANCE * whole:
            return ""
        return f"after {self._ksp.its} iterations, its residual was {left / whole:.1e} of its load"

    def close(self) -> None:
        self._own.close()


def _load(problem: BlockProblem, forms: BoundForms) -> Floats:
    """b, which is the negative residual of the field 0."""
    forms.unknown.x.array[:] = 0
    residual = fem.Function(forms.unknown.function_space).x
    forms.assemble_residual(residual)
    return -np.asarray(residual.array[: problem.fixed.size], dtype=float)


def _projection(problem: BlockProblem) -> PETSc.Mat:
    """P, with one block for each node."""
    nodes, (dim, count) = problem.space.mesh.nodes, problem.fixed.shape
    blocks = np.tile(np.eye(dim), (count, 1, 1))
    for supports in problem.supports():
        blocks[supports.nodes] = supports.projections
    first_columns = dim * (nodes.first + np.arange(count, dtype=PETSc.IntType))
    columns = np.repeat(first_columns, dim)[:, None] + np.arange(dim, dtype=PETSc.IntType)
    starts = np.arange(0, blocks.size + 1, dim, dtype=PETSc.IntType)
    size = (dim * count, dim * nodes.size)
    rows = starts, columns.ravel().astype(PETSc.IntType), blocks.ravel()
    return PETSc.Mat().createAIJ((size, size), bsize=dim, csr=rows, comm=nodes.comm)
