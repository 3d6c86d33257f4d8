"""Geometric multigrid on the hierarchy of bisections, for a Laplacian on the whole mesh."""

from typing import NamedTuple

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from anisophase.algebra.operators import Operator, Pattern
from anisophase.base.arrays import Flags, Floats, Ints, Singles
from anisophase.native.algebra import packing
from anisophase.refinement.coarsening import Coarsening
from anisophase.refinement.halo import offsets_of
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.mesh import localized
from anisophase.refinement.partition import Partition
from anisophase.refinement.ranks import joined, sums
from anisophase.solvers.ownership import Owner
from anisophase.solvers.ssor_chebyshev import SsorChebyshev


class _Smoothing(NamedTuple):
    degree: int
    lowest: float  # the eigenvalue above which it damps


# By dimension. In 2d a cycle stands in for Cholesky factors, and takes few more iterations.
_SMOOTHING = {2: _Smoothing(3, 0.1), 3: _Smoothing(1, 0.5)}
_COARSEST = 10_000  # nodes; every rank solves a smaller level whole, by a polynomial
_COARSEST_REACH = 0.75
_DRIFT = 0.25  # the share of the rows that may have changed much before a level is renewed


def create_multigrid(
    pattern: Pattern, lattice: Lattice, nodes: Partition, *, finest: int = 1
) -> SsorChebyshev:
    """For the mesh of `nodes`, whose least scale is `finest`. Collective."""
    if finest >= 1 << lattice.levels or (finest > 1 and nodes.size < _COARSEST):
        return SsorChebyshev(pattern, reach=_COARSEST_REACH)
    return Multigrid(pattern, lattice, nodes, Coarsening.of(lattice, nodes, finest=finest))


class Multigrid(SsorChebyshev):
    """A V-cycle that smooths only after the coarse correction. Each level has 4 times the spacing.

    The coarse matrix is the Galerkin product, with its shift lumped.
    """

    omega = 1.3
    coarser: SsorChebyshev
    _galerkin_diagonal: Floats  # of the matrix that `_galerkin` was made of

    def __init__(
        self, pattern: Pattern, lattice: Lattice, nodes: Partition, coarsening: Coarsening
    ) -> None:
        super().__init__(pattern, reach=0)
        self._lattice, self._fine_nodes, self._coarsening = lattice, nodes, coarsening
        self._is_replicated = coarsening.nodes.size < _COARSEST
        self._coarse_nodes = coarsening.nodes
        if self._is_replicated:
            self._coarse_nodes = Partition(MPI.COMM_SELF, joined(nodes.comm, coarsening.nodes.keys))
        self._parents, _, self._parents_halo = localized(self._coarse_nodes, coarsening.parents)
        self._galerkin: Operator | None = None

    def prepare(self, operator: Operator, shift: Floats, mask: Flags) -> None:
        is_packed = operator is self.operator and mask is self.mask
        super().prepare(operator, shift, mask)
        if not is_packed:
            kept = mask[self._coarsening.kept]
            self._coarse_mask = joined(self._comm, kept) if self._is_replicated else kept
            self._coarse_matrix = self._lagged_galerkin_product(operator)
            self._slot_parents = self._parents.take(self.nodes, axis=0)
        self._row_sums = self.row_sums(shift)
        lumped = self._restrict(self.pack(shift, self.scale)) / self.scale
        self.coarser.prepare(self._coarse_matrix, lumped, self._coarse_mask)

    def apply(self, right: Singles) -> Singles:
        coarser, smoothing = self.coarser, _SMOOTHING[self._lattice.dim]
        coarse = coarser.apply(coarser.pack(self._restrict(right), coarser.scale / self.scale))
        x = packing.prolong(self._slot_parents, self._parents_halo.extended(coarser.unpack(coarse)))
        self.multiply(x, row_sums=self._row_sums, out=(left := np.empty_like(x)))
        np.subtract(right, left, out=left)
        x += self.chebyshev(left, degree=smoothing.degree, lowest=smoothing.lowest)
        return x

    def _restrict(self, fine: Singles) -> Floats:
        halo = self._parents_halo
        shares = packing.restrict(self._slot_parents, fine, size=halo.owned + halo.ghosts)
        return sums(self._comm, shares) if self._is_replicated else halo.gathered(shares)

    def _lagged_galerkin_product(self, operator: Operator) -> Operator:
        """The last one, scaled, for as long as the matrix is near a multiple of its own."""
        diagonal = np.maximum(operator.diagonal, 1e-6 * self.shift)  # a phase may not conduct
        if self._galerkin:
            count = self._fine_nodes.size
            changes = np.log(diagonal / self._galerkin_diagonal)
            mean = float(sums(self._comm, changes.sum())) / count
            if sums(self._comm, np.count_nonzero(np.abs(changes - mean) > 0.5)) < _DRIFT * count:
                return self._galerkin.scaled(np.exp(mean))
        self._galerkin_diagonal = diagonal
        self._galerkin = product = self._galerkin_product(operator)
        self.coarser = create_multigrid(
            product.pattern, self._lattice, self._coarse_nodes, finest=self._coarsening.finest
        )
        return product

    def _galerkin_product(self, operator: Operator) -> Operator:
        fine, coarse, pattern = self._fine_nodes, self._coarsening.nodes, operator.pattern
        numbers = pattern.halo.extended(fine.first + np.arange(len(fine.keys)))
        is_kept = operator.values != 0
        is_kept[pattern.diagonal] = True
        entries = np.flatnonzero(is_kept)
        rows = np.searchsorted(entries, pattern.starts), numbers[pattern.columns[entries]]
        parents = self._coarsening.parents.ravel()
        interpolation = np.arange(0, len(parents) + 1, 4), parents, np.full(len(parents), 0.25)
        with Owner() as own:
            matrix = own(_matrix(fine, fine, *rows, operator.values[entries]))
            product = own(matrix.ptap(own(_matrix(fine, coarse, *interpolation))))
            starts, columns, values = product.getValuesCSR()
        parts = [np.diff(starts), columns.astype(np.int64), values]
        if self._is_replicated:
            parts = [joined(self._comm, part) for part in parts]
        lengths, columns, values = parts
        values[np.abs(values) < 1e-12 / self.scale] = 0  # so that the sweeps skip round-off
        local_columns, _, halo = localized(self._coarse_nodes, columns)
        return Operator(Pattern(halo, offsets_of(lengths), local_columns), values)


def _matrix(
    rows: Partition, columns: Partition, starts: Ints, numbers: Ints, values: Floats
) -> PETSc.Mat:
    """From this rank's compressed rows, in which repeated entries add up. Collective."""
    sizes = [(len(nodes.keys), nodes.size) for nodes in (rows, columns)]
    counts = np.diff(starts).astype(PETSc.IntType)
    room = [np.minimum(counts, most) for most in (sizes[1][0], sizes[1][1] - sizes[1][0])]
    matrix = PETSc.Mat().createAIJ(sizes, nnz=room, comm=rows.comm)
    indices = (array.astype(PETSc.IntType) for array in (starts, numbers))
    matrix.setValuesCSR(*indices, values, addv=True)
    matrix.assemble()
    return matrix
