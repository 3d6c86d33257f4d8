"""The start from a frame of an earlier run on the same domain, with a finer or coarser mesh."""

from dataclasses import replace

import numpy as np
from mpi4py import MPI

from anisophase.base.arrays import Floats, Ints
from anisophase.base.errors import InputError
from anisophase.output.collective import on_root
from anisophase.output.frames import read_frame_nodes
from anisophase.output.layout import CRYSTALS
from anisophase.output.tables import read_grains
from anisophase.problem.fields import FieldValues
from anisophase.problem.initial import EarlierRun
from anisophase.problem.problem import Problem
from anisophase.refinement.guard import MemoryGuard
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.marking import band_of_nodes
from anisophase.refinement.mesh import create_mesh
from anisophase.refinement.partition import Partition
from anisophase.refinement.ranks import on_any
from anisophase.refinement.transfer import transfer
from anisophase.refinement.zone import FineZone, ZoneHistory
from anisophase.simulation.grains import Grains, Register
from anisophase.simulation.meshing import create_lattice
from anisophase.simulation.start import Start


def from_earlier_run(
    comm: MPI.Intracomm, problem: Problem, earlier: EarlierRun, guard: MemoryGuard
) -> Start:
    """The first mesh, with the fields and the grains that are taken over. Collective."""
    keys, arrays = read_frame_nodes(earlier.folder, earlier.frame, comm)
    layout = problem.layout.of(earlier.names)
    parts = [
        arrays[name][:, : field.shape[0]] if field.shape else arrays[name]
        for name, field in layout.fields.items()
    ]
    values = np.column_stack(parts + ([arrays["grain"]] if earlier.has_grains else []))

    source, target = create_lattice(earlier.domain), create_lattice(problem.domain)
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
    u = old.with_ghosts(transfer(both, stored, FieldValues(layout, values.T)["u"], old.nodes))
    band = band_of_nodes(old, problem.band.profile.band_marker(u))
    if stride(source) > 1:  # the new mesh is finer, so the band's cells must be filled in
        band = guard.dilate(comm, both, band, stride(source) // 2)
    band, detail = (
        target.keys(both.coordinates(found) // stride(target))
        for found in (band, stored.keys[: earlier.keeps_nodes * len(keys)])
    )
    history, is_bounded = ZoneHistory.start(problem.domain.dim), problem.band.is_bounded
    zone = FineZone.around(comm, target, band, history, detail, guard, weighs_band=is_bounded)
    new = Partition(comm, both.keys(target.coordinates(zone.mesh.nodes.keys) * stride(target)))
    rows = zip(layout.components, transfer(both, stored, values, new).T, strict=False)
    known = {name: problem.scales.of_field(name).from_si(row) for name, row in rows}
    if not earlier.has_grains:
        return Start(zone, known)
    numbers = transfer(both, stored, values[:, -1], new, between=np.maximum).astype(int)
    grains = _inherited_grains(comm, problem, earlier, numbers, known["u"])
    return Start(zone, known, grains=grains)


def _inherited_grains(
    comm: MPI.Intracomm, problem: Problem, earlier: EarlierRun, numbers: Ints, u: Floats
) -> Grains:
    """The grains of the earlier run, which keep their numbers and their ages."""
    folder, dim = earlier.folder, problem.domain.dim
    orientations, ages = on_root(comm, lambda: read_grains(folder, dim, step=earlier.step))
    is_listed = np.isfinite(np.append(ages, np.nan)[numbers.clip(max=len(ages))])
    if on_any(comm, (~is_listed & (numbers > 0) & (problem.band.inside * u > 0)).any()):
        raise InputError(
            f"initial.from_run: {folder / CRYSTALS} does not list all the grains of the chosen "
            "frame. Restore that file."
        )
    orientations, births = np.nan_to_num(orientations[1:]), 0.0 - np.nan_to_num(ages[1:])
    register = Register.of(orientations, births, 1 + np.lexsort([*orientations.T, births]))
    return Grains.of(problem, register, numbers * is_listed)
