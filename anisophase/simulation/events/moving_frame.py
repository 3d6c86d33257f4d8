"""`domain.follow`: the box moves with the foremost tip, and records what it leaves behind."""

from collections.abc import Mapping
from dataclasses import replace
from math import floor
from typing import Any

import numpy as np

from anisophase.problem.columns import Column
from anisophase.problem.events import MovingFrame
from anisophase.problem.fields import FieldValues
from anisophase.refinement import sliding
from anisophase.refinement.lattice import Lattice
from anisophase.simulation.events.event import Context, Event
from anisophase.simulation.meshing import create_lattice
from anisophase.simulation.record import Effort


class MovingFrameEvent(Event[MovingFrame]):
    """Shifts the box by whole strides, to keep the distance from the tip to the side ahead."""

    def __init__(self, settings: MovingFrame, run: Context, stored: Mapping[str, Any]) -> None:
        super().__init__(settings, run, stored)
        state = stored.get("window", {})
        self._moved: int = state.get("moved", 0)  # in fine cells
        # By column, the amount that has left the box, less the amount that has entered.
        self._net_outflow: dict[str, float] = state.get("left", {})

    def state(self) -> dict[str, Any]:
        return {"window": {"moved": self._moved, "left": self._net_outflow}}

    def placed(self, lattice: Lattice) -> Lattice:
        return sliding.moved(lattice, self._settings.axis, self._moved) if self._moved else lattice

    def next_lattice(self) -> Lattice | None:
        lag, lattice = self._lag(), self._run.fields.mesh.lattice
        return sliding.moved(lattice, self._settings.axis, lag) if lag else None

    def before_step(self, number: int, effort: Effort) -> None:
        if not (lag := self._lag()):
            return
        with self._run.timer("rebuild"):
            before, effort.rebuilt = self._amounts(), 1
            self._moved += lag
            self._slide()
            after = self._amounts()
        self._net_outflow = {
            name: self._net_outflow.get(name, 0) + before[name] - after[name] for name in before
        }

    def record(self, values: dict[Column, Any]) -> None:
        """Correct a step's row for the shifts of the frame.

        The crystal's measures include the part that was left behind. For a conserved quantity, the
        change is recorded as an inflow.
        """
        for column in list(values):
            if column.added_by_events:
                values[column.added_by_events] -= self._net_outflow.get(column.name, 0.0)
            elif column.name in self._net_outflow:
                values[column] += self._net_outflow[column.name]

    def _lag(self) -> int:
        """The number of fine cells by which the box must move."""
        frame, diagnostics = self._settings, self._run.diagnostics
        ahead = 2 * self._settings.axis + 1
        if not (diagnostics.first_gaps and (gap := diagnostics.gaps[ahead]) >= 0):
            return 0
        lead = min(diagnostics.first_gaps[ahead], frame.lead)
        spacing = self._run.problem.domain.fine_spacing
        return frame.stride * max(floor((lead - gap) / (frame.stride * spacing)), 0)

    def _amounts(self) -> dict[str, float]:
        """The integrals that are tracked when the frame shifts."""
        fields = self._run.fields
        totals = fields.equation.totals(fields.values, fields.time)
        measures = vars(self._run.diagnostics.measure(fields))
        of_interface = {name: measures[name] for name in ("volume", "area", "surface_energy")}
        conserved = {x.name: value for x, value in totals.integrals.items() if x.added_by_events}
        return of_interface | {"mass": totals.mass} | conserved

    def _slide(self) -> None:
        """Transfer the fields and their history to the shifted box."""
        fields, axis, layout = self._run.fields, self._settings.axis, self._run.problem.layout
        lattice = self.placed(create_lattice(self._run.problem.domain))
        known = np.array([fields.owned.array, *fields.history.differences])
        entering = np.zeros(known.shape[:2])
        entering[0] = [self._settings.entering[name] for name in layout.components]
        rows = known.reshape(entering.size, -1).T
        mesh, rows = sliding.slid(fields.mesh, rows, lattice, axis=axis, entering=entering.ravel())
        known = np.ascontiguousarray(rows.T).reshape(*entering.shape, -1)
        grains = fields.grains and fields.grains.slid(fields.mesh, lattice, axis=axis)
        history = replace(fields.history, differences=known[1:])
        fields.enter(fields.zone.on(mesh), FieldValues(layout, known[0]), history, grains)
        fields.spread_grains()
        for term in fields.equation.terms:
            term.after_frame_shift(fields.owned, history.rates, history.last_tau)
