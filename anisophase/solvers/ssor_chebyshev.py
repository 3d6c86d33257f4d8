"""An approximate inverse of fixed cost: a Chebyshev polynomial in symmetric over-relaxation.

The nodes that touch a lower rank are *late*: a forward sweep takes them last. So the sweeps are
those of the whole matrix, whatever the number of ranks, at one exchange of ghosts each. Only
couplings between two ranks' late nodes are not inverted, and are added to the diagonal instead.
"""

from collections.abc import Callable
from math import ceil, sqrt

import numpy as np

from anisophase.algebra.operators import Operator, Pattern
from anisophase.base.arrays import Flags, Floats, Singles
from anisophase.native.algebra import slices
from anisophase.native.algebra.ssor import Sweeps
from anisophase.refinement.ranks import on_any, sums
from anisophase.solvers.inverse import BlockInverse, Product

_MIN_DEGREE, _MAX_DEGREE = 2, 60
_WEAK = 3e-3  # of the mean diagonal; no larger entry is left out of the sweeps
_ESTIMATE_AGE = 100  # matrices that one estimate of the condition number may serve,
_ESTIMATE_CHANGE = 1.5  # while their size and their shift's share change by less than this factor


class SsorChebyshev(BlockInverse):
    """Its degree is `reach` times the root of the condition number, measured now and then.

    Entries below `negligible` only count in products. With facets that is a third of them.
    """

    omega = 1.5
    _packed: Flags  # the nodes that have a slot

    def __init__(self, pattern: Pattern, *, reach: float, negligible: float = 0.0) -> None:
        self._halo, self._reach, self._negligible = pattern.halo, reach, negligible
        owned, self._is_late = pattern.halo.owned, pattern.halo.extended(pattern.touches_lower_rank)
        self._turns = np.where(self._is_late, np.int32(slices.LATE_GHOST), np.int32(0))
        self._turns[:owned] = np.arange(owned) + owned * self._is_late[:owned]
        self._age, self._estimated_for = _ESTIMATE_AGE, (0.0, 0.0)

    def prepare(self, operator: Operator, shift: Floats, mask: Flags) -> None:
        is_packed = operator is self.operator and not on_any(
            self._comm, (mask > self._packed).any()
        )
        scale = self.scale if is_packed else None
        super().prepare(operator, shift, mask)
        if scale:
            self.scale = scale
        else:
            self._pack_matrix(operator, mask | self.reserve)
        self.nodes = np.where(mask[self.slices.nodes], self.slices.nodes, np.int32(-1))
        diagonal = self.pack(operator.diagonal + shift, self.scale)
        self._sweeps.set_diagonal(diagonal, omega=self.omega, is_free=self.nodes >= 0)
        pairs = zip((self.size, self.shift_share), self._estimated_for, strict=True)
        has_changed = any(max(pair) > _ESTIMATE_CHANGE * min(pair) for pair in pairs)
        self._age = _ESTIMATE_AGE if has_changed else self._age + 1

    def _pack_matrix(self, operator: Operator, nodes: Flags) -> None:
        self._packed, halo, chosen = nodes, self._halo, self._halo.extended(nodes)
        self.slices = packed = slices.pack(
            operator.rows,
            turns=np.where(chosen, self._turns, np.int32(-1)),
            scale=self.scale,
            weak=min(self._negligible, _WEAK / self.scale),
        )
        self._sweeps = Sweeps(packed, ghosts=halo.ghosts)
        self._all = self._late = self._early = halo
        if len(halo.neighbours):
            # A backward sweep hands on the late nodes, and a forward sweep the early ones.
            self._all, self._late, self._early = (
                halo.restricted(chosen & flags, places=packed.places)
                for flags in (chosen, self._is_late, ~self._is_late)
            )

    def apply(self, right: Singles) -> Singles:
        if self._age >= _ESTIMATE_AGE:
            lowest = self.lowest_eigenvalue()
            self._degree = min(max(ceil(self._reach / sqrt(lowest)), _MIN_DEGREE), _MAX_DEGREE)
            self._lowest = min(max(lowest, (1.2 / (self._degree + 1)) ** 2), 0.9)
            self._age, self._estimated_for = 0, (self.size, self.shift_share)
        return self.chebyshev(right, degree=self._degree, lowest=self._lowest)

    def product(
        self, operator: Operator, diagonal: Floats, *, coupled: Flags | None, trusted: bool
    ) -> Product:
        if operator is not self.operator:
            return super().product(operator, diagonal, coupled=coupled, trusted=trusted)
        row_sums = self.row_sums(diagonal)
        return lambda x, _, out: self.multiply(x, row_sums=row_sums, out=out)

    def row_sums(self, shift: Floats) -> Singles:
        return self.pack(self.slices.cut + shift, self.scale)

    def multiply(self, x: Singles, *, row_sums: Singles, out: Singles) -> None:
        if len(self._halo.neighbours):
            x = np.concatenate([x, np.empty(self._halo.ghosts, np.float32)])
            self._all.update(x)
        self._sweeps.multiply(x, row_sums=row_sums, out=out)

    def chebyshev(self, right: Singles, *, degree: int, lowest: float) -> Singles:
        """The polynomial that best damps the eigenvalues above `lowest` times the highest.

        It talks to neighbours only.
        """
        highest = 1 / (2 - self.omega)  # no eigenvalue of the preconditioned matrix exceeds it
        centre, radius = highest * (1 + lowest) / 2, highest * (1 - lowest) / 2
        self._sweep_forward(self._sweeps.start, right)
        self._sweep_backward(kept=0, gain=1 / centre)
        ratio = radius / centre
        for _ in range(degree - 1):
            self._sweep_forward(self._sweeps.forward)
            ratio, last = 1 / (2 * centre / radius - ratio), ratio
            self._sweep_backward(kept=ratio * last, gain=2 * ratio / radius)
        return self._sweeps.solution

    def lowest_eigenvalue(self) -> float:
        """That of the preconditioned matrix, over the highest, by Lanczos's method."""
        sweeps, size, lowest = self._sweeps, len(self.nodes), 1.0
        weights = np.divide(1, sweeps.inverse, out=np.zeros(size), where=self.nodes >= 0)
        last, vector = np.zeros(size), (self.nodes >= 0).astype(float)
        tridiagonal = np.zeros((2 * _MAX_DEGREE,) * 2)
        for k in range(len(tridiagonal)):
            if not (length := sqrt(sums(self._comm, weights @ vector**2))) > 1e-4:
                break
            sweeps.direction[:] = vector = vector / length
            self._sweep_backward(kept=1, gain=0)
            self._sweep_forward(sweeps.forward)
            image = sweeps.back[:size] + sweeps.forth[:size]
            tridiagonal[k, k - 1] = length * bool(k)
            tridiagonal[k, k] = sums(self._comm, weights @ (vector * image))
            last, vector = vector, image - tridiagonal[k, k] * vector - length * last
            lowest = (2 - self.omega) * np.linalg.eigvalsh(tridiagonal[: k + 1, : k + 1])[0]
            if not 0 < lowest * (k - 1) * k + 1e-30 < 2.5:
                break
        return max(float(lowest), 1e-12)

    def _sweep_forward(self, sweep: Callable[..., None], *right: Singles) -> None:
        early, count = self.slices.early, self.slices.count
        sweep(0, early, *right)
        self._early.update(self._sweeps.forth)
        if early < count:
            sweep(early, count, *right)

    def _sweep_backward(self, *, kept: float, gain: float) -> None:
        early, count = self.slices.early, self.slices.count
        if early < count:
            self._sweeps.backward(early, count, kept, gain)
        self._late.update(self._sweeps.back)
        self._sweeps.backward(0, early, kept, gain)


class FewSweeps(SsorChebyshev):
    """For the distance's block, which is not symmetric.

    A polynomial for a wide range of real eigenvalues would blow up the complex ones.
    """

    omega = 1.0

    def __init__(self, pattern: Pattern) -> None:
        super().__init__(pattern, reach=0)

    def apply(self, right: Singles) -> Singles:
        return self.chebyshev(right, degree=2, lowest=0.6)
