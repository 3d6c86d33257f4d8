"""Exact solves on planar meshes: each rank eliminates its own nodes, all ranks the few shared."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from mpi4py import MPI

from anisophase.algebra.operators import Operator, Pattern
from anisophase.base.arrays import Flags, Floats, Indices, Ints
from anisophase.native.algebra.dissection import dissect
from anisophase.native.algebra.frontal import Fronts, Stage
from anisophase.refinement.ranks import joined
from anisophase.solvers.failure import LinearFailure


@dataclass(frozen=True)
class Dissection:
    """An elimination order for one mesh. Shared nodes separate the ranks, and come last."""

    pattern: Pattern
    order: Indices
    tree: Indices
    shared: Indices  # owned ones first, then all ghosts
    owned_shared: int

    @classmethod
    def create(cls, pattern: Pattern) -> "Dissection":
        mesh = pattern.mesh
        is_shared = np.arange(len(mesh.keys)) >= mesh.owned
        is_shared[pattern.rows_by_lower_ranks] = True
        order = np.argsort(is_shared, kind="stable").astype(np.int32)
        interior = len(order) - int(is_shared.sum())
        tree = dissect(
            starts=pattern.starts,
            columns=pattern.columns,
            points=mesh.space.mesh.geometry.x,
            order=order,
            count=interior,
        )
        return cls(pattern, order, tree, order[interior:], mesh.owned - interior)


class FrontalInverse:
    """(M + diag(shift))⁻¹ on a mask, to single precision. All methods are collective."""

    exact = True

    def __init__(self, dissection: Dissection) -> None:
        self._plan, self._mesh = dissection, dissection.pattern.mesh
        self._comm = self._mesh.nodes.comm
        self._fronts = Fronts(dissection.order, dissection.tree)
        self._factorized: tuple[Any, Any] = (None, None)
        self.iterations = 0

    def prepare(self, operator: Operator, shift: Floats, mask: Flags) -> None:
        self._mask = mask
        full_mask, numbers, size = self._number_shared(mask)
        same_values = self._factorized[0] is operator and self._factorized[1] is shift
        self._factorized = (None, None)
        dense = np.zeros(size * size + 1)
        dense[-1] = not self._fronts.factor(
            operator.rows,
            shift=shift,
            mask=full_mask,
            same_values=same_values,
            shared_numbers=numbers,
            shared_size=size,
            complement=dense,
        )
        self._comm.Allreduce(MPI.IN_PLACE, dense)
        if dense[-1] or not self._fronts.factor_shared(size, dense):
            raise LinearFailure("a matrix is not positive definite")
        self._factorized = (operator, shift)

    def _number_shared(self, mask: Flags) -> tuple[Flags, Any, int]:
        """Number the shared nodes of the mask; mask out the ghosts that are not among them."""
        plan, mesh = self._plan, self._mesh
        self._size = 0
        if self._comm.size == 1:
            return mask, np.empty(0, dtype=np.int64), 0
        mine = plan.shared[: plan.owned_shared]
        mine = mine[mask[mine]]
        counts = joined(self._comm, np.array([len(mine)])).tolist()
        numbers = np.full(len(mesh.keys), -1.0)
        numbers[mine] = sum(counts[: self._comm.rank]) + np.arange(len(mine))
        mesh.update_ghosts(numbers)
        shared_numbers = numbers[plan.shared].astype(np.int64)
        self._nodes, self._places = (
            plan.shared[shared_numbers >= 0],
            shared_numbers[shared_numbers >= 0],
        )
        self._size = sum(counts)
        return np.concatenate([mask, numbers[mesh.owned :] >= 0]), shared_numbers, self._size

    def solve(self, right: Floats, reduction: float) -> Floats:
        return self.substitute(self.eliminate(right))

    def approximate(self, right: Floats) -> Floats:
        return self.solve(right, 0)

    def eliminate(self, right: Floats) -> Floats:
        """The first half of a solve. It is linear, and has an entry for each ghost too."""
        x = np.zeros(len(self._mesh.keys))
        np.multiply(right, self._mask, out=x[: self._mesh.owned])
        return self._eliminate(x, in_focus=False)

    def substitute(self, eliminated: Floats) -> Floats:
        """The second half, in place."""
        self._fronts.solve(Stage.BACKWARD, eliminated)
        self.iterations += 1
        return eliminated[: self._mesh.owned]

    def focus(self, nodes: Ints) -> None:
        """Until the next `prepare`, methods `in_focus` take or give values at these nodes only."""
        self._focus, self._focus_mask = nodes, self._mask[nodes]
        self._fronts.focus(nodes)

    def solve_in_focus(self, right: Floats) -> Floats:
        return self.substitute_in_focus(self.eliminate_in_focus(right))

    def eliminate_in_focus(self, right: Floats) -> Floats:
        x = np.zeros(len(self._mesh.keys))
        x[self._focus] = right * self._focus_mask
        return self._eliminate(x, in_focus=True)

    def substitute_in_focus(self, eliminated: Floats) -> Floats:
        self._fronts.solve(Stage.BACKWARD, eliminated, in_focus=True)
        return eliminated[self._focus]

    def _eliminate(self, x: Floats, *, in_focus: bool) -> Floats:
        self._fronts.solve(Stage.FORWARD, x, in_focus=in_focus)
        if self._size:
            shared = np.zeros(self._size)
            shared[self._places] = x[self._nodes]
            self._comm.Allreduce(MPI.IN_PLACE, shared)
            self._fronts.solve(Stage.SHARED, shared)
            x[self._nodes] = shared[self._places]
        return x

    def close(self) -> None:
        self._fronts.close()
