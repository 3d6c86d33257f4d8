"""The centres of crystals in a periodic box, found by joining their pieces across the seams."""

from collections import defaultdict

import numpy as np

from anisophase.base.arrays import Flags, Floats, Ints
from anisophase.measures.components import Components
from anisophase.native.levelset import geometry
from anisophase.native.levelset.topology import find_roots
from anisophase.refinement.mesh import AdaptiveMesh
from anisophase.refinement.ranks import joined, total_before

_ON_SEAM = 1e-9  # of a period: a centre so near below the upper side is given on the lower one


def unwrapped_centres(
    mesh: AdaptiveMesh, u: Floats, inside: float, components: Components
) -> Floats:
    """A row for each crystal, within the box. Collective.

    Along an axis on which a crystal joins itself, as a film does, it has no centre: that is nan.
    """
    lattice = mesh.lattice
    lower, periods = np.array(lattice.lower), np.subtract(lattice.upper, lattice.lower)
    crystals, moments, links = _pieces(mesh, u, inside, components)
    shifts, loops = _shifts(len(crystals), links, lattice.dim)
    moments[:, 1:] += moments[:, :1] * shifts * periods
    sums = np.zeros((components.count, 1 + lattice.dim))
    np.add.at(sums, crystals, moments)
    with np.errstate(invalid="ignore"):
        centres = sums[:, 1:] / sums[:, :1]
    for axis in lattice.periodic:
        turns = np.floor((centres[:, axis] - lower[axis]) / periods[axis] + _ON_SEAM)
        centres[:, axis] = np.maximum(centres[:, axis] - turns * periods[axis], lower[axis])
        centres[crystals[loops[:, axis]], axis] = np.nan
    return centres


def _pieces(
    mesh: AdaptiveMesh, u: Floats, inside: float, components: Components
) -> tuple[Ints, Floats, Ints]:
    """The crystal and the moments of every piece, and the links between pieces, on all ranks.

    A piece is connected within one rank's cells, without crossing a seam. A link (a, b, shift)
    says that b touches a once it is moved by so many periods along each axis.
    """
    comm, dim, points = mesh.nodes.comm, mesh.lattice.dim, mesh.space.mesh.geometry.x
    u = mesh.at_points(u)
    is_inside = inside * u > 0
    roots = find_roots(mesh.cell_points, is_inside.astype(np.int8))
    leaders = np.flatnonzero(roots == np.arange(len(roots)))
    local = np.searchsorted(leaders, roots)
    cells = mesh.cell_points[: mesh.owned_cell_count]
    moments = geometry.moments(points, cells, u=u, inside=inside, groups=local, count=len(leaders))

    piece = local + total_before(comm, len(leaders))
    piece_of_node = mesh.at_points(mesh.with_ghosts(piece[: mesh.owned])).astype(np.int64)
    copies = mesh.owned + np.flatnonzero(is_inside[mesh.owned :])
    nodes = mesh.at_points(np.arange(len(mesh.keys)))[copies]
    across = points[copies, :dim] != points[nodes, :dim]
    links = np.unique(np.column_stack([piece[copies], piece_of_node[copies], across]), axis=0)

    crystals = mesh.at_points(components.numbers)[leaders]
    return joined(comm, crystals), joined(comm, moments), joined(comm, links)


def _shifts(count: int, links: Ints, dim: int) -> tuple[Ints, Flags]:
    """The periods by which to move each piece, and the axes on which no move fits all its links."""
    neighbours = defaultdict(list)
    for link in links:
        neighbours[link[0]].append((link[1], link[2:]))
        neighbours[link[1]].append((link[0], -link[2:]))
    shifts, loops = np.zeros((count, dim), dtype=np.int64), np.zeros((count, dim), dtype=bool)
    is_placed = np.zeros(count, dtype=bool)
    for start in list(neighbours):
        pending = [] if is_placed[start] else [start]
        is_placed[start] = True
        while pending:
            piece = pending.pop()
            for other, shift in neighbours[piece]:
                if is_placed[other]:
                    loops[other] |= shifts[other] != shifts[piece] + shift
                else:
                    shifts[other], is_placed[other] = shifts[piece] + shift, True
                    pending.append(other)
    return shifts, loops
