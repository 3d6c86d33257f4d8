"""A run with its error estimate: the run, its coarser trials, and finer levels for `accuracy`.

The run folder always holds the finest finished level. The level that it has replaced is its twin,
until it needs trials of its own.
"""

from __future__ import annotations

import logging
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from math import inf
from typing import TYPE_CHECKING, Any

from anisophase.base.errors import AnisophaseError, InputError, StartTooLargeError
from anisophase.convergence.assessment import Assessment, assess_finer, next_plan
from anisophase.convergence.cost import Cost
from anisophase.convergence.estimate import ErrorEstimate, as_text, no_estimate
from anisophase.convergence.judging import excess_of
from anisophase.convergence.level_runner import LevelRunner, read_diagnostics, read_outcome
from anisophase.convergence.levels import refinement_for_estimate
from anisophase.convergence.planning import Plan, cost_ratios
from anisophase.convergence.trial_runs import FROM_PYTHON, TrialRuns
from anisophase.output import layout
from anisophase.output.collective import on_root
from anisophase.output.folder import RunFolder
from anisophase.output.promotion import promote_finer
from anisophase.refinement.guard import MeshTooLargeError
from anisophase.runner.execute import execute
from anisophase.runner.origin import recorded_origin
from anisophase.runner.request import Request, RunResult, Status
from anisophase.runner.resources import create_guard

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from anisophase.host.stopping import StopRequest

