"""U⁰ and the first mesh, from a function of position or from an earlier run."""

from dataclasses import replace
from functools import partial

import numpy as np
from mpi4py import MPI

from anisophase.base.arrays import Floats, Ints
from anisophase.output.collective import on_all
from anisophase.problem.fields import Field, FieldValues, Layout
from anisophase.problem.initial import EarlierRun, InitialField, InitialGrains
from anisophase.problem.problem import Problem
from anisophase.refinement.guard import MemoryGuard
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.marking import band_of_field, least_band_size
from anisophase.refinement.partition import Partition
from anisophase.refinement.ranks import total
from anisophase.refinement.zone import FineZone, ZoneHistory
from anisophase.simulation.earlier_run import from_earlier_run
from anisophase.simulation.grains import Grains, Register
from anisophase.simulation.meshing import MOST_REFINEMENTS, Meshing, create_lattice
from anisophase.simulation.start import Start, unresolved_start

_U_ALONE = Layout([Field("u")])


def first_mesh(
    comm: MPI.Intracomm, problem: Problem, meshing: Meshing, guard: MemoryGuard
) -> Start:
    """The mesh about the initial band, with what is known on it. Collective."""
    assert problem.initial
    source, grains = problem.initial.source, problem.initial.grains
    if isinstance(source, EarlierRun):
        return from_earlier_run(comm, problem, source, guard)
    lattice = create_lattice(problem.domain)
    if grains is None:
        return zone_of_field(comm, lattice, source, meshing, guard)
    assert problem.grains
    detail = _grain_boundaries(comm, lattice, grains, guard, level=problem.grains.boundary_level)
    if layers := problem.grains.boundary_layers:
        detail = guard.dilate(comm, lattice, Partition.balanced(comm, detail).keys, layers)
    start = zone_of_field(comm, lattice, source, meshing, guard, detail)
    numbers = grains.numbers(lattice.points(lattice.coordinates(start.zone.mesh.nodes.keys)))
    register = Register.of(grains.orientations, precedence=grains.precedence)
    return replace(start, grains=Grains.of(problem, register, numbers))


def _grain_boundaries(
    comm: MPI.Intracomm, lattice: Lattice, grains: InitialGrains, guard: MemoryGuard, *, level: int
) -> Ints:
    """The vertices about the grain boundaries, on a lattice that is so many levels coarser."""
    if len(grains.orientations) < 2 or level >= lattice.levels:
        return np.empty(0, dtype=np.int64)

    def stepped(x: Floats) -> Floats:
        return np.where(grains.distance(x) > 0, 1.0 + 2 * grains.numbers(x), 1.0)

    sparse = replace(lattice, levels=lattice.levels - level)
    steps = InitialField(stepped, lambda x: -grains.distance(x))
    found = on_all(comm, lambda: band_of_field(comm, sparse, steps, guard))
    return lattice.keys(sparse.coordinates(found[found >= 0]) << level)


def zone_of_field(
    comm: MPI.Intracomm,
    lattice: Lattice,
    field: InitialField,
    meshing: Meshing,
    guard: MemoryGuard,
    detail: Ints | None = None,
) -> Start:
    """A mesh that resolves the field, and has the vertices `detail`. Collective."""
    marker = replace(field, values=lambda x: meshing.band_marker(field.values(x)))
    least = on_all(comm, lambda: least_band_size(comm, lattice, marker, above=guard.most_nodes))
    guard.admit(total(comm, least))
    band = on_all(comm, lambda: band_of_field(comm, lattice, marker, guard))
    # The finds may lie on a few ranks, and scattered, which makes their surroundings overlap.
    band = Partition.balanced(comm, band).keys
    detail, history = band[:0] if detail is None else detail, ZoneHistory.start(lattice.dim)
    for _ in range(MOST_REFINEMENTS):  # each follows a smooth profile's tails a bisection further
        zone = FineZone.around(
            comm, lattice, band, history, detail, guard, weighs_band=meshing.is_bounded
        )
        points = lattice.points(lattice.coordinates(zone.mesh.nodes.keys))
        u = FieldValues(_U_ALONE, on_all(comm, partial(field.values, points))[None])
        if not meshing.lacks_detail(zone.mesh, u):
            return Start(zone, {"u": u["u"]})
        detail = np.concatenate([detail, meshing.wanted_by(zone.mesh, u)])
    raise unresolved_start()
