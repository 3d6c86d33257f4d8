"""run.json: what ran, with what, and how it ended."""

from __future__ import annotations

import json
import re
import resource
import sys
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from anisophase.host.versions import versions
from anisophase.output import layout
from anisophase.output.collective import on_root
from anisophase.output.files import replace_text
from anisophase.output.folder import RunFolder
from anisophase.problem.columns import column_named, unit_of
from anisophase.runner.request import Request
from anisophase.runner.simulation import Simulation, problem_of

FORMAT_VERSION = 3  # version 2 lacks `warnings`, `from_run` and `estimate_status`; 1 also `terms`


class Summary:
    """Every rank keeps the content, so that whichever rank fails can say so in the file.

    `warnings` is the list in which rank 0 collects them as they are given.
    """

    def __init__(self, request: Request, folder: RunFolder, warnings: list[str]) -> None:
        self.has_function = request.initial is not None
        self._request, self._folder, self._warnings = request, folder, warnings
        self._simulation: Simulation | None = None
        self._fixed: dict[str, Any] = {}
        self._peak_memory = self._written_warnings = 0

    def begin(self, simulation: Simulation) -> None:
        """Write the file for a new or a resumed run. Collective."""
        folder, comm = self._folder, self._folder.comm
        is_resumed = folder.checkpoint_step is not None
        earlier = on_root(comm, lambda: layout.read_summary(folder.path)) if is_resumed else {}
        self.has_function = earlier.get("initial_function", self.has_function)
        self._warnings[:] = dict.fromkeys([*earlier.get("warnings", []), *self._warnings])
        session = {"started": _now(), "first_step": simulation.record.step, "ranks": comm.size}
        self._simulation = simulation
        self._fixed = {
            "initial_function": self.has_function,
            "from_run": simulation.origin and asdict(simulation.origin),
            "terms": [term.name for term in simulation.terms],
            "sessions": [*earlier.get("sessions", []), session],
            "level": earlier.get("level", 0),
            # The errors of the coarser levels tell nothing about a run that is extended.
            "coarser_shares": earlier.get("coarser_shares", []) if simulation.finished else [],
            "step_ratios": earlier.get("step_ratios", []),
            "estimate_status": "pending" if self._request.awaits_estimate else None,
            "error_estimate": None,
            "versions": on_root(comm, versions),
        }
        if simulation.config.material:
            self._fixed["units"] = _units(simulation)
        self.write("running")

    def write(self, status: str, message: str | None = None) -> None:
        """Bring the file up to date. Collective."""
        unit = 1 if sys.platform == "darwin" else 1024
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
        self._peak_memory = self._folder.comm.allreduce(peak)
        self._folder.write_text(layout.SUMMARY, self._text(status, message))

    def note_warnings(self) -> None:
        """Write the file if there are new warnings, and the disk allows. Without communication."""
        if len(self._warnings) > self._written_warnings:
            with suppress(OSError):
                replace_text(self._folder.path / layout.SUMMARY, self._text("running", None))

    def note_failure(self, message: str) -> None:
        """Mark the run as failed, if it has begun and the disk allows. For one rank alone."""
        if self._simulation is not None:
            with suppress(OSError):
                if self._folder.comm.rank > 0:
                    self._warnings[:] = layout.read_summary(self._folder.path).get("warnings", [])
                replace_text(self._folder.path / layout.SUMMARY, self._text("failed", message))

    def _text(self, status: str, message: str | None) -> str:
        assert self._simulation is not None
        record, self._written_warnings = self._simulation.record, len(self._warnings)
        content = {
            "program": "anisophase",
            "format_version": FORMAT_VERSION,
            "status": status,
            "message": message,
            "warnings": self._warnings,
            "updated": _now(),
            "step": record.step,
            "time": record.time,
            "frames": self._folder.frames,
            "checkpoint_step": self._folder.checkpoint_step,
            "ranks": self._folder.comm.size,
            "wall_seconds": record.wall_seconds,
            "phase_seconds": dict(self._simulation.timer.seconds),
            "peak_memory_bytes": self._peak_memory,
        }
        return json.dumps(content | self._fixed, indent=2) + "\n"


def _units(simulation: Simulation) -> dict[str, dict[str, str]]:
    """The units of the tables' columns, whose headers are plain names, and of solution.xdmf."""
    problem = problem_of(simulation)
    display, scales = problem.display, problem.scales
    fields = {name: shown.unit for name, shown in display.fields.items()}
    added = {x.name: x.unit.name for x in problem.added_fields if x.unit.name}
    columns = {}
    for name in (*simulation.record.columns(), *"xyz"):
        probed = re.sub(r"_[0-9]+$", "", name)
        if name in simulation.record.probes and column_named(name) is None:
            columns[name] = scales.of_field(probed).name
        # A composition may have no unit, and is listed all the same.
        elif (unit := unit_of(name, scales)) or probed in fields or name == "interface_w":
            columns[name] = unit
    of_xdmf = {"length": display.length.name, "time": display.time.name, "w": ""}
    return {"columns": columns, "xdmf": of_xdmf | fields | added}


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
