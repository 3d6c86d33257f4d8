"""A diagonal block of the Jacobian with its inverse: a part of the block elimination."""

from collections.abc import Callable

import numpy as np

from anisophase.algebra.operators import Operator
from anisophase.base.arrays import Flags, Floats, Indices, Singles
from anisophase.native.algebra import packing, sparse
from anisophase.refinement.ranks import largest, sum_in_place

# Given x, and the vector that `apply` made it from, it fills the third with the image of x.
type Product = Callable[[Singles, Singles, Singles], None]


class LinearFailure(Exception):
    """Raised on all ranks at once. The step is then tried in a safer way."""


class BlockInverse:
    """(M + diag(shift))⁻¹ on a mask, or something near it. Collective, but for `pack` and `unpack`.

    It works with `scale` times that matrix, whose mean diagonal is 1, so that any units fit single
    precision. Its *packed* vectors have a slot for each of its `nodes`, where -1 is padding.
    """

    is_exact = False
    nodes: Indices
    _slots_of: Indices | None = None
    operator: Operator | None = None
    reserve: Flags | bool = False  # nodes that may join the mask while the matrix stays

    def prepare(self, operator: Operator, shift: Floats, mask: Flags) -> None:
        self.operator, self.shift, self.mask = operator, shift, mask
        self._comm, places = operator.pattern.halo.comm, operator.pattern.diagonal
        sums = sparse.masked_trace(operator.values, places, shift=shift, mask=mask)
        sum_in_place(self._comm, sums)
        self.size, trace, shifted = sums.tolist()
        self.scale = self.size / (trace + shifted) if trace + shifted > 0 else 1.0
        self.shift_share = shifted * self.scale / max(self.size, 1)

    def apply(self, right: Singles) -> Singles:
        """The inverse of the scaled matrix. The next call may overwrite the result."""
        raise NotImplementedError

    def product(
        self, operator: Operator, diagonal: Floats, *, coupled: Flags | None, trusted: bool
    ) -> Product:
        """Begin a solve whose true block is `operator` + diag(`diagonal`). It may change `nodes`.

        Other blocks reach this one at the `coupled` nodes only, if those are given. If it is
        `trusted`, an exact inverse's round-off may be left for Newton's method to mend.
        """

        def multiply(x: Singles, _: Singles, out: Singles) -> None:
            values = operator.pattern.halo.extended(self.unpack(x))
            out[:] = self.pack(operator.apply(values, shift=diagonal), self.scale)

        return multiply

    def pack(self, values: Floats, factor: float = 1.0) -> Singles:
        return packing.pack(self.nodes, values, factor=factor)

    def unpack(
        self, packed: Singles | Floats, factor: float = 1.0, *, out: Floats | None = None
    ) -> Floats:
        out = np.zeros(len(self.mask)) if out is None else out
        return packing.unpack(self.nodes, packed, factor=factor, out=out)

    @property
    def slots(self) -> Indices:
        """The inverse of `nodes`, with a last entry for padding."""
        if self._slots_of is not self.nodes:
            self._slots_of, self._slots = self.nodes, packing.slots(self.nodes, size=len(self.mask))
        return self._slots

    def condense(self, right: Floats) -> Floats:
        """The right-hand side for `nodes`, once any other unknowns are eliminated."""
        return right

    def expand(self, solution: Floats) -> None:
        """Fill in the unknowns that `condense` has eliminated."""

    def approximate(self, right: Floats) -> Floats:
        """`apply` for nodal values in any unit, straight after `prepare` or on all the mask."""
        size = largest(self._comm, right) or 1.0
        return self.unpack(self.apply(self.pack(right, 1 / size)), size * self.scale)

    def close(self) -> None:
        """Free what the garbage collector would not hurry to."""
