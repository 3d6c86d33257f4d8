"""crystals.csv: a row for each crystal of each frame, or for each grain if the run has grains."""

from pathlib import Path

import numpy as np

from anisophase.base import limits
from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError
from anisophase.output import layout
from anisophase.output.tables import read_table
from anisophase.problem.columns import BIRTH, OF_CRYSTALS, ORIENTATIONS

CRYSTAL_COLUMNS = tuple(column.name for column in OF_CRYSTALS)


def crystal_columns(dim: int, *, has_grains: bool) -> tuple[str, ...]:
    of_grains = (BIRTH, *ORIENTATIONS[dim]) if has_grains else ()
    return (*CRYSTAL_COLUMNS, *(column.name for column in of_grains))


def read_grains(folder: Path, dim: int, *, step: int | None = None) -> tuple[Floats, Floats]:
    """Bunge's angles and the ages of the grains, in a row for each number from 0.

    The ages are those at `step`, or else at each grain's last row. What is not listed is nan.
    """
    path, angles = folder / layout.CRYSTALS, [column.name for column in ORIENTATIONS[dim]]
    table = read_table(path)
    for name in ("step", "time", "crystal", BIRTH.name, *angles):
        if name not in table or not np.isfinite(table[name]).all():
            raise InputError(
                f"{path}: the grains' orientations cannot be read from it, since its column "
                f"{name} is missing or has an entry that is no number. Restore it."
            )
    numbers = table["crystal"]
    is_used = (numbers > 0) & (numbers <= 4 * limits.GRAINS)
    if step is not None:
        is_used &= table["step"] == step
    last_rows = {int(numbers[row]): row for row in np.flatnonzero(is_used)}
    grains, rows = list(last_rows), list(last_rows.values())
    orientations = np.full((max(grains, default=0) + 1, 3), np.nan)
    ages = np.full(len(orientations), np.nan)
    orientations[grains] = 0.0
    for place, name in enumerate(angles):
        orientations[grains, place] = table[name][rows]
    ages[grains] = (table["time"] - table[BIRTH.name])[rows]
    return orientations, ages
