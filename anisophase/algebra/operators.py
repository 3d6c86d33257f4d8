"""Assembled P1 operators, as the matrix rows of the nodes that a rank owns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from anisophase.base.arrays import Flags, Floats, Indices, Ints
from anisophase.native.algebra import sparse
from anisophase.problem.fields import FieldValues
from anisophase.refinement.halo import Halo


@dataclass(frozen=True, eq=False)
class Pattern:
    """The sparsity pattern that all operators on a mesh share, in compressed rows."""

    halo: Halo
    starts: Indices
    columns: Indices

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.starts).astype(np.int64)

    @cached_property
    def diagonal(self) -> Ints:
        """Where each row's diagonal entry is."""
        rows = np.repeat(np.arange(self.halo.owned, dtype=np.int32), self.lengths)
        return np.flatnonzero(self.columns == rows)

    def widened(self, flags: Flags) -> Flags:
        """The flagged nodes and their neighbours. Collective."""
        return sparse.widen(self.starts, self.columns, self.halo.extended(flags))

    @cached_property
    def touches_lower_rank(self) -> Flags:
        """The rows with a column that a lower rank owns."""
        halo = self.halo
        lower = halo.receive_offsets[np.searchsorted(halo.neighbours, halo.comm.rank)]
        if not lower:
            return np.zeros(halo.owned, dtype=bool)
        is_lower = np.zeros(halo.owned + halo.ghosts, dtype=bool)
        is_lower[halo.owned : halo.owned + lower] = True
        return sparse.widen(self.starts, self.columns, is_lower)


@dataclass(frozen=True, eq=False)
class Operator:
    """A matrix M. Products assume that its rows sum to zero, and take x with its ghosts."""

    pattern: Pattern
    values: Floats
    _last_multiple: dict[float, "Operator"] = field(default_factory=dict)

    @cached_property
    def rows(self) -> sparse.Rows:
        pattern = self.pattern
        return sparse.Rows(pattern.halo.owned, pattern.starts, pattern.columns, self.values)

    @cached_property
    def diagonal(self) -> Floats:
        return self.values[self.pattern.diagonal]

    @cached_property
    def row_sums(self) -> Floats:
        return np.add.reduceat(self.values, self.pattern.starts[:-1])

    def apply(self, x: Floats, *, shift: Floats | None = None) -> Floats:
        """(M + diag(shift))x."""
        return sparse.apply(self.rows, x, shift=shift)

    def square(self, x: Floats) -> float:
        """This rank's share of x·Mx, for a symmetric M."""
        return sparse.square(self.rows, x)

    def __add__(self, other: "Operator") -> "Operator":
        return Operator(self.pattern, self.values + other.values)

    def scaled(self, factor: float) -> "Operator":
        """A multiple. It is the same object while the factor stays, so its factorization lasts."""
        if factor not in self._last_multiple:
            self._last_multiple.clear()
            self._last_multiple[factor] = Operator(self.pattern, factor * self.values)
        return self._last_multiple[factor]


@dataclass(frozen=True, eq=False)
class Current:
    """M(factor∘x), for a matrix whose columns sum to zero: a flux, which makes nothing."""

    operator: Operator
    factor: Floats  # with ghosts, as is x

    def of(self, x: Floats) -> Floats:
        return self.operator.apply(self.factor * x, shift=self.operator.row_sums)

    def times(self, factor: Floats) -> "Current":
        return Current(self.operator, factor * self.factor)


class Lagged[T]:
    """A cache of what `compute` makes of U. It lasts while the same `FieldValues` are given.

    If it `is_constant`, it is kept for good, and `compute` is let go with all that it holds.
    """

    def __init__(self, compute: Callable[[Floats], T], *, is_constant: bool = False) -> None:
        self._compute: Callable[[Floats], T] | None = compute
        self._is_constant = is_constant
        self._fields: FieldValues | None = None

    def at(self, fields: FieldValues) -> T:
        if self._compute and fields is not self._fields:
            self._result = self._compute(fields["u"])
            self._fields, self._compute = (
                (None, None) if self._is_constant else (fields, self._compute)
            )
        return self._result
