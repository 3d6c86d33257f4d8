"""An engine's results as users see them: in SI units with a material, and else as they are."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from dolfinx import fem

from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError
from anisophase.measures import Crystal, Grain
from anisophase.output.records import Frame
from anisophase.problem import columns
from anisophase.problem.columns import Column
from anisophase.problem.fields import tensor_components
from anisophase.problem.units import Unit
from anisophase.refinement.mesh import AdaptiveMesh, mesh_of
from anisophase.refinement.ranks import joined
from anisophase.refinement.seams import cut_open
from anisophase.simulation.engine import Engine
from anisophase.simulation.record import StepRecord, by_name


class UserView:
    """Converts what an engine holds at its latest step. All methods are collective."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._problem, self._scales = engine, engine.problem, engine.problem.scales
        units = {column: self._unit_of(column) for column in engine.row.values}
        # Only the columns that need it are converted, so that counts stay integers.
        self._units = [(c, unit) for c, unit in units.items() if (unit.size, unit.zero) != (1, 0)]
        self._meshes: tuple[AdaptiveMesh, AdaptiveMesh] | None = None  # the solver's, and its copy

    def _unit_of(self, column: Column) -> Unit:
        if columns.column_named(column.name) is not column:
            raise TypeError(f"The column {column.name} must be declared in problem/columns.py.")
        return column.dimension(self._scales)

    def record(self) -> StepRecord:
        row, length = self._engine.row, self._scales.length
        values = dict(row.values)
        for column, unit in self._units:
            values[column] = unit.zero + unit.size * values[column]
        values[columns.TIME] = self._problem.user_time(row.values[columns.TIME])
        usual, extra = by_name(values)
        probes = {}
        if len(self._problem.observations.probes):
            probes = self._probes()
        return StepRecord(
            **usual,
            tips=tuple([length * tip for tip in row.tips]),
            tip_radii=tuple([length * radius for radius in row.tip_radii]),
            extra=extra,
            probes=probes,
        )

    def _probes(self) -> dict[str, float]:
        """The columns u_1, w_1, u_2, ... of the `_scalars`."""
        at_probes = self._engine.diagnostics.probes(self._engine.fields, self._scalars())
        at_probes = self._with_gradients(at_probes, self._problem.observations.probes)
        return {
            f"{name}_{number + 1}": float(values[number])
            for number in range(len(self._problem.observations.probes))
            for name, values in at_probes.items()
        }

    def _with_gradients(self, scalars: dict[str, Floats], points: Floats) -> dict[str, Floats]:
        """The scalars at these scaled points (n, d), with the gradients that their values omit."""
        for field in self._problem.fields:
            for name, row in zip(field.components, field.omitted_gradient, strict=False):
                scalars = scalars | {name: scalars[name] + field.unit.size * points @ row}
        return scalars

    def _scalars(self) -> dict[str, Floats]:
        """The unknowns' components and the derived fields, with their ghosts."""
        fields = self._engine.fields
        scaled = {name: fields.values[name] for name in fields.values.layout.components}
        for term in fields.equation.terms:
            scaled |= term.derived_fields(fields.values, fields.time)
        return {name: self._scales.of_field(name).in_si(row) for name, row in scaled.items()}

    def _all_scalars(self) -> dict[str, Floats]:
        """The `_scalars` and the grains, which are 0 in the melt beyond the band."""
        shown, fields = self._scalars(), self._engine.fields
        if grains := fields.grains:
            is_held = grains.held(fields.equation.space, fields.owned["u"])
            shown["grain"] = fields.mesh.with_ghosts(np.where(is_held, grains.numbers, 0.0))
        return shown

    def _gathered(self, scalars: dict[str, Floats], points: Floats) -> dict[str, Floats]:
        """The same fields, with each vector as one array (n, d), and each tensor as one (n, 9)."""
        gathered = dict(self._with_gradients(scalars, points))
        for field in (field for field in self._problem.fields if field.shape):
            gathered[field.name] = np.column_stack([gathered.pop(x) for x in field.components])
        for name in self._problem.display.fields.keys() - gathered.keys():
            components = tensor_components(name, self._problem.domain.dim)
            if components.keys() <= gathered.keys():
                tensor = np.zeros((len(points), 3, 3))
                for component, (row, column) in components.items():
                    tensor[:, row, column] = tensor[:, column, row] = gathered.pop(component)
                gathered[name] = tensor.reshape(-1, 9)
        return gathered

    def mesh(self) -> AdaptiveMesh:
        """The solver's mesh or, with a material, a copy in metres that is made on demand."""
        mesh = self._engine.fields.mesh
        if not self._scales.is_si:
            return mesh
        if self._meshes is None or self._meshes[0] is not mesh:
            self._meshes = mesh, mesh_of(self._engine.lattice(unit=self._scales.length), mesh.nodes)
        return self._meshes[1]

    def function(self, name: str) -> fem.Function:
        scaled = self._engine.fields.equation.space
        points = scaled.points(np.arange(len(scaled.mesh.keys))).T
        if name not in (fields := self._gathered(self._all_scalars(), points)):
            raise InputError(f"This run has no field {name!r}. Its fields are {', '.join(fields)}.")
        values, mesh = fields[name], self.mesh()
        space = mesh.space if values.ndim == 1 else mesh.vector_space(values.shape[1])
        function = fem.Function(space, name=name)
        function.x.array[:] = values.ravel()
        return function

    def frame(self) -> Frame:
        fields, row, shown = self._engine.fields, self._engine.row, self._all_scalars()
        mesh = cut_open(fields.mesh, np.array(list(shown.values()))[:, : fields.mesh.owned])
        arrays = self._gathered(dict(zip(shown, mesh.fields, strict=True)), mesh.points)
        step, time = row[columns.STEP], self._problem.user_time(row[columns.TIME])
        return Frame(step, time, mesh.points * self._scales.length, mesh.cells, arrays, mesh.keys)

    def leaving(self) -> Frame | None:
        if (ahead := self._engine.next_lattice()) is None:
            return None
        frame, lattice = self.frame(), self._engine.fields.mesh.lattice
        axis = int(np.argmax(np.subtract(ahead.lower, lattice.lower)))
        limit = self._scales.length * (ahead.lower[axis] + lattice.spacing / 2)
        is_left, comm = frame.points[:, axis] < limit, self._engine.fields.mesh.nodes.comm
        first = sum(comm.allgather(len(is_left))[: comm.rank])
        numbers = joined(comm, first + np.flatnonzero(is_left))
        cells = frame.cells[np.isin(frame.cells, numbers).all(axis=1)]
        return replace(
            frame,
            points=frame.points[is_left],
            cells=np.searchsorted(numbers, cells),
            fields={name: values[is_left] for name, values in frame.fields.items()},
            keys=frame.keys[is_left],
        )

    def crystals(self) -> Sequence[Crystal]:
        return [self._in_si(x) for x in self._engine.diagnostics.crystals(self._engine.fields)]

    def grains(self) -> Sequence[Grain]:
        return [self._in_si(x) for x in self._engine.diagnostics.grains(self._engine.fields)]

    def _in_si[C: (Crystal, Grain)](self, scaled: C) -> C:
        centre = tuple(self._scales.length * x for x in scaled.center)
        volume, radius = self._scales.volume * scaled.volume, self._scales.length * scaled.radius
        return replace(scaled, volume=volume, center=centre, radius=radius)
