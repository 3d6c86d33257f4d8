"""The spacing of the cells or dendrites of a front that grows along x, in a box."""

from math import nan, prod

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.refinement.mesh import AdaptiveMesh
from anisophase.refinement.ranks import maxima

_REACH = 3  # in ε: a tip is ahead of all that lies so near beside it


def cell_spacing(mesh: AdaptiveMesh, u: Floats, *, epsilon: float) -> float:
    """The side of the cross-section's share for each leading tip; nan on a flat front. Collective.

    A tip leads unless another lies within 45° ahead of it, which leaves out side branches and
    cells that have been overgrown. One on a side counts half, since that is a mirror.
    """
    from scipy import ndimage

    lattice, heights = mesh.lattice, _heights(mesh, u, epsilon)
    if not np.isfinite(heights).any() or heights.max() - heights.min() < lattice.spacing:
        return nan
    is_periodic = np.isin(np.arange(1, lattice.dim), lattice.periodic)
    window = 2 * round(_REACH * epsilon / lattice.spacing) + 1
    modes = ["wrap" if wraps else "mirror" for wraps in is_periodic]
    heights = np.maximum(heights, heights[np.isfinite(heights)].min())
    heights = ndimage.gaussian_filter(heights, epsilon / lattice.spacing, mode=modes)
    nearby = ndimage.maximum_filter(heights, window, mode=modes)
    tips = np.argwhere((heights == nearby) & (heights > heights.min() + lattice.spacing / 2))
    cells, ahead = lattice.fine_cells[1:], heights[tuple(tips.T)] / lattice.spacing
    offsets = np.abs(tips[:, None] - tips)
    apart = np.linalg.norm(
        np.where(is_periodic, np.minimum(offsets, cells - offsets), offsets), axis=2
    )
    is_overtaken = (ahead - ahead[:, None] > apart).any(axis=1)
    is_tie = np.tril(apart < window / 2, -1).any(axis=1)
    on_mirror = ~is_periodic & (np.minimum(tips, cells - tips) < window / 2)
    count = (0.5 ** on_mirror.sum(axis=1))[~(is_overtaken | is_tie)].sum()
    return float(lattice.spacing * (prod(cells) / count) ** (1 / len(cells))) if count else nan


def _heights(mesh: AdaptiveMesh, u: Floats, epsilon: float) -> Floats:
    """For each line of nodes along x, about where it last leaves the crystal u = −1, or −∞."""
    lattice = mesh.lattice
    near = np.flatnonzero((u[: mesh.owned] <= 0) & (u[: mesh.owned] > -0.8))
    along, *across = lattice.coordinates(mesh.keys[near])
    shape = [
        lattice.fine_cells[axis] + (axis not in lattice.periodic) for axis in range(1, lattice.dim)
    ]
    heights = np.full(shape, -np.inf)
    depth = np.sqrt(2) * epsilon * np.arctanh(-u[near])
    np.maximum.at(heights, tuple(across), lattice.spacing * along + depth)
    return maxima(mesh.nodes.comm, heights.ravel()).reshape(shape)
