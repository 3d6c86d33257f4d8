"""Running a config's levels, each in its own folder, for the twin, `accuracy` and `converge`.

The functions here tell what a level's folder already holds, and which frame of `initial.from_run`
all levels must start from. Importing this module does not start MPI.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import isclose
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from anisophase.base.errors import InputError
from anisophase.config import Config, physics_differences
from anisophase.convergence.cost import Cost
from anisophase.convergence.levels import Refinement
from anisophase.convergence.measures import Table
from anisophase.convergence.outcome import Outcome
from anisophase.host import printing
from anisophase.materials.loading import load_config, numbered_as_run
from anisophase.output import layout
from anisophase.output.collective import on_root
from anisophase.output.tables import read_table
from anisophase.problem.units import with_unit
from anisophase.runner.origin import Origin, as_begun, find_origin, recorded_origin
from anisophase.runner.request import Request, RunResult
from anisophase.runner.simulation import Simulation
from anisophase.viz.run import Run

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from anisophase.host.stopping import StopRequest

type FolderState = Literal["new", "begun", "finished", "outdated"]


@dataclass(frozen=True)
class LevelRunner:
    """Runs the levels of one config, and announces their cost.

    `request` has the options that all levels share. All methods are collective.
    """

    request: Request
    refinement: Refinement
    stop: StopRequest
    comm: Intracomm

    def run(self, config: Config, folder: Path, state: FolderState) -> RunResult | None:
        """Start, continue or extend a level's run. Returns None if the run was stopped."""
        from anisophase.runner.execute import execute  # loads DOLFINx, which starts MPI

        is_anew = state == "outdated"
        request = replace(
            self.request, config=config, folder=folder, resume=not is_anew, overwrite=is_anew
        )
        result = execute(request, self.stop, self.comm)
        return result if result.status == "finished" else None

    def run_all(
        self,
        levels: Sequence[tuple[Config, Path]],
        states: Sequence[FolderState],
        *,
        before: Callable[[int], None] = lambda _: None,
    ) -> bool:
        """Run each of the levels that is not finished, in its folder. False if one was stopped.

        `before` is called with the index of each level that is about to run.
        """
        for index, ((config, folder), state) in enumerate(zip(levels, states, strict=True)):
            if state != "finished":
                before(index)
                if self.run(config, folder, state) is None:
                    return False
        return True

    def forecast(self, name: str, config: Config, *, below: Path) -> None:
        """Predict and print a level's cost, from the finished run in the folder `below`."""
        cost = on_root(self.comm, lambda: Cost.of(read_diagnostics(below)))
        self.announce(name, config, cost.refined(self.refinement, config.dim))

    def announce(self, name: str, config: Config, cost: Cost) -> None:
        self.say(
            f"\nThe next run (refinement level: {name}) has {resolution_text(config)}. It should "
            f"take {cost}."
        )

    def say(self, text: str) -> None:
        """Print the text on rank 0, unless the request is quiet."""
        if text and self.comm.rank == 0 and not self.request.quiet:
            printing.say(text)


def resolution_text(config: Config) -> str:
    """The config's ε and fine spacing in words, in the user's units."""
    epsilon, spacing = (
        with_unit(length, "m") if config.material else f"{length:.3g}"
        for length in (config.model.epsilon, config.fine_spacing)
    )
    return f"epsilon = {epsilon} and fine cells of {spacing}"


def folder_state(
    folder: Path,
    config: Config,
    *,
    overwrite: bool,
    is_scripted: bool = False,
    origin: Origin | None = None,
) -> FolderState:
    """Whether a level's folder is new, or holds a begun, a finished or an outdated run.

    A run of another config is outdated if `overwrite` is set, and otherwise raises InputError. A
    run that did not begin with the frame `origin` counts as one of another config. With
    `is_scripted`, the caller vouches for the terms and the initial condition that Python has added.
    """
    if file := next((path for path in (folder, *folder.parents) if path.is_file()), None):
        raise InputError(f"{file} is a file, and must be a folder. Choose another with --out.")
    if not layout.holds_run(folder) or layout.is_starting(folder):
        return "new"
    if not (folder / layout.CONFIG).exists():  # the run was killed as it started
        return "begun"
    stored, summary = load_config(folder / layout.CONFIG), layout.read_summary(folder)
    config = as_begun(numbered_as_run(config, folder), stored, folder)
    changes = physics_differences(stored, config)
    if origin and (recorded_origin(folder) or origin).checksum != origin.checksum:
        changes.append("the frame that initial.from_run began with")
    can_extend = config.time.end > stored.time.end and summary.get("checkpoint_step") is not None
    if config.time.end != stored.time.end and not can_extend:
        changes.append("time.end")
    changes += [f"stop.{key}" for key, value in config.stop if value != getattr(stored.stop, key)]
    if not is_scripted and (summary.get("initial_function") or summary.get("terms")):
        changes.append("what a Python script added")
    if changes and not overwrite:
        raise InputError(
            f"{folder} holds a run whose config differs in {', '.join(changes)}. Replace such runs "
            "with --overwrite, or choose another folder with --out."
        )
    if changes:
        return "outdated"
    return "finished" if summary.get("status") == "finished" and not can_extend else "begun"


def read_diagnostics(folder: Path) -> Table:
    """Read the diagnostics of a finished run. Raises InputError unless each step has one row."""
    table, last_step = Run(folder).diagnostics, layout.read_summary(folder).get("step", -1)
    if list(table.get("step", [-1])) != list(range(last_step + 1)):
        raise InputError(
            f"{folder / layout.DIAGNOSTICS} does not have one row for each step. Remove {folder} "
            "and repeat the command, which makes that run again."
        )
    return table


def read_outcome(config: Config, folder: Path) -> Outcome:
    """Read both tables of a finished run of that config. Raises InputError if rows are lacking."""
    return Outcome(config, read_diagnostics(folder), read_table(folder / layout.CRYSTALS))


def origin_of_run(folder: Path, request: Request, comm: Intracomm) -> Origin | None:
    """The frame of `initial.from_run` that the run in `folder` began with, or None. Collective.

    A run.json below version 3 does not record the frame. Then the frame that the config names today
    is taken, provided that it gives the run's first row.
    """
    if not request.config.initial.from_run or request.initial:
        return None
    if origin := on_root(comm, lambda: recorded_origin(folder)):
        return origin
    config = on_root(comm, lambda: load_config(folder / layout.CONFIG))
    origin = replace(on_root(comm, lambda: find_origin(config)), generation=0)
    table = on_root(comm, lambda: Run(folder).diagnostics)
    with Simulation(config, comm=comm, terms=request.terms, origin=origin) as simulation:
        row = simulation.record.columns()
    names = ("volume", "area")
    if not all(len(table.get(x, ())) and isclose(row[x], table[x][0], rel_tol=1e-7) for x in names):
        raise InputError(
            f"initial.from_run: frame {origin.frame} of the earlier run is not the one that "
            f"{folder} began with, and the error can be estimated only from runs with the same "
            "initial condition. Start again with --overwrite, and name the frame that you mean in "
            "initial.from_run.frame."
        )
    return origin
