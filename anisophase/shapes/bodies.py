"""Bodies to be traced: where a function or a picture is positive, and within a surface."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from anisophase.base.arrays import Flags, Floats
from anisophase.shapes.enclosure import points_on
from anisophase.shapes.setting import Setting
from anisophase.shapes.traced import Sieve, sieve_near

if TYPE_CHECKING:
    from anisophase.shapes.surfaces.solid import Solid

_LEAST_CELLS = {2: 256**2, 3: 32**3}  # a formula is sampled at least this densely everywhere


@dataclass(frozen=True)
class LevelSet:
    function: Callable[[Floats], Floats]
    setting: Setting

    def holds(self, x: Floats) -> Flags:
        return self.function(x) > 0

    def sieve(self) -> Sieve:
        """Keeps the cells in which the function varies enough to reach 0 between its samples."""
        setting, dim = self.setting, self.setting.dim
        offsets = np.indices((3,) * dim).reshape(dim, 1, -1) / 2 - 0.5

        def sieve(centres: Floats, side: float) -> Flags:
            if np.prod(np.ceil(setting.lengths / side)) < _LEAST_CELLS[dim]:
                return np.ones(centres.shape[1], dtype=bool)
            points = (centres[:, :, None] + side * offsets).reshape(dim, -1)
            values = self.function(setting.within(points)).reshape(-1, 3**dim).clip(-1e300, 1e300)
            low, high = values.min(axis=1), values.max(axis=1)
            may_vanish = np.abs(values).min(axis=1) < 0.6 * (high - low)
            return np.asarray(may_vanish | ((low > 0) != (high > 0)))

        return sieve


@dataclass(frozen=True)
class Raster:
    """Pixels that fill a box, indexed by x, y and z. Between their centres values are linear."""

    values: np.ndarray
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    setting: Setting

    @property
    def _origin(self) -> Floats:
        return np.array(self.lower)[:, None]

    @property
    def _pixel(self) -> Floats:
        return np.asarray((np.subtract(self.upper, self.lower) / self.values.shape)[:, None])

    def holds(self, x: Floats) -> Flags:
        from scipy.ndimage import map_coordinates  # slow to import

        inside = np.zeros(x.shape[1], dtype=bool)
        halves = np.array(self.values.shape)[:, None] / 2
        # The margin puts an edge that lies on a mesh's wall just outside the mesh.
        margin = self.setting.slack / 2 / self._pixel
        for shift in self.setting.shifts():
            places = (x + shift - self._origin) / self._pixel
            covered = (np.abs(places - halves) <= halves + margin).all(axis=0)
            values = map_coordinates(self.values, places[:, covered] - 0.5, order=1, mode="nearest")
            inside[covered] |= values > 0
        return inside

    def nearest_values(self, x: Floats) -> np.ndarray:
        """Those of the pixels that hold the points, or else of the outermost ones."""
        middle = (self._origin + np.array(self.upper)[:, None]) / 2
        places = (middle + self.setting.shortest(x - middle) - self._origin) / self._pixel
        last = np.array(self.values.shape)[:, None] - 1
        return np.asarray(self.values[tuple(np.clip(places + 1e-9, 0, last).astype(np.intp))])

    def sieve(self) -> Sieve:
        from scipy.ndimage import binary_erosion

        inside = self.values > 0
        rim = inside & ~binary_erosion(inside, np.ones((3,) * inside.ndim))
        # Pixels that are much finer than the mesh are gathered in blocks.
        block = np.maximum(self.setting.spacing / 2 // self._pixel, 1).astype(int)
        for axis, count in enumerate(block[:, 0]):
            rim = np.logical_or.reduceat(rim, np.arange(0, rim.shape[axis], count), axis)
        centres = self._origin + (np.array(np.nonzero(rim)) + 0.5) * block * self._pixel
        gap = float(np.linalg.norm((block + 1) / 2 * self._pixel))
        return sieve_near(centres, gap, self.setting)


@dataclass(frozen=True)
class Enclosed:
    """The inside of a closed surface whose points p are placed at scale·p + offset."""

    solid: "Solid"
    scale: float
    offset: tuple[float, ...]
    setting: Setting

    def holds(self, x: Floats) -> Flags:
        offset = np.array(self.offset)[:, None]
        copies = ((x + shift - offset) / self.scale for shift in self.setting.shifts())
        return np.asarray(np.any([self.solid.holds(copy) for copy in copies], axis=0))

    def sieve(self) -> Sieve:
        setting, corners = self.setting, self.scale * self.solid.corners + self.offset
        margin = setting.periods[:, 0] + setting.spacing
        is_near = (corners.max(axis=1) > setting.lower - margin) & (
            corners.min(axis=1) < setting.upper + margin
        )
        points, _, gap = points_on(corners[is_near.all(axis=1)], setting.spacing / 2)
        return sieve_near(points, gap, setting)
