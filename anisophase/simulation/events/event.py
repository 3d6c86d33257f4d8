"""The hooks by which an event takes part in a run."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from anisophase.base.errors import AnisophaseError
from anisophase.base.notices import SingleWarnings
from anisophase.base.timing import Timer
from anisophase.models.equation import Totals
from anisophase.models.term import Prescribed
from anisophase.problem.columns import Column
from anisophase.problem.data import PrescribedData
from anisophase.problem.problem import Problem
from anisophase.refinement.guard import MemoryGuard
from anisophase.refinement.lattice import Lattice
from anisophase.simulation.diagnostics import Diagnostics
from anisophase.simulation.fields import Fields
from anisophase.simulation.record import Effort
from anisophase.simulation.stepping.step_controller import StepController


@dataclass(frozen=True)
class Context:
    """The parts of a run that events act on."""

    problem: Problem
    fields: Fields
    controller: StepController
    diagnostics: Diagnostics
    function_of: Callable[[PrescribedData], Prescribed]
    guard: MemoryGuard
    warnings: SingleWarnings
    timer: Timer

    def time_text(self, time: float) -> str:
        """Format a time, which is given in the config's unit, for a message."""
        return self.problem.display.time.text(time, 3)

    def warn(self, topic: str, cause: str) -> None:
        """Give a warning once, with the time that the fields have reached."""
        now = self.time_text(self.problem.user_time(self.fields.time))
        self.warnings.warn(topic, f"At t = {now} {cause}")


class Event[Settings]:
    """The base class of what happens between the steps. All its hooks are collective.

    `stored` holds the scalars of the checkpoint that the run resumes, and is otherwise empty.
    """

    failure: AnisophaseError | None = None  # a deferred error, which the next `before_step` raises

    def __init__(self, settings: Settings, run: Context, stored: Mapping[str, Any]) -> None:
        self._settings, self._run = settings, run

    def before_step(self, number: int, effort: Effort) -> None:
        """Prepare the mesh, the fields or the controller for the step with this `number`."""

    def after_step(self, totals: Totals, effort: Effort) -> Totals:
        """Act on the initial fields or those of an accepted step, and return their new totals."""
        return totals

    def record(self, values: dict[Column, Any]) -> None:
        """Add the event's columns to a step's row, correct other columns, and give any warning."""

    def state(self) -> dict[str, Any]:
        """The event's scalars for a checkpoint."""
        return {}

    def is_awaited(self, after: float) -> bool:
        """Whether the event may still act after this time, so that a run at rest must go on."""
        return False

    def placed(self, lattice: Lattice) -> Lattice:
        """The domain's lattice, shifted to wherever the event has moved the domain."""
        return lattice

    def next_lattice(self) -> Lattice | None:
        """The lattice to which the next `before_step` moves the domain, if it does."""
        return None
