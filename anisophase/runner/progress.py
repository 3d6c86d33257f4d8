"""Progress on standard output: a bar on a terminal, and plain lines in a log."""

from __future__ import annotations

import math
import os
import shlex
import sys
import textwrap
import time
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Self

from anisophase.host import printing
from anisophase.host.stopping import duration_in_words
from anisophase.materials.scales import display_of, scales_of
from anisophase.problem.columns import unit_of
from anisophase.runner.request import Request, RunResult
from anisophase.runner.time_left import TimeLeft

if TYPE_CHECKING:
    from anisophase.config import Config
    from anisophase.runner.simulation import Simulation

_BAR_SECONDS = 0.2
_FIRST_LINE_SECONDS = 2.0  # the pause doubles, so a short log and a three-day one both read well
_LONGEST_PAUSE_SECONDS = 60.0
_LAUNCHERS = ("mpirun", "mpiexec", "prterun", "orterun")


class Progress:
    """Only rank 0 prints, and no method communicates."""

    def __init__(
        self, request: Request, simulation: Simulation, limit: float | None = None
    ) -> None:
        self._simulation, self._limit = simulation, limit
        self._folder, self._is_result = request.folder, request.is_result
        self._label = request.label
        self._is_shown = simulation.comm.rank == 0 and bool(request.label or not request.quiet)
        width = terminal_width() if self._is_shown and not self._label else None
        is_open_mpi = "OMPI_COMM_WORLD_SIZE" in os.environ
        # Open MPI holds back a line until it ends, and a bar's never does.
        self._width = None if is_open_mpi else width
        self._ctrl_c_kills = is_open_mpi and width is not None
        self._time, self._shapes = request.config.time, request.config.initial.shapes
        self._time_unit = display_of(request.config).time
        scales = scales_of(request.config)
        self._energy_unit = unit_of("energy", scales)
        is_over_sigma = scales.is_si and scales.surface_energy is None
        self._energy_name = "energy/sigma" if is_over_sigma else "energy"
        self._steps = max(self._time.steps_to(self._time.end), 1)
        self._first_step, self._last_shown = simulation.record.step, time.monotonic()
        self._time_left = TimeLeft(
            time=simulation.time,
            seconds=self._last_shown,
            end=self._time.end,
            is_adaptive=self._time.adaptive,
            eventful_until=_eventful_until(request.config),
        )
        self._pause = _BAR_SECONDS if self._width else _FIRST_LINE_SECONDS
        self._pause = _LONGEST_PAUSE_SECONDS / 2 if self._label else self._pause
        self._has_bar = False

    def __enter__(self) -> Self:
        if self._label:
            return self
        ranks = self._simulation.comm.size
        steps = "adaptive steps" if self._time.adaptive else _count(self._steps, "step")
        if not self._first_step:
            action = f"Running {steps}"
        elif self._time.adaptive:
            action = f"Resuming {steps} at step {self._first_step}"
        else:
            action = f"Resuming at step {self._first_step} of {steps}"
        if self._time.adaptive:
            action += f" until t = {self._time_unit.text(self._time.end)}"
        self._print(
            f"{action} on {_count(ranks, 'rank')}, "
            f"with {self._simulation.record.nodes:,} nodes, in {self._folder}\n"
        )
        for shape in self._shapes if self._is_result and not self._first_step else ():
            if shape.kind == "ebsd":
                self._print(f"The scan has {shape.scan().found()}.\n")
        if self._limit is not None:
            self._print(f"The run may take {duration_in_words(self._limit)} of wall time.\n")
        if self._ctrl_c_kills and (launcher := _launcher_process()):
            self._print(
                "Ctrl-C makes Open MPI kill the run. "
                f"To stop it with a checkpoint: kill -USR1 {launcher.name}\n"
            )
        return self

    def __exit__(self, *exception: object) -> None:
        self._leave_bar()

    def update(self) -> None:
        """Take in the latest step, and show it unless one was shown a moment ago."""
        if not self._is_shown:
            return
        now, record = time.monotonic(), self._simulation.record
        self._time_left.note_step(time=record.time, seconds=now, nodes=record.nodes)
        is_finished = self._simulation.finished
        if now < self._last_shown + self._pause and (self._label or not is_finished):
            return
        self._last_shown = now
        seconds = 0.0 if is_finished else self._time_left.seconds()
        left = "" if seconds is None else f"{_clock(seconds)} left  "
        share = min(record.time / self._time.end, 1.0)
        total = "" if self._time.adaptive else f"/{self._steps}"
        text = (
            f"{share:4.0%}  step {record.step}{total}  {left}"
            f"t={self._time_unit.text(record.time, 4).replace(' ', '')}  "
            f"{self._energy_name}={record.energy:.6g}{self._energy_unit}  nodes={record.nodes}"
        )
        if self._width:
            length = max(10, min(40, self._width - 84))
            bar = ("#" * int(share * length)).ljust(length, "-")
            # Whole entries are dropped, because half a number would mislead.
            line = textwrap.wrap(f"[{bar}] {text}", max(self._width - 1, 1))[0]
            self._print("\r" + line.ljust(self._width - 1))
            self._has_bar = True
        else:
            self._print(f"{self._label}{': ' * bool(self._label)}{text}\n")
            self._pause = min(2 * self._pause, _LONGEST_PAUSE_SECONDS)

    def conclude(self, stop_reason: str | None) -> None:
        """Say how the run ended, and what to do next."""
        if self._label:
            return
        self._leave_bar()
        record = self._simulation.record
        reached = self._time_unit.text(record.time)
        place = f"step {record.step}, t = {reached}, after {_clock(record.wall_seconds)}"
        if condition := self._simulation.stop_reason:
            place += f", because the condition stop.{condition} was met"
        if stop_reason:
            self._print(f"Stopped by {stop_reason} at {place}. Continue with --resume.\n")
        elif self._is_result:
            self._print(
                f"Finished at {place}. Open {self._folder / 'solution.xdmf'} in ParaView.\n"
                f"For a picture: anisophase render {shlex.quote(str(self._folder))}\n"
            )

    def _leave_bar(self) -> None:
        if self._has_bar:
            self._print("\n")
            self._has_bar = False

    def _print(self, text: str) -> None:
        if self._is_shown:
            self._is_shown = printing.say(text, end="")


