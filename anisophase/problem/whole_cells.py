"""The band of an isotropic grain boundary, which spans a whole number of fine cells."""

from math import pi

FEWEST_CELLS = 4


def cells_across(*, epsilon: float, spacing: float) -> int:
    """The number that comes nearest to the width πε."""
    return max(round(pi * epsilon / spacing), FEWEST_CELLS)
