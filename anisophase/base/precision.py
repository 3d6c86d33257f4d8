"""What other programs lose of our double precision."""

import numpy as np

# VTK's XDMF reader takes all frames within 2⁻⁵² of a time as one, whatever the unit of time.
# Twice that leaves room for the rounding of the sum.
LEAST_FRAME_GAP = 2.0**-51
LARGE_ERROR = 0.05  # of a measure's change; a run warns of a larger estimate
VISIBLE_ROUNDING = 0.01  # of a fine cell


def single_rounding(magnitude: float) -> float:
    """The most that single precision moves a coordinate of this size."""
    if magnitude >= float(np.finfo(np.float32).max):
        return np.inf
    return float(np.spacing(np.float32(magnitude))) / 2
