"""Running the levels that are not yet finished, and taking their measures to the limit."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from anisophase.base.errors import AnisophaseError
from anisophase.convergence.climbing import Climber
from anisophase.convergence.folders import State, read_diagnostics, state_of
from anisophase.convergence.ladder import Ladder
from anisophase.convergence.origins import origin_of_run
from anisophase.convergence.plan import describe_plan
from anisophase.convergence.results import Results, evaluate, output_paths
from anisophase.output.collective import on_root
from anisophase.runner.origin import Origin, find_origin
from anisophase.runner.request import Request
from anisophase.runner.resources import check_resources

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from anisophase.host.stopping import StopRequest


@dataclass(frozen=True)
class Study:
    """A ladder and the options of `anisophase converge`."""

    ladder: Ladder
    folder: Path
    last: float
    overwrite: bool = False
    ignore_memory: bool = False
    quiet: bool = False


def describe_study(study: Study, ranks: int) -> str:
    """The levels, what they will cost, and how far they have come."""
    return describe_plan(study.ladder, _states(study), ranks)


def carry_out(study: Study, stop: StopRequest, comm: Intracomm) -> Results | None:
    """None if it was stopped early. Collective."""
    ladder, origin = study.ladder, _common_origin(study, comm)
    states = on_root(comm, lambda: _states(study, origin))
    folders = [study.folder / level.name for level in ladder.levels]
    if states[-1] in ("new", "outdated"):
        _require_room(study, comm)
    options = Request(
        ladder.levels[0].config,
        study.folder,
        ignore_memory=study.ignore_memory,
        quiet=study.quiet,
        origin=origin,
    )
    climber = Climber(options, ladder.refinement, stop, comm)
    for index, (level, state) in enumerate(zip(ladder.levels, states, strict=True)):
        if state == "finished":
            continue
        if index:
            climber.forecast(level.name, level.config, below=folders[index - 1])
        if state != "new":
            on_root(comm, lambda: _remove_results(study))
        try:
            if climber.run(level.config, folders[index], state) is None:
                return None
        except AnisophaseError as error:
            raise type(error)(f"Level {level.name}: {error}") from None
    return on_root(
        comm, lambda: evaluate(ladder, list(map(read_diagnostics, folders)), last=study.last)
    )


def _states(study: Study, origin: Origin | None = None) -> list[State]:
    return [
        state_of(study.folder / level.name, level.config, overwrite=study.overwrite, origin=origin)
        for level in study.ladder.levels
    ]


def _common_origin(study: Study, comm: Intracomm) -> Origin | None:
    """The frame of `initial.from_run` for the levels to come: that of those which are kept."""
    levels = study.ladder.levels
    if not levels[0].config.initial.from_run:
        return None
    if not study.overwrite:
        states = on_root(comm, lambda: _states(study))
        if set(states) == {"finished"}:
            return None
        if kept := [level for level, state in zip(levels, states, strict=True) if state != "new"]:
            folder = study.folder / kept[0].name
            return origin_of_run(folder, Request(kept[0].config, folder), comm)
    return on_root(comm, lambda: find_origin(levels[0].config))


def _require_room(study: Study, comm: Intracomm) -> None:
    """Refuse the finest level before the others have taken their time."""
    level, path = study.ladder.levels[-1], study.folder.absolute()
    existing = on_root(comm, lambda: next(p for p in (path, *path.parents) if p.exists()))
    try:
        request = Request(level.config, existing, ignore_memory=study.ignore_memory)
        check_resources(request, None, comm)
    except AnisophaseError as error:
        raise type(error)(f"Level {level.name}: {error} Or lower --finer.") from None


def _remove_results(study: Study) -> None:
    """They would be those of runs that have since changed."""
    for path in output_paths(study.ladder, study.folder):
        path.unlink(missing_ok=True)
