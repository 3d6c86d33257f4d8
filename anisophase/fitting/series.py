"""A smooth γ through a dense table: a Fourier series in 2d, and spherical harmonics in 3d.

On unit vectors, the even ones up to a degree are the homogeneous polynomials of that degree.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from anisophase.anisotropy import unit_vectors
from anisophase.base.arrays import Floats
from anisophase.fitting.samples import Samples
from anisophase.fitting.symmetry import Symmetry

_DEGREES = {2: range(0, 49, 2), 3: range(0, 21, 2)}
_REDRAWS = 5
_GAIN = 1.25  # A higher degree must predict this much better, or it may be following the scatter.


@dataclass(frozen=True, eq=False)
class Series:
    degree: int
    coefficients: Floats  # of the monomials

    def __call__(self, normals: Floats) -> Floats:
        terms = zip(self.coefficients, _monomials(normals, self.degree), strict=True)
        return np.asarray(sum(coefficient * monomial for coefficient, monomial in terms))


@dataclass(frozen=True, eq=False)
class _Regression:
    series: Series
    solver: Floats  # from energies to coefficients
    left_out: Floats  # the error at each sample of the fit to all others


def series_through(data: Samples, symmetry: Symmetry) -> list[Series]:
    """The series that best predicts left-out samples, then others that the data also allow.

    The others have the next degree, or the scatter redrawn. With too few samples there is none.
    """
    fits = list(_regressions(data, symmetry))
    if len(fits) < 2:
        return []
    errors = np.array([np.linalg.norm(fit.left_out) for fit in fits[:-1]])
    chosen = int(np.argmax(errors <= _GAIN * errors.min() + 1e-11 * data.energies.sum()))
    best, richer = fits[chosen : chosen + 2]
    signs = np.random.default_rng(0).choice([-1, 1], size=(_REDRAWS, len(data)))
    redrawn = (data.energies + signs * best.left_out) @ best.solver.T
    return [best.series, richer.series, *(replace(best.series, coefficients=c) for c in redrawn)]


def _regressions(data: Samples, symmetry: Symmetry) -> Iterator[_Regression]:
    """One for each degree that adds a symmetric term, while the samples determine them all."""
    terms = 0
    for degree in _DEGREES[data.dim]:
        basis = _symmetric_basis(symmetry, degree)
        if basis.shape[1] == terms:
            continue
        terms = basis.shape[1]
        design = _design(data.normals, degree) @ basis
        if terms > len(data) - 2 or np.linalg.cond(design) > 1e10:
            return
        inverse = np.linalg.pinv(design)
        leverages = np.einsum("nt,tn->n", design, inverse)
        weights = inverse @ data.energies
        left_out = (data.energies - design @ weights) / np.maximum(1 - leverages, 1e-9)
        yield _Regression(Series(degree, basis @ weights), basis @ inverse, left_out)


def _symmetric_basis(symmetry: Symmetry, degree: int) -> Floats:
    """The coefficients (monomials, terms) of the polynomials that the symmetry leaves alone."""
    normals = unit_vectors(symmetry.dim, 2 * (degree + 1) ** (symmetry.dim - 1) + 1)
    mean = np.mean([_design(turn @ normals, degree) for turn in symmetry.operations], axis=0)
    projector = np.linalg.lstsq(_design(normals, degree), mean)[0]
    vectors, values, _ = np.linalg.svd(projector)
    return np.asarray(vectors[:, values > 0.5])


def _design(normals: Floats, degree: int) -> Floats:
    return np.array(list(_monomials(normals, degree))).T


def _monomials(normals: Floats, degree: int) -> Iterator[Floats]:
    """Scaled so that a rotation acts on their coefficients as an orthogonal matrix."""
    powers = [np.ones_like(normals)]
    for order in range(1, degree + 1):
        powers.append(powers[-1] * normals / math.sqrt(order))
    for first in product(range(degree + 1), repeat=len(normals) - 1):
        if sum(first) <= degree:
            factors = (powers[k][axis] for axis, k in enumerate((*first, degree - sum(first))))
            yield math.sqrt(math.factorial(degree)) * np.asarray(math.prod(factors))
