"""The domain and the scales of a run, as far as shapes without a closed form need them."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from anisophase.base.arrays import Flags, Floats

if TYPE_CHECKING:
    from scipy.spatial import KDTree


@dataclass(frozen=True)
class Setting:
    lower: tuple[float, ...]  # of the domain's bounding box
    upper: tuple[float, ...]
    spacing: float  # of the fine cells
    reach: float  # beyond this, a lower bound on the distance will do
    periodic: tuple[int, ...] = ()  # axes
    holds: Callable[[Floats], Flags] | None = None  # the points of a domain that is no box

    @property
    def dim(self) -> int:
        return len(self.lower)

    @property
    def origin(self) -> Floats:
        return np.array(self.lower)[:, None]

    @property
    def lengths(self) -> Floats:
        return np.array(self.upper)[:, None] - self.origin

    @property
    def periods(self) -> Floats:
        """A column, with 0 for the axes that end in walls."""
        return self.lengths * np.isin(np.arange(self.dim), self.periodic)[:, None]

    @property
    def slack(self) -> float:
        """A face this near to a wall lies on it. Files round their coordinates."""
        return self.spacing / 100

    def shifts(self) -> list[Floats]:
        """From the domain to itself, and to its neighbours across periodic sides."""
        steps = ({-period, 0.0, period} for period in self.periods[:, 0])
        return [np.array(shift)[:, None] for shift in product(*steps)]

    def within(self, x: Floats) -> Floats:
        """The points brought into the box and just off its sides, so that no wall is an edge."""
        offsets = self._folded(x - self.origin + self.slack) - self.slack
        return np.asarray(self.origin + np.clip(offsets, self.slack, self.lengths - self.slack))

    def shortest(self, steps: Floats) -> Floats:
        """Each step, or the shorter one to the same place across periodic sides."""
        return self._folded(steps + self.periods / 2) - self.periods / 2

    def tree(self, points: Floats) -> "KDTree":
        from scipy.spatial import KDTree  # slow to import

        offsets = self._folded(points - self.origin).T
        periods = self.periods[:, 0] if self.periodic else None
        # These options suit points on a surface that are sought from afar.
        return KDTree(offsets, 32, compact_nodes=False, balanced_tree=False, boxsize=periods)

    def nearest(
        self, tree: "KDTree", x: Floats, limit: float = np.inf
    ) -> tuple[Floats, np.ndarray]:
        """Distances and indices of the nearest points of `tree`. Beyond `limit` they are inf."""
        distances, indices = tree.query((x - self.origin).T, distance_upper_bound=limit)
        return distances, indices

    def _folded(self, offsets: Floats) -> Floats:
        for axis in self.periodic:
            period = self.lengths[axis, 0]
            offsets[axis] = offsets[axis] % period % period  # once can round up to the period
        return offsets
