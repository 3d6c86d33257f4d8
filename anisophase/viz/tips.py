"""The speeds of the tips, from their distances in the diagnostics."""

import numpy as np

from anisophase.viz.laws import column
from anisophase.viz.mirrors import Array
from anisophase.viz.run import Run

_WINDOW = 0.1  # of the time so far


def tip_speeds(run: Run, number: int) -> Array:
    """In each row, the mean speed over the last tenth of its time.

    From one step to the next, the speed would flicker as the tip passes the nodes of the mesh.
    """
    times, tips = column(run, "time"), column(run, f"tip_{number}")
    if len(times) < 2:
        return np.full(len(times), np.nan)
    earlier = np.interp((1 - _WINDOW) * times, times, tips)
    # While the band finds its profile, the tip's motion is not the crystal's.
    is_settled = times > 0.02 * times[-1]
    return np.where(is_settled, tips - earlier, np.nan) / np.where(times > 0, _WINDOW * times, 1)
