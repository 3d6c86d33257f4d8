"""Which lattice points must have only fine cells around them."""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np
from mpi4py import MPI

from anisophase.base.arrays import Flags, Floats, Ints, distinct
from anisophase.refinement.guard import UNGUARDED, MemoryGuard
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.mesh import AdaptiveMesh
from anisophase.refinement.ranks import joined

_BLOCK = 4  # side, in fine cells, of the blocks in which a field is sampled
_BATCH = 4096  # blocks at a time, which bounds the memory of the search
_SAMPLES = 20_000


class Field(Protocol):
    """A function of position that is ±1 outside a band."""

    @property
    def values(self) -> Callable[[Floats], Floats]: ...

    def may_vary(self, centres: Floats, radius: float) -> Flags:
        """False where the field is surely constant ±1 on the ball of `radius` about a centre."""
        ...


def band_of_field(
    comm: MPI.Intracomm, lattice: Lattice, field: Field, guard: MemoryGuard = UNGUARDED
) -> Ints:
    """This rank's finds among the lattice points at which `field` is not ±1, or jumps.

    It does not communicate, so the guard may raise on this rank alone.
    """
    corners = lattice.coarse_share(comm.rank, comm.size, cubes=True)
    found, count = [np.empty(0, dtype=np.int64)], 0
    for keys in _search(lattice, field, corners, 1 << lattice.levels):
        found.append(keys)
        count += len(keys)
        if count > 2 * guard.most_nodes:  # neighbouring blocks repeat the points between them
            found = [distinct(np.concatenate(found))]
            guard.admit(count := len(found[0]))
    return distinct(np.concatenate(found))


def least_band_size(comm: MPI.Intracomm, lattice: Lattice, field: Field, above: float) -> int:
    """Nearly surely no more than this rank's part of the band, judged by a random sample.

    A search of a huge lattice can take hours to meet the band. The answer is 0, without any
    sample, if the whole lattice has no more than about `above` points.
    """
    corners, side = lattice.coarse_share(comm.rank, comm.size, cubes=True), 1 << lattice.levels
    size = corners.shape[1] * side**lattice.dim
    if not size or size * comm.size <= above:
        return 0
    random = np.random.default_rng(comm.rank)
    points = random.choice(corners, _SAMPLES, axis=1)
    points += random.integers(side, size=points.shape)
    points = points.compress(lattice.keys(points) >= 0, axis=1)
    hits = np.count_nonzero(np.abs(field.values(lattice.points(points))) < 1)
    return round(max(hits - 5 * hits**0.5, 0) / _SAMPLES * size)


def _search(lattice: Lattice, field: Field, corners: Ints, side: int) -> Iterator[Ints]:
    dim = lattice.dim
    radius = side * lattice.spacing * dim**0.5 / 2
    for start in range(0, corners.shape[1], _BATCH):
        batch = corners[:, start : start + _BATCH]
        batch = batch.compress(field.may_vary(lattice.points(batch + side / 2), radius), axis=1)
        if side > _BLOCK:
            yield from _search(lattice, field, _fill(batch, (1,) * dim, side // 2), side // 2)
        elif batch.size:
            points = _fill(batch, (side,) * dim)
            u = field.values(lattice.points(lattice.folded(points)))
            u = u.reshape(-1, *(side + 1,) * dim)
            band = np.abs(u) < 1
            for axis in range(1, dim + 1):
                jump = np.abs(np.diff(u, axis=axis)).swapaxes(0, axis) >= 2
                band.swapaxes(0, axis)[1:] |= jump
                band.swapaxes(0, axis)[:-1] |= jump
            yield lattice.keys(points[:, band.ravel()])


def band_of_nodes(mesh: AdaptiveMesh, u: Floats) -> Ints:
    """The nodes at which `u` (with ghosts) is not ±1, or jumps from one to the other."""
    band = np.abs(u) < 1
    signs = np.where(band, 4, np.where(u > 0, 1, 2)).astype(np.uint8)
    band[mesh.cells[mesh.union_per_cell(signs) == 3]] = True
    return mesh.keys[band]


def around_coarse_nodes(
    mesh: AdaptiveMesh, selected: Flags, guard: MemoryGuard = UNGUARDED
) -> Ints:
    """The lattice points in and near coarse cells that touch selected nodes. Collective."""
    comm = mesh.nodes.comm
    reached = mesh.union_per_cell(selected) & ~mesh.fine
    cells, extents, found = mesh.cells[reached], mesh.extents[reached], [mesh.keys[:0]]
    for extent in np.unique(joined(comm, np.unique(extents))).tolist():
        nodes = cells[extents == extent]
        seeds = distinct(mesh.keys[nodes[selected[nodes]]])
        found.append(guard.dilate(comm, mesh.lattice, seeds, extent))
    return np.concatenate(found)


def _fill(corners: Ints, steps: tuple[int, ...], stride: int = 1) -> Ints:
    """For each corner, the grid that takes so many steps along each axis from it."""
    offsets = stride * np.indices([n + 1 for n in steps]).reshape(len(steps), 1, -1)
    return (corners[:, :, None] + offsets).reshape(len(steps), -1)
