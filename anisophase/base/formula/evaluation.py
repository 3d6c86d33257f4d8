"""Evaluating the text of a checked formula in the coordinates and the time."""

from functools import lru_cache

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.base.formula import Formula

AXES = ("x", "y", "z")
DRIVES = ("undercooling", "supersaturation")  # only a rate of nucleation may depend on these
VARIABLES = (*AXES, "t", *DRIVES)


@lru_cache(maxsize=256)
def parsed(text: str) -> Formula:
    """The formula of a text that has been checked before."""
    return Formula(text, variables=VARIABLES, is_trusted=True)


def at_points(text: str, points: Floats, time: float = 0.0) -> Floats:
    """A formula's values at points (d, n). Those that are not finite are left to the caller."""
    variables = dict(zip(AXES, points, strict=False))
    return np.asarray(parsed(text)(**variables, t=time) + np.zeros(points.shape[1]))
