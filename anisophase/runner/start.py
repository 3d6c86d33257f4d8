"""Whether a run may write to its folder, and from which checkpoint it continues."""

import json
import os
import socket
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mpi4py.MPI import Intracomm

from anisophase.base.errors import InputError
from anisophase.base.notices import warn
from anisophase.config import Config, physics_differences
from anisophase.config.reading.kept_files import locate_copies
from anisophase.materials.loading import load_config, load_stored_config
from anisophase.materials.posing.added_terms import require_same_names
from anisophase.output import layout
from anisophase.output.checkpoints import Checkpoint, read_latest_checkpoint
from anisophase.output.collective import on_all, on_root
from anisophase.output.folder import RunFolder
from anisophase.runner.finished import finished_result
from anisophase.runner.origin import as_begun, recorded_origin
from anisophase.runner.request import Request, RunResult
from anisophase.runner.schedule import ROUND_OFF


def find_start(request: Request, folder: RunFolder) -> tuple[Checkpoint | None, RunResult | None]:
    """The checkpoint to resume, if any, and the result of a run that is finished. Collective."""
    comm, path = folder.comm, request.folder
    if request.resume and request.overwrite:
        raise InputError("--resume keeps a run and --overwrite removes it. Give only one of them.")
    on_all(comm, lambda: _require_shared(folder.path))
    is_resumed = request.resume and not on_root(comm, lambda: layout.is_starting(path))
    checkpoint = read_latest_checkpoint(path, comm) if is_resumed else None
    if is_resumed and (result := on_root(comm, lambda: _check_continuation(request, checkpoint))):
        return checkpoint, result
    if checkpoint is None:
        on_root(comm, lambda: _check_new_start(request))
        return None, None
    if not _extends_short_step(request.config, checkpoint):
        return checkpoint, None
    if earlier := read_latest_checkpoint(path, comm, before_step=checkpoint.step):
        return earlier, None
    raise InputError(
        f"{path} ended with a shortened time step, and the checkpoint before that step is gone, so "
        "the run cannot be extended. Start a new run from its last frame with initial.from_run and "
        "another --out."
    )


def as_it_began(request: Request, checkpoint: Checkpoint | None, comm: Intracomm) -> Request:
    """With the choices that a resumed run has made at its start. Collective."""
    config, folder = request.config, request.folder
    if checkpoint is None and request.resume and not request.origin:
        origin = on_root(
            comm, lambda: None if layout.is_starting(folder) else recorded_origin(folder)
        )
        return replace(request, origin=origin)
    if checkpoint is None or not config.time.adaptive:
        return request
    # Adaptive steps count from the run's own time.step, whose default follows time.end.
    time = config.time.model_copy(update={"step": json.loads(checkpoint.config)["time"]["step"]})
    return replace(request, config=config.model_copy(update={"time": time}))


def _require_shared(folder: Path) -> None:
    """Every rank writes its own rows, so it must find the lock that rank 0 has just made."""
    # Listing the folder makes an NFS client ask its server again.
    with suppress(FileNotFoundError, NotADirectoryError):
        if layout.LOCK in os.listdir(folder):
            return
    raise InputError(
        f"The host {socket.gethostname()} does not see the same {folder} as rank 0. "
        "Choose a folder on a file system that all hosts share with --out."
    )


def _extends_short_step(config: Config, checkpoint: Checkpoint) -> bool:
    """Whether the checkpoint follows a shortened last step that is no longer the last."""
    reached = checkpoint.time + ROUND_OFF * config.time.step
    return not config.time.adaptive and reached < min(
        checkpoint.step * config.time.step, config.time.end
    )


def _check_new_start(request: Request) -> None:
    folder, source = request.folder, request.config.initial.from_run
    if not layout.holds_run(folder):
        if files := layout.own_files(folder):
            raise InputError(
                f"{folder} holds no run, but a run would replace {files[0]}. "
                "Move that file, or choose another folder with --out."
            )
        return
    if source is not None and source.folder.exists() and source.folder.samefile(folder):
        raise InputError(
            f"initial.from_run reads {folder}, and the new run would replace it. "
            "Choose another folder with --out."
        )
    if layout.is_starting(folder):  # it was cut off before anything was computed
        return
    if request.resume:
        _check_repetition(request)
    elif not request.overwrite:
        raise InputError(
            f"{folder} already holds a run. Continue it with --resume, replace it with "
            "--overwrite, or choose another folder with --out."
        )


def _check_repetition(request: Request) -> None:
    """Only a run that was cut off before its first checkpoint is started again unasked."""
    folder = request.folder
    summary = layout.read_summary(folder)
    if summary.get("status") not in ("running", "failed") or summary.get("checkpoint_step"):
        raise InputError(
            f"{folder} holds a run but no checkpoint of it. Start a new run from its last frame "
            "with initial.from_run and another --out, or start again with --overwrite."
        )
    if summary.get("initial_function") and request.initial is None:
        raise InputError(
            f"{folder} started from a Python function and has no checkpoint yet. "
            "Resume it from Python, with the same `initial`."
        )
    require_same_names(request.terms, summary.get("terms", []))
    warn(f"{folder} has no checkpoint yet. Starting at step 0.")


def _check_continuation(request: Request, checkpoint: Checkpoint | None) -> RunResult | None:
    """Refuse a config that does not continue the folder's run. If that is finished, its result."""
    config, folder = request.config, request.folder
    if checkpoint is not None:
        stored = _config_of(checkpoint, folder)
    elif layout.holds_run(folder) and (folder / layout.CONFIG).exists():
        stored = load_config(folder / layout.CONFIG)
    else:
        return None
    _require_same_physics(folder, stored, config)
    if checkpoint and config.time.end < checkpoint.time - ROUND_OFF * config.time.step:
        raise InputError(
            f"time.end: {config.time.end:g} is before the time {checkpoint.time:g} that {folder} "
            "has reached. Give a later end time with --set time.end=..."
        )
    return finished_result(request, stored, can_repair=checkpoint is not None)


def _config_of(checkpoint: Checkpoint, folder: Path) -> Config:
    stored = json.loads(checkpoint.config)
    if "file" in stored["domain"]:
        stored["domain"]["file"] = folder / layout.DOMAIN
    locate_copies(stored, folder)
    return load_stored_config(stored)


def _require_same_physics(folder: Path, earlier: Config, config: Config) -> None:
    if keys := physics_differences(earlier, as_begun(config, earlier, folder)):
        raise InputError(
            f"Cannot resume {folder}: the config differs from that run's in {', '.join(keys)}. "
            f"Resume with {folder / layout.CONFIG}, or start a new run from one of its frames with "
            "initial.from_run."
        )
