"""The hierarchy of meshes on a problem's domain."""

from dataclasses import replace

from anisophase.problem.domain import Domain
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.mapped import MappedLattice
from anisophase.refinement.periodic import PeriodicLattice


def create_lattice(domain: Domain, *, unit: float = 1.0) -> Lattice:
    """The domain's lattice, with its coordinates multiplied by `unit`."""
    if mesh := domain.coarse:
        mesh = mesh if unit == 1 else replace(mesh, points=unit * mesh.points)
        return MappedLattice.over(mesh, domain.levels)
    lower, upper = (tuple(unit * x for x in corner) for corner in (domain.lower, domain.upper))
    box = (lower, upper, domain.coarse_cells, domain.levels, domain.wedge)
    return (
        PeriodicLattice(*box, axes=domain.periodic_axes) if domain.periodic_axes else Lattice(*box)
    )
