"""The first fractions: the band's profile about the boundaries of any map of grains."""

from collections.abc import Callable
from math import ceil, pi, sqrt

import numpy as np

from anisophase.algebra.support import Support
from anisophase.base.arrays import Flags, Floats, Indices, Ints
from anisophase.models.boundaries.fractions import gathered
from anisophase.refinement.grid import Grid

_SAMPLES = 32  # in the cube of each node at a boundary
_GENERATOR = (1, 7, 19)  # of the lattice of those samples, which has no two in one plane
_BATCH = 20_000  # nodes at a time
_VARIANCE = pi**2 / 4 - 2  # of the slope of the sine's profile, in units of ε²


def first_fractions(
    grid: Grid,
    numbers: Indices,
    grain_at: Callable[[Floats], Ints],
    *,
    epsilon: float,
    is_free: Flags,
) -> tuple[Support, Floats]:
    """The support and the fractions of grains with the `numbers` at the nodes. Collective.

    The grains' shares of each node's cube diffuse until they are as wide as the band. That keeps
    each grain's volume, whatever its shape. Nodes that are not free stay pure.
    """
    from scipy.special import ndtri  # slow to import

    dim, spacing = grid.mesh.lattice.dim, grid.mesh.lattice.spacing
    support, rows = _shares_of_cubes(grid, numbers, grain_at, is_free)
    layers = ceil(pi / 2 * epsilon / spacing) + 2
    support, (values,) = support.widened(rows, spreading=rows[0] > 0, layers=layers)

    variance = _VARIANCE * (epsilon / spacing) ** 2 - 1 / 12  # the cubes have that twelfth
    steps = ceil(1.5 * dim * variance)
    shared = np.flatnonzero((support.counts > 1)[support.nodes] & is_free[support.nodes])
    weights = (grid.face_shares[:, : 2 * dim] / grid.shares[:, None])[support.nodes[shared]]
    links = support.links[shared, : 2 * dim]
    for _ in range(steps):
        differences = support.padded(values)[links] - values[shared, None]
        values[shared] += variance / (2 * steps) * np.einsum("ek,ek->e", weights, differences)

    distances = sqrt(_VARIANCE) * ndtri(
        (values / support.by_node(values)[support.nodes]).clip(0, 1)
    )
    values = (1 + np.sin(distances.clip(-pi / 2, pi / 2))) / 2
    return support, values / support.by_node(values)[support.nodes]


def _shares_of_cubes(
    grid: Grid, numbers: Indices, grain_at: Callable[[Floats], Ints], is_free: Flags
) -> tuple[Support, Floats]:
    lattice = grid.mesh.lattice
    beside = grid.halo.extended(numbers)[grid.neighbours]
    cut = np.flatnonzero((beside != numbers[:, None]).any(axis=1) & is_free)
    turns = np.outer(_GENERATOR[: lattice.dim], np.arange(_SAMPLES) + 0.5)
    offsets = (turns % _SAMPLES / _SAMPLES - 0.5)[:, None, :]
    cells, found = lattice.fine_cells[:, None], [np.empty(0, dtype=np.int64)]
    for start in range(0, len(cut), _BATCH):
        nodes = cut[start : start + _BATCH]
        samples = lattice.coordinates(grid.mesh.nodes.keys[nodes])[:, :, None] + offsets
        samples = samples.reshape(lattice.dim, -1)
        inside = cells - np.abs(cells - np.abs(samples))  # a side is a mirror
        for axis in lattice.periodic:
            inside[axis] = samples[axis] % cells[axis]
        found.append(np.repeat(nodes, _SAMPLES) << 32 | grain_at(lattice.points(inside)))
    codes, counts = np.unique(np.concatenate(found), return_counts=True)
    nodes, labels = np.divmod(codes, 1 << 32)
    return gathered(grid, nodes, labels, counts[None] / _SAMPLES, numbers=numbers)
