"""A run with its error: its coarser twin follows it, and finer levels until it has its `accuracy`.

The run folder always holds the finest finished level. The one below it is the twin.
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
from anisophase.convergence.climbing import Climber, resolution_text
from anisophase.convergence.cost import Cost
from anisophase.convergence.estimate import ErrorEstimate, as_text, estimate_error, no_estimate
from anisophase.convergence.folders import State, read_diagnostics, state_of
from anisophase.convergence.ladder import (
    coarser_twin,
    level_of,
    refinement_for_estimate,
    with_numerics_of,
)
from anisophase.convergence.origins import origin_of_run
from anisophase.convergence.parts import is_random
from anisophase.materials.loading import load_config
from anisophase.output import layout
from anisophase.output.collective import on_root
from anisophase.output.folder import RunFolder
from anisophase.output.promotion import promote_finer
from anisophase.refinement.guard import MeshTooLargeError
from anisophase.runner.execute import execute
from anisophase.runner.memory import create_guard
from anisophase.runner.origin import recorded_origin
from anisophase.runner.request import Request, RunResult

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from anisophase.host.stopping import StopRequest

_PATIENCE = 2  # levels in a row that may fail to lower the estimate
_FROM_PYTHON = "Resume it from Python, with the same `initial`."
_OF_LEVEL = "On the replaced level"


def run_with_estimate(request: Request, stop: StopRequest, comm: Intracomm) -> RunResult:
    """Carry out the request, and all that its config asks to know of the error. Collective."""
    request = replace(request, awaits_estimate=request.config.estimates_error)
    result = execute(request, stop, comm)
    if result.status == "stopped" or not request.awaits_estimate:
        return result
    with RunFolder(result.folder, comm):
        return _Estimation(request, result, stop, comm).carry_out()


class _Estimation:
    """For a finished run, whose folder is held. All methods are collective."""

    def __init__(self, request: Request, result: RunResult, stop: StopRequest, comm: Intracomm):
        self._request, self._result, self._stop, self._comm = request, result, stop, comm
        self._config, self._folder = request.config, result.folder
        summary = on_root(comm, lambda: layout.read_summary(self._folder))
        self._level = summary.get("level", 0)
        self._coarser_shares: list[float | None] = summary.get("coarser_shares", [])
        self._lacks_start = summary.get("initial_function") and request.initial is None
        self._refinement = on_root(comm, lambda: refinement_for_estimate(self._config))
        origin = on_root(comm, lambda: recorded_origin(self._folder))
        of_levels = replace(request, is_result=False, awaits_estimate=False, origin=origin)
        self._climber = Climber(of_levels, self._refinement, stop, comm)
        self._say = self._climber.say
        self._estimate: ErrorEstimate | None = None  # of the level that the folder holds

    def carry_out(self) -> RunResult:
        try:
            self._estimate = estimate = self._refined(self._from_twin())
            self._store("stopped" if self._result.status == "stopped" else "finished")
        except AnisophaseError as error:
            self._note_failure(error)
            raise
        allowed = self._config.accuracy or LARGE_ERROR
        self._publish(estimate, is_alarming=(estimate.share or inf) > allowed)
        return replace(self._result, error_estimate=dict(estimate.errors) or None)

    def _refined(self, estimate: ErrorEstimate) -> ErrorEstimate:
        """Go on to finer levels while `accuracy` asks for them, and give the last one's error."""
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
        shares = [share or inf for share in (*self._coarser_shares, estimate.share)]
        misses = [later >= earlier for earlier, later in pairwise(shares)][-_PATIENCE:]
        return sum(misses) == _PATIENCE

    def _from_twin(self) -> ErrorEstimate:
        if is_random(self._config) or self._config.initial.noise:
            return no_estimate("A run on other cells would draw other noise.", may_improve=False)
        if (twin := on_root(self._comm, self._twin_config)) is None:
            remedy = (
                "" if self._config.accuracy else " Set `accuracy`, which compares with finer ones."
            )
            return no_estimate(f"No coarser run of it would be sound.{remedy}")
        if self._lacks_start and self._state(twin, layout.TWIN) != "finished":
            return no_estimate(_FROM_PYTHON, may_improve=False)
        self._say(f"\nEstimating the error, with a coarser twin: {resolution_text(twin)}.")
        try:
            with _without_warnings():
                has_finished = self._run(twin, layout.TWIN) is not None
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
        config, stored = self._config, self._folder / layout.TWIN / layout.CONFIG
        if not (self._level and stored.exists()):
            return coarser_twin(config, self._refinement)
        return with_numerics_of(config, load_config(stored))

    def _state(self, config: Config, name: str) -> State:
        folder, origin = self._request.folder / name, self._climber.request.origin
        return on_root(
            self._comm,
            lambda: state_of(folder, config, overwrite=True, is_scripted=True, origin=origin),
        )

    def _run(self, config: Config, name: str) -> RunResult | None:
        """Start, continue or extend that level. None if it was stopped."""
        folder, request = self._request.folder / name, self._climber.request
        if (state := self._state(config, name)) != "finished":
            self._store("pending")
            origin = origin_of_run(self._folder, request, self._comm)
            self._climber = replace(self._climber, request=replace(request, origin=origin))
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

    def _refine(self, estimate: ErrorEstimate) -> str:
        """Replace the run with the next finer level, or say which limit is in the way."""
        comm, config, name = self._comm, self._config, f"Level {self._level + 1}"
        if self._lacks_start:
            return _FROM_PYTHON
        try:
            finer = on_root(comm, lambda: level_of(config, self._refinement, 1).config)
        except InputError as error:
            return f"{name} is beyond the limits: {str(error).splitlines()[-1]}"
        cost = self._climber.forecast(str(self._level + 1), finer, below=self._folder)
        guard = create_guard(comm, finer)
        if cost.nodes > guard.most_nodes and not self._request.ignore_memory:
            return f"{name} would not fit: {guard.explain(round(cost.nodes))}"
        if on_root(comm, lambda: self._is_out_of_time(cost)):
            return f"{name} would take {cost}. Give it that long, with --resume."
        try:
            if (result := self._run(finer, layout.FINER)) is None:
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
        """Give the finer level what it must know as the run, and then the run's place."""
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
        """A level that has begun goes on, so that a chain of short jobs comes to its end."""
        has_begun = layout.holds_run(self._folder / layout.FINER)
        return not (has_begun or self._request.resume) and self._stop.is_out_of_time(cost.seconds)

    def _store(self, status: str) -> None:
        """Write that `estimate_status` to run.json, with the latest estimate if there is one."""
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
        """Put the failure before the estimate's notes, if the disk allows."""
        estimate, cause = self._estimate, str(error).splitlines()[0]
        notes = (f"{cause} {estimate.notes[0]}", *estimate.notes[1:]) if estimate else ()
        self._estimate = replace(estimate, notes=notes) if estimate else no_estimate(cause)
        with suppress(AnisophaseError):
            self._store("failed")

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
