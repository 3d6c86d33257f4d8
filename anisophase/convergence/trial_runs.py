"""Running the coarser trials of a finished run, in folders below its own."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from math import isclose
from pathlib import Path

from anisophase.base.errors import AnisophaseError, InputError, SolverError, StartTooLargeError
from anisophase.config import Config, ConfigError
from anisophase.convergence.assessment import Assessment, assess
from anisophase.convergence.cost import nominal_cost
from anisophase.convergence.estimate import no_estimate
from anisophase.convergence.level_runner import (
    FolderState,
    LevelRunner,
    folder_state,
    origin_of_run,
    read_diagnostics,
    resolution_text,
)
from anisophase.convergence.levels import coarser_twin, is_random, with_numerics_of
from anisophase.convergence.trials import BAND, Trial, trials_for_parts, twin_trial
from anisophase.materials.loading import load_config
from anisophase.output import layout
from anisophase.output.collective import on_root
from anisophase.refinement.guard import MeshTooLargeError
from anisophase.runner.request import RunResult

FROM_PYTHON = (
    "The initial condition came from a Python function, which the further runs need too. Resume it "
    "from Python, with the same `initial`."
)
_BRIEF_SECONDS = 8.0  # a run of this nominal cost has its parts measured apart without `accuracy`


class TrialRuns:
    """Runs the trials and the finer level of the run in `folder`. All methods are collective.

    `on_start` is called before any of them takes a step.
    """

    has_stopped = False  # whether one of them was stopped early

    def __init__(self, runner: LevelRunner, folder: Path, *, on_start: Callable[[], None]) -> None:
        self.runner, self._folder, self._on_start = runner, folder, on_start
        self._comm = runner.comm
        summary = on_root(self._comm, lambda: layout.read_summary(folder))
        self.lacks_initial = summary.get("initial_function") and runner.request.initial is None

    def assess(self, config: Config) -> Assessment:
        """Run the coarser trials, if there can be any, and compare the run with them."""
        if is_random(config) or config.initial.noise:
            cause = (
                "The run has random noise, and a run on another mesh would draw other noise, so "
                "the two cannot be compared. For an error estimate, run a config without noise."
            )
            return Assessment(no_estimate(cause, may_improve=False))
        trials, is_brief = on_root(self._comm, lambda: self._choose(config))
        if not trials:
            remedy = (
                ""
                if config.accuracy
                else (
                    " Set `accuracy`, as in `accuracy: 5%`, to compare it with finer runs instead."
                )
            )
            return Assessment(
                no_estimate(
                    "The estimate needs a coarser comparison run, and any coarser run would be too "
                    f"coarse to trust.{remedy}"
                )
            )
        if self.lacks_initial and set(states := self._states(trials)) != {"finished"}:
            if states[0] != "finished":
                return Assessment(no_estimate(FROM_PYTHON, may_improve=False))
            trials = trials[:1]
        try:
            trials = self._run_trials(trials, is_brief=is_brief)
        except AnisophaseError as error:
            if config.accuracy and isinstance(error, SolverError):  # finer levels may do
                cause = f"The coarser comparison run failed: {str(error).splitlines()[0]}"
                return Assessment(no_estimate(cause))
            raise type(error)(
                "The run is finished, but the coarser comparison run that estimates its error "
                f"failed. {error} To do without an estimate, remove `accuracy` and set "
                "error_estimate to false."
            ) from None
        if self.has_stopped:
            return Assessment(
                no_estimate(
                    "A coarser comparison run was stopped before its end. Continue with --resume."
                )
            )
        refinement = self.runner.refinement
        return on_root(self._comm, lambda: assess(config, self._folder, trials, refinement))

    def run_finer(self, config: Config) -> RunResult | None:
        """Start, continue or extend the finer level. Returns None if it was stopped."""
        state = self._state(config, layout.FINER)
        self._prepare()
        result = self.runner.run(config, self.runner.request.folder / layout.FINER, state)
        self.has_stopped = result is None
        return result

    def _choose(self, config: Config) -> tuple[list[Trial], bool]:
        """The trials with the twin first, and whether the run was brief. For one rank."""
        if (coarser := coarser_twin(config, self.runner.refinement)) is None:
            return [], False
        if (path := self._folder / layout.TWIN / layout.CONFIG).exists():
            with suppress(ConfigError):  # the replaced level may be the twin, but for round-off
                if _has_numerics_of(stored := load_config(path), coarser):
                    coarser = with_numerics_of(coarser, stored)
        twin, is_brief = twin_trial(config, coarser, self.runner.refinement), False
        with suppress(InputError):  # which the comparison reports
            cost = nominal_cost(config, read_diagnostics(self._folder))
            is_brief = cost.seconds <= _BRIEF_SECONDS
        if not (is_brief or config.accuracy):
            return [twin], is_brief
        is_refined = bool(layout.read_summary(self._folder).get("level"))
        return trials_for_parts(config, twin, is_refined=is_refined), is_brief

    def _run_trials(self, trials: list[Trial], *, is_brief: bool) -> list[Trial]:
        """Run the trials, and return those to judge by. The twin may have to do alone."""
        twin, *of_parts = trials
        say = self.runner.say
        say(
            "\nEstimating the error by comparison with a coarser run (the twin), which has "
            f"{resolution_text(twin.config)}."
        )
        self._run([twin], shows_progress=True)
        if of_parts and not self.has_stopped:
            say(f"Separating the sources of the error, with {len(of_parts)} more coarse runs.")
            try:
                self._run(of_parts, shows_progress=not is_brief)
            except (SolverError, MeshTooLargeError, StartTooLargeError):
                if twin.growth[BAND] < 1:  # alone, it would hide the error of the cells
                    raise
                return [twin]
        return trials

    def _run(self, trials: Sequence[Trial], *, shows_progress: bool) -> None:
        if set(states := self._states(trials)) == {"finished"}:
            return
        self._prepare()
        request = self.runner.request
        levels = [(trial.config, request.folder / trial.folder) for trial in trials]
        request = replace(request, quiet=request.quiet or not shows_progress)
        with _without_warnings():
            self.has_stopped = not replace(self.runner, request=request).run_all(levels, states)

    def _state(self, config: Config, name: str) -> FolderState:
        folder, origin = self.runner.request.folder / name, self.runner.request.origin
        return on_root(
            self._comm,
            lambda: folder_state(folder, config, overwrite=True, is_scripted=True, origin=origin),
        )

    def _states(self, trials: Sequence[Trial]) -> list[FolderState]:
        return [self._state(trial.config, trial.folder) for trial in trials]

    def _prepare(self) -> None:
        """Before a run, find the frame of `initial.from_run` that it must start from."""
        self._on_start()
        origin = origin_of_run(self._folder, self.runner.request, self._comm)
        self.runner = replace(self.runner, request=replace(self.runner.request, origin=origin))


def _has_numerics_of(one: Config, other: Config) -> bool:
    """Whether two levels of a config are the same, but for round-off."""

    def numerics(config: Config) -> tuple[float, ...]:
        time, mesh = config.time, config.mesh
        steps = time.tolerance if time.adaptive else time.step
        return config.model.epsilon, config.fine_spacing, mesh.coarse, mesh.w_tolerance, steps

    return all(map(isclose, numerics(one), numerics(other)))


@contextmanager
def _without_warnings() -> Iterator[None]:
    """Suppress warnings while a trial runs.

    A trial's warnings would repeat the run's, or speak of keys that the user did not give.
    """
    log = logging.getLogger("anisophase")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
