"""Gmsh and XDMF files to a checked coarse mesh, without DOLFINx or MPI."""

from anisophase.meshfiles.coarse import EVERYWHERE, CoarseMesh, read_mesh

__all__ = ["EVERYWHERE", "CoarseMesh", "read_mesh"]
