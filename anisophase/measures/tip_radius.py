"""The radius of curvature of the interface at a point, by a fit to the nodes around there.

The facets of {U = 0} are too rough for a second derivative. So the fit takes each node of the cut
cells with its own distance from the interface, as the profile of u tells it. It gives a node's
height over the tangent plane as a polynomial in its place on that plane and in that distance.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from math import cos, inf, nan, sqrt

import numpy as np
from mpi4py import MPI

from anisophase.base.arrays import Floats, Ints
from anisophase.refinement.ranks import sums
from anisophase.shapes.profiles import Profile

_LEAST_REACH, _MOST_REACH = 3, 24  # in fine cells
# The fit reaches until a circle is so many cells behind its tangent, or this share of its radius.
# Less would show the ripples that the lattice leaves on an interface.
_SAG, _MOST_SHARE = 2, 0.7
_MOST_TURN = 0.8  # of the normal, in radians
_DEGREE = 4

# This rank's `corners_near` a centre, within a reach.
type Corners = Callable[[Floats, float], tuple[Floats, Floats, Floats]]


@dataclass(frozen=True)
class Mirror:
    normal: Floats
    point: Floats

    def reflected(self, vectors: Floats) -> Floats:
        return np.asarray(vectors - 2 * np.outer(vectors @ self.normal, self.normal))


@dataclass(frozen=True)
class _Patch:
    """A row for each corner of each cut cell near the tip."""

    offsets: Floats  # from the tip, in units of the reach
    normals: Floats  # of the cell's facet: outward, and as long as the row's weight
    distances: Floats  # from the interface, in units of the profile's width


@dataclass(frozen=True)
class TipRadius:
    """A tip on one of the `mirrors` is completed by its image."""

    spacing: float
    profile: Profile
    mirrors: Sequence[Mirror] = ()

    def at(self, comm: MPI.Intracomm, tip: Floats, corners: Corners) -> float:
        """In 3d, 2/(κ₁ + κ₂). It is negative where the crystal is concave. Collective."""
        if np.isnan(tip).any():
            return nan
        least, most = _LEAST_REACH * self.spacing, _MOST_REACH * self.spacing
        normal, bend = _normal_and_bend(comm, self._patch(tip, least, corners))
        if (length := np.linalg.norm(normal)) < 0.5:  # a crystal or an arm of a cell or two
            return nan
        radius = least / max(abs(bend), 1e-9)
        reach = max(min(sqrt(2 * _SAG * self.spacing * radius), _MOST_SHARE * radius, most), least)
        bend = _fitted_bend(comm, normal / length, self._patch(tip, reach, corners))
        return inf if abs(bend) < 1e-8 else reach / bend

    def _patch(self, tip: Floats, reach: float, corners: Corners) -> _Patch:
        offsets, normals, u = corners(tip, reach)
        for mirror in self.mirrors:
            if abs((tip - mirror.point) @ mirror.normal) < 1e-3 * self.spacing:
                offsets = np.concatenate([offsets, mirror.reflected(offsets)])
                normals, u = np.concatenate([normals, mirror.reflected(normals)]), np.tile(u, 2)
        offsets = offsets / reach
        fading = (1 - np.vecdot(offsets, offsets)) ** 2
        return _Patch(offsets, normals * fading[:, None], self.profile.inverse(u))


def _normal_and_bend(comm: MPI.Intracomm, patch: _Patch) -> tuple[Floats, float]:
    """The mean normal, and roughly the reach over the radius, by how fast the normals turn."""
    offsets, normals, dim = patch.offsets, patch.normals, patch.offsets.shape[1]
    weights = np.sqrt(np.vecdot(normals, normals))
    moments = [weights.sum(), np.vdot(normals, offsets), weights @ np.vecdot(offsets, offsets)]
    totals = sums(comm, [*moments, *weights @ offsets, *normals.sum(axis=0)])
    if not totals[0]:
        return np.zeros(dim), 0.0
    (_, turning, squares), centre, normal = np.split(totals / totals[0], [3, 3 + dim])
    bend = (turning - normal @ centre) / (squares - centre @ centre)
    return normal, float(bend)


def _fitted_bend(comm: MPI.Intracomm, normal: Floats, patch: _Patch) -> float:
    """The reach times the mean of the principal curvatures."""
    tangents = np.linalg.svd(normal[None])[2][1:]
    powers, terms = _powers(len(tangents)), np.ones(1)
    for values, each in zip((patch.distances, *tangents @ patch.offsets.T), powers.T, strict=True):
        terms = terms * np.vander(values, _DEGREE + 1, increasing=True)[:, each]
    # What lies round a corner, or on the far side of a thin arm, does not count.
    sizes = np.sqrt(np.vecdot(patch.normals, patch.normals))
    weights = np.maximum(patch.normals @ normal - cos(_MOST_TURN) * sizes, 0)
    system = sums(comm, (terms.T * weights) @ np.column_stack([terms, patch.offsets @ normal]))
    fit = np.linalg.lstsq(system[:, :-1], system[:, -1], rcond=1e-12)[0]
    coefficient = dict(zip(map(tuple, powers.tolist()), fit.tolist(), strict=True))
    units = np.eye(len(tangents), dtype=int)
    slope = np.array([coefficient[0, *unit] for unit in units])
    hessian = np.array([[coefficient[0, *(a + b)] for a in units] for b in units]) * (1 + units)
    stretch = 1 + slope @ slope
    return float((slope @ hessian @ slope / stretch - np.trace(hessian)) / sqrt(stretch)) / len(
        slope
    )


@cache
def _powers(tangents: int) -> Ints:
    """Of the distance, and of the places along the tangents. The first counts twice."""
    every = product(range(2), *[range(_DEGREE + 1)] * tangents)
    return np.array([each for each in every if each[0] + sum(each) <= _DEGREE])
