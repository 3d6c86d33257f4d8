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
    kernels().packing_unpack(len(nodes), nodes, factor, np.asarray(packed, np.float64), out)
    return out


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
