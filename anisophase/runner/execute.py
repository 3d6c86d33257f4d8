"""One run from start to end: check, set up, step, close."""

from __future__ import annotations

import logging
import signal
import time
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from mpi4py import MPI

from anisophase.base.errors import AnisophaseError, InputError, SolverError
from anisophase.config import config_warnings
from anisophase.config.material.display import Display
from anisophase.config.reading.loading import numbered_as_run
from anisophase.output.collective import on_root
from anisophase.output.folder import RunFolder
from anisophase.refinement.guard import MeshTooLargeError
from anisophase.runner.failure import ending_all_ranks
from anisophase.runner.progress import Progress
from anisophase.runner.recorder import Recorder
from anisophase.runner.request import Request, RunResult, Status
from anisophase.runner.resources import check_resources
from anisophase.runner.start import find_start, with_first_step_of
from anisophase.runner.summary import Summary
from anisophase.simulation import Simulation

if TYPE_CHECKING:
    from anisophase.host.stopping import StopRequest


def execute(request: Request, stop: StopRequest, comm: MPI.Intracomm) -> RunResult:
    """Carry out the request. An earlier run stays until the new one is set up. Collective."""
    config = request.config
    if request.resume and config.domain.coarse:
        config = on_root(comm, lambda: numbered_as_run(request.config, request.folder))
        request = replace(request, config=config)
    warnings = on_root(comm, lambda: config_warnings(config))
    if comm.rank == 0:
        for warning in warnings:
            if not (request.initial and warning.startswith("initial.shapes")):  # it replaces them
                logging.getLogger(__name__).warning("%s", warning)
    with RunFolder(request.folder.absolute(), comm, Display.of(config)) as folder:
        summary = Summary(folder)
        with ending_all_ranks(comm, summary.note_failure):
            checkpoint = find_start(request, folder)
            request = with_first_step_of(checkpoint, request)
            check_resources(request, checkpoint, comm)
            simulation = Simulation(
                request.config,
                initial=request.initial,
                terms=request.terms,
                comm=comm,
                state=checkpoint.state if checkpoint else None,
                ignore_memory=request.ignore_memory,
            )
        # Closing the simulation is collective, so a lone failure must be caught before that.
        with simulation, ending_all_ranks(comm, summary.note_failure):
            recorder = Recorder(simulation, folder, summary)
            recorder.begin(checkpoint, has_function=request.initial is not None)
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
            time_text = Display.of(simulation.config).time.text(record.time)
            raise MeshTooLargeError(
                f"Step {record.step + 1}, from t = {time_text}: {error} Step {record.step} "
                "has a checkpoint. Continue with --resume and more memory or machines, or try "
                "--resume --ignore-memory."
            ) from None
        recorder.record_step(previous_time)
        progress.update()

        # Clocks and signals differ between ranks, so they decide together, in one reduction.
        out_of_time = stop.is_out_of_time(time.monotonic() - started)
        votes = np.array([stop.signal, out_of_time, recorder.needs_checkpoint()], dtype=np.int32)
        simulation.comm.Allreduce(MPI.IN_PLACE, votes, op=MPI.MAX)
        signalled, out_of_time, needs_checkpoint = votes.tolist()
        if needs_checkpoint:
            recorder.checkpoint()
        if (signalled or out_of_time) and not simulation.finished:
            return signal.Signals(signalled).name if signalled else "the wall-time limit"
    return None
