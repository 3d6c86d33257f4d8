"""A property of the boundary between each pair of grains, such as its energy or its mobility."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from anisophase.anisotropy.symmetry import misorientations, quaternions
from anisophase.base.arrays import Floats, Indices, Ints

# Two grains of one orientation still get these shares of a high-angle boundary's values.
LEAST_ENERGY, LEAST_MOBILITY = 0.05, 1e-4


def read_shockley(share: Floats) -> Floats:
    """Read and Shockley's energy x(1 − ln x), for the share x of the limiting misorientation."""
    x = np.clip(share, 1e-9, 1)
    return np.asarray(np.maximum(x * (1 - np.log(x)), LEAST_ENERGY))


def humphreys(share: Floats) -> Floats:
    """Humphreys's mobility 1 − exp(−5x⁴), for the same share x."""
    return np.asarray(np.maximum(1 - np.exp(-5 * share**4), LEAST_MOBILITY))


@dataclass(frozen=True)
class PairRule:
    """The property of each pair over its default value: as `listed`, by a `law`, or else 1."""

    listed: tuple[tuple[int, int, float], ...] = ()  # the grains, the lower first, and their value
    law: Callable[[Floats], Floats] | None = None  # of the misorientation over the `limit`
    limit: float = 1.0  # in degrees
    symmetry: str = "none"

    @property
    def varies(self) -> bool:
        return bool(self.listed or self.law)

    def of(self, lower: Indices | Ints, higher: Indices | Ints, orientations: Floats) -> Floats:
        """The values of pairs of grains, given the orientations of all grains by their numbers."""
        codes = lower.astype(np.int64) << 32 | higher
        # Neighbouring nodes mostly repeat a pair, which spares most of the sorting.
        firsts = np.flatnonzero(np.diff(codes, prepend=-1))
        distinct, places = np.unique(codes[firsts], return_inverse=True)
        values = np.ones(len(distinct))
        if self.law:
            one, other = (quaternions(orientations[x]) for x in np.divmod(distinct, 1 << 32))
            values = self.law(misorientations(one, other, self.symmetry) / self.limit)
        elif self.listed:
            given = {first << 32 | second: value for first, second, value in self.listed}
            values = np.array([given.get(code, 1.0) for code in distinct.tolist()])
        return np.repeat(values[places], np.diff(firsts, append=len(codes)))
