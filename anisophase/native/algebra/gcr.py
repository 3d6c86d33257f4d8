"""The Jacobian's product, for generalized conjugate residuals."""

from typing import NamedTuple

from anisophase.base.arrays import Floats
from anisophase.native.algebra.sparse import Rows
from anisophase.native.build import kernels
from anisophase.native.pointers import or_null


class BalanceBlocks(NamedTuple):
    """The Jacobian's blocks for w, and the direction's w, in the order of `jacobian_image`."""

    conduction: Floats | None = None
    lift: Floats | None = None
    coupling: Floats | None = None
    release: Floats | None = None
    w: Floats | None = None


def jacobian_image(
    tangent: Rows,
    *,
    diagonal: Floats,
    balance: BalanceBlocks,
    u: Floats,
    scale: Floats,
    out: Floats,
) -> None:
    """Fill in the Jacobian's product with a direction, times `scale`."""
    kernels().jacobian_image(*tangent, diagonal, scale, u, out, *map(or_null, balance))
