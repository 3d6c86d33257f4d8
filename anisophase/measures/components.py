"""The connected components of a set of nodes, across the ranks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from anisophase.base.arrays import Ints, distinct
from anisophase.native.levelset.topology import find_roots
from anisophase.refinement.mesh import AdaptiveMesh


@dataclass(frozen=True)
class Components:
    """They are numbered in the order of their lowest nodes, whatever the number of ranks."""

    count: int
    numbers: Ints  # per owned and ghost node; meaningless for a node outside the set


def find_components(mesh: AdaptiveMesh, is_inside: NDArray[np.int8]) -> Components:
    """Each rank finds its own pieces, and all join them by their names alone. Collective."""
    owned, first = mesh.owned, mesh.nodes.first
    roots = find_roots(mesh.cells, is_inside)
    # A piece is named by the global number of its lowest node.
    pieces = first + np.flatnonzero(roots[:owned] == np.arange(owned))
    names = mesh.with_ghosts(first + roots[:owned].astype(np.float64)).astype(np.int64)
    joined = owned + np.flatnonzero((roots[owned:] >= 0) & (roots[owned:] < owned))
    pairs = sorted({*zip((first + roots[joined]).tolist(), names[joined].tolist(), strict=True)})
    shares = mesh.nodes.comm.allgather((pieces, np.array(pairs, dtype=np.int64).reshape(-1, 2)))
    pieces, links = (np.concatenate(parts) for parts in zip(*shares, strict=True))
    lowest = find_roots(
        np.searchsorted(pieces, links).astype(np.int32), np.ones(len(pieces), np.int8)
    )
    leaders = distinct(lowest.astype(np.int64))
    numbers = np.append(np.searchsorted(leaders, lowest), 0)
    return Components(len(leaders), numbers[np.searchsorted(pieces, names)])
