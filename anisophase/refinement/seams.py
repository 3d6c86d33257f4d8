"""A periodic mesh cut open along its seams, as frames show it."""

from typing import NamedTuple

from anisophase.base.arrays import Floats, Ints
from anisophase.native.levelset.geometry import orient_tetrahedra
from anisophase.refinement.mesh import AdaptiveMesh
from anisophase.refinement.partition import Partition


class OpenMesh(NamedTuple):
    """One rank's share of a mesh in which every point is a node."""

    keys: Ints
    points: Floats
    cells: Ints  # in global numbers
    fields: Floats  # a row for each


def cut_open(mesh: AdaptiveMesh, fields: Floats) -> OpenMesh:
    """The same cells and owned `fields` on the plain box, with both sides' nodes. Collective."""
    lattice, box = mesh.lattice, mesh.lattice.box
    if not lattice.periodic:
        points = mesh.space.mesh.geometry.x[: mesh.owned, : lattice.dim].copy()
        return OpenMesh(mesh.nodes.keys, points, _oriented(mesh, mesh.owned_cells()), fields.copy())
    nodes = Partition.balanced(mesh.nodes.comm, box.keys(lattice.copies(mesh.nodes.keys)))
    coordinates = box.coordinates(nodes.keys)
    sources = mesh.nodes.find(lattice.keys(coordinates))
    numbers = nodes.find(box.keys(lattice.laid_out(mesh.keys, mesh.cells)[0]))
    return OpenMesh(
        keys=nodes.keys,
        points=box.points(coordinates).T.copy(),
        cells=_oriented(mesh, numbers[mesh.cell_points[: mesh.owned_cell_count]]),
        fields=mesh.nodes.fetch(fields.T, sources).T.copy(),
    )


def _oriented(mesh: AdaptiveMesh, cells: Ints) -> Ints:
    """ParaView integrates with signed volumes, and half of the tetrahedra are mirror images."""
    if mesh.lattice.dim == 3:
        orient_tetrahedra(mesh.space.mesh.geometry.x, mesh.cell_points, numbers=cells)
    return cells
