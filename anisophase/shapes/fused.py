"""Several shapes as one body, with no interface where they abut or overlap.

The largest of the shapes' distances is the body's own, unless the nearest point of that shape's
surface is covered by another shape. For such points the body's surface is traced.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from anisophase.base.arrays import Flags, Floats
from anisophase.shapes.balls import Balls
from anisophase.shapes.periodic import Moved, Repeated
from anisophase.shapes.setting import Setting
from anisophase.shapes.solids import Ball, Ellipsoid, Shape, Union
from anisophase.shapes.traced import Sieve, Traced

# Two directions, of which at least one crosses any seam at a good angle.
_ACROSS = np.array([[0.8, 0.55, 0.67], [0.57, -0.82, -0.45]])[:, :, None]


class Fused:
    """The union of `shapes`. A gap that is thinner than the setting's slack is closed."""

    def __init__(self, shapes: tuple[Shape, ...], setting: Setting) -> None:
        self._union = Union(shapes)
        self._flat = Union(tuple(shape for shape in shapes if not _is_round(shape)))
        # The distance to a traced shape is too large or too small near its sharp edges.
        self._is_exact = not any(isinstance(shape, Traced) for shape in shapes)
        self._margin = 2 * setting.slack if self._is_exact else setting.spacing
        # Walls cut a traced shape, but the others have their faces wherever these lie.
        self.setting = _beyond_walls(setting) if self._is_exact else setting

    def signed_distance(self, x: Floats) -> Floats:
        """Beyond the setting's reach its size is a lower bound."""
        reach, margin = self.setting.reach, self._margin
        distance, second = self._union.two_largest(x, down_to=-reach - margin)
        # The ball that reaches from such a point to its shape's surface meets another shape.
        doubtful = np.flatnonzero((distance < reach) & (second > -distance - margin))
        if self._is_exact and len(doubtful):
            # A round shape that only touches another has cusps, which tracing would fill in.
            overlaps = distance[doubtful] + second[doubtful] > margin
            first, second = self._flat.two_largest(x[:, doubtful], down_to=-reach - margin)
            doubtful = doubtful[overlaps | (second > -first - margin)]
        if len(doubtful):
            traced = np.minimum(self._surface.signed_distance(x[:, doubtful]), reach)
            change = traced - distance[doubtful]
            is_better = (change if self._is_exact else np.abs(change)) > self.setting.slack / 10
            distance[doubtful[is_better]] = traced[is_better]
        return distance

    @cached_property
    def _surface(self) -> Traced:
        return Traced(self)

    def holds(self, x: Floats) -> Flags:
        """The points in any shape, and those that have shapes just beside them on both sides."""
        distance, second = self._union.two_largest(x, down_to=-self._margin)
        is_inside = distance > 0
        on_seam = np.flatnonzero(~is_inside & (second > -self._margin))
        for step in self.setting.slack * _ACROSS[:, : len(x)] if len(on_seam) else ():
            sides = [self._union.signed_distance(x[:, on_seam] + each) for each in (step, -step)]
            is_inside[on_seam] |= np.minimum(*sides) > 0
        return is_inside

    def sieve(self) -> Sieve:
        """Keeps the cells that a shape's surface may cross, within reach of a doubtful point."""

        def sieve(centres: Floats, side: float) -> Flags:
            radius = side * self.setting.dim**0.5 / 2 + self._margin
            farthest = radius + 2 * self.setting.reach
            distance, second = self._union.two_largest(centres, down_to=-farthest)
            return np.asarray((np.abs(distance) <= radius) & (second > -farthest))

        return sieve


def _is_round(shape: Shape) -> bool:
    if isinstance(shape, Repeated | Moved):
        return _is_round(shape.shape)
    return isinstance(shape, Ball | Balls | Ellipsoid)


def _beyond_walls(setting: Setting) -> Setting:
    beyond = setting.reach * (setting.periods[:, 0] == 0)
    lower, upper = tuple(setting.lower - beyond), tuple(setting.upper + beyond)
    return replace(setting, lower=lower, upper=upper, holds=None)
