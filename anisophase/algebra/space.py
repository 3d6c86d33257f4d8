"""P1 functions on one mesh: their lumped mass, and the assemblers of compiled forms."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from dolfinx import fem

from anisophase.algebra.operators import Operator, Pattern
from anisophase.algebra.sides import Side
from anisophase.algebra.symbols import ALL_CELLS, Symbols
from anisophase.anisotropy.orientations import GrainMap
from anisophase.base.arrays import Floats, Ints
from anisophase.native.algebra import sparse
from anisophase.native.cell_forms import CellForm
from anisophase.refinement.mesh import AdaptiveMesh


class Space:
    """The P1 space on one mesh. Nodal vectors hold the owned nodes. Most methods are local."""

    grains: GrainMap | None = None  # if they are turned

    def __init__(self, symbols: Symbols, mesh: AdaptiveMesh) -> None:
        self.mesh, self._symbols = mesh, symbols
        *rows, self.slots = sparse.pattern(mesh.cells, rows=mesh.owned, nodes=len(mesh.keys))
        self.pattern = Pattern(mesh.halo, *rows)
        self.mass = self._vector(self._form(symbols.lumped_mass, {}, {}))
        self._side_densities: dict[str, Floats] = {}

    def _form(
        self,
        compiled: Any,
        coefficients: dict[Any, Any],
        constants: dict[Any, Any],
        space: fem.FunctionSpace | None = None,
    ) -> Any:
        # Ghost cells count too: with them the owned entries are complete without a message.
        space, every = space or self.mesh.space, np.arange(len(self.mesh.cells), dtype=np.int32)
        cells = {fem.IntegralType.cell: [(ALL_CELLS, every)]}
        return fem.create_form(compiled, [space], space.mesh, cells, coefficients, constants)

    def _vector(self, form: Any) -> Floats:
        # Left to make the vector, DOLFINx would set up two communicators for it.
        entries = np.zeros(len(self.mesh.keys))
        fem.assemble_vector(entries, form)
        return entries[: self.mesh.owned]

    def nodal_assembler(self, compiled: Any) -> Callable[[Floats, float], Floats]:
        """The entries of a lumped linear form, as a function of the owned U and of the time."""
        symbols, u = self._symbols, fem.Function(self.mesh.space)
        t = fem.Constant(self.mesh.space.mesh, 0.0)
        form = self._form(compiled, {symbols.current: u}, {symbols.time: t})

        def assemble(owned: Floats, time: float) -> Floats:
            u.x.array[: len(owned)], t.value[...] = owned, time
            return self._vector(form)

        return assemble

    def nodal_means(self, compiled: Any, symbol: Any, values: Floats) -> Floats:
        """The entries of a linear form over the lumped mass, in a row for each test component.

        The form's one coefficient besides the rotation is `symbol`. Its `values` have their ghosts.
        Collective, since DOLFINx makes its functions on all ranks together.
        """
        mesh, (count,) = self.mesh, compiled.ufl_form.arguments()[0].ufl_shape
        space, given = mesh.vector_space(count), fem.Function(mesh.vector_space(len(values)))
        given.x.array[:] = values.T.ravel()
        constants = self.constants(compiled.ufl_form.constants())
        form = self._form(compiled, {symbol: given} | self.rotations(), constants, space)
        entries = np.zeros(count * len(mesh.keys))
        fem.assemble_vector(entries, form)
        return np.asarray(self.owned(entries.reshape(-1, count).T) / self.mass)

    def constants(self, symbols: Iterable[Any]) -> dict[Any, Any]:
        """DOLFINx's constant for each of these symbols."""
        mesh, values = self.mesh.space.mesh, self._symbols.values
        return {each: fem.Constant(mesh, np.array(values[each], dtype=float)) for each in symbols}

    def rotations(self) -> dict[Any, Any]:
        """DOLFINx's function for the symbol of each cell's rotation, if the grains are turned."""
        if not self.grains or self._symbols.rotation is None:
            return {}
        rotation = fem.Function(self.mesh.tensor_space())
        rotation.x.array[:] = self.grains.of_simplices(self.mesh.cells).ravel()
        return {self._symbols.rotation: rotation}

    def assembler(self, compiled: CellForm) -> "Assembler":
        return Assembler(self, compiled, self._symbols.constants_of(compiled))

    def means(self, compiled: CellForm, lagged: Floats) -> Floats:
        """The compiled functions' means over the cells about each node, in a row for each."""
        mesh, (count,) = self.mesh, compiled.ufl_form.arguments()[0].ufl_shape
        sums, grains = np.zeros((len(lagged), count)), self.grains if compiled.is_turned else None
        compiled.add_to_corners(
            self._symbols.constants_of(compiled),
            mesh.space.mesh.geometry.x,
            mesh.cell_points,
            len(mesh.cells),
            mesh.cells,
            lagged,
            grains.numbers if grains else np.empty(0, np.int32),
            grains.rotations if grains else np.empty(0),
            sums,
        )
        return np.divide(sums[: mesh.owned].T, self.mass, order="C")

    @cached_property
    def all_nodes(self) -> Ints:
        return np.arange(self.mesh.owned)

    @cached_property
    def cell_sizes(self) -> Floats:
        """The side of the cube that has each node's lumped mass."""
        return np.asarray(self.mass ** (1 / self._symbols.dim))

    def points(self, nodes: Ints) -> Floats:
        """Their coordinates, with shape (d, n)."""
        return np.ascontiguousarray(self.mesh.space.mesh.geometry.x[nodes, : self._symbols.dim].T)

    def owned(self, values: Floats) -> Floats:
        """One field or several, without their ghosts."""
        return values[..., : self.mesh.owned]

    def density(self, nodes: Ints, amounts: Floats) -> Floats:
        """The function f for which (f, χ)ʰ gives these nodes those amounts, as a side does."""
        values = np.zeros_like(self.mass)
        values[nodes] = amounts / self.mass[nodes]
        return values

    def side_density(self, name: str) -> Floats:
        """The function f for which (f, χ)ʰ is the lumped integral of χ over a side."""
        if name not in self._side_densities:
            side = Side.named(self.mesh, name)
            self._side_densities[name] = self.density(*side.lumped(side.sizes))
        return self._side_densities[name]

    def integral(self, nodal: Floats) -> float:
        """This rank's share of (f, 1)ʰ."""
        return float(self.mass @ nodal)


class Assembler:
    """Runs FFCx's kernel for a bilinear form whose coefficients are Uⁿ⁻¹ and perhaps Uⁿ.

    Unlike DOLFINx's assembler it knows where each entry goes, and it keeps the sum over the cells
    on which they are constant ±1, so that a step costs only the band's cells.
    """

    def __init__(self, space: Space, form: CellForm, constants: Floats) -> None:
        self._space, self._constants, self._kernel = space, constants, form.address
        self._is_turned = form.is_turned
        self._phases = np.zeros(len(space.slots), dtype=np.int32)
        self._bulk = np.zeros(len(space.pattern.columns))

    def assemble(self, lagged: Floats, current: Floats | None = None) -> Operator:
        pattern, mesh = self._space.pattern, self._space.mesh
        values = sparse.assemble(
            kernel=self._kernel,
            constants=self._constants,
            points=mesh.space.mesh.geometry.x,
            cell_points=mesh.cell_points,
            cells=mesh.cells,
            starts=pattern.starts,
            slots=self._space.slots,
            first=lagged,
            second=current,
            grains=self._space.grains if self._is_turned else None,
            phases=self._phases,
            bulk=self._bulk,
        )
        return Operator(pattern, values)
