"""The hierarchy of meshes that a config describes."""

from anisophase.config import Config
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.mapped import MappedLattice
from anisophase.refinement.periodic import PeriodicLattice


def create_lattice(config: Config) -> Lattice:
    domain = config.domain
    if domain.coarse:
        return MappedLattice.over(domain.coarse, config.levels)
    box = (domain.lower, domain.upper, config.coarse_cells, config.levels, domain.wedge)
    return PeriodicLattice(*box, axes=domain.periodic_axes) if domain.periodic else Lattice(*box)
