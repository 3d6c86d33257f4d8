"""A run's first mesh, and its refinement for the initial values of the fields besides u."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError
from anisophase.models.term import Prescribed
from anisophase.problem.data import PrescribedData
from anisophase.problem.fields import FieldValues, Layout
from anisophase.refinement.ranks import on_any
from anisophase.refinement.transfer import transfer
from anisophase.refinement.zone import FineZone
from anisophase.simulation.grains import Grains
from anisophase.simulation.meshing import MOST_REFINEMENTS, Meshing


@dataclass(frozen=True)
class Start:
    """The first mesh, and on its owned nodes u and any other field that is known there."""

    zone: FineZone
    fields: Mapping[str, Floats]
    grains: Grains | None = None


def unresolved_start() -> InputError:
    return InputError(
        f"initial: the initial condition is still not resolved after {MOST_REFINEMENTS} "
        "refinements of the mesh. Give smoother values, or a larger mesh.w_tolerance."
    )


def with_all_fields(
    start: Start,
    layout: Layout,
    meshing: Meshing,
    function_of: Callable[[PrescribedData], Prescribed],
) -> tuple[FineZone, FieldValues, Grains | None]:
    """A mesh that resolves all initial values, with those on its owned nodes. Collective."""
    zone, known, wanted = start.zone, start.fields, start.zone.mesh.keys[:0]
    grains = start.grains
    initial = {
        name: function_of(data)
        for field in layout.fields.values()
        for name, data in zip(field.components, field.initial, strict=False)
        if name not in known
    }
    for _ in range(MOST_REFINEMENTS):
        mesh = zone.mesh
        points = mesh.space.mesh.geometry.x[: mesh.owned, : mesh.lattice.dim].T
        given = {name: function(points, 0.0) for name, function in initial.items()}
        values = FieldValues(layout, np.zeros((len(layout), mesh.owned)))
        for name, row in {**given, **known}.items():
            values[name] = row
        formulas = {name: initial[name] for name in given if not np.isscalar(given[name])}
        if not formulas:
            return zone, values, grains
        if meshing.lacks_detail(mesh, values):
            more = meshing.wanted_by(mesh, values)
        else:
            more = meshing.missed(mesh, values, formulas)
            if not on_any(mesh.nodes.comm, len(more) > 0):
                return zone, values, grains
        wanted = np.concatenate([wanted, mesh.keys, more])
        marker = meshing.band_marker(mesh.with_ghosts(values["u"]))
        zone = zone.rebuilt(marker, 0, wanted, adapt_margin=False)
        known = {
            name: transfer(mesh.lattice, mesh.nodes, row, zone.mesh.nodes)
            for name, row in known.items()
        }
        grains = grains and grains.moved(mesh, zone.mesh)
    raise unresolved_start()
