"""Surface energies by orientation, and what in them no convex, even γ can follow."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from anisophase.anisotropy import unit_vectors
from anisophase.base.arrays import Floats, Ints
from anisophase.base.errors import InputError
from anisophase.fitting.symmetry import Symmetry

ROUND_OFF = 1e-5
_MOST_NAMED = 5
# On no mirror plane of any group, so that one image of each normal is the nearest to it.
_GENERIC = np.array([0.9, 0.0271828, 0.314159])


@dataclass(frozen=True, eq=False)
class Samples:
    normals: Floats  # (d, n), of unit length
    energies: Floats  # (n,), positive
    planes: tuple[str, ...] = ()  # each one's name in a table
    lines: tuple[int, ...] = ()  # and its line there

    def __len__(self) -> int:
        return len(self.energies)

    @property
    def dim(self) -> int:
        return len(self.normals)

    def misfit(self, gamma: Floats, derivatives: Floats) -> tuple[Floats, Floats]:
        return gamma / self.energies - 1, derivatives / self.energies

    def name(self, index: int) -> str:
        return self.planes[index] if self.planes else place_of(self.normals[:, index])

    def picked(self, keep: Ints) -> "Samples":
        planes = tuple(self.planes[index] for index in keep) if self.planes else ()
        lines = tuple(self.lines[index] for index in keep) if self.lines else ()
        return Samples(self.normals[:, keep], self.energies[keep], planes, lines)

    def thinned(self, most: int) -> "Samples":
        return self.picked(np.linspace(0, len(self) - 1, min(most, len(self))).round().astype(int))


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
        return place_of(self.normal)


def place_of(normal: Floats) -> str:
    if len(normal) == 2:
        return f"θ = {round(np.degrees(np.arctan2(*normal[::-1])), 1) % 360:g}°"
    return f"n = ({', '.join(f'{round(entry, 2) + 0:g}' for entry in normal)})"


def percent(share: float) -> str:
    return f"{float(f'{round(100 * share, 5):.2g}'):g}%"


def spread_normals(symmetry: Symmetry, count: int) -> Floats:
    """About `count` evenly spread unit vectors, no two of which are equivalent."""
    normals = unit_vectors(symmetry.dim, count * len(symmetry.operations))
    return normals[:, np.isclose(_folded(normals, symmetry), normals).all(axis=0)]


def _folded(normals: Floats, symmetry: Symmetry) -> Floats:
    nearest = (_GENERIC[: symmetry.dim] @ symmetry.operations @ normals).argmax(axis=0)
    return np.asarray(np.einsum("nij,jn->in", symmetry.operations[nearest], normals))


def _equal_sets(normals: Floats) -> tuple[Ints, Ints]:
    """The first of each set of equal normals, and the set of each normal."""
    keys = np.rint(normals * 1e6).astype(np.int64)
    _, first, sets = np.unique(keys, axis=1, return_index=True, return_inverse=True)
    return first, sets.ravel()


def lowest(samples: Samples, symmetry: Symmetry | None = None) -> tuple[Samples, str]:
    """The least energy of each orientation, and a sentence on those that have several.

    With a `symmetry`, equivalent orientations count as one.
    """
    first, sets = _equal_sets(_folded(samples.normals, symmetry) if symmetry else samples.normals)
    by_set_and_energy = np.lexsort((samples.energies, sets))
    groups = np.split(by_set_and_energy, np.cumsum(np.bincount(sets))[:-1])
    groups = [groups[index] for index in first.argsort()]
    energies = samples.energies
    repeats = [rows for rows in groups if energies[rows[-1]] > (1 + ROUND_OFF) * energies[rows[0]]]

    def entry(row: int) -> str:
        return f"{energies[row]:g}" + (f" (line {samples.lines[row]})" if samples.lines else "")

    sentences = [
        f"{samples.name(rows[0])} has {len(rows)} energies, from {entry(rows[0])} to "
        f"{entry(rows[-1])}."
        for rows in repeats[:_MOST_NAMED]
    ]
    if len(repeats) > _MOST_NAMED:
        sentences.append(f"In all, {len(repeats)} orientations have several.")
    return samples.picked(np.array([rows[0] for rows in groups])), " ".join(sentences)


def require_spanning(samples: Samples, symmetry: Symmetry) -> None:
    if np.linalg.matrix_rank(symmetry.images(samples.normals), tol=1e-4) < samples.dim:
        raise InputError(
            f"With symmetry {symmetry.name} the normals all lie in one "
            f"{'line' if samples.dim == 2 else 'plane'}, which leaves γ undetermined in other "
            "directions. Add other orientations."
        )


def merge(samples: Samples, symmetry: Symmetry) -> tuple[Samples, Defect]:
    """The mean of each set of equivalent orientations, and how far its members are from it."""
    folded = _folded(samples.normals, symmetry)
    first, sets = _equal_sets(folded)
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
