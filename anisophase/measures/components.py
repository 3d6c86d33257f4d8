"""The connected components of a set of nodes, across the ranks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from anisophase.base.arrays import Ints, distinct
from anisophase.native.levelset.topology import find_roots
from anisophase.refinement.mesh import AdaptiveMesh
from anisophase.refinement.ranks import joined, total


@dataclass(frozen=True)
class Components:
    """They are numbered in the order of their lowest nodes, whatever the number of ranks."""

    count: int
    numbers: Ints  # per owned and ghost node; meaningless for a node outside the set


def find_components(mesh: AdaptiveMesh, is_inside: NDArray[np.int8]) -> Components:
    """Each rank finds its own pieces, and all join them by their names alone. Collective."""
    own_pieces, names, links = _pieces(mesh, is_inside)
    pieces = joined(mesh.nodes.comm, own_pieces)
    lowest = _lowest(pieces, links)
    leaders = distinct(lowest)
    numbers = np.append(np.searchsorted(leaders, lowest), 0)
    return Components(len(leaders), numbers[np.searchsorted(pieces, names)])


def count_components(mesh: AdaptiveMesh, is_inside: NDArray[np.int8]) -> int:
    """Their number, for which only the pieces that reach another rank are shared. Collective."""
    own_pieces, _, links = _pieces(mesh, is_inside)
    linked = distinct(links)
    merged = len(linked) - len(distinct(_lowest(linked, links)))
    return total(mesh.nodes.comm, len(own_pieces)) - merged


def _pieces(mesh: AdaptiveMesh, is_inside: NDArray[np.int8]) -> tuple[Ints, Ints, Ints]:
    """This rank's pieces, the piece of each node, and all ranks' pairs of pieces that touch.

    A piece is named by the global number of its lowest node.
    """
    owned, first = mesh.owned, mesh.nodes.first
    roots = find_roots(mesh.cells, is_inside)
    pieces = first + np.flatnonzero(roots[:owned] == np.arange(owned))
    names = first + roots.astype(np.int64)
    mesh.halo.update(names)
    # Both ranks see a link, and the lower one reports it.
    ghosts = owned + np.flatnonzero((roots[owned:] >= 0) & (roots[owned:] < owned))
    ghosts = ghosts[names[ghosts] > first]
    pairs = {*zip(roots[ghosts].tolist(), names[ghosts].tolist(), strict=True)}
    links = np.array([(first + root, name) for root, name in pairs], dtype=np.int64)
    return pieces, names, joined(mesh.nodes.comm, links.reshape(-1, 2))


def _lowest(pieces: Ints, links: Ints) -> Ints:
    """For each of the ascending `pieces`, the place of the first one in its component."""
    edges = np.searchsorted(pieces, links).astype(np.int32)
    return find_roots(edges, np.ones(len(pieces), np.int8)).astype(np.int64)
