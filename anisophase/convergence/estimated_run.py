"""A run with its error estimate: the run, its coarser twin, and finer levels for `accuracy`.

The run folder always holds the finest finished level. The level below that one is the twin.
"""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import pairwise
from math import inf
from typing import TYPE_CHECKING

from anisophase.base.errors import AnisophaseError, InputError, SolverError, StartTooLargeError
from anisophase.base.precision import LARGE_ERROR
from anisophase.config import Config
from anisophase.convergence.cost import Cost
from anisophase.convergence.estimate import ErrorEstimate, as_text, estimate_error, no_estimate
from anisophase.convergence.level_runner import (
    FolderState,
    LevelRunner,
    folder_state,
    origin_of_run,
    read_diagnostics,
    resolution_text,
)
from anisophase.convergence.levels import (
    coarser_twin,
    is_random,
    level_of,
    refinement_for_estimate,
    with_numerics_of,
)
from anisophase.materials.loading import load_config
from anisophase.output import layout
from anisophase.output.collective import on_root
from anisophase.output.folder import RunFolder
from anisophase.output.promotion import promote_finer
from anisophase.refinement.guard import MeshTooLargeError
from anisophase.runner.execute import execute
from anisophase.runner.origin import recorded_origin
from anisophase.runner.request import Request, RunResult
from anisophase.runner.resources import create_guard

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from anisophase.host.stopping import StopRequest

_MOST_STALLED_LEVELS = 2  # refining ends once so many in a row have not lowered the estimate
_FROM_PYTHON = "Resume it from Python, with the same `initial`."
_OF_LEVEL = "On the replaced level"


def run_with_estimate(request: Request, stop: StopRequest, comm: Intracomm) -> RunResult:
    """Run the request, then estimate the error and refine if the config asks for it. Collective."""
    request = replace(request, awaits_estimate=request.config.estimates_error)
    result = execute(request, stop, comm)
    if result.status == "stopped" or not request.awaits_estimate:
        return result
    with RunFolder(result.folder, comm):
        return _Estimation(request, result, stop, comm).run()


