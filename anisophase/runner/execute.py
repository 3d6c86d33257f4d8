"""One run from start to end: check, set up, step, close."""

from __future__ import annotations

import signal
import time
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from mpi4py import MPI

from anisophase.base.errors import AnisophaseError, InputError, SolverError
from anisophase.base.notices import collecting_warnings, warn
from anisophase.checks.warnings import config_warnings
from anisophase.materials.capillarity import TOUCHING_GRAINS
from anisophase.materials.loading import numbered_as_run
from anisophase.materials.scales import display_of
from anisophase.output.collective import on_root
from anisophase.output.folder import RunFolder
from anisophase.refinement.guard import MeshTooLargeError
from anisophase.runner.failure import ending_all_ranks
from anisophase.runner.progress import Progress, announce_finished
from anisophase.runner.recorder import Recorder
from anisophase.runner.request import Request, RunResult, Status
from anisophase.runner.resources import check_resources
from anisophase.runner.simulation import Simulation
from anisophase.runner.start import as_it_began, find_start
from anisophase.runner.summary import Summary

if TYPE_CHECKING:
    from anisophase.host.stopping import StopRequest


def execute(request: Request, stop: StopRequest, comm: MPI.Intracomm) -> RunResult:
    """Carry out the request. An earlier run stays until the new one is set up. Collective."""
    with collecting_warnings(request.warnings) as warnings:
        return _execute(_checked(request, comm), stop, comm, warnings)


def _checked(request: Request, comm: MPI.Intracomm) -> Request:
    """Give the config's warnings, and number a mesh file's points as a resumed run has them."""
    config = request.config
    if request.resume and config.domain.coarse:
        config = on_root(comm, lambda: numbered_as_run(request.config, request.folder))
    for warning in on_root(comm, lambda: config_warnings(config)):
        is_replaced = request.initial and warning.startswith("initial.shapes")
        # The simulation tells for itself when grains meet.
        if comm.rank == 0 and not is_replaced and warning != TOUCHING_GRAINS:
            warn(warning)
    return replace(request, config=config)


def _execute(
    request: Request, stop: StopRequest, comm: MPI.Intracomm, warnings: list[str]
) -> RunResult:
    with RunFolder(request.folder.absolute(), comm, display_of(request.config)) as folder:
        summary = Summary(request, folder, warnings)
        with ending_all_ranks(comm, summary.note_failure):
            checkpoint, finished = find_start(request, folder)
            if finished:
                if checkpoint and request.terms:  # only the fields can tell if a formula changed
                    state, terms = checkpoint.state, request.terms
                    Simulation(request.config, terms=terms, comm=comm, state=state).close()
                announce_finished(request, finished, comm.rank)
                return finished
            request = as_it_began(request, checkpoint, comm)
            check_resources(request, checkpoint, comm)
            simulation = Simulation(
                request.config,
                initial=request.initial,
                terms=request.terms,
                comm=comm,
                state=checkpoint.state if checkpoint else None,
                ignore_memory=request.ignore_memory,
                origin=request.origin,
            )
        # Closing the simulation is collective, so a lone failure must be caught before that.
        with simulation, ending_all_ranks(comm, summary.note_failure):
            recorder = Recorder(simulation, folder, summary)
            recorder.begin(checkpoint)
            del checkpoint
            with Progress(request, simulation, stop.limit_seconds) as progress:
                reason = _advance(simulation, recorder, stop, progress)
                recorder.end(reason)
                progress.conclude(reason)
    record = simulation.record
    status: Status = "stopped" if reason else "finished"
    return RunResult(
        folder.path, status, record.step, float(record.time), float(record.energy), folder.frames
    )


def _advance(
    simulation: Simulation, recorder: Recorder, stop: StopRequest, progress: Progress
) -> str | None:
    """The time loop. Returns the reason for stopping early, or None at time.end."""
    while not simulation.finished:
        recorder.prepare_step()
        started, previous_time = time.monotonic(), simulation.time
        try:
            simulation.step()
        except (SolverError, InputError):
            with suppress(AnisophaseError):
                recorder.checkpoint()  # of the step before
            raise
        except MeshTooLargeError as error:
            recorder.checkpoint()
            record = simulation.record
            time_text = display_of(simulation.config).time.text(record.time)
            raise MeshTooLargeError(
                f"Step {record.step + 1}, from t = {time_text}: {error} Step {record.step} "
                "has a checkpoint. Continue with --resume and more memory or machines, or try "
                "--resume --ignore-memory."
            ) from None
        recorder.record_step(previous_time)
        progress.update()

        # Clocks and signals differ between ranks, so they decide together, in one reduction.
        is_late = stop.is_out_of_time(time.monotonic() - started)
        votes = np.array([stop.signal, is_late, recorder.needs_checkpoint()], dtype=np.int32)
        simulation.comm.Allreduce(MPI.IN_PLACE, votes, op=MPI.MAX)
        signalled, out_of_time, needs_checkpoint = votes.tolist()
        if needs_checkpoint:
            recorder.checkpoint()
        if (signalled or out_of_time) and not simulation.finished:
            return signal.Signals(signalled).name if signalled else "the wall-time limit"
    return None
