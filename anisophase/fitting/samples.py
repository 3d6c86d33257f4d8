"""Surface energies by orientation, and what in them no γ of eq:g can follow."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from anisophase.base.arrays import Floats
from anisophase.fitting.symmetry import Symmetry

# On no mirror plane of any group, so that one image of each normal is the nearest to it.
_GENERIC = np.array([0.9, 0.0271828, 0.314159])


@dataclass(frozen=True, eq=False)
class Samples:
    normals: Floats  # (d, n), of unit length
    energies: Floats  # (n,), positive

    def __len__(self) -> int:
        return len(self.energies)

    @property
    def dim(self) -> int:
        return len(self.normals)

    def thinned(self, most: int) -> "Samples":
        keep = np.linspace(0, len(self) - 1, min(most, len(self))).round().astype(int)
        return Samples(self.normals[:, keep], self.energies[keep])


@dataclass(frozen=True)
class Defect:
    """The largest relative departure from a property, and the normal at which it occurs."""

    size: float
    normal: Floats

    @classmethod
    def largest(cls, sizes: Floats, normals: Floats) -> "Defect":
        return cls(float(sizes.max()), normals[:, sizes.round(12).argmax()])

    @property
    def place(self) -> str:
        if len(self.normal) == 2:
            return f"θ = {round(np.degrees(np.arctan2(*self.normal[::-1])), 1) % 360:g}°"
        return f"n = ({', '.join(f'{round(entry, 2) + 0:g}' for entry in self.normal)})"


def merge(samples: Samples, symmetry: Symmetry) -> tuple[Samples, Defect]:
    """The mean of each set of equivalent orientations, and how far its members are from it."""
    nearest = (_GENERIC[: samples.dim] @ symmetry.operations @ samples.normals).argmax(axis=0)
    folded = np.einsum("nij,jn->in", symmetry.operations[nearest], samples.normals)
    keys = np.rint(folded * 1e6).astype(np.int64)
    _, first, sets = np.unique(keys, axis=1, return_index=True, return_inverse=True)
    sets = sets.ravel()
    means = np.bincount(sets, samples.energies) / np.bincount(sets)
    departures = np.abs(samples.energies / means[sets] - 1)
    return Samples(folded[:, first], means), Defect.largest(departures, samples.normals)


def oddness(samples: Samples) -> Defect:
    """How much γ(n) and γ(−n) differ, at least."""
    distinct, first, sets = np.unique(
        samples.normals.round(9) + 0, axis=1, return_index=True, return_inverse=True
    )
    # Repeated measurements of one orientation may scatter without being odd.
    energies = np.bincount(sets.ravel(), samples.energies) / np.bincount(sets.ravel())
    gaps, opposite = KDTree(distinct.T).query(-distinct.T)
    # Where −n itself was not measured, allow for a steep slope between it and its neighbour.
    differences = np.abs(energies - energies[opposite]) - gaps * energies.max()
    sizes = 2 * differences / (energies + energies[opposite])
    return Defect.largest(sizes, samples.normals[:, first])


def convex_envelope(samples: Samples, symmetry: Symmetry) -> Samples:
    """The largest convex, symmetric γ that exceeds no sample. It has the same Wulff shape."""
    unit = samples.energies.mean()
    frank = symmetry.images(samples.normals * unit / samples.energies)
    facets = ConvexHull(frank.T, qhull_options="QJ").equations
    corners = facets[:, :-1] / -facets[:, -1:]  # of the Wulff shape, whose support function γ is
    supports = np.array([(corners @ normal).max() for normal in samples.normals.T])
    return Samples(samples.normals, np.minimum(unit * supports, samples.energies))
