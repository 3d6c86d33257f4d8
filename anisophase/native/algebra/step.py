"""The loops of a step that NumPy would spread over many passes through memory."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from anisophase.base.arrays import Flags, Floats, Ints
from anisophase.native.algebra.sparse import Rows
from anisophase.native.build import kernels
from anisophase.native.pointers import NULL, or_null


class Visit(IntEnum):
    """What a node starts as in `relax`."""

    NEVER = -1
    RESTING = 0
    DUE = 1
    MOVED = 3


class BalanceRows(NamedTuple):
    """The second equation of a step and its unknown, in the order of `step_residual`."""

    conduction: Floats | None = None
    coupling: Floats | None = None
    latent_heat: Floats | None = None
    previous: Floats | None = None
    frozen: Flags | None = None
    fixed: Flags | None = None
    w: Floats | None = None
    storage: Floats | None = None
    stored: Floats | None = None
    source: Floats | None = None


def residual(
    stiffness: Rows,
    *,
    diagonal: Floats,
    load: Floats,
    balance: BalanceRows,
    weights: Floats,
    hold: float,
    u: Floats,
    near: Flags | None,
    out: Floats,
) -> tuple[float, float, bool]:
    """Fill in the residual.

    Returns its largest weighted entry, the mass gained, and whether a node that is not `near` is
    not held by its bound either.
    """
    sums, of_w = np.empty(3), [NULL if array is None else array for array in balance]
    of_u = (diagonal, load, weights, hold, u, or_null(near))
    kernels().step_residual(*stiffness, *of_u, out, sums, *of_w)
    largest, gained, strays = sums.tolist()
    return largest, gained, bool(strays)


class Drive(NamedTuple):
    """The part coupling∘w of a load, and the nodes that cannot move for want of any flux."""

    coupling: Floats
    w: Floats
    frozen: Flags


def relax(
    matrix: Rows,
    *,
    diagonal_places: Ints,
    shift: Floats,
    load: Floats,
    drive: Drive | None,
    budget: int,
    threshold: float,
    visit: NDArray[np.int8],
    u: Floats,
) -> None:
    """Projected over-relaxation of (M + diag(shift))u = load + drive within |u| ≤ 1, in place."""
    system = (*matrix, diagonal_places, shift, load, *(drive or (NULL,) * 3))
    kernels().step_relax(*system, budget, threshold, visit, u)