class _Estimation:
    """Estimates the error of a finished run, and refines the run until it has its `accuracy`.

    The caller holds the lock of the run folder. All methods are collective.
    """

    def __init__(self, request: Request, result: RunResult, stop: StopRequest, comm: Intracomm):
        self._request, self._result, self._stop, self._comm = request, result, stop, comm
        self._config, self._folder = request.config, result.folder
        summary = on_root(comm, lambda: layout.read_summary(self._folder))
        self._level = summary.get("level", 0)
        self._coarser_shares: list[float | None] = summary.get("coarser_shares", [])
        self._lacks_initial = summary.get("initial_function") and request.initial is None
        self._refinement = on_root(comm, lambda: refinement_for_estimate(self._config))
        origin = on_root(comm, lambda: recorded_origin(self._folder))
        of_levels = replace(request, is_result=False, awaits_estimate=False, origin=origin)
        self._runner = LevelRunner(of_levels, self._refinement, stop, comm)
        self._say = self._runner.say
        self._estimate: ErrorEstimate | None = None  # of the level that the folder holds

    def run(self) -> RunResult:
        """Compute, store and report the estimate, and return the finest level's result."""
        try:
            self._estimate = estimate = self._refine_to_accuracy(self._estimate_from_twin())
            self._store("stopped" if self._result.status == "stopped" else "finished")
        except AnisophaseError as error:
            self._note_failure(error)
            raise
        allowed = self._config.accuracy or LARGE_ERROR
        self._report(estimate, is_alarming=(estimate.share or inf) > allowed)
        return replace(self._result, error_estimate=dict(estimate.errors) or None)

    def _refine_to_accuracy(self, estimate: ErrorEstimate) -> ErrorEstimate:
        """Run finer levels while `accuracy` asks for them, and return the last one's estimate."""
        accuracy = self._config.accuracy
        while accuracy and (estimate.share or inf) > accuracy and self._result.status != "stopped":
            self._estimate = estimate
            self._say(estimate.notes[0])
            is_futile = not estimate.may_improve or self._has_stopped_falling(estimate)
            if obstacle := "Finer levels do not help." if is_futile else self._refine(estimate):
                verdict, *notes = estimate.notes
                shortfall = f"accuracy: {100 * accuracy:g}% was not reached. {obstacle}"
                return replace(estimate, notes=(f"{shortfall} {verdict}", *notes))
            estimate = self._compare()
        return estimate

    def _has_stopped_falling(self, estimate: ErrorEstimate) -> bool:
        """Whether each of the last `_MOST_STALLED_LEVELS` levels failed to lower the estimate."""
        shares = [share or inf for share in (*self._coarser_shares, estimate.share)]
        misses = [later >= earlier for earlier, later in pairwise(shares)][-_MOST_STALLED_LEVELS:]
        return sum(misses) == _MOST_STALLED_LEVELS

    def _estimate_from_twin(self) -> ErrorEstimate:
        """Run the coarser twin, if there can be one, and compare the run with it."""
        if is_random(self._config) or self._config.initial.noise:
            return no_estimate("A run on other cells would draw other noise.", may_improve=False)
        if (twin := on_root(self._comm, self._twin_config)) is None:
            remedy = (
                "" if self._config.accuracy else " Set `accuracy`, which compares with finer ones."
            )
            return no_estimate(f"No coarser run of it would be sound.{remedy}")
        if self._lacks_initial and self._state(twin, layout.TWIN) != "finished":
            return no_estimate(_FROM_PYTHON, may_improve=False)
        self._say(f"\nEstimating the error, with a coarser twin: {resolution_text(twin)}.")
        try:
            with _without_warnings():
                has_finished = self._run_level(twin, layout.TWIN) is not None
        except AnisophaseError as error:
            if self._config.accuracy and isinstance(error, SolverError):  # finer levels may do
                return no_estimate(f"Its coarser twin failed: {str(error).splitlines()[0]}")
            raise type(error)(
                f"The run is finished, but the twin that estimates its error failed. {error} "
                "To do without an estimate, remove `accuracy` and set error_estimate to false."
            ) from None
        if not has_finished:
            return no_estimate("Its coarser twin was stopped. Continue with --resume.")
        return self._compare()

    def _twin_config(self) -> Config | None:
        """The twin's config, or None. After a refinement the twin is the replaced level."""
        config, stored = self._config, self._folder / layout.TWIN / layout.CONFIG
        if not (self._level and stored.exists()):
            return coarser_twin(config, self._refinement)
        return with_numerics_of(config, load_config(stored))

    def _state(self, config: Config, name: str) -> FolderState:
        folder, origin = self._request.folder / name, self._runner.request.origin
        return on_root(
            self._comm,
            lambda: folder_state(folder, config, overwrite=True, is_scripted=True, origin=origin),
        )

    def _run_level(self, config: Config, name: str) -> RunResult | None:
        """Start, continue or extend the level in the subfolder `name`. None if it was stopped."""
        folder, request = self._request.folder / name, self._runner.request
        if (state := self._state(config, name)) != "finished":
            self._store("pending")
            origin = origin_of_run(self._folder, request, self._comm)
            self._runner = replace(self._runner, request=replace(request, origin=origin))
        if (result := self._runner.run(config, folder, state)) is None:
            self._result = replace(self._result, status="stopped")
        return result

    def _compare(self) -> ErrorEstimate:
        """Estimate the error from the stored diagnostics of the run and its twin."""

        def compare() -> ErrorEstimate:
            try:
                tables = [read_diagnostics(self._folder / name) for name in ("", layout.TWIN)]
            except InputError:
                return no_estimate("A table of diagnostics lacks rows.", may_improve=False)
            return estimate_error(self._config, self._refinement, *tables)

        return on_root(self._comm, compare)

    def _refine(self, estimate: ErrorEstimate) -> str:
        """Replace the run with the next finer level, or return a text that names the obstacle."""
        comm, config, name = self._comm, self._config, f"Level {self._level + 1}"
        if self._lacks_initial:
            return _FROM_PYTHON
        try:
            finer = on_root(comm, lambda: level_of(config, self._refinement, 1).config)
        except InputError as error:
            return f"{name} is beyond the limits: {str(error).splitlines()[-1]}"
        cost = self._runner.forecast(str(self._level + 1), finer, below=self._folder)
        guard = create_guard(comm, finer)
        if cost.nodes > guard.most_nodes and not self._request.ignore_memory:
            return f"{name} would not fit: {guard.explain(round(cost.nodes))}"
        if on_root(comm, lambda: self._is_out_of_time(cost)):
            return f"{name} would take {cost}. Give it that long, with --resume."
        try:
            if (result := self._run_level(finer, layout.FINER)) is None:
                return f"{name} was stopped. Continue with --resume."
        except (MeshTooLargeError, StartTooLargeError) as error:
            return f"{name} did not fit: {error}"
        except AnisophaseError as error:
            raise type(error)(
                f"{name} failed, so the folder still holds level {self._level}. {error}"
            ) from None
        self._store("pending")  # the twin-to-be keeps its own estimate
        self._coarser_shares, self._estimate = [*self._coarser_shares, estimate.share], None
        on_root(comm, self._promote)
        self._config, self._level = finer, self._level + 1
        self._result = replace(result, folder=self._folder)
        return ""

    def _promote(self) -> None:
        """Record the refinement's history in the finer level's run.json, and make it the run."""
        finer = self._folder / layout.FINER
        own, earlier = (layout.read_summary(x).get("warnings", []) for x in (finer, self._folder))
        inherited = [
            text if text.startswith(_OF_LEVEL) else f"{_OF_LEVEL} {self._level}: {text}"
            for text in earlier
            if text not in own
        ]
        layout.update_summary(
            finer,
            level=self._level + 1,
            coarser_shares=self._coarser_shares,
            estimate_status="pending",
            warnings=list(dict.fromkeys([*own, *inherited])),
        )
        promote_finer(self._folder)

    def _is_out_of_time(self, cost: Cost) -> bool:
        """Whether the next level would exceed the wall time, and so is not to be started.

        A level that has begun, or a resumed run, goes on regardless, so that a chain of short jobs
        comes to its end.
        """
        has_begun = layout.holds_run(self._folder / layout.FINER)
        return not (has_begun or self._request.resume) and self._stop.is_out_of_time(cost.seconds)

    def _store(self, status: str) -> None:
        """Write `status` to run.json as `estimate_status`, with the latest estimate if any."""
        entries: dict[str, object] = {}
        if estimate := self._estimate:
            entries["error_estimate"] = dict(estimate.errors) or None
            entries |= {"error_share": estimate.share, "error_notes": estimate.notes}

        def write() -> None:
            # Below version 3 the file has no such status, and a finished run is to stay as it is.
            if status != layout.read_summary(self._folder).get("estimate_status", "finished"):
                entries["estimate_status"] = status
            if not layout.is_being_promoted(self._folder):
                layout.update_summary(self._folder, **entries)

        on_root(self._comm, write)

    def _note_failure(self, error: AnisophaseError) -> None:
        """Store the failure ahead of the estimate's notes in run.json, if the disk allows."""
        estimate, cause = self._estimate, str(error).splitlines()[0]
        notes = (f"{cause} {estimate.notes[0]}", *estimate.notes[1:]) if estimate else ()
        self._estimate = replace(estimate, notes=notes) if estimate else no_estimate(cause)
        with suppress(AnisophaseError):
            self._store("failed")

    def _report(self, estimate: ErrorEstimate, *, is_alarming: bool) -> None:
        """Print the error bars and the notes. An alarming verdict is given as a warning."""
        if self._comm.rank:
            return
        if estimate.errors:
            self._say(f"\n{as_text(self._config, estimate, read_diagnostics(self._folder))}\n")
        if is_alarming:
            logging.getLogger(__name__).warning("%s", estimate.notes[0])
        self._say("\n".join(estimate.notes[is_alarming:]))


@contextmanager
def _without_warnings() -> Iterator[None]:
    """Suppress warnings while the twin runs.

    The twin's warnings would repeat the run's, or speak of keys that the user did not give.
    """
    log = logging.getLogger("anisophase")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
