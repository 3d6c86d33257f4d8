"""Exact solves on planar meshes: each rank eliminates its own nodes, all ranks the few shared."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from anisophase.algebra.operators import Operator
from anisophase.algebra.space import Space
from anisophase.base.arrays import Flags, Floats, Indices, Ints, Singles
from anisophase.native.algebra import packing
from anisophase.native.algebra.frontal import Fronts, Part, dissect
from anisophase.refinement.ranks import joined, on_any, sum_in_place
from anisophase.solvers.inverse import BlockInverse, LinearFailure, Product


@dataclass(frozen=True)
class Dissection:
    """An elimination order for one mesh. Shared nodes separate the ranks, and come last."""

    order: Indices
    tree: Indices
    shared: Indices  # owned ones first, then all ghosts
    owned: int

    @classmethod
    def of(cls, space: Space) -> Self:
        pattern, mesh = space.pattern, space.mesh
        is_shared = np.append(pattern.touches_lower_rank, np.ones(mesh.halo.ghosts, dtype=bool))
        order = np.argsort(is_shared, kind="stable").astype(np.int32)
        interior = len(order) - int(is_shared.sum())
        tree = dissect(
            starts=pattern.starts,
            columns=pattern.columns,
            points=mesh.space.mesh.geometry.x,
            order=order,
            count=interior,
        )
        return cls(order, tree, order[interior:], mesh.owned)


class Cholesky(BlockInverse):
    """A multifrontal factorization, good to single precision.

    If a solve couples to only some nodes, the fronts that do not lie above those are eliminated
    once, by static condensation. The iterations then run on the *inner* fronts alone.
    """

    is_exact = True

    def __init__(self, dissection: Dissection) -> None:
        self._fronts = Fronts(dissection.order, dissection.tree, rows=dissection.owned)
        self._shared, self._x = dissection.shared, self._fronts.x

    def prepare(self, operator: Operator, shift: Floats, mask: Flags) -> None:
        same_values = self.operator is operator
        super().prepare(operator, shift, mask)
        self._halo, self.operator = operator.pattern.halo, None
        numbers = self._number_shared()
        dense = np.zeros(self._shared_count**2 + 1)
        if ghosts := self._halo.ghosts:
            mask = np.concatenate([mask, numbers[-ghosts:] >= 0])
        dense[-1] = not self._fronts.factor(
            operator.rows,
            shift=shift,
            mask=mask,
            same_values=same_values,
            shared_numbers=numbers,
            shared_size=self._shared_count,
            complement=dense,
        )
        sum_in_place(self._comm, dense)
        # Every rank factorizes the same sum, but processors may differ on a pivot near zero.
        count = self._shared_count
        if dense[-1] or (
            count and on_any(self._comm, not self._fronts.factor_shared(count, dense))
        ):
            raise LinearFailure("a matrix is not positive definite")
        self.operator = operator
        self._split(None)

    def _number_shared(self) -> Ints:
        """For each of the dissection's shared nodes, its row in their dense matrix, or -1."""
        if self._comm.size == 1:
            self._own_shared, self._shared_count = self._shared, 0
            return np.empty(0, dtype=np.int64)
        mine = self._shared[: len(self._shared) - self._halo.ghosts]
        self._own_shared = mine = mine[self.mask[mine]]
        counts = joined(self._comm, np.array([len(mine)])).tolist()
        by_node = np.full(self._halo.owned, -1)
        by_node[mine] = sum(counts[: self._comm.rank]) + np.arange(len(mine))
        numbers, self._shared_count = self._halo.extended(by_node)[self._shared], sum(counts)
        self._shared_nodes, self._shared_rows = self._shared[numbers >= 0], numbers[numbers >= 0]
        return numbers

    def _split(self, inner: Flags | None) -> None:
        self._is_split = inner is not None
        self._fronts.split(inner, shared=self._own_shared)
        self.nodes = self._fronts.nodes

    def apply(self, right: Singles) -> Singles:
        self._fronts.unpack(right)
        if self._shared_count:
            self._x[self._halo.owned :] = 0
        self._fronts.eliminate(Part.INNER)
        if self._shared_count:
            shared = np.zeros(self._shared_count)
            shared[self._shared_rows] = self._x[self._shared_nodes]
            sum_in_place(self._comm, shared)
            self._fronts.solve_shared(shared)
            self._x[self._shared_nodes] = shared[self._shared_rows]
        self._fronts.substitute(Part.INNER)
        return self._fronts.pack(factor=1 / self.scale)

    def product(
        self, operator: Operator, diagonal: Floats, *, coupled: Flags | None, trusted: bool
    ) -> Product:
        is_factorized = trusted and operator is self.operator
        if is_factorized and coupled is not None:
            self._split(coupled | (diagonal != self.shift))
        elif self._is_split:
            self._split(None)
        if not is_factorized:
            return super().product(operator, diagonal, coupled=coupled, trusted=trusted)
        excess = packing.excess(self.nodes, diagonal, over=self.shift, factor=self.scale)

        def multiply(x: Singles, right: Singles, out: Singles) -> None:
            if excess is None:
                out[:] = right
            else:
                np.add(right, excess * x, out=out)

        return multiply

    def condense(self, right: Floats) -> Floats:
        if not self._is_split:
            return right
        self._x[: len(right)], self._x[len(right) :] = right, 0
        self._fronts.eliminate(Part.OUTER)
        return self._halo.gathered(self._x)

    def expand(self, solution: Floats) -> None:
        if self._is_split:
            self._fronts.take(solution)
            self._halo.update(self._x)
            self._fronts.substitute(Part.OUTER)
            self._fronts.give(out=solution)

    def close(self) -> None:
        self._fronts.close()
