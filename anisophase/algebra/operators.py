"""Assembled P1 operators, as the matrix rows of the nodes that a rank owns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from anisophase.base.arrays import Flags, Floats, Ints
from anisophase.native.algebra import sparse
from anisophase.native.cell_forms import CellForm
from anisophase.refinement.mesh import AdaptiveMesh


class Pattern:
    """The sparsity pattern that all operators on a mesh share, in compressed rows."""

    def __init__(self, mesh: AdaptiveMesh) -> None:
        self.mesh, self.rows = mesh, mesh.owned
        self.starts, self.columns, self.slots = sparse.pattern(
            mesh.cells, rows=mesh.owned, nodes=len(mesh.keys)
        )

    @cached_property
    def diagonal(self) -> Ints:
        """Where each row's diagonal entry is."""
        rows = np.repeat(np.arange(self.rows, dtype=np.int32), np.diff(self.starts))
        return np.flatnonzero(self.columns == rows)

    def widened(self, flags: Flags) -> Flags:
        """The flagged nodes and their neighbours. Collective."""
        extended = np.empty(len(self.mesh.keys), dtype=bool)
        extended[: self.rows] = flags
        self.mesh.halo.update(extended)
        return sparse.widen(self.starts, self.columns, extended)

    @cached_property
    def rows_by_lower_ranks(self) -> Ints:
        """The rows with a column that a lower rank owns, some of them repeated."""
        mesh = self.mesh
        lower = mesh.halo.receive_offsets[
            np.searchsorted(mesh.halo.neighbours, mesh.nodes.comm.rank)
        ]
        if not lower:
            return np.empty(0, dtype=np.int64)
        entries = np.flatnonzero((self.columns >= self.rows) & (self.columns < self.rows + lower))
        return np.searchsorted(self.starts, entries, side="right") - 1


@dataclass(frozen=True, eq=False)
class Operator:
    """A matrix M. Products assume that its rows sum to zero, and take x with its ghosts."""

    pattern: Pattern
    values: Floats
    _last_multiple: dict[float, "Operator"] = field(default_factory=dict)

    @cached_property
    def rows(self) -> sparse.Rows:
        pattern = self.pattern
        return sparse.Rows(pattern.rows, pattern.starts, pattern.columns, self.values)

    @cached_property
    def diagonal(self) -> Floats:
        return self.values[self.pattern.diagonal]

    def apply(self, x: Floats) -> Floats:
        return sparse.apply(self.rows, x)

    def square(self, x: Floats) -> float:
        """This rank's share of x·Mx, for a symmetric M."""
        return sparse.square(self.rows, x)

    def scaled(self, factor: float) -> "Operator":
        """The same object while the factor stays, so that what was computed from it lasts."""
        if factor not in self._last_multiple:
            self._last_multiple.clear()
            self._last_multiple[factor] = Operator(self.pattern, factor * self.values)
        return self._last_multiple[factor]


class Assembler:
    """Runs FFCx's kernel for a bilinear form whose coefficients are Uⁿ⁻¹ and perhaps Uⁿ.

    Unlike DOLFINx's assembler it knows where each entry goes, and it keeps the sum over the cells
    on which they are constant ±1, so that a step costs only the band's cells.
    """

    def __init__(self, pattern: Pattern, form: CellForm, constants: Floats) -> None:
        self._pattern, self._constants = pattern, constants
        self._kernel = form.address
        self._phases = np.zeros(len(pattern.slots), dtype=np.int8)
        self._bulk = np.zeros(len(pattern.columns))

    def assemble(self, lagged: Floats, current: Floats | None = None) -> Operator:
        pattern, mesh = self._pattern, self._pattern.mesh
        values = sparse.assemble(
            kernel=self._kernel,
            constants=self._constants,
            points=mesh.space.mesh.geometry.x,
            cell_points=mesh.cell_points,
            cells=mesh.cells,
            starts=pattern.starts,
            slots=pattern.slots,
            first=lagged,
            second=current,
            phases=self._phases,
            bulk=self._bulk,
        )
        return Operator(pattern, values)


class Lagged[T]:
    """What `compute` makes of U, kept for as long as it is asked for at the same array of fields.

    If it `is_constant`, it is kept for good, and `compute` is let go with all that it holds.
    """

    def __init__(self, compute: Callable[[Floats], T], *, is_constant: bool = False) -> None:
        self._compute: Callable[[Floats], T] | None = compute
        self._is_constant = is_constant
        self._fields: Floats | None = None

    def at(self, fields: Floats) -> T:
        if self._compute and fields is not self._fields:
            self._result = self._compute(fields[0])
            self._fields, self._compute = (
                (None, None) if self._is_constant else (fields, self._compute)
            )
        return self._result
