"""Moving values between nodes and slots, and between two matrices' slots."""

import numpy as np

from anisophase.base.arrays import Floats, Indices, Singles
from anisophase.native.build import kernels


def pack(places: Indices, values: Floats, *, factor: float, slots: int) -> Singles:
    """`places` has the slot of each node, or -1. Other slots get zero."""
    packed = np.zeros(slots, np.float32)
    kernels().packing_pack(len(places), places, factor, np.ascontiguousarray(values), packed)
    return packed


def unpack(places: Indices, packed: Singles | Floats, *, factor: float) -> Floats:
    values = np.empty(len(places))
    kernels().packing_unpack(len(places), places, factor, np.asarray(packed, np.float64), values)
    return values


def pull(partners: Indices, factors: Singles, *, into: Singles, source: Singles) -> None:
    """into += factors · source[partners], except where the partner is -1."""
    kernels().packing_pull(len(partners), partners, factors, into, source)


def push(partners: Indices, factors: Singles, *, into: Singles, source: Singles) -> None:
    """into[partners] += factors · source, likewise."""
    kernels().packing_push(len(partners), partners, factors, source, into)


def accumulate(total: Floats, factor: float, x: Singles | Floats) -> None:
    """total += factor · x, in double precision."""
    if x.dtype == np.float32:
        kernels().packing_accumulate(len(total), factor, x, total)
    else:
        total += factor * x
