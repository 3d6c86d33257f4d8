"""Shapes that wrap round the seams of a periodic box."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from anisophase.shapes.solids import Array, Ball, Box, Ellipsoid, Shape, Union

# Their distance falls away from the centre along each axis, so the nearest copy decides.
_UPRIGHT = (Ball, Box, Ellipsoid)


@dataclass(frozen=True)
class Repeated:
    """The union of a shape's copies, `periods` apart. A period of 0 means no copies that way.

    It is exact for a shape that lies within one and a half periods of `anchor`.
    """

    shape: Shape
    periods: tuple[float, ...]
    anchor: tuple[float, ...]

    def signed_distance(self, x: Array) -> Array:
        nearest = np.array(x, dtype=np.float64)
        for along, period, anchor in zip(nearest, self.periods, self.anchor, strict=True):
            if period:
                along -= period * np.round((along - anchor) / period)
        if type(self.shape) in _UPRIGHT:
            return self.shape.signed_distance(nearest)
        distance = np.full(x.shape[1], -np.inf)
        for shift in product(*({-period, 0.0, period} for period in self.periods)):
            copy = self.shape.signed_distance(nearest + np.array(shift)[:, None])
            np.maximum(distance, copy, out=distance)
        return distance


@dataclass(frozen=True)
class Moved:
    """A shape's copy, a `step` away."""

    shape: Shape
    step: tuple[float, ...]

    def signed_distance(self, x: Array) -> Array:
        return self.shape.signed_distance(x - np.array(self.step)[:, None])


def alternating_copies(repeated: Repeated, axes: Sequence[int]) -> list[Shape]:
    """The same copies as several shapes, such that neighbours along the `axes` are different ones.

    A union can then tell where a shape meets its own copy.
    """
    periods, is_split = np.array(repeated.periods), np.isin(range(len(repeated.periods)), axes)
    sparse = replace(repeated, periods=tuple((periods * (1 + is_split)).tolist()))
    steps = product(*(sorted({0.0, period}) for period in (periods * is_split).tolist()))
    return [Moved(sparse, step) for step in steps]


def wrapped(shape: Shape, periods: tuple[float, ...], middle: tuple[float, ...]) -> Shape:
    """`shape` in a periodic box. One without a `center` is taken to lie near the box's `middle`."""
    if not any(periods):
        return shape
    if isinstance(shape, Union):
        return Union(tuple(wrapped(part, periods, middle) for part in shape.shapes))
    return Repeated(shape, periods, tuple(getattr(shape, "center", middle)))
