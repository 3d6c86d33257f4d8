"""Running a config's levels one after another, as the twin, `accuracy` and `converge` all do."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from anisophase.config import Config
from anisophase.convergence.cost import Cost
from anisophase.convergence.folders import State, read_diagnostics
from anisophase.convergence.ladder import Refinement
from anisophase.host import printing
from anisophase.materials.scales import display_of
from anisophase.output.collective import on_root
from anisophase.runner.execute import execute
from anisophase.runner.request import Request, RunResult

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from anisophase.host.stopping import StopRequest


@dataclass(frozen=True)
class Climber:
    """`request` has the options that all levels share. All methods are collective."""

    request: Request
    refinement: Refinement
    stop: StopRequest
    comm: Intracomm

    def run(self, config: Config, folder: Path, state: State) -> RunResult | None:
        """Start, continue or extend a level. None if it was stopped."""
        is_anew = state == "outdated"
        request = replace(
            self.request, config=config, folder=folder, resume=not is_anew, overwrite=is_anew
        )
        result = execute(request, self.stop, self.comm)
        return result if result.status == "finished" else None

    def forecast(self, name: str, config: Config, *, below: Path) -> Cost:
        """Say what a level will cost, to judge by the finished run in the folder `below`."""
        cost = on_root(self.comm, lambda: Cost.of(read_diagnostics(below)))
        cost = cost.refined(self.refinement, config.dim)
        self.say(f"\nLevel {name} should take {cost}. It has {resolution_text(config)}.")
        return cost

    def say(self, text: str) -> None:
        if text and self.comm.rank == 0 and not self.request.quiet:
            printing.say(text)


def resolution_text(config: Config) -> str:
    length = display_of(config).length.text
    return (
        f"epsilon = {length(config.model.epsilon, 3)} and cells of {length(config.fine_spacing, 3)}"
    )
