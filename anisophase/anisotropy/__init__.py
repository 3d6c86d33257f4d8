"""Surface energy densities γ, their linearization B, and their Wulff shapes. NumPy only."""

from anisophase.anisotropy.density import Anisotropy, matrix_defect, unit_vectors
from anisophase.anisotropy.families import (
    cube,
    cylinder,
    hexagon,
    hexagonal_prism,
    isotropic,
    octahedron,
)

__all__ = [
    "Anisotropy",
    "cube",
    "cylinder",
    "hexagon",
    "hexagonal_prism",
    "isotropic",
    "matrix_defect",
    "octahedron",
    "unit_vectors",
]
