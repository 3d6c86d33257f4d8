"""The hierarchy of meshes that a config describes."""

from anisophase.config import Config
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.mapped import MappedLattice


def create_lattice(config: Config) -> Lattice:
    domain = config.domain
    if domain.coarse:
        return MappedLattice.over(domain.coarse, config.levels)
    return Lattice(domain.lower, domain.upper, config.coarse_cells, config.levels, domain.wedge)
