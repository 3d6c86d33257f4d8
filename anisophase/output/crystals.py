"""crystals.csv: a row for each crystal of each frame, or for each grain if the run has grains."""

import csv
from pathlib import Path

import numpy as np

from anisophase.base import limits
from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError
from anisophase.output import layout

CRYSTAL_COLUMNS = ("step", "time", "frame", "crystal", "volume", "x", "y", "z")
_ANGLES = {2: ("orientation",), 3: ("phi1", "Phi", "phi2")}


def crystal_columns(dim: int, *, has_grains: bool) -> tuple[str, ...]:
    return (*CRYSTAL_COLUMNS, "birth", *_ANGLES[dim]) if has_grains else CRYSTAL_COLUMNS


def read_grains(folder: Path, dim: int, *, step: int | None = None) -> tuple[Floats, Floats]:
    """Bunge's angles and the ages of the grains, in a row for each number from 0.

    The ages are those at `step`, or else at each grain's last row. What is not listed is nan.
    """
    path, rows = folder / layout.CRYSTALS, {0: [np.nan] * 4}
    try:
        # What follows the last newline is a row that the run is still writing.
        for row in csv.DictReader(path.read_text(encoding="utf-8-sig").split("\n")[:-1]):
            if step in (None, int(row["step"])) and 0 < int(row["crystal"]) <= 4 * limits.GRAINS:
                angles = [float(row[name]) for name in _ANGLES[dim]] + [0.0, 0.0]
                rows[int(row["crystal"])] = [*angles[:3], float(row["time"]) - float(row["birth"])]
    except (OSError, ValueError, KeyError, TypeError, csv.Error) as error:
        raise InputError(
            f"{path}: the grains' orientations cannot be read from it ({error!r}). Restore it."
        ) from None
    table = np.full((max(rows) + 1, 4), np.nan)
    table[list(rows)] = list(rows.values())
    return table[:, :3], table[:, 3]
