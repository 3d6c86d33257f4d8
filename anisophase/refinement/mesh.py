"""From a set of lattice vertices to a distributed DOLFINx mesh.

`dolfinx.mesh.create_mesh` would partition, number and reorder what the lattice has already
partitioned, numbered and ordered, at several times the cost of a time step. So the topology,
geometry and P1 dofmap are handed over ready-made, with one numbering for all three. Only in
a periodic box does the geometry have further points, which give the cells at a seam their shape.
"""

from dataclasses import dataclass
from functools import cache, cached_property, reduce
from typing import Any

import basix.ufl
import dolfinx
import dolfinx.cpp as cpp
import numpy as np
import ufl
from dolfinx import fem
from dolfinx.common import IndexMap
from mpi4py import MPI
from numpy.typing import NDArray

from anisophase.base.arrays import Flags, Floats, Indices, Ints, distinct
from anisophase.refinement.halo import Halo, offsets_of
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.partition import Partition
from anisophase.refinement.ranks import total_before
from anisophase.refinement.routes import Route

_TAG = 1101  # for the messages by which an index map finds its neighbours


@dataclass(frozen=True)
class AdaptiveMesh:
    """One rank's nodes and every cell that touches them. Owned entities precede ghosts."""

    lattice: Lattice
    nodes: Partition
    keys: Ints  # of owned and ghost nodes
    cells: Indices
    extents: Indices  # per cell, the side of a lattice cube around it
    space: fem.FunctionSpace
    halo: Halo
    cell_points: Indices  # `cells`, as rows of the geometry's points
    repeated: Indices  # the node of each point that follows the nodes' own

    @property
    def owned(self) -> int:
        return len(self.nodes.keys)

    @cached_property
    def fine(self) -> Flags:
        return np.asarray(self.extents == 1)

    def update_ghosts(self, values: Floats) -> None:
        """Overwrite the ghost entries of `values` with their owners'. Collective."""
        self.halo.update(values)

    def with_ghosts(self, owned_values: Floats | Flags | Ints) -> Floats:
        """A copy of one field, or of a field per row, extended to the ghosts. Collective."""
        values = np.empty((*owned_values.shape[:-1], len(self.keys)))
        values[..., : self.owned] = owned_values
        self.halo.update(values)
        return values

    def vector_space(self, components: int) -> fem.FunctionSpace:
        """P1 functions with several values at each node, in the numbering of `space`."""
        element = basix.ufl.element(
            "Lagrange", self.space.mesh.basix_cell(), 1, shape=(components,)
        )
        return self._blocked_space(element, self.space.dofmap.index_map, self.cells)

    def tensor_space(self) -> fem.FunctionSpace:
        """Functions with one matrix on each cell, in the order of `cells`."""
        dim, each = self.lattice.dim, np.arange(len(self.cells), dtype=np.int32)[:, None]
        return self._blocked_space(cell_tensors(dim), self.space.mesh.topology.index_map(dim), each)

    def _blocked_space(self, element: Any, blocks: Any, by_cell: Indices) -> fem.FunctionSpace:
        mesh, shape, size = self.space.mesh, element.reference_value_shape, element.block_size
        blocked = cpp.fem.FiniteElement_float64(element.basix_element._e, shape, False)
        layout = cpp.fem.create_element_dof_layout(blocked, [])
        dofmap = cpp.fem.DofMap(layout, blocks, size, cpp.graph.AdjacencyList_int32(by_cell), size)
        return fem.FunctionSpace(
            mesh, element, cpp.fem.FunctionSpace_float64(mesh._cpp_object, blocked, dofmap)
        )

    def union_per_cell[T: (np.bool_, np.uint8)](self, flags: NDArray[T]) -> NDArray[T]:
        """The bitwise or of nodal flags over the vertices of each cell."""
        return reduce(np.bitwise_or, flags.take(self.cells).T)

    def at_points[T: np.generic](self, values: NDArray[T]) -> NDArray[T]:
        """Values on owned and ghost nodes, extended to all the geometry's points."""
        return np.concatenate([values, values[self.repeated]]) if len(self.repeated) else values

    @property
    def owned_cell_count(self) -> int:
        return int(self.space.mesh.topology.index_map(self.lattice.dim).size_local)

    def owned_cells(self) -> Ints:
        """This rank's cells, in global node numbers."""
        ghosts = self.space.dofmap.index_map.ghosts
        numbers = np.concatenate([self.nodes.first + np.arange(self.owned), ghosts])
        return numbers[self.cells[: self.owned_cell_count]]


def create_mesh(
    comm: MPI.Intracomm, lattice: Lattice, vertices: Ints, *, band: Ints | None = None
) -> AdaptiveMesh:
    """The mesh of the coarse vertices and all ranks' bisection `vertices`. Collective."""
    coarse = lattice.keys(lattice.coarse_share(comm.rank, comm.size))
    return mesh_of(lattice, Partition.balanced(comm, np.concatenate([coarse, vertices]), band=band))


