"""Assembled P1 operators, as the matrix rows of the nodes that a rank owns."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import ufl
from numpy.typing import ArrayLike

from anisophase.base.arrays import Floats, Indices, Ints
from anisophase.native import kernels
from anisophase.refinement.mesh import AdaptiveMesh

_ROOM_PER_ROW = 32  # on average; a mesh of bisected tetrahedra needs 15


class Pattern:
    """The sparsity pattern that all operators on a mesh share, in compressed rows."""

    def __init__(self, mesh: AdaptiveMesh) -> None:
        self.mesh, self.rows = mesh, mesh.owned
        count, corners = mesh.cells.shape
        self.starts = np.empty(self.rows + 1, dtype=np.int32)
        self.slots = np.empty((count, corners, corners), dtype=np.uint16)
        columns = np.empty(min(_ROOM_PER_ROW * (len(mesh.keys) + 8), 2**31 - 1), dtype=np.int32)
        used = kernels().sparse_pattern(
            *(self.rows, len(mesh.keys), count, corners, mesh.cells),
            *(self.starts, columns, len(columns), self.slots),
        )
        if used < 0:
            raise MemoryError("the sparsity pattern does not fit")
        self.columns = columns[:used]

    @cached_property
    def diagonal(self) -> Ints:
        """Where each row's diagonal entry is."""
        rows = np.repeat(np.arange(self.rows, dtype=np.int32), np.diff(self.starts))
        return np.flatnonzero(self.columns == rows)


@dataclass(frozen=True, eq=False)
class Operator:
    """A matrix M. Products assume that its rows sum to zero, and take x with its ghosts."""

    pattern: Pattern
    values: Floats

    @property
    def rows(self) -> tuple[int, Indices, Indices, Floats]:
        """The leading arguments of the kernels."""
        return self.pattern.rows, self.pattern.starts, self.pattern.columns, self.values

    @cached_property
    def diagonal(self) -> Floats:
        return self.values[self.pattern.diagonal]

    def apply(self, x: Floats) -> Floats:
        result = np.empty(self.pattern.rows)
        kernels().sparse_apply(*self.rows, x, result)
        return result

    def square(self, x: Floats) -> float:
        """This rank's share of x·Mx, for a symmetric M."""
        return float(kernels().sparse_square(*self.rows, x))

    def scaled(self, factor: float) -> Self:
        return replace(self, values=factor * self.values)


class Assembler:
    """Runs FFCx's kernel for a bilinear form whose coefficients are Uⁿ⁻¹ and perhaps Uⁿ.

    Unlike DOLFINx's assembler it knows where each entry goes, and it keeps the sum over the cells
    on which they are constant ±1, so that a step costs only the band's cells.
    """

    def __init__(self, pattern: Pattern, form: Any, constants: Mapping[Any, ArrayLike]) -> None:
        self._pattern = pattern
        (integral,) = form.ufcx_form.form_integrals[0 : form.ufcx_form.form_integral_offsets[1]]
        self._kernel = int(form.module.ffi.cast("uintptr_t", integral.tabulate_tensor_float64))
        used = ufl.algorithms.analysis.extract_constants(form.ufl_form)
        self._constants = np.concatenate([[], *(np.ravel(constants[name]) for name in used)])
        self._phases = np.zeros(len(pattern.slots), dtype=np.int8)
        self._bulk = np.zeros(len(pattern.columns))

    def assemble(self, u: Floats, current: Floats | None = None) -> Operator:
        pattern, mesh = self._pattern, self._pattern.mesh
        values = np.empty(len(pattern.columns))
        kernels().sparse_assemble(
            *(self._kernel, self._constants, mesh.space.mesh.geometry.x),
            *(*mesh.cells.shape, mesh.cells, pattern.rows, pattern.starts, pattern.slots),
            *(
                u,
                kernels().ffi.NULL if current is None else current,
                self._phases,
                self._bulk,
                values,
            ),
        )
        return Operator(pattern, values)
