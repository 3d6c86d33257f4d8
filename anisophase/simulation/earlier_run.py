"""The start from a frame of an earlier run on the same domain, with a finer or coarser mesh."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from mpi4py import MPI

from anisophase.base.arrays import Floats, Ints
from anisophase.base.errors import InputError
from anisophase.config import Config, load_config
from anisophase.config.earlier import mesh_mismatch
from anisophase.output import layout
from anisophase.output.collective import on_root
from anisophase.output.crystals import read_grains
from anisophase.output.frames import read_frame_nodes
from anisophase.output.origin import earlier_grid, frame_has_grains
from anisophase.refinement.guard import MemoryGuard
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.marking import band_of_nodes
from anisophase.refinement.mesh import create_mesh
from anisophase.refinement.partition import Partition
from anisophase.refinement.ranks import on_any
from anisophase.refinement.transfer import transfer
from anisophase.refinement.zone import FineZone, ZoneHistory
from anisophase.shapes import PROFILES
from anisophase.simulation.domain import create_lattice
from anisophase.simulation.fields import Start
from anisophase.simulation.grains import Grains, Register


def from_earlier_run(
    comm: MPI.Intracomm, config: Config, guard: MemoryGuard, inherited: Sequence[str]
) -> Start:
    """With the frame's u, its w if that is state, and the added fields `inherited`. Collective."""
    from_run = config.initial.from_run
    assert from_run
    folder, grid = from_run.folder, on_root(comm, lambda: earlier_grid(from_run))
    keys, fields = read_frame_nodes(folder, from_run.frame, comm)
    earlier = on_root(comm, lambda: load_config(folder / layout.CONFIG))
    if mismatch := mesh_mismatch(earlier, config):
        raise InputError(mismatch)
    keeps_w = bool(config.model.heat_capacity) and config.initial.w is None and "w" in fields
    names = ["u", *["w"] * keeps_w, *inherited]
    if missing := [name for name in names if name not in fields]:
        raise InputError(f"Field {missing[0]!r}: {folder} has no such field. Give it `initial`.")
    has_grains = on_root(comm, lambda: frame_has_grains(folder, grid))
    values = np.column_stack([fields[name] for name in names + ["grain"] * has_grains])

    source, target = create_lattice(earlier), create_lattice(config)
    if source.periodic:  # a frame repeats the nodes of a seam on the upper side
        is_node = source.keys(source.coordinates(keys)) == keys
        keys, values = keys[is_node], values[is_node]

    # Both meshes belong to the hierarchy from the coarser coarse mesh to the finer fine one.
    coarsest = min(source, target, key=lambda lattice: lattice.coarse_cells)
    finest = max(source.fine_cells[0], target.fine_cells[0])
    both = replace(coarsest, levels=int(finest // coarsest.coarse_cells[0]).bit_length() - 1)

    def stride(lattice: Lattice) -> int:
        return int(finest // lattice.fine_cells[0])

    stored = Partition(comm, both.keys(source.coordinates(keys) * stride(source)))
    old = create_mesh(comm, both, stored.keys)
    profile = PROFILES[config.model.potential]
    u = old.with_ghosts(transfer(both, stored, values[:, 0], old.nodes))
    band = band_of_nodes(old, profile.band_marker(u))
    keeps_nodes = values.shape[1] > 1 or profile.edge < 1
    if stride(source) > 1:  # the new mesh is finer, so the band's cells must be filled in
        band = guard.dilate(comm, both, band, stride(source) // 2)
    band, detail = (
        target.keys(both.coordinates(found) // stride(target))
        for found in (band, stored.keys[: keeps_nodes * len(keys)])
    )
    history, is_bounded = ZoneHistory.start(config.dim), config.model.potential == "obstacle"
    zone = FineZone.around(comm, target, band, history, detail, guard, weighs_band=is_bounded)
    new = Partition(comm, both.keys(target.coordinates(zone.mesh.nodes.keys) * stride(target)))
    known = dict(zip(names, transfer(both, stored, values, new).T, strict=False))
    if not has_grains:
        return Start(zone, known)
    numbers = transfer(both, stored, values[:, -1], new, between=np.maximum).astype(int)
    grains = _inherited_grains(comm, config, numbers, known["u"], step=grid.step)
    return Start(zone, known, grains=grains)


def _inherited_grains(
    comm: MPI.Intracomm, config: Config, numbers: Ints, u: Floats, *, step: int
) -> Grains:
    """They keep their numbers and their ages."""
    assert config.initial.from_run
    folder = config.initial.from_run.folder
    orientations, ages = on_root(comm, lambda: read_grains(folder, config.dim, step=step))
    is_listed = np.isfinite(np.append(ages, np.nan)[numbers.clip(max=len(ages))])
    if on_any(comm, (~is_listed & (numbers > 0) & (config.initial.inside * u > 0)).any()):
        raise InputError(
            f"initial.from_run: {folder / layout.CRYSTALS} lacks grains of that frame. Restore it."
        )
    orientations, births = np.nan_to_num(orientations[1:]), 0.0 - np.nan_to_num(ages[1:])
    register = Register.of(orientations, births, 1 + np.lexsort([*orientations.T, births]))
    return Grains.of(config, register, numbers * is_listed)
