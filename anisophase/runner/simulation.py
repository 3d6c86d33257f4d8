"""The public face of a run in memory.

It loads DOLFINx only once it knows its communicator, since that import starts PETSc.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

from anisophase.config import Config
from anisophase.host.launch import load_mpi, start_on
from anisophase.materials.loading import load_config

if TYPE_CHECKING:
    from dolfinx import fem
    from dolfinx.mesh import Mesh
    from mpi4py import MPI

    from anisophase.materials.posing.initial import InitialFunction
    from anisophase.measures import Crystal, Grain
    from anisophase.models.custom import AddedTerm
    from anisophase.output.records import Frame, State
    from anisophase.problem.problem import Problem
    from anisophase.runner.origin import Origin
    from anisophase.simulation.record import StepRecord


class Simulation:
    """A run that a script advances one step at a time. It writes no files and estimates no error.

    Every rank of `comm` must construct it and call its methods. `record` has the latest step's
    columns as attributes. The tips' columns are in `tips` and `tip_radii`, the probes' in `probes`,
    and those that only some runs have in `extra`. With a material, all numbers except the `state`
    are in SI units. `origin` fixes the frame that `initial.from_run` starts from.
    """

    def __init__(
        self,
        config: str | os.PathLike[str] | Mapping[str, Any] | Config,
        *,
        initial: InitialFunction | None = None,
        comm: MPI.Intracomm | None = None,
        state: State | None = None,
        ignore_memory: bool = False,
        terms: Sequence[AddedTerm] = (),
        origin: Origin | None = None,
    ) -> None:
        self.comm = load_mpi() if comm is None else comm
        own_comm = start_on(self.comm)
        from anisophase.runner.setup import set_up
        from anisophase.simulation.user_units import UserView

        self._run = run = set_up(
            own_comm,
            load_config(config),
            initial=initial,
            state=state,
            ignore_memory=ignore_memory,
            terms=terms,
            origin=origin,
        )
        self.config, self.terms, self.origin = run.config, run.terms, run.origin
        self._engine, self._view, self.timer = run.engine, UserView(run.engine), run.engine.timer
        self.record: StepRecord = self._view.record()

    def step(self) -> StepRecord:
        """Take one time step, and return its record. A SolverError leaves the state unchanged."""
        self._engine.step()
        self.record = self._view.record()
        return self.record

    @property
    def time(self) -> float:
        """The time that the run has reached."""
        return self.record.time

    @property
    def stop_reason(self) -> str | None:
        """The key under `stop` that has ended the run, if one has."""
        return self._engine.stop_reason()

    @property
    def finished(self) -> bool:
        """Whether the run has reached `time.end`, or has met a condition under `stop`."""
        if self._engine.has_fault_to_report:  # the next step raises it
            return False
        left = self.config.time.end - self.time
        return left <= 1e-9 * self.record.tau + 1e-14 * self.time or bool(self.stop_reason)

    @property
    def mesh(self) -> Mesh:
        """The DOLFINx mesh. It changes, so ask again after each step."""
        return self._view.mesh().space.mesh

    @property
    def u(self) -> fem.Function:
        """A copy of u, as a DOLFINx function."""
        return self._view.function("u")

    @property
    def w(self) -> fem.Function | None:
        """A copy of w, or None for Allen–Cahn."""
        return self._view.function("w") if "w" in self._engine.fields.values else None

    def field(self, name: str) -> fem.Function:
        """A copy of any field, by its name."""
        return self._view.function(name)

    def crystals(self) -> Sequence[Crystal]:
        """The `volume`, `center` and `radius` of each separate crystal."""
        return self._view.crystals()

    @property
    def has_grains(self) -> bool:
        """Whether the run tracks grains: crystals with an orientation, a label or a birth."""
        return self._engine.problem.grains is not None

    def grains(self) -> Sequence[Grain]:
        """The `number`, `volume`, `center`, `birth`, `orientation` and `radius` of each grain."""
        return self._view.grains()

    def frame(self) -> Frame:
        """This rank's points, cells and fields, as NumPy arrays."""
        return self._view.frame()

    def leaving(self) -> Frame | None:
        """The part of the `frame` that a moving box leaves behind in the next step, if any."""
        return self._view.leaving()

    def state(self) -> State:
        """This rank's share of a checkpoint, from which a new simulation can go on."""
        return self._run.state()

    def close(self) -> None:
        """Free the PETSc objects. `with` calls it."""
        self._engine.fields.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def problem_of(simulation: Simulation) -> Problem:
    """The problem that a simulation solves. It is not a part of the interface for scripts."""
    return simulation._engine.problem
