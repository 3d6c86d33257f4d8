"""Which of a launcher's processes work together, and which of them speaks."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, cast

from anisophase.base.errors import InputError
from anisophase.host.launcher import launcher_rank, srun_place

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

# How far apart the tasks of one step may start and still notice each other.
_MEETING_SECONDS = 2.0
_chosen: "Intracomm | None" = None


def choose_communicator(world: "Intracomm", work: object) -> "Intracomm":
    """The ranks that were given the same `work` as this one. Collective."""
    global _chosen
    works = world.allgather(work)
    if works.count(work) == world.size:
        _chosen = world
    else:
        _chosen = cast("Intracomm", world.Split(color=works.index(work), key=world.rank))
    return _chosen


def is_speaker() -> bool:
    """Whether this process prints the messages that all ranks of its communicator have."""
    comm = _world() if _chosen is None else _chosen
    return launcher_rank() == 0 if comm is None or _is_alone() else comm.rank == 0


def refuse_copies(folder: Path) -> None:
    """Raise InputError in all tasks of a step that MPI has not joined and that share `folder`.

    The folder's lock would let one of them go on, alone in an allocation meant for all.
    """
    task, tasks = srun_place()
    if tasks == 1 or not _is_alone():
        return
    try:
        is_shared = _meets_another_task(folder, task)
    except OSError:  # the run itself says what is wrong with the folder
        return
    if is_shared:
        raise InputError(
            f"srun started separate one-rank copies that would all write {folder}. For one "
            "parallel run, choose a plugin that this MPI supports, such as srun --mpi=pmi2. For "
            "independent runs, give each task its own --out."
        )


def _meets_another_task(folder: Path, task: int) -> bool:
    """Leave a mark in the folder for a moment, and look for those of the step's other tasks."""
    step = f".task-{os.environ.get('SLURM_JOB_ID', '')}-{os.environ.get('SLURM_STEP_ID', '')}-"
    mark, is_new = folder / f"{step}{task}", not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    mark.touch()
    try:
        marks = set(folder.glob(f"{step}*"))
        deadline = time.monotonic() + _MEETING_SECONDS
        while time.monotonic() < deadline:
            time.sleep(0.1)
            marks.update(folder.glob(f"{step}*"))
    finally:
        mark.unlink(missing_ok=True)
        if is_new:
            with suppress(OSError):
                folder.rmdir()
    return len(marks) > 1


def _world() -> "Intracomm | None":
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi.COMM_WORLD if mpi and mpi.Is_initialized() else None


def _is_alone() -> bool:
    world = _world()
    return world is None or world.size == 1
