"""A run with its error: its coarser twin follows it, and finer levels until it has its `accuracy`.

The run folder always holds the finest finished level. The one below it is the twin.
"""

from __future__ import annotations

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from math import inf
from typing import TYPE_CHECKING

from anisophase.base.errors import AnisophaseError, InputError
from anisophase.base.precision import LARGE_ERROR
from anisophase.config import Config, load_config
from anisophase.convergence.climbing import Climber, resolution_text
from anisophase.convergence.cost import Cost
from anisophase.convergence.estimate import ErrorEstimate, as_text, estimate_error, no_estimate
from anisophase.convergence.folders import read_diagnostics, state_of
from anisophase.convergence.ladder import (
    coarser_twin,
    level_of,
    refinement_for_estimate,
    with_numerics_of,
)
from anisophase.convergence.parts import is_random
from anisophase.output import layout
from anisophase.output.collective import on_root
from anisophase.output.files import replace_text
from anisophase.output.folder import RunFolder
from anisophase.runner.execute import execute
from anisophase.runner.request import Request, RunResult
from anisophase.simulation.memory import create_guard

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from anisophase.host.stopping import StopRequest

_PATIENCE = 2  # levels in a row that may fail to lower the estimate


def run_with_estimate(request: Request, stop: StopRequest, comm: Intracomm) -> RunResult:
    """Carry out the request, and all that its config asks to know of the error. Collective."""
    request = replace(request, config=on_root(comm, lambda: _config_to_resume(request)))
    result = execute(request, stop, comm)
    if result.status == "stopped" or not request.config.estimates_error:
        return result
    with RunFolder(result.folder, comm):
        return _Estimation(request, result, stop, comm).carry_out()


def _config_to_resume(request: Request) -> Config:
    """`accuracy` may have left a finer level in the folder than the config's own."""
    if not (request.resume and layout.read_summary(request.folder).get("level")):
        return request.config
    refined = with_numerics_of(request.config, load_config(request.folder / layout.CONFIG))
    if refined != request.config:
        logging.getLogger(__name__).warning(
            "accuracy has refined the run in %s, so it keeps its own ε, mesh and steps.",
            request.folder,
        )
    return refined


