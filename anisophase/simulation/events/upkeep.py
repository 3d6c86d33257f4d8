"""The events that keep the mesh and the grains up to date, and that watch a column."""

from typing import Any

from anisophase.problem.columns import Column
from anisophase.problem.events import ColumnLimit, GrainTracking, Remeshing
from anisophase.simulation.events.event import Event
from anisophase.simulation.grains import Grains
from anisophase.simulation.record import Effort


class RemeshingEvent(Event[Remeshing]):
    """Rebuilds the mesh about the band when a rebuild is due."""

    def before_step(self, number: int, effort: Effort) -> None:
        fields, always = self._run.fields, self._settings.at_every_step
        with self._run.timer("rebuild"):
            if always or fields.is_outdated(number):
                fields.rebuild(
                    number, effort, adapt_margin=fields.equation.is_bounded and not always
                )


class GrainEvent(Event[GrainTracking]):
    """Keeps the grains' numbers ahead of their fronts, and warns when two grains first meet."""

    _seen: Grains | None = None

    def before_step(self, number: int, effort: Effort) -> None:
        if not effort.rebuilt:  # a rebuild has already spread the numbers
            with self._run.timer("rebuild"):
                self._run.fields.renew_grains()

    def record(self, values: dict[Column, Any]) -> None:
        fields, warning = self._run.fields, self._settings.warning
        may_warn = warning and "fused grains" not in self._run.warnings.given
        # The numbers are spread anew whenever a front has moved by a few cells.
        if may_warn and fields.grains and fields.grains is not self._seen:
            self._seen = fields.grains
            if fields.grains.have_met(fields.mesh, fields.owned["u"]):
                self._run.warn("fused grains", warning)


class LimitEvent(Event[ColumnLimit]):
    """Warns when a column first exceeds its limit."""

    def record(self, values: dict[Column, Any]) -> None:
        if values[self._settings.column] > self._settings.limit:
            self._run.warn(self._settings.topic, self._settings.warning)
