"""Which inverse a block of the Jacobian gets on a mesh."""

from typing import Protocol

from anisophase.algebra.operators import Operator, Pattern
from anisophase.base.arrays import Flags, Floats
from anisophase.solvers.frontal import Dissection, FrontalInverse
from anisophase.solvers.krylov import KrylovInverse

_MAX_SHARED = 1500  # nodes between ranks, beyond which their dense matrix costs too much


class Inverse(Protocol):
    exact: bool
    iterations: int

    def prepare(self, operator: Operator, shift: Floats, mask: Flags) -> None: ...

    def solve(self, right: Floats, reduction: float) -> Floats:
        """The solution, zero off the mask, with a residual smaller by at least `reduction`."""
        ...

    def close(self) -> None: ...


class Inverses:
    """Makes Cholesky factors where they pay, and else the KSPs under `prefix`. Collective."""

    def __init__(self, pattern: Pattern, prefix: str, *, factorize: bool) -> None:
        self._prefix, self._plan = prefix, None
        if factorize and pattern.mesh.lattice.dim == 2:
            plan = Dissection.create(pattern)
            if pattern.mesh.nodes.comm.allreduce(plan.owned_shared) <= _MAX_SHARED:
                self._plan = plan

    def create(self, name: str) -> Inverse:
        return FrontalInverse(self._plan) if self._plan else KrylovInverse(self._prefix + name)
