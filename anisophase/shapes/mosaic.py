"""A box that is divided into grains: each point belongs to the grain of its nearest site."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from anisophase.base.arrays import Floats, Ints
from anisophase.shapes.setting import Setting
from anisophase.shapes.solids import Shape

if TYPE_CHECKING:
    from scipy.spatial import KDTree


@dataclass(frozen=True, eq=False)
class Mosaic:
    """Voronoi grains, which have a site each, or a scan, which has one for each of its points."""

    body: Shape
    sites: Floats  # of shape (d, n)
    grains: Ints  # of the sites, numbered from 0
    setting: Setting

    @cached_property
    def _tree(self) -> "KDTree":
        return self.setting.tree(self.sites)

    def signed_distance(self, x: Floats) -> Floats:
        return self.body.signed_distance(x)

    def grains_at(self, x: Floats) -> Ints:
        return np.asarray(self.grains[self.setting.nearest(self._tree, x)[1]])
