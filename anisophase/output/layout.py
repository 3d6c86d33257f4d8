"""The names in a run folder, and which files there belong to the run."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from anisophase.base.errors import InputError
from anisophase.output.files import PARTIAL, numbered, partial

CHECKPOINTS = "checkpoints"
CONFIG = "config.yaml"
CRYSTALS = "crystals.csv"
DIAGNOSTICS = "diagnostics.csv"
DOMAIN = "domain.msh"
FRAMES = "frames"
INDEX = "solution.xdmf"
STEP_INDEX = "solution_by_step.xdmf"
LOCK = ".anisophase.lock"
SUMMARY = "run.json"
# The runs that the error is judged by: the next coarser level, and a finer one while it runs.
TWIN, FINER = "error_estimate/twin", "error_estimate/finer"
_SHAPE_FILES = "initial_shape_" + "[0-9]" * 6 + ".*"


def own_files(folder: Path) -> list[Path]:
    """The existing files with names that a run writes, in an order that is safe for removal.

    Checkpoints go first, as they rely on the rest, and the index goes before its frames.
    """
    names = (INDEX, STEP_INDEX, DIAGNOSTICS, CRYSTALS, CONFIG, DOMAIN, SUMMARY)
    texts = [folder / name for name in names]
    return [
        *numbered(folder / CHECKPOINTS).values(),
        *(path for path in texts if path.exists()),
        *sorted(path for path in folder.glob(_SHAPE_FILES) if path.suffix != PARTIAL),
        *numbered(folder / FRAMES).values(),
    ]


def leftovers(folder: Path) -> list[Path]:
    """The files that a killed run was still writing."""
    texts = [partial(folder / name) for name in (INDEX, STEP_INDEX, CONFIG, DOMAIN, SUMMARY)]
    return [
        *(path for path in texts if path.exists()),
        *folder.glob(_SHAPE_FILES + PARTIAL),
        *numbered(folder / CHECKPOINTS, ".h5" + PARTIAL).values(),
        *numbered(folder / FRAMES, ".h5" + PARTIAL).values(),
    ]


def remove_run(folder: Path) -> None:
    """Its own files, and those of its folders that they leave empty."""
    for path in own_files(folder) + leftovers(folder) if folder.is_dir() else ():
        path.unlink()
    for path in (folder / CHECKPOINTS, folder / FRAMES, folder, folder.parent):
        with suppress(OSError):
            path.rmdir()


def promote_finer(folder: Path) -> None:
    """The finer level takes the run's place, and the run becomes its twin."""
    remove_run(folder / TWIN)
    for source, target in ((folder, folder / TWIN), (folder / FINER, folder)):
        for path in own_files(source):
            (moved := target / path.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
            path.replace(moved)
    remove_run(folder / FINER)


def read_summary(folder: Path) -> dict[str, Any]:
    """The content of run.json; empty if it is missing, damaged or another program's."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
    return summary if isinstance(summary, dict) and summary.get("program") == "anisophase" else {}


def holds_run(folder: Path) -> bool:
    """Whether a run has written here, as opposed to a user who chose the same file names."""
    has_output = (folder / INDEX).exists() and bool(numbered(folder / FRAMES))
    return bool(read_summary(folder)) or has_output


def require_format(path: Path, found: int, supported: int) -> None:
    """Refuse a file from a later release, rather than misread it."""
    if found > supported:
        raise InputError(
            f"{path} has format version {found}, and this release reads up to {supported}. "
            "Upgrade anisophase."
        )
