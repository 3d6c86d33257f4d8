"""The last two values of U, from which a term may extrapolate a function of U."""

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.models.term import Step


def last_two(step: Step) -> tuple[Floats, Floats, float]:
    """A bounded Uⁿ⁻¹ and Uⁿ⁻² on the owned nodes, and this step's length over the last one's.

    A first-order step extrapolates nothing, and gets Uⁿ⁻¹ twice.
    """
    origin = step.origin["u"]
    last = np.clip(step.previous["u"][: len(origin)], -1, 1)
    if not step.carried:
        return last, last, 0.0
    before = np.clip(last - (origin - last) / step.carried, -1, 1)
    return last, before, step.carried * step.length / (step.length - step.tau)
