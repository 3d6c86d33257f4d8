"""`anisophase.run` and `anisophase.sweep`. Importing them does not start MPI."""

from __future__ import annotations

import os
import signal
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from anisophase.config import Config
from anisophase.host.launch import start_on
from anisophase.host.stopping import EXIT_STOPPED, StopRequest, parse_duration
from anisophase.runner.request import Initial, Request, RunResult, default_folder

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from anisophase.models.custom import AddedTerm
    from anisophase.sweeps.results import SweepResult
    from anisophase.sweeps.variations import Vary


def run(
    config: str | os.PathLike[str] | Mapping[str, Any] | Config,
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Sequence[str] = (),
    initial: Initial | None = None,
    terms: Sequence[AddedTerm] = (),
    resume: bool = False,
    overwrite: bool = False,
    max_wall_time: float | str | None = None,
    ignore_memory: bool = False,
    quiet: bool = False,
    comm: Intracomm | None = None,
) -> RunResult:
    """Run a simulation and write its run folder. Collective on `comm`, by default all ranks.

    `config` is a path, the name of a shipped config, a dict or a `Config`, and `overrides` are
    texts such as "time.end=0.01". `initial` maps points of shape (d, n) to u, and replaces the
    config's initial data. `terms` are added to its equation.
    The other arguments are the options of `anisophase run`.

    A signal is honoured once the checkpoint is written: SIGINT raises KeyboardInterrupt, and
    SIGTERM and SIGUSR1 exit with 75, so that a script does not go on to its next run.
    """
    limit = None if max_wall_time is None else parse_duration(str(max_wall_time))
    with StopRequest(limit) as stop:
        comm = start_on(comm)
        stop.listen()
        from anisophase.convergence.estimated_run import run_with_estimate
        from anisophase.convergence.resuming import config_to_run
        from anisophase.host.communicators import refuse_copies
        from anisophase.materials.posing.added_terms import checked_terms
        from anisophase.output.collective import on_root

        folder = default_folder(config) if out is None else Path(out)
        needs_u = bool(terms or initial)
        loaded, warnings = on_root(
            comm, lambda: config_to_run(config, overrides, folder, resume=resume, needs_u=needs_u)
        )
        request = Request(
            config=loaded,
            folder=folder,
            initial=initial,
            terms=checked_terms(terms),
            resume=resume,
            overwrite=overwrite,
            ignore_memory=ignore_memory,
            quiet=quiet,
            warnings=warnings,
        )
        refuse_copies(request.folder)
        result = run_with_estimate(request, stop, comm)
        received = max(comm.allgather(stop.signal))
    _honour(received, is_stopped=result.status == "stopped")
    return result


def sweep(
    config: str | os.PathLike[str] | Mapping[str, Any] | Config,
    vary: Vary,
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Sequence[str] = (),
    plot: Sequence[str] = (),
    ranks_per_case: int | None = None,
    retry: bool = False,
    overwrite: bool = False,
    max_wall_time: float | str | None = None,
    ignore_memory: bool = False,
    quiet: bool = False,
    comm: Intracomm | None = None,
) -> SweepResult:
    """Run a config for every combination of some values. Collective on `comm`, as `run` is.

    `vary` gives each varied key its values, as in {"parameters.h": ["10 nm", "12 nm"]}. The other
    arguments are those of `run`, and the options of `anisophase sweep`. A case that fails raises
    nothing: its row says so.
    """
    limit = None if max_wall_time is None else parse_duration(str(max_wall_time))
    with StopRequest(limit) as stop:
        comm = start_on(comm)
        stop.listen()
        from anisophase.host.communicators import refuse_copies
        from anisophase.sweeps.cases import Sweep
        from anisophase.sweeps.running import run_sweep
        from anisophase.sweeps.variations import read_variations

        overrides = [overrides] if isinstance(overrides, str) else overrides
        asked = Sweep(
            source=config,
            variations=read_variations(vary, overrides),
            folder=Path(f"{default_folder(config)}_sweep" if out is None else out),
            overrides=overrides,
            overwrite=overwrite,
            retry=retry,
            ranks_per_case=ranks_per_case,
            plotted=[plot] if isinstance(plot, str) else plot,
            ignore_memory=ignore_memory,
            quiet=quiet,
        )
        refuse_copies(asked.folder)
        result = run_sweep(asked, stop, comm)
        received = max(comm.allgather(stop.signal))
    _honour(received, is_stopped=result.status == "stopped")
    return result


def _honour(received: int, *, is_stopped: bool) -> None:
    """Act on the signal that has been `received`, if there is one."""
    if received == signal.SIGINT:
        raise KeyboardInterrupt
    if received:
        raise SystemExit(EXIT_STOPPED if is_stopped else 128 + received)
