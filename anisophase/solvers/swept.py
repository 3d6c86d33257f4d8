"""Approximate inverses of fixed cost, for 3d meshes and for 2d meshes on many ranks."""

from math import ceil, sqrt
from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from anisophase.algebra.operators import Operator
from anisophase.base.arrays import Flags, Floats, Indices, Singles
from anisophase.native.algebra import aggregates
from anisophase.refinement.ranks import maxima, total_before
from anisophase.solvers.krylov import create_ksp, create_matrix
from anisophase.solvers.relaxation import Relaxation


class _Effort(NamedTuple):
    reach: float  # a polynomial's degree, in units of the root of the condition number
    smoothing_degree: int  # after a solve on aggregates,
    smoothing_omega: float
    smoothed: float  # and the eigenvalue above which that damps


# By dimension. In 2d they stand in for Cholesky factors, and take few more iterations than those.
_EFFORTS = {2: _Effort(2.0, 18, 1.5, 0.01), 3: _Effort(0.75, 2, 1.3, 0.25)}
_OMEGA = 1.5
_MAX_DEGREE = 60
_PROBE_REDUCTION = 0.05
_PROBE_AGE = 100  # matrices that one estimate of the condition number may serve,
_PROBE_CHANGE = 1.5  # while their size and their shift's share change by less than this factor
# Constants on aggregates overstate the energy of a smooth field, by about the inverse of this.
_COARSE_SCALE = 0.4


class SweptInverse:
    """(M + diag(shift))⁻¹ on a mask, by a polynomial in its over-relaxation. Collective.

    The degree goes with the root of the condition number, which is measured now and then.
    """

    exact = False
    relaxation: Relaxation

    def __init__(self, turns: Indices, dim: int) -> None:
        self._turns, self._effort, self._omega = turns, _EFFORTS[dim], _OMEGA
        self._age, self._probed = _PROBE_AGE, (0.0, 0.0)

    @property
    def iterations(self) -> int:
        """With the present matrix."""
        return self.relaxation.sweeps

    def prepare(self, operator: Operator, shift: Floats, mask: Flags) -> None:
        self._mask = mask
        self.refresh(operator, shift)

    def refresh(self, operator: Operator, shift: Floats) -> None:
        """Take another matrix on the same mask."""
        self._comm = operator.pattern.mesh.nodes.comm
        self.relaxation = Relaxation(
            operator, shift, self._mask, turns=self._turns, omega=self._omega
        )
        self._age += 1
        now = (self.relaxation.global_size, self.relaxation.shift_share)
        pairs = zip(now, self._probed, strict=True)
        if any(max(pair) > _PROBE_CHANGE * min(pair) for pair in pairs):
            self._age = _PROBE_AGE

    def solve(self, right: Floats, reduction: float) -> Floats:
        packed, size = self._normalized(right)
        solution, _ = self.relaxation.conjugate_gradients(packed, reduction)
        return self.relaxation.unpack(solution, size * self.relaxation.scale)

    def approximate(self, right: Floats) -> Floats:
        packed, size = self._normalized(right)
        return self.relaxation.unpack(self.apply(packed), size * self.relaxation.scale)

    def apply(self, right: Singles) -> Singles:
        """`approximate` for the scaled matrix, on packed vectors. The next call overwrites it."""
        if self._age >= _PROBE_AGE:
            self._probe()
        return self.relaxation.chebyshev(right, degree=self._degree, lowest=self._lowest)

    def _probe(self) -> None:
        relaxation = self.relaxation
        smooth = relaxation.work.relaxed * (relaxation.slices.nodes >= 0)
        lowest = max(relaxation.conjugate_gradients(smooth, _PROBE_REDUCTION)[1], 1e-12)
        self._degree = min(ceil(self._effort.reach / sqrt(lowest)), _MAX_DEGREE)
        self._lowest = min(max(lowest, (1.2 / (self._degree + 1)) ** 2), 0.9)
        self._age, self._probed = 0, (relaxation.global_size, relaxation.shift_share)

    def _normalized(self, right: Floats) -> tuple[Singles, float]:
        """Whatever its unit, it must fit single precision."""
        size = float(maxima(self._comm, np.abs(right * self._mask).max(initial=0)))
        return self.relaxation.pack(right, 1 / (size or 1)), size

    def close(self) -> None:
        """It owns nothing of PETSc's."""


class TwoLevelInverse(SweptInverse):
    """For a Laplacian on the whole mesh: a solve on aggregates of nodes, and then some sweeps.

    The aggregates' matrix has about a twentieth of the rows, and goes to the KSP at `prefix`.
    """

    def __init__(self, turns: Indices, dim: int, prefix: str) -> None:
        super().__init__(turns, dim)
        self._prefix, self._omega = prefix, self._effort.smoothing_omega
        self._objects: tuple[PETSc.Object, ...] = ()

    def prepare(self, operator: Operator, shift: Floats, mask: Flags) -> None:
        self.close()
        mesh = operator.pattern.mesh
        self._node_groups, count = aggregates.find(operator.rows, mask)
        super().prepare(operator, shift, mask)
        self._scale = self.relaxation.scale  # since PETSc takes tiny entries for zeros
        first = total_before(mesh.nodes.comm, count)
        numbers = np.empty(len(mesh.keys), dtype=np.int64)
        numbers[: mesh.owned] = self._node_groups
        numbers[: mesh.owned][self._node_groups >= 0] += first
        mesh.halo.update(numbers)
        rows = aggregates.coarse_rows(
            operator.rows,
            scale=self._scale * _COARSE_SCALE,
            shift=self._scale * shift,
            numbers=numbers,
            first=first,
            count=count,
        )
        matrix = create_matrix(mesh.nodes.comm, *rows)
        self._coarse, self._coarse_right = matrix.createVecs()
        self._ksp = create_ksp(matrix, self._prefix)
        self._objects = (self._ksp, self._coarse, self._coarse_right, matrix)

    def refresh(self, operator: Operator, shift: Floats) -> None:
        """The aggregates keep the matrix that they were prepared with."""
        super().refresh(operator, shift)
        self._groups = np.append(self._node_groups, np.int32(-1))[self.relaxation.slices.nodes]
        self._row_sums = self.relaxation.row_sums(shift)
        self._guess, self._image = np.empty((2, self.relaxation.size), np.float32)

    def apply(self, right: Singles) -> Singles:
        relaxation, guess, image = self.relaxation, self._guess, self._image
        aggregates.collect(self._groups, right, out=self._coarse_right.array)
        if self._coarse.size:
            self._ksp.solve(self._coarse_right, self._coarse)
        coarse = self._coarse.array_r * (self._scale / relaxation.scale)
        aggregates.spread(self._groups, coarse, out=guess)
        relaxation.multiply(guess, row_sums=self._row_sums, out=image)
        effort, left = self._effort, np.subtract(right, image, out=image)
        guess += relaxation.chebyshev(left, degree=effort.smoothing_degree, lowest=effort.smoothed)
        return guess

    def close(self) -> None:
        for item in self._objects:
            item.destroy()
        self._objects = ()
