"""Which inverse a block of the Jacobian gets on a mesh."""

from typing import Protocol

from anisophase.algebra.operators import Operator, Pattern
from anisophase.base.arrays import Flags, Floats, Indices, distinct
from anisophase.refinement.ranks import total
from anisophase.solvers.frontal import Dissection, FrontalInverse
from anisophase.solvers.krylov import KrylovInverse
from anisophase.solvers.relaxation import sweep_turns
from anisophase.solvers.swept import SweptInverse, TwoLevelInverse

_MAX_SHARED = 1500  # nodes between ranks, beyond which their dense matrix costs too much


class Inverse(Protocol):
    exact: bool

    @property
    def iterations(self) -> int: ...

    def prepare(self, operator: Operator, shift: Floats, mask: Flags) -> None: ...

    def solve(self, right: Floats, reduction: float) -> Floats:
        """The solution, zero off the mask, with a residual smaller by at least `reduction`."""
        ...

    def approximate(self, right: Floats) -> Floats:
        """As near to the solution as a preconditioner should come."""
        ...

    def close(self) -> None: ...


class Inverses:
    """Makes Cholesky factors where they pay, and else sweeps. Collective.

    If they are to be `petscs`, it makes the KSPs under `prefix`.
    """

    def __init__(self, pattern: Pattern, prefix: str, *, petscs: bool) -> None:
        self._prefix, self._dim = prefix, pattern.mesh.lattice.dim
        self._plan: Dissection | None = None
        self._turns: Indices | None = None
        if petscs:
            return
        comm = pattern.mesh.nodes.comm
        is_planar = self._dim == 2
        if is_planar and total(comm, len(distinct(pattern.rows_by_lower_ranks))) <= _MAX_SHARED:
            self._plan = Dissection.create(pattern)
        else:
            self._turns = sweep_turns(pattern)

    @property
    def are_swept(self) -> bool:
        return self._turns is not None

    def create(self, name: str) -> Inverse:
        if self._plan:
            return FrontalInverse(self._plan)
        if self._turns is None:
            return KrylovInverse(self._prefix + name)
        if name == "bulk_":
            return TwoLevelInverse(self._turns, self._dim, self._prefix + name)
        return SweptInverse(self._turns, self._dim)
