"""What a run writes, and when."""

from __future__ import annotations

import math
import time
from pathlib import Path
from typing import TYPE_CHECKING

from anisophase.config import dump_config
from anisophase.config.kept_files import naming_copies
from anisophase.output import layout
from anisophase.output.checkpoints import Checkpoint
from anisophase.output.collective import on_root
from anisophase.output.crystals import crystal_columns
from anisophase.output.diagnostics import columns_to_continue
from anisophase.output.files import partial, sync
from anisophase.output.folder import RunFolder
from anisophase.output.schedule import ROUND_OFF, FrameSchedule
from anisophase.runner.summary import Summary

if TYPE_CHECKING:
    from anisophase.simulation import Simulation

_FUNCTION_NOTE = "# This run started from a Python function, not from the `initial` below.\n"
_TERMS_NOTE = "# A Python script added terms to this equation. run.json lists their names.\n"


class Recorder:
    """Passes a simulation's results to its run folder. All but `needs_checkpoint` is collective."""

    def __init__(self, simulation: Simulation, folder: RunFolder, summary: Summary) -> None:
        config = simulation.config
        self._simulation = simulation
        self._stored_config = config
        self._folder = folder
        self._summary = summary
        self._columns = list(simulation.record.columns())
        # Adaptive steps land on the listed times exactly, and need no allowance for round-off.
        step = 0.0 if config.time.adaptive else config.time.step
        self._schedule = FrameSchedule(config.output, step)
        self._checkpoint_clock = time.monotonic()

    def begin(self, checkpoint: Checkpoint | None, *, has_function: bool) -> None:
        """Bring the folder to the simulation's step: step 0, or the checkpoint's."""
        folder, simulation = self._folder, self._simulation
        of_crystals = crystal_columns(simulation.config.dim, has_grains=simulation.has_grains)
        with self._simulation.timer("output"):
            if checkpoint is None:
                folder.clear(of_crystals)
            else:
                table, columns = folder.path / layout.DIAGNOSTICS, self._columns
                self._columns = on_root(folder.comm, lambda: columns_to_continue(table, columns))
                folder.rewind(checkpoint, self._columns, of_crystals)
            self._summary.begin(self._simulation, has_function=has_function)
            self._keep_domain()
            self._keep_shapes()
            note = _FUNCTION_NOTE if self._summary.has_function else ""
            note += _TERMS_NOTE if self._simulation.terms else ""
            folder.write_text(layout.CONFIG, note + dump_config(self._stored_config))
            if checkpoint is None:
                folder.add_row(self._columns)
                self._add_row()
                self._add_frame()

    def _keep_domain(self) -> None:
        """Copy the mesh and its sides into the folder, and let the stored config name the copy."""
        config, path = self._simulation.config, self._folder.path / layout.DOMAIN
        if (mesh := config.domain.coarse) is None:
            return

        def write() -> None:
            mesh.write(partial(path))
            sync(partial(path))
            partial(path).replace(path)

        on_root(self._folder.comm, write)
        domain = config.domain.model_copy(update={"file": Path(layout.DOMAIN), "facets": None})
        self._stored_config = config.model_copy(update={"domain": domain})

    def _keep_shapes(self) -> None:
        """Likewise for the files that shapes are read from."""
        self._stored_config, copies = naming_copies(self._stored_config)

        def write() -> None:
            for name, content in copies.items():
                draft = partial(self._folder.path / name)
                draft.write_bytes(content)
                sync(draft)
                draft.replace(self._folder.path / name)

        on_root(self._folder.comm, write)

    def prepare_step(self) -> None:
        """Checkpoint before a shortened last step, which a longer run must take in full."""
        config = self._simulation.config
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
            config, state = self._stored_config.model_dump_json(), simulation.state()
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
                (each.number, each.volume, *each.center, *flat, each.birth, *each.orientation)
                for each in simulation.grains()
            ]
        else:
            numbered = enumerate(simulation.crystals(), start=1)
            rows = [(number, each.volume, *each.center, *flat) for number, each in numbered]
        self._folder.add_frame(simulation.frame(), rows)

    def _add_last_frame(self) -> None:
        simulation = self._simulation
        if simulation.finished and self._folder.frame_step != simulation.record.step:
            with simulation.timer("output"):
                self._add_frame()
