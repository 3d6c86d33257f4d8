"""Surface energy densities γ, their linearization B, and their Wulff shapes. NumPy only."""

from anisophase.anisotropy.base import SurfaceEnergy, unit_vectors
from anisophase.anisotropy.density import Anisotropy, matrix_defect
from anisophase.anisotropy.families import (
    cube,
    cylinder,
    hexagon,
    hexagonal_prism,
    isotropic,
    octahedron,
)
from anisophase.anisotropy.harmonic import Harmonic, fourfold, sixfold, strength_limit

__all__ = [
    "Anisotropy",
    "Harmonic",
    "SurfaceEnergy",
    "cube",
    "cylinder",
    "fourfold",
    "hexagon",
    "hexagonal_prism",
    "isotropic",
    "matrix_defect",
    "octahedron",
    "sixfold",
    "strength_limit",
    "unit_vectors",
]
