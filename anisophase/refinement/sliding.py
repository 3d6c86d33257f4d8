"""Moving a box along an axis, with the fields staying where they are."""

from dataclasses import replace

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.mesh import AdaptiveMesh, create_mesh
from anisophase.refinement.partition import Partition
from anisophase.refinement.transfer import Between, mean, transfer


def moved(lattice: Lattice, axis: int, cells: int) -> Lattice:
    """The box, so many fine cells further along."""
    offset = cells * lattice.spacing * np.eye(lattice.dim)[axis]
    lower, upper = (tuple((offset + corner).tolist()) for corner in (lattice.lower, lattice.upper))
    return replace(lattice, lower=lower, upper=upper)


def slid(
    mesh: AdaptiveMesh,
    values: Floats,
    lattice: Lattice,
    *,
    axis: int,
    entering: Floats,
    between: Between = mean,
) -> tuple[AdaptiveMesh, Floats]:
    """The mesh and the `values`, with a row per owned node, on a `lattice` that lies ahead.

    That must be by an even number of coarse cells. What both boxes hold keeps its cells and values.
    New coarse nodes get `entering`. Collective.
    """
    comm, old = mesh.nodes.comm, mesh.lattice
    cells = round((lattice.lower[axis] - old.lower[axis]) / old.spacing)
    coordinates = old.coordinates(mesh.nodes.keys)
    coordinates[axis] -= cells
    stays = coordinates[axis] >= 0
    coarse = lattice.coarse_share(comm.rank, comm.size)
    fresh = lattice.keys(coarse[:, coarse[axis] > lattice.fine_cells[axis] - cells])
    kept = lattice.keys(coordinates[:, stays])

    known = Partition.balanced(comm, np.concatenate([kept, fresh]))
    rows = np.zeros((len(known.keys), values.shape[1]))
    rows[lattice.coordinates(known.keys)[axis] > lattice.fine_cells[axis] - cells] = entering
    known.add(rows, known.find(kept), values[stays])
    new = create_mesh(comm, lattice, lattice.closure(kept[:0], kept))
    return new, transfer(lattice, known, rows, new.nodes, between=between)
