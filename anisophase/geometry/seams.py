"""Level sets in a periodic box, whose formulas need not be periodic."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.base.formula.evaluation import at_points
from anisophase.config.schema.domain import DomainConfig

_SAMPLES = {2: 4097, 3: 257}  # along a side


@dataclass(frozen=True)
class Seams:
    """The periodic axes along which a level set's crystal does not match at the opposite sides."""

    wrapped: tuple[int, ...]  # the crystal ends within a period, and re-enters at the other side
    cut: tuple[int, ...]  # the crystal extends further, and is cut off at the sides


@lru_cache(maxsize=16)
def seams(formula: str, domain: DomainConfig) -> Seams:
    wrapped: list[int] = []
    cut: list[int] = []
    for axis in domain.periodic_axes:
        beyond, first, last, further = (
            _on_plane(formula, domain, axis, at) for at in (-1, 0, 1, 2)
        )
        round_off = 1e-6 * np.abs([first, last]).max()
        if (((first > 0) != (last > 0)) & (np.abs(first - last) > round_off)).any():
            (cut if (beyond > 0).any() or (further > 0).any() else wrapped).append(axis)
    return Seams(tuple(wrapped), tuple(cut))


def with_copies(formula: str, domain: DomainConfig, x: Floats, values: Floats) -> Floats:
    """The level set of the shape's union with its wrapped copies, given its own `values` at x."""
    axes = seams(formula, domain).wrapped
    steps = [(0, -side, side) if axis in axes else (0,) for axis, side in enumerate(domain.lengths)]
    for shift in filter(any, product(*steps)):
        values = np.fmax(values, at_points(formula, x + np.array(shift)[:, None]))
    return values


def _on_plane(formula: str, domain: DomainConfig, axis: int, periods: int) -> Floats:
    """The formula's values on the plane that lies `periods` periods above the lower side.

    Undefined values are returned as 0.
    """
    ends = zip(domain.lower, domain.upper, strict=True)
    lines = [np.linspace(low, high, _SAMPLES[domain.dim]) for low, high in ends]
    lines[axis] = np.array([domain.lower[axis] + periods * domain.lengths[axis]])
    values = at_points(formula, np.array(np.meshgrid(*lines)).reshape(domain.dim, -1))
    return np.nan_to_num(values, posinf=1e300, neginf=-1e300)
