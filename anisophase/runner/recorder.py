"""What a run writes, and when."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

from anisophase.output import layout
from anisophase.output.checkpoints import Checkpoint
from anisophase.output.collective import on_root
from anisophase.output.folder import RunFolder
from anisophase.output.tables import columns_to_continue, crystal_columns
from anisophase.runner.inputs import Inputs
from anisophase.runner.schedule import ROUND_OFF, FrameSchedule
from anisophase.runner.summary import Summary

if TYPE_CHECKING:
    from anisophase.runner.simulation import Simulation


class Recorder:
    """Passes a simulation's results to its run folder. All but `needs_checkpoint` is collective."""

    def __init__(self, simulation: Simulation, folder: RunFolder, summary: Summary) -> None:
        config = simulation.config
        self._simulation = simulation
        self._inputs = Inputs(config)
        self._folder = folder
        self._summary = summary
        self._columns = list(simulation.record.columns())
        # Adaptive steps land on the listed times exactly, and need no allowance for round-off.
        step = 0.0 if config.time.adaptive else config.time.step
        self._schedule = FrameSchedule(config.output, step)
        self._checkpoint_clock = time.monotonic()

    def begin(self, checkpoint: Checkpoint | None) -> None:
        """Bring the folder to the simulation's step: step 0, or the checkpoint's."""
        simulation = self._simulation
        of_crystals = crystal_columns(
            simulation.config.dim,
            has_grains=simulation.has_grains,
            has_boundaries=simulation.config.has_boundaries,
        )
        with simulation.timer("output"):
            if checkpoint is None:
                self._start(of_crystals)
            else:
                self._resume(checkpoint, of_crystals)

    def _start(self, of_crystals: Sequence[str]) -> None:
        self._folder.clear(sparing=self._inputs.names)
        self._describe_run()
        self._folder.begin_output(of_crystals)
        self._folder.add_row(self._columns)
        self._add_row()
        self._add_frame()

    def _resume(self, checkpoint: Checkpoint, of_crystals: Sequence[str]) -> None:
        folder, columns = self._folder, self._columns
        table, crystals = folder.path / layout.DIAGNOSTICS, folder.path / layout.CRYSTALS
        self._columns = on_root(folder.comm, lambda: columns_to_continue(table, columns))
        on_root(folder.comm, lambda: columns_to_continue(crystals, of_crystals))
        folder.return_to(checkpoint)
        self._describe_run()  # so that it no longer counts as finished when output is removed
        folder.rewind(checkpoint, self._columns, of_crystals)

    def _describe_run(self) -> None:
        """Write run.json and the copies of the inputs."""
        self._summary.begin(self._simulation)
        folder, has_function = self._folder, self._summary.has_function
        has_terms = bool(self._simulation.terms)
        on_root(
            folder.comm,
            lambda: self._inputs.write(folder.path, has_function=has_function, has_terms=has_terms),
        )

    def prepare_step(self) -> None:
        """Save what the next step would lose.

        That is the part that a moving box leaves behind, and the state before a shortened last
        step, which a longer run must take in full.
        """
        config = self._simulation.config
        if config.domain.follow and (piece := self._simulation.leaving()):
            with self._simulation.timer("output"):
                self._folder.add_to_trail(piece)
        overshoot = self._simulation.record.step + 1 - config.time.end / config.time.step
        if config.checkpoint.enabled and not config.time.adaptive and overshoot > ROUND_OFF:
            self.checkpoint()

    def record_step(self, previous_time: float) -> None:
        """Write the latest step's row, and its frame if one is due."""
        record = self._simulation.record
        with self._simulation.timer("output"):
            self._add_row()
            if self._schedule.is_due(record.step, previous_time, record.time):
                self._add_frame()
            self._summary.note_warnings()

    def needs_checkpoint(self) -> bool:
        """This rank's vote. A row that failed asks for one too, since that reports the failure."""
        settings, step = self._simulation.config.checkpoint, self._simulation.record.step
        by_steps = settings.every is not None and step % settings.every == 0
        by_time = time.monotonic() - self._checkpoint_clock >= 60 * settings.minutes
        return (settings.enabled and (by_steps or by_time)) or self._folder.row_failure is not None

    def checkpoint(self) -> None:
        """Write a checkpoint of the latest step, unless it has one."""
        simulation, record = self._simulation, self._simulation.record
        self._add_last_frame()
        if self._folder.checkpoint_step != record.step:
            config, state = self._inputs.config.model_dump_json(), simulation.state()
            with simulation.timer("output"):
                self._folder.add_checkpoint(record.step, record.time, config, state)
            self._summary.write("running")
        self._checkpoint_clock = time.monotonic()

    def end(self, stop_reason: str | None) -> None:
        """Close the run, such that it can be resumed or extended."""
        self._folder.check_rows()
        self._add_last_frame()
        if stop_reason or self._simulation.config.checkpoint.enabled:
            self.checkpoint()
        self._folder.close_index()
        condition = self._simulation.stop_reason
        message = stop_reason or (condition and f"stop.{condition}")
        self._summary.write("stopped" if stop_reason else "finished", message)

    def _add_row(self) -> None:
        row = self._simulation.record.columns()
        self._folder.add_row([row.get(name, math.nan) for name in self._columns])

    def _add_frame(self) -> None:
        simulation, flat = self._simulation, (0.0,) * (3 - self._simulation.config.dim)
        if simulation.has_grains:
            rows = [
                (x.number, x.volume, *x.center, *flat, x.birth, *x.orientation, x.radius)
                + (() if x.neighbours is None else (x.neighbours,))
                for x in simulation.grains()
            ]
        else:
            numbered = enumerate(simulation.crystals(), start=1)
            rows = [(number, x.volume, *x.center, *flat, x.radius) for number, x in numbered]
        self._folder.add_frame(simulation.frame(), rows)

    def _add_last_frame(self) -> None:
        simulation = self._simulation
        if simulation.finished and self._folder.frame_step != simulation.record.step:
            with simulation.timer("output"):
                self._add_frame()