_MOST_STALLED_LEVELS = 2  # refining ends once so many in a row have not lowered the estimate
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
        self._refinement = on_root(comm, lambda: refinement_for_estimate(self._config))
        origin = on_root(comm, lambda: recorded_origin(self._folder))
        of_levels = replace(request, is_result=False, awaits_estimate=False, origin=origin)
        self._runner = LevelRunner(of_levels, self._refinement, stop, comm)
        self._trials = TrialRuns(
            self._runner, self._folder, on_start=lambda: self._store("pending")
        )
        self._say = self._runner.say
        self._estimate: ErrorEstimate | None = None  # of the level that the folder holds

    def run(self) -> RunResult:
        """Compute, store and report the estimate, and return the finest level's result."""
        try:
            self._estimate = estimate = self._refined_to_accuracy()
            status: Status = "stopped" if self._trials.has_stopped else "finished"
            self._store(status)
        except AnisophaseError as error:
            self._note_failure(error)
            raise
        self._report(estimate)
        return replace(self._result, status=status, error_estimate=dict(estimate.errors) or None)

    def _summary(self) -> dict[str, Any]:
        return on_root(self._comm, lambda: layout.read_summary(self._folder))

    def _refined_to_accuracy(self) -> ErrorEstimate:
        """Run finer levels while `accuracy` asks for them, and return the last one's estimate."""
        accuracy = self._config.accuracy
        while (estimate := on_root(self._comm, self._settled_estimate)) is None:
            assessment = self._trials.assess(self._config)
            self._estimate = estimate = assessment.estimate
            if self._trials.has_stopped and (stored := on_root(self._comm, self._stored_estimate)):
                self._say(
                    "The coarser comparison runs were stopped, so the last error estimate stands. "
                    "Continue with --resume."
                )
                return stored
            if not accuracy or assessment.excess <= 1 or self._trials.has_stopped:
                break
            self._say("\n".join(estimate.notes[: 1 + bool(estimate.errors)]))
            is_futile = not estimate.may_improve or self._has_stopped_falling(estimate)
            if (
                obstacle := "Finer resolutions do not help, so refining has ended."
                if is_futile
                else self._refine(assessment)
            ):
                verdict, *notes = estimate.notes
                asked = f"accuracy: {100 * accuracy:g}%" if isinstance(accuracy, float) else None
                shortfall = f"{asked or 'The accuracy'} was not reached. {obstacle} {verdict}"
                return replace(estimate, notes=(shortfall, *notes))
        return estimate

    def _stored_estimate(self) -> ErrorEstimate | None:
        """The estimate in run.json, if it has errors. For one rank."""
        summary = layout.read_summary(self._folder)
        errors, notes = summary.get("error_estimate"), summary.get("error_notes")
        share, parts = summary.get("error_share"), summary.get("error_parts") or {}
        return ErrorEstimate(tuple(notes), errors, share, parts) if errors and notes else None

    def _settled_estimate(self) -> ErrorEstimate | None:
        """The stored estimate, if it is finished and leaves nothing to do. For one rank."""
        status = layout.read_summary(self._folder).get("estimate_status", "finished")
        if status != "finished" or not layout.holds_run(self._folder / layout.TWIN):
            return None
        stored = self._stored_estimate()
        is_short = stored and self._config.accuracy and self._excess(stored.errors) > 1
        return None if is_short else stored

    def _excess(self, errors: Mapping[str, float]) -> float:
        """The largest ratio of a judged error to what is allowed. For one rank."""
        with suppress(InputError):
            return excess_of(read_outcome(self._config, self._folder), errors)
        return inf

    def _has_stopped_falling(self, estimate: ErrorEstimate) -> bool:
        """Whether each of the last `_MOST_STALLED_LEVELS` levels failed to lower the estimate."""
        shares = [x or inf for x in (*self._summary().get("coarser_shares", ()), estimate.share)]
        misses = [later >= earlier for earlier, later in pairwise(shares)][-_MOST_STALLED_LEVELS:]
        return sum(misses) == _MOST_STALLED_LEVELS

    def _refine(self, assessment: Assessment) -> str:
        """Replace the run with a finer level, or return a text that names the obstacle."""
        comm, config, level = self._comm, self._config, self._summary().get("level", 0)
        name = f"Refinement level {level + 1}"
        if self._trials.lacks_initial:
            return FROM_PYTHON
        table = on_root(comm, lambda: read_diagnostics(self._folder))
        guard = create_guard(comm, config)
        most_nodes = inf if self._request.ignore_memory else guard.most_nodes
        planned = partial(next_plan, config, table, assessment, self._refinement)
        try:
            plan = on_root(comm, lambda: planned(most_nodes=most_nodes))
        except InputError as error:
            return f"{name} is beyond the program's limits: {str(error).splitlines()[-1]}"
        cost = Cost.of(table).scaled(*cost_ratios(config, plan.falls))
        self._runner.announce(str(level + 1), plan.config, cost)
        if cost.nodes > most_nodes:
            return f"{name} would not fit in memory: {guard.explain(round(cost.nodes))}"
        if on_root(comm, lambda: self._is_out_of_time(cost)):
            return (
                f"{name} would take {cost}, which is more than the wall time that is left. "
                "Continue with --resume, and allow that much time."
            )
        try:
            result = self._trials.run_finer(plan.config)
        except (MeshTooLargeError, StartTooLargeError) as error:
            return f"{name} did not fit in memory: {error}"
        except AnisophaseError as error:
            raise type(error)(
                f"{name} failed, so the folder still holds the coarser run of level {level}. "
                f"{error}"
            ) from None
        if result is None:
            return f"{name} was stopped. Continue with --resume."
        self._estimate = None
        on_root(comm, lambda: self._promote(plan, assessment))
        self._config, self._result = plan.config, replace(result, folder=self._folder)
        return ""

    def _promote(self, plan: Plan, assessment: Assessment) -> None:
        """Record the refinement in the finer level's run.json, and make it the run. For one rank.

        Its estimate from the replaced level's trials is final only if it has the accuracy.
        """
        finer = self._folder / layout.FINER
        own, replaced = (layout.read_summary(folder) for folder in (finer, self._folder))
        level, warnings = replaced.get("level", 0), own.get("warnings", [])
        inherited = [
            text
            if text.startswith(_OF_LEVEL)
            else f"{_OF_LEVEL} {level} (an earlier, coarser run): {text}"
            for text in replaced.get("warnings", [])
            if text not in warnings
        ]
        found = assess_finer(plan, finer, assessment, self._refinement)
        ratios = replaced.get("step_ratios") or [self._refinement.step] * level
        layout.update_summary(
            finer,
            level=level + 1,
            coarser_shares=[*replaced.get("coarser_shares", []), assessment.estimate.share],
            step_ratios=[*ratios, plan.step_ratio],
            estimate_status="finished" if found.excess <= 1 else "pending",
            warnings=list(dict.fromkeys([*warnings, *inherited])),
            **(_entries(found.estimate) if found.estimate.errors else {}),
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
        entries = _entries(self._estimate) if self._estimate else {}

        def write() -> None:
            # Below version 3 the file has no such status, and a finished run is to stay as it is.
            summary = layout.read_summary(self._folder)
            if status != summary.get("estimate_status", "finished"):
                entries["estimate_status"] = status
            if "error_parts" not in summary and not entries.get("error_parts"):
                entries.pop("error_parts", None)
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

    def _report(self, estimate: ErrorEstimate) -> None:
        """Print the error bars and the notes. An alarming verdict is given as a warning."""
        if self._comm.rank:
            return
        is_alarming = not estimate.errors or self._excess(estimate.errors) > 1
        if estimate.errors:
            with suppress(InputError):
                self._say(f"\n{as_text(read_outcome(self._config, self._folder), estimate)}\n")
        if is_alarming:
            logging.getLogger(__name__).warning("%s", estimate.notes[0])
        self._say("\n".join(estimate.notes[is_alarming:]))


def _entries(estimate: ErrorEstimate) -> dict[str, object]:
    """An estimate as entries of run.json."""
    return {
        "error_estimate": dict(estimate.errors) or None,
        "error_share": estimate.share,
        "error_parts": dict(estimate.parts) or None,
        "error_notes": estimate.notes,
    }
