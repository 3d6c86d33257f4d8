"""A finished finer level takes the run's place, and the run becomes its twin.

That takes many renames, and a kill may come between any two. So the finer level's folder is named
after the stage that has been reached, and each stage can be repeated until it is complete.
"""

from pathlib import Path

from anisophase.output import layout
from anisophase.output.files import sync_names
from anisophase.output.lock import FolderLock


def promote_finer(folder: Path) -> None:
    """Promote the finer level of a run whose folder is locked."""
    (folder / layout.FINER).rename(folder / layout.PROMOTION_STAGES[0])
    _finish(folder)


def finish_promotion(folder: Path) -> None:
    """Complete a promotion that was cut short, if there is one. It takes the folder's lock."""
    if layout.is_being_promoted(folder):
        lock = FolderLock(folder)
        lock.acquire()
        try:
            _finish(folder)
        finally:
            lock.release()


def _finish(folder: Path) -> None:
    removing_twin, moving_out, moving_in = (folder / name for name in layout.PROMOTION_STAGES)
    sync_names(removing_twin.parent)
    if removing_twin.is_dir():
        for name in (*layout.PART_TRIALS.values(), layout.TWIN):
            layout.remove_run(folder / name)
        _enter(moving_out, after=removing_twin)
    if moving_out.is_dir():
        _move_run(folder, folder / layout.TWIN)
        _enter(moving_in, after=moving_out)
    if moving_in.is_dir():
        _move_run(moving_in, folder)
        layout.remove_run(moving_in)
    if moving_in.is_dir():  # it holds files of the user's
        _enter(folder / layout.FINER, after=moving_in)


def _enter(stage: Path, *, after: Path) -> None:
    after.rename(stage)
    sync_names(stage.parent)


def _move_run(source: Path, target: Path) -> None:
    for path in layout.own_files(source):
        (moved := target / path.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
        path.replace(moved)
    for name in (layout.CHECKPOINTS, layout.FRAMES, layout.TRAIL, ""):
        sync_names(target / name)
