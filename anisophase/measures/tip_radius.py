"""The radius of curvature of the interface at a point, by a fit to its facets around there.

The corners of the facets stray from a smooth surface by some hundredths of a cell. So the fit
reaches out until the interface has fallen two cells behind its tangent, and is of fourth degree
to stay unbiased that far.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from math import inf, nan, sqrt

import numpy as np
from mpi4py import MPI

from anisophase.base.arrays import Floats, Ints
from anisophase.refinement.ranks import sums

_LEAST_REACH, _MOST_REACH, _SAG = 4, 24, 2  # in fine cells
_MOST_ANGLE = 0.8  # the reach over the radius

# For a centre and a reach, this rank's corners of facets: their offsets from the centre, and their
# facets' outward normals, as long as the facets are large.
type Corners = Callable[[Floats, float], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Mirror:
    normal: Floats
    point: Floats

    def reflected(self, vectors: Floats) -> Floats:
        return np.asarray(vectors - 2 * np.outer(vectors @ self.normal, self.normal))


@dataclass(frozen=True)
class TipRadius:
    """A tip on one of the `mirrors` is completed by its image."""

    spacing: float
    mirrors: Sequence[Mirror] = ()

    def at(self, comm: MPI.Intracomm, tip: Floats, corners: Corners) -> float:
        """In 3d, 2/(κ₁ + κ₂). It is negative where the crystal is concave. Collective."""
        if np.isnan(tip).any():
            return nan
        h, tangents = self.spacing, len(tip) - 1
        mirrors = [m for m in self.mirrors if abs((tip - m.point) @ m.normal) < 1e-3 * h]

        def around(reach: float) -> tuple[Floats, Floats]:
            """The offsets in units of the reach, and normals that fade out towards it."""
            offsets, normals = corners(tip, reach)
            for mirror in mirrors:
                offsets = np.concatenate([offsets, mirror.reflected(offsets)])
                normals = np.concatenate([normals, mirror.reflected(normals)])
            offsets = offsets / reach
            return offsets, normals * (1 - np.einsum("nd,nd->n", offsets, offsets))[:, None] ** 2

        normal, rough = _normal_and_curvature(comm, *around(_LEAST_REACH * h))
        radius = _LEAST_REACH * h / max(abs(rough), 1e-9)
        reach = min(sqrt(2 * _SAG * h * radius), _MOST_ANGLE * radius, _MOST_REACH * h)
        reach = max(reach, _LEAST_REACH * h / 2)
        bend = _fitted_curvature(comm, normal, *around(reach)) / tangents if normal.any() else nan
        return inf if abs(bend) < 1e-9 else reach / bend


def _normal_and_curvature(
    comm: MPI.Intracomm, offsets: Floats, normals: Floats
) -> tuple[Floats, float]:
    """The mean normal, and roughly the curvature: the regression of normals on offsets."""
    areas = np.sqrt(np.einsum("nd,nd->n", normals, normals))
    shares = [areas.sum(), *areas @ offsets, np.vdot(normals, offsets), *normals.sum(axis=0)]
    squares = areas @ np.einsum("nd,nd->n", offsets, offsets)
    totals, dim = sums(comm, [*shares, squares]), offsets.shape[1]
    if not totals[0]:
        return np.zeros(dim), 0.0
    means = totals / totals[0]
    centre, turning, normal = means[1 : 1 + dim], means[1 + dim], means[2 + dim : -1]
    curvature = (turning - normal @ centre) / (means[-1] - centre @ centre)
    return normal / (np.linalg.norm(normal) or 1), float(curvature)


def _fitted_curvature(
    comm: MPI.Intracomm, normal: Floats, offsets: Floats, normals: Floats
) -> float:
    """The sum of the principal curvatures, of the height over the plane across `normal`."""
    tangents = np.linalg.svd(normal[None])[2][1:]
    powers = _powers(len(tangents))
    places = [np.vander(place, 5, increasing=True) for place in tangents @ offsets.T]
    terms = np.prod([place[:, each] for place, each in zip(places, powers.T, strict=True)], axis=0)
    weights = np.maximum(normals @ normal, 0)  # so the far side of a thin arm does not count
    system = sums(comm, (terms.T * weights) @ np.column_stack([terms, offsets @ normal]))
    fit, _, rank, _ = np.linalg.lstsq(system[:, :-1], system[:, -1], rcond=1e-12)
    if rank < len(powers):  # a crystal of a cell or two
        return nan
    coefficient = dict(zip(map(tuple, powers.tolist()), fit.tolist(), strict=True))
    units = np.eye(len(tangents), dtype=int)
    slope = np.array([coefficient[*unit] for unit in units])
    hessian = np.array([[coefficient[*(a + b)] for a in units] for b in units]) * (1 + units)
    stretch = 1 + slope @ slope
    return float((slope @ hessian @ slope - stretch * np.trace(hessian)) / stretch**1.5)


@cache
def _powers(variables: int) -> Ints:
    return np.array([each for each in product(range(5), repeat=variables) if sum(each) <= 4])
