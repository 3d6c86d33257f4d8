"""Gmsh and XDMF files to a checked coarse mesh, without DOLFINx or MPI."""

from anisophase.meshfiles.coarse import EVERYWHERE, CoarseMesh
from anisophase.meshfiles.numbering import in_order_of
from anisophase.meshfiles.reading import FacetFileError, read_mesh

__all__ = ["EVERYWHERE", "CoarseMesh", "FacetFileError", "in_order_of", "read_mesh"]