def mesh_of(lattice: Lattice, nodes: Partition) -> AdaptiveMesh:
    """The mesh of `nodes`, which include the coarse vertices. Collective."""
    comm = nodes.comm
    batches = list(lattice.cells(nodes.keys, nodes.find))
    numbered, extents = (np.concatenate(parts) for parts in zip(*batches, strict=True))
    del batches
    numbered, extents, cell_map = _add_ghost_cells(nodes, numbered, extents)

    owned, (cells, ghosts, halo) = len(nodes.keys), localized(nodes, numbered)
    keys = np.concatenate([nodes.keys, np.empty_like(ghosts)])
    halo.update(keys)
    node_map = IndexMap(comm, owned, ghosts, nodes.owner(ghosts).astype(np.int32), _TAG)
    coordinates, cell_points, repeated = lattice.laid_out(keys, cells)
    points = np.ascontiguousarray(lattice.points(coordinates).T)
    del coordinates
    # An index map wants its ghosts last, so with repeated points each rank owns all that it has.
    point_map = IndexMap(comm, len(points)) if lattice.periodic else node_map
    space = _create_space(
        comm, node_map, cell_map, cells, _geometry(point_map, cell_points, points)
    )
    cells = space.dofmap.list
    cell_points = cell_points if lattice.periodic else cells
    return AdaptiveMesh(lattice, nodes, keys, cells, extents, space, halo, cell_points, repeated)


def localized(nodes: Partition, numbers: Ints) -> tuple[Indices, Ints, Halo]:
    """Node numbers as a rank's own indices, the ghosts among them, and their halo. Collective."""
    owned = len(nodes.keys)
    foreign = (numbers < nodes.first) | (numbers >= nodes.first + owned)
    indices, ghosts = (numbers - nodes.first).astype(np.int32), distinct(numbers[foreign])
    indices[foreign] = owned + np.searchsorted(ghosts, numbers[foreign])
    return indices, ghosts, _create_halo(nodes, ghosts)


def _create_halo(nodes: Partition, ghosts: Ints) -> Halo:
    """The `ghosts` are ascending node numbers, so those of one owner are consecutive."""
    route = Route(nodes.comm, nodes.owner(ghosts))
    neighbours = np.flatnonzero(route.sent + route.received)
    return Halo(
        comm=nodes.comm,
        owned=len(nodes.keys),
        neighbours=neighbours.astype(np.int32),
        sent=(route.send(ghosts) - nodes.first).astype(np.int32),
        send_offsets=offsets_of(route.received[neighbours]),
        receive_offsets=offsets_of(route.sent[neighbours]),
    )


def _add_ghost_cells(
    nodes: Partition, cells: Ints, extents: Indices
) -> tuple[Ints, Indices, IndexMap]:
    """Copy each cell to the owners of its vertices, so that their matrix rows are complete."""
    comm = nodes.comm
    if comm.size == 1:
        return cells, extents, IndexMap(comm, len(cells))
    foreign = np.flatnonzero((cells < nodes.first) | (cells >= nodes.first + len(nodes.keys)))
    pairs = foreign // cells.shape[1] * comm.size + nodes.owner(cells.ravel()[foreign])
    shared, ranks = np.divmod(distinct(pairs), comm.size)
    route = Route(comm, ranks)
    numbers = route.send(shared + total_before(comm, len(cells)))
    owners = np.repeat(np.arange(comm.size, dtype=np.int32), route.received)
    return (
        np.concatenate([cells, route.send(cells[shared])]),
        np.concatenate([extents, route.send(extents[shared])]),
        IndexMap(comm, len(cells), numbers, owners, _TAG),
    )


def _numbers(index_map: IndexMap) -> Ints:
    return np.concatenate([np.arange(*index_map.local_range), index_map.ghosts])


def _geometry(point_map: IndexMap, cells: Indices, points: Any) -> Any:
    *_, element = _elements(points.shape[1])
    return cpp.mesh.Geometry_float64(point_map, cells, element, points, _numbers(point_map))


def _create_space(
    comm: MPI.Intracomm, node_map: IndexMap, cell_map: IndexMap, cells: Indices, geometry: Any
) -> fem.FunctionSpace:
    cell_type, scalar, vector, element, coordinate_element = _elements(geometry.dim)
    connectivity = cpp.graph.AdjacencyList_int32(cells)
    topology = cpp.mesh.Topology(cell_type, node_map, cell_map, connectivity, _numbers(cell_map))
    bare_mesh = cpp.mesh.Mesh_float64(comm, topology, geometry)
    dofmap = cpp.fem.DofMap(coordinate_element.create_dof_layout(), node_map, 1, connectivity, 1)
    mesh = dolfinx.mesh.Mesh(bare_mesh, ufl.Mesh(vector))
    return fem.FunctionSpace(
        mesh, scalar, cpp.fem.FunctionSpace_float64(bare_mesh, element, dofmap)
    )


def cell_tensors(dim: int) -> Any:
    return basix.ufl.element("DG", "triangle" if dim == 2 else "tetrahedron", 0, shape=(dim, dim))


@cache
def _elements(dim: int) -> tuple[Any, ...]:
    cell_type = cpp.mesh.CellType.triangle if dim == 2 else cpp.mesh.CellType.tetrahedron
    scalar = basix.ufl.element("Lagrange", cell_type.name, 1)
    vector = basix.ufl.element("Lagrange", cell_type.name, 1, shape=(dim,))
    element = cpp.fem.FiniteElement_float64(scalar.basix_element._e, None, False)
    return cell_type, scalar, vector, element, cpp.fem.CoordinateElement_float64(cell_type, 1)