def announce_finished(request: Request, result: RunResult, rank: int) -> None:
    """Say that a resumed run has no step left to take."""
    if rank == 0 and request.is_result and not request.quiet:
        reached = display_of(request.config).time.text(result.time)
        printing.say(f"Finished already, at step {result.step}, t = {reached}, in {request.folder}")


def terminal_width() -> int | None:
    """The width of the terminal that shows standard output, or None if there is none."""
    if os.environ.get("TERM") == "dumb" or sys.stdout is None:
        return None
    with suppress(OSError, ValueError):
        # A rank writes to a pipe or a private terminal, so it is the launcher's output that counts.
        if (launcher := _launcher_process()) is None:
            return os.get_terminal_size(sys.stdout.fileno()).columns or 80
        output = launcher / "fd" / "1"
        if str(output.readlink()).startswith(("/dev/pts/", "/dev/tty")):
            descriptor = os.open(output, os.O_WRONLY | os.O_NOCTTY)
            try:
                return os.get_terminal_size(descriptor).columns or 80
            finally:
                os.close(descriptor)
    return None


def _launcher_process() -> Path | None:
    """The /proc entry of the mpirun that started this process, directly or through its proxy."""
    with suppress(OSError):
        parent = Path("/proc", str(os.getppid()))
        status = os.fsdecode((parent / "stat").read_bytes())
        grandparent = Path("/proc", status.rpartition(")")[2].split()[1])
        for process in (parent, grandparent):
            if os.fsdecode((process / "comm").read_bytes()).startswith(_LAUNCHERS):
                return process
    return None


def _eventful_until(config: Config) -> float:
    """The last time at which a stop condition may end the run, or a seed may add to its work."""
    stop = config.stop
    if stop.is_at_event or stop.steady is not None:
        return math.inf
    return config.nucleation.last_time if config.nucleation else 0.0


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(min(seconds, 1e12))))


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
