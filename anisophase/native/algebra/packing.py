"""Moving values between nodes and the slots of a packed vector, and between two such vectors."""

import numpy as np

from anisophase.base.arrays import Floats, Indices, Singles
from anisophase.native.build import kernels


def pack(nodes: Indices, values: Floats, *, factor: float) -> Singles:
    """`nodes` has the node of each slot. A slot with -1 is padding, and gets zero."""
    packed = np.empty(len(nodes), np.float32)
    kernels().packing_pack(len(nodes), nodes, factor, np.ascontiguousarray(values), packed)
    return packed


def unpack(nodes: Indices, packed: Singles | Floats, *, factor: float, out: Floats) -> Floats:
    """Nodes without a slot keep their values in `out`."""
    kernel = kernels().packing_unpack_singles if packed.itemsize == 4 else kernels().packing_unpack
    kernel(len(nodes), nodes, factor, packed, out)
    return out


def excess(nodes: Indices, values: Floats, *, over: Floats, factor: float) -> Singles | None:
    """The packed difference of two fields, or None if it is zero. No slot may be padding."""
    packed = np.empty(len(nodes), np.float32)
    differs = kernels().packing_excess(len(nodes), nodes, factor, values, over, packed)
    return packed if differs else None


def slots(nodes: Indices, *, size: int) -> Indices:
    """The slot of each of `size` nodes or -1, and a last -1 for padding."""
    result = np.empty(size + 1, np.int32)
    kernels().packing_slots(len(nodes), nodes, size, result)
    return result


def pull(partners: Indices, factors: Singles, *, source: Singles) -> Singles:
    """factors · source[partners], and zero where the partner is -1."""
    result = np.empty_like(factors)
    kernels().packing_pull(len(partners), partners, factors, source, result)
    return result


def push(partners: Indices, factors: Singles, sign: int, *, into: Singles, source: Singles) -> None:
    """Its transpose: into[partners] += sign · factors · source."""
    kernels().packing_push(len(partners), partners, factors, sign, source, into)


def prolong(parents: Indices, coarse: Floats) -> Singles:
    """The mean of `coarse` over each row of four parents."""
    fine = np.empty(len(parents), np.float32)
    kernels().packing_prolong(len(parents), parents, coarse, fine)
    return fine


def restrict(parents: Indices, fine: Singles, *, size: int) -> Floats:
    """The transpose of `prolong`."""
    coarse = np.zeros((size, 4))
    kernels().packing_restrict(len(parents), parents, fine, coarse)
    return coarse @ np.ones(4)
