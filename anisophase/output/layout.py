"""The names in a run folder, and which files there belong to the run."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from anisophase.base.errors import InputError
from anisophase.output.files import PARTIAL, numbered, partial, replace_text

CHECKPOINTS = "checkpoints"
CONFIG = "config.yaml"
CRYSTALS = "crystals.csv"
DIAGNOSTICS = "diagnostics.csv"
DOMAIN = "domain.msh"
FRAMES = "frames"
INDEX = "solution.xdmf"
STEP_INDEX = "solution_by_step.xdmf"
# What a moving box has left behind: a file for each shift, by its step, and their index.
TRAIL, TRAIL_INDEX = "trail", "trail.xdmf"
LOCK = ".anisophase.lock"
# While this mark exists, a new run is taking the folder, and none of the run's files counts.
STARTING = ".anisophase.starting"
SUMMARY = "run.json"
# The runs that the error is judged by: a coarser twin, the trials that measure one part of the
# error each, and a finer level while it runs.
TWIN, FINER = "error_estimate/twin", "error_estimate/finer"
PART_TRIALS = {part: f"error_estimate/{part}" for part in ("epsilon", "bulk", "steps")}
PROMOTION_STAGES = tuple(f"{FINER}.{stage}" for stage in ("accepted", "moving_out", "moving_in"))
_TEXTS = (INDEX, STEP_INDEX, TRAIL_INDEX, DIAGNOSTICS, CRYSTALS, CONFIG, DOMAIN)
_SHAPE_FILES = "initial_shape_" + "[0-9]" * 6 + ".*"


def own_files(folder: Path) -> list[Path]:
    """The existing files with names that a run writes, in an order that is safe for removal.

    Checkpoints go first, as they rely on the rest, and the index goes before its frames. The
    summary goes last, since it marks the others as a run's.
    """
    paths = [
        *numbered(folder / CHECKPOINTS).values(),
        *(folder / name for name in _TEXTS),
        *sorted(path for path in folder.glob(_SHAPE_FILES) if path.suffix != PARTIAL),
        *numbered(folder / FRAMES).values(),
        *numbered(folder / TRAIL).values(),
        folder / SUMMARY,
    ]
    return [path for path in paths if path.exists()]


def leftovers(folder: Path) -> list[Path]:
    """The files that a killed run was still writing."""
    texts = [partial(folder / name) for name in (*_TEXTS, SUMMARY)]
    return [
        *(path for path in texts if path.exists()),
        *folder.glob(_SHAPE_FILES + PARTIAL),
        *numbered(folder / CHECKPOINTS, ".h5" + PARTIAL).values(),
        *numbered(folder / FRAMES, ".h5" + PARTIAL).values(),
        *numbered(folder / TRAIL, ".h5" + PARTIAL).values(),
    ]


def remove_run(folder: Path) -> None:
    """Remove a level's own files, and those of its folders that they leave empty."""
    for path in (*leftovers(folder), folder / LOCK, *own_files(folder), folder / STARTING):
        if path.exists():
            path.unlink()
    for path in (folder / CHECKPOINTS, folder / FRAMES, folder / TRAIL, folder, folder.parent):
        with suppress(OSError):
            path.rmdir()


def is_starting(folder: Path) -> bool:
    return os.path.exists(folder / STARTING)


def is_being_promoted(folder: Path) -> bool:
    """Whether a finer level is taking the run's place, so that the folder has files of both."""
    return any(os.path.isdir(folder / stage) for stage in PROMOTION_STAGES)


def require_settled(folder: Path) -> None:
    """Refuse to read a folder whose files may belong to different runs."""
    if is_starting(folder) or is_being_promoted(folder):
        raise InputError(
            f"{folder} is being taken over by a new run or a finer level. Try again in a moment "
            "or, if that run was killed, continue it with --resume."
        )


def read_summary(folder: Path) -> dict[str, Any]:
    """The content of run.json; empty if it is missing, damaged or another program's."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {}
    return summary if isinstance(summary, dict) and summary.get("program") == "anisophase" else {}


def update_summary(folder: Path, **entries: object) -> None:
    """Change some entries of run.json in one step. If they are as given, nothing is written."""
    summary = read_summary(folder)
    text, before = (json.dumps(each, indent=2) for each in (summary | entries, summary))
    if summary and text != before:
        replace_text(folder / SUMMARY, text + "\n")


def holds_run(folder: Path) -> bool:
    """Whether a run has written here, as opposed to a user who chose the same file names."""
    has_output = (folder / INDEX).exists() and bool(numbered(folder / FRAMES))
    return bool(read_summary(folder)) or has_output or is_starting(folder)


def require_format(path: Path, found: int, supported: int) -> None:
    """Refuse a file from a later release, rather than misread it."""
    if found > supported:
        raise InputError(
            f"{path} has format version {found}, and this release reads up to {supported}. "
            "Upgrade anisophase."
        )


def frame_path(folder: Path, index: int) -> Path:
    """The file of a run's frame. A negative index counts from the end."""
    try:
        frames = numbered(folder / FRAMES)
    except PermissionError:
        frames = {}
    if not frames:
        raise InputError(f"initial.from_run.folder: {folder} holds no frames of a run.")
    number = index if index >= 0 else max(frames) + 1 + index
    if number not in frames:
        raise InputError(
            f"initial.from_run.frame: {folder} has no frame {index}. "
            f"Its first is {min(frames)} and its last is {max(frames)}, or -1."
        )
    return frames[number]