class _Estimation:
    """For a finished run, whose folder is held. All methods are collective."""

    def __init__(self, request: Request, result: RunResult, stop: StopRequest, comm: Intracomm):
        self._request, self._result, self._stop, self._comm = request, result, stop, comm
        self._config, self._folder = request.config, result.folder
        summary = on_root(comm, lambda: layout.read_summary(self._folder))
        self._level = summary.get("level", 0)
        self._lacks_start = summary.get("initial_function") and request.initial is None
        self._refinement = on_root(comm, lambda: refinement_for_estimate(self._config))
        self._climber = Climber(replace(request, is_result=False), self._refinement, stop, comm)
        self._say = self._climber.say

    def carry_out(self) -> RunResult:
        estimate, accuracy = self._from_twin(), self._config.accuracy
        self._store(estimate)
        misses, obstacle = 0, ""
        while accuracy and (share := estimate.share or inf) > accuracy and not obstacle:
            self._say(estimate.notes[0])
            if self._result.status == "stopped":
                break
            if not estimate.may_improve or misses == _PATIENCE:
                obstacle = "Finer levels do not help."
            elif not (obstacle := self._refine()):
                self._store(estimate := self._compare())
                misses = 0 if (estimate.share or inf) < share else misses + 1
        if obstacle:
            verdict, *notes = estimate.notes
            shortfall = f"accuracy: {100 * (accuracy or 0):g}% was not reached. {obstacle}"
            self._store(estimate := replace(estimate, notes=(f"{shortfall} {verdict}", *notes)))
        self._publish(estimate, is_alarming=(estimate.share or inf) > (accuracy or LARGE_ERROR))
        return replace(self._result, error_estimate=dict(estimate.errors) or None)

    def _from_twin(self) -> ErrorEstimate:
        if is_random(self._config) or self._config.initial.noise:
            return no_estimate("A run on other cells would draw other noise.", may_improve=False)
        if self._lacks_start:
            return no_estimate("Resume it from Python, with the same `initial`.", may_improve=False)
        if (twin := on_root(self._comm, self._twin_config)) is None:
            remedy = (
                "" if self._config.accuracy else " Set `accuracy`, which compares with finer ones."
            )
            return no_estimate(f"No coarser run of it would be sound.{remedy}")
        self._say(f"\nEstimating the error, with a coarser twin: {resolution_text(twin)}.")
        try:
            with _without_warnings():
                has_finished = self._run(twin, layout.TWIN) is not None
        except AnisophaseError as error:
            return no_estimate(f"Its coarser twin failed: {str(error).splitlines()[0]}")
        if not has_finished:
            return no_estimate("Its coarser twin was stopped. Continue with --resume.")
        return self._compare()

    def _twin_config(self) -> Config | None:
        config, stored = self._config, self._folder / layout.TWIN / layout.CONFIG
        if not (self._level and stored.exists()):
            return coarser_twin(config, self._refinement)
        return with_numerics_of(config, load_config(stored))

    def _run(self, config: Config, name: str) -> RunResult | None:
        """Start, continue or extend that level. None if it was stopped."""
        folder = self._request.folder / name
        state = on_root(
            self._comm, lambda: state_of(folder, config, overwrite=True, is_scripted=True)
        )
        if (result := self._climber.run(config, folder, state)) is None:
            self._result = replace(self._result, status="stopped")
        return result

    def _compare(self) -> ErrorEstimate:
        def compare() -> ErrorEstimate:
            try:
                tables = [read_diagnostics(self._folder / name) for name in ("", layout.TWIN)]
            except InputError:
                return no_estimate("A table of diagnostics lacks rows.", may_improve=False)
            return estimate_error(self._config, self._refinement, *tables)

        return on_root(self._comm, compare)

    def _refine(self) -> str:
        """Replace the run with the next finer level, or say what is in the way."""
        comm, config, name = self._comm, self._config, f"Level {self._level + 1}"
        try:
            finer = on_root(comm, lambda: level_of(config, self._refinement, 1).config)
            cost = self._climber.forecast(str(self._level + 1), finer, below=self._folder)
            guard = create_guard(comm, finer)
            if cost.nodes > guard.most_nodes and not self._request.ignore_memory:
                return f"{name} would not fit: {guard.explain(round(cost.nodes))}"
            if on_root(comm, lambda: self._is_out_of_time(cost)):
                return f"{name} would take {cost}. Give it that long, with --resume."
            if (result := self._run(finer, layout.FINER)) is None:
                return f"{name} was stopped. Continue with --resume."
        except AnisophaseError as error:
            return f"{name} failed: {' '.join(str(error).splitlines()[-1:])}"
        on_root(comm, lambda: layout.promote_finer(self._folder))
        self._config, self._level = finer, self._level + 1
        self._result = replace(result, folder=self._folder)
        return ""

    def _is_out_of_time(self, cost: Cost) -> bool:
        """A level that has begun goes on, so that a chain of short jobs comes to its end."""
        has_begun = layout.holds_run(self._folder / layout.FINER)
        return not (has_begun or self._request.resume) and self._stop.is_out_of_time(cost.seconds)

    def _store(self, estimate: ErrorEstimate) -> None:
        def write() -> None:
            summary = layout.read_summary(self._folder) | {
                "level": self._level,
                "error_estimate": dict(estimate.errors) or None,
                "error_share": estimate.share,
                "error_notes": estimate.notes,
            }
            replace_text(self._folder / layout.SUMMARY, json.dumps(summary, indent=2) + "\n")

        on_root(self._comm, write)

    def _publish(self, estimate: ErrorEstimate, *, is_alarming: bool) -> None:
        if self._comm.rank:
            return
        if estimate.errors:
            self._say(f"\n{as_text(self._config, estimate, read_diagnostics(self._folder))}\n")
        if is_alarming:
            logging.getLogger(__name__).warning("%s", estimate.notes[0])
        self._say("\n".join(estimate.notes[is_alarming:]))


@contextmanager
def _without_warnings() -> Iterator[None]:
    """The twin's would repeat the run's, or speak of keys that no one gave."""
    log = logging.getLogger("anisophase")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
