"""The square or hexagonal grid of a scan, from the places of its points and not from its header."""

from dataclasses import dataclass

import numpy as np

from anisophase.base.arrays import Floats, Ints
from anisophase.shapes.ebsd.files import Points

_OFF_GRID = 0.2  # in steps
_LEAST_FILLED = 0.5  # the share of its grid that a scan must have points on


@dataclass(frozen=True, eq=False)
class ScanGrid:
    """A scan's grid. Its points lie half a step inside the box from the origin to `size`."""

    is_hexagonal: bool
    steps: tuple[float, float]  # along a row, and between the rows
    size: tuple[float, float]
    places: Floats  # of shape (2, n)
    neighbours: Ints  # of shape (2, m): the pairs of points that are next to each other


def grid_of(points: Points) -> ScanGrid:
    """The grid of a scan whose rows run along x."""
    x, y = points.places
    order = np.lexsort([x, y])
    along, across = np.diff(x[order]), np.diff(y[order])
    in_row, between = along[(across == 0) & (along > 0)], across[across > 0]
    if not (len(in_row) and len(between)):
        raise ValueError("its points do not form several rows along x. Give a map, not a line.")
    # In units of half a step along x, the points of both kinds of grid have whole coordinates.
    half, columns = _fitted(x, float(np.median(in_row)) / 2, points.lines)
    step, rows = _fitted(y, float(np.median(between)), points.lines)
    is_shifted = (columns - columns[0]) % 2 == 1
    is_hexagonal = bool(is_shifted.mean() > 0.25)
    if (is_off := is_shifted != is_hexagonal * ((rows - rows[0]) % 2 == 1)).any():
        raise _off_grid(points.lines[is_off.argmax()])
    width, height = int(columns.max()) + 2, int(rows.max()) + 1
    if len(x) < _LEAST_FILLED * width * height / 2:
        raise ValueError(
            f"its points cover less than half of the {width * half:.3g} x {height * step:.3g} m "
            "that their x and y span. Check those columns for a stray value, or crop the scan."
        )

    index = np.full((width + 2, height + 1), -1)
    index[columns, rows] = own = np.arange(len(x))
    if (is_repeated := index[columns, rows] != own).any():
        later = index[columns, rows][is_repeated.argmax()]
        raise ValueError(
            f"line {points.lines[later]}: its x and y are those of line "
            f"{points.lines[is_repeated.argmax()]}. Keep one point for each place."
        )
    shifts = [(2, 0), (1, 1), (-1, 1)] if is_hexagonal else [(2, 0), (0, 1)]
    pairs = np.hstack([[own, index[columns + a, rows + b]] for a, b in shifts])
    return ScanGrid(
        is_hexagonal,
        steps=(2 * half, step),
        size=(width * half, height * step),
        places=np.array([(columns + 1) * half, (rows + 0.5) * step]),
        neighbours=pairs[:, pairs[1] >= 0],
    )


def _fitted(values: Floats, rough_step: float, lines: Ints) -> tuple[float, Ints]:
    """The exact step of rounded coordinates, and each one's number of steps from the lowest."""
    levels, places = np.unique(values, return_inverse=True)
    gaps = np.round(np.diff(levels) / rough_step)
    if gaps.max(initial=0) > len(values):  # a stray value, which would spoil the step
        raise _off_grid(lines[np.abs(values - np.median(values)).argmax()])
    counts = np.append(0, np.cumsum(gaps))[places]
    step = float(f"{(levels[-1] - levels[0]) / max(counts.max(), 1):.6g}")
    offsets = (values - levels[0]) / step - counts
    if (is_off := np.abs(offsets - np.median(offsets)) > _OFF_GRID).any():
        raise _off_grid(lines[is_off.argmax()])
    return step, counts.astype(np.int64)


def _off_grid(line: int) -> ValueError:
    return ValueError(
        f"line {line}: its x and y do not lie on the square or hexagonal grid of the other "
        "points. Correct the line, or export the scan again."
    )
