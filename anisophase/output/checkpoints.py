"""checkpoints/000001200.h5: the state after a step, sealed with a checksum."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from anisophase.base.errors import InputError
from anisophase.base.notices import warn
from anisophase.output.collective import on_all, on_root
from anisophase.output.container import is_intact, open_container, read_share, write_container
from anisophase.output.files import numbered, sync_names
from anisophase.output.layout import CHECKPOINTS, require_format
from anisophase.output.records import State

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

FORMAT_VERSION = 3  # earlier versions lack some scalars, for which the simulation has defaults
KEPT = 2


@dataclass(frozen=True)
class Checkpoint:
    """A state, and how far the run's output had come when it was taken."""

    step: int
    time: float
    frames: int
    config: str  # as JSON; config.yaml is there for users, who may edit it
    state: State


def write_checkpoint(folder: Path, checkpoint: Checkpoint, comm: Intracomm) -> None:
    """Write the checkpoint, and only then remove all but the newest few. Collective."""
    attributes: dict[str, int | float | str] = {
        "format_version": FORMAT_VERSION,
        "step": checkpoint.step,
        "time": checkpoint.time,
        "frames": checkpoint.frames,
        "config": checkpoint.config,
        "scalars": json.dumps(dict(checkpoint.state.scalars)),
    }
    path = folder / CHECKPOINTS / f"{checkpoint.step:09d}.h5"
    write_container(path, attributes, checkpoint.state.arrays, comm, sealed=True)
    on_root(comm, lambda: prune_checkpoints(folder))


def prune_checkpoints(folder: Path, after_step: float = math.inf) -> None:
    """Remove the checkpoints after that step, and then all but the newest few."""
    # A power cut might otherwise undo the newest one's rename, and keep the removals.
    sync_names(folder / CHECKPOINTS)
    sync_names(folder)
    found = numbered(folder / CHECKPOINTS)
    kept = [step for step in found if step <= after_step][-KEPT:]
    for step, path in found.items():
        if step not in kept:
            path.unlink()


def read_latest_checkpoint(
    folder: Path, comm: Intracomm, before_step: float = math.inf
) -> Checkpoint | None:
    """The newest intact checkpoint, or None if the run has written none. Collective."""
    found = on_root(comm, lambda: numbered(folder / CHECKPOINTS))
    paths = [path for step, path in found.items() if step < before_step]
    for path in reversed(paths):
        if is_intact(path, comm):
            return _read(path, comm)
        if comm.rank == 0 and path != paths[0]:
            warn(f"{path} is damaged. Trying the one before.")
    if paths:
        raise InputError(
            f"Every checkpoint in {folder / CHECKPOINTS} is damaged. Start a new run from the last "
            "frame with initial.from_run and another --out, or start again with --overwrite."
        )
    return None


def _read(path: Path, comm: Intracomm) -> Checkpoint:
    def read() -> Checkpoint:
        with open_container(path) as file:
            header = file.attrs
            require_format(path, int(header["format_version"]), FORMAT_VERSION)
            arrays = {name: read_share(dataset, comm) for name, dataset in file.items()}
            return Checkpoint(
                step=int(header["step"]),
                time=float(header["time"]),
                frames=int(header["frames"]),
                config=header["config"],
                state=State(json.loads(header["scalars"]), arrays),
            )

    return on_all(comm, read)
