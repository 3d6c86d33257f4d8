"""The apparent contact angle of crystals on walls."""

from math import nan

import numpy as np

_ANGLES = np.linspace(np.pi, 0, 3601)


def apparent_angle(*, wetted_area: float, area: float, dim: int) -> float:
    """In degrees: that of a round cap whose base and free surface are in this ratio."""
    if not (area and wetted_area):
        return nan
    ratios = np.sinc(_ANGLES / np.pi) if dim == 2 else (1 + np.cos(_ANGLES)) / 2
    return float(np.degrees(np.interp(wetted_area / area, ratios, _ANGLES)))
