"""What a run is asked to do, and what it answers."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from anisophase.config import Config
from anisophase.models.custom import AddedTerm

if TYPE_CHECKING:
    from anisophase.runner.origin import Origin

type Initial = Callable[[NDArray[np.float64]], ArrayLike]
type Status = Literal["finished", "stopped"]


@dataclass(frozen=True)
class Request:
    """A checked config and the options of `anisophase run`."""

    config: Config
    folder: Path
    initial: Initial | None = None
    resume: bool = False
    overwrite: bool = False
    ignore_memory: bool = False
    quiet: bool = False
    label: str = ""  # under which a quiet run of a sweep still shows a line of progress at times
    terms: tuple[AddedTerm, ...] = ()
    is_result: bool = True  # and not a run that only serves to judge another
    awaits_estimate: bool = False  # whether a twin is to follow it
    origin: "Origin | None" = None  # the frame that initial.from_run must still be
    warnings: tuple[str, ...] = ()  # those that have been given before it begins


@dataclass(frozen=True)
class RunResult:
    """What `run` returns, equal on all ranks. Its `status` is "finished" or "stopped"."""

    folder: Path
    status: Status
    step: int
    time: float
    energy: float
    frames: int
    # For each measure, the error of its change from the first row to the last, if that is known.
    error_estimate: dict[str, float] | None = field(default=None, hash=False)


def default_folder(source: object) -> Path:
    """runs/NAME for a config file or a shipped config, and runs/run for one without a name."""
    name = Path(source).stem if isinstance(source, str | os.PathLike) else ""
    return Path("runs", name if name.strip(".") else "run")
