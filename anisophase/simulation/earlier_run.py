"""U⁰ from a frame of an earlier run on the same box, whose mesh may be finer or coarser."""

from dataclasses import replace

import numpy as np
from mpi4py import MPI

from anisophase.arrays import Floats
from anisophase.config import Config, load_config
from anisophase.errors import InputError
from anisophase.output import layout, read_frame_nodes
from anisophase.output.collective import on_root
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.marking import band_of_nodes, points_in_cells
from anisophase.refinement.mesh import create_mesh
from anisophase.refinement.partition import Partition
from anisophase.refinement.transfer import transfer
from anisophase.refinement.zone import FineZone, ZoneHistory


def from_earlier_run(
    comm: MPI.Intracomm, config: Config, lattice: Lattice
) -> tuple[FineZone, Floats]:
    """The first mesh, and the frame's u interpolated to its owned nodes. Collective."""
    assert config.initial.from_run
    folder = config.initial.from_run.folder
    points, u = read_frame_nodes(folder, config.initial.from_run.frame, comm)
    earlier = on_root(comm, lambda: load_config(folder / layout.CONFIG))
    _require_nested_meshes(earlier, config)

    # Both meshes belong to the hierarchy from the coarser coarse mesh to the finer fine one.
    coarsest = min(earlier, config, key=lambda c: c.mesh.coarse)
    finest = max(earlier.mesh.fine, config.mesh.fine)
    levels = (finest // coarsest.mesh.coarse).bit_length() - 1
    both = replace(lattice, coarse_cells=coarsest.coarse_cells, levels=levels)
    coordinates = np.rint((points - lattice.lower) / both.spacing).astype(np.int64).T
    stored = Partition(comm, both.keys(coordinates))
    old = create_mesh(comm, both, stored.keys)
    old_u = old.with_ghosts(transfer(both, stored, u, old.nodes))

    band, stride = band_of_nodes(old, old_u), finest // config.mesh.fine
    if earlier.mesh.fine != config.mesh.fine:
        band = points_in_cells(old, old.union_per_cell(np.isin(old.keys, band)))
    band = lattice.keys(both.coordinates(band) // stride)
    zone = FineZone.around(comm, lattice, band, ZoneHistory.start(config.dim))
    new = Partition(comm, both.keys(lattice.coordinates(zone.mesh.nodes.keys) * stride))
    return zone, transfer(both, stored, u, new)


def _require_nested_meshes(earlier: Config, config: Config) -> None:
    if earlier.domain != config.domain:
        raise InputError(
            f"domain: the run in initial.from_run has the box from {list(earlier.domain.lower)} "
            f"to {list(earlier.domain.upper)}, with wedge: {earlier.domain.wedge}. Use the same."
        )
    fewer, more = sorted((earlier.mesh.fine, config.mesh.fine))
    if more % fewer or (more // fewer).bit_count() != 1:
        raise InputError(
            f"mesh.fine: the run in initial.from_run has {earlier.mesh.fine}. "
            "Use that, times or divided by a power of two."
        )
