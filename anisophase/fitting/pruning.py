"""Models of a smooth γ that start with too many matrices, and lose the least useful ones.

For a fixed r, γ^r is a sum over the matrices. So the weights of thousands of them follow from one
linear least-squares problem, which has no local minima.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import nnls

from anisophase.base.arrays import Floats
from anisophase.fitting.model import Model, Target, dyads_of
from anisophase.fitting.search import Limits
from anisophase.fitting.symmetry import Orbit, Symmetry

# From unit normals (d, n) to the Wulff shape's points (n, d), and γ times its Hessian (n, d, d).
type Contact = Callable[[Floats], tuple[Floats, Floats]]
type _Term = tuple[Orbit, Floats]

_TERMS = 1200
_SPARE = 2  # Below this multiple of the limit, the matrices move after each loss.


def pruned(
    target: Target,
    gamma: Floats,
    contact: Contact,
    symmetry: Symmetry,
    exponent: float,
    limits: Limits,
) -> Iterator[Model]:
    """Ever smaller models within `limits`. `gamma` holds the data at the target's normals."""
    most, dyads = limits.matrices or 0, dyads_of(target.normals)
    orbits = [orbit for orbit in symmetry.orbits() if orbit.size <= most]
    random = np.random.default_rng(0)
    terms = [
        (orbit, parameters)
        for orbit in orbits
        for parameters in _touching(orbit, contact, _TERMS // len(orbits), random)
    ]

    def weighted(terms: list[_Term]) -> tuple[list[_Term], Floats, Floats]:
        """The terms that are of use, at their best sizes; and their linear problem."""
        models = (Model((orbit,), x, exponent, limits.delta) for orbit, x in terms)
        ratios = np.array([model.gamma(dyads) for model in models]) / gamma
        peaks = ratios.max(axis=1)
        changes = np.vstack([(ratios / peaks[:, None]) ** exponent, np.ones_like(gamma)])
        _, slopes = target.misfit(gamma, gamma * changes / exponent)
        weights, _ = _solve(slopes[:-1], slopes[-1])
        sizes, used = weights ** (1 / exponent) / peaks, np.flatnonzero(weights)
        return [(terms[i][0], sizes[i] * terms[i][1]) for i in used], slopes[used], slopes[-1]

    terms, rows, wanted = weighted(terms)
    while len(terms) > 1:
        orbits, parameters = map(list, zip(*terms, strict=True))
        model = Model(tuple(orbits), np.concatenate(parameters), exponent, limits.delta)
        if model.size <= _SPARE * most:
            model = model.fitted(target)
            if model.size <= most:
                yield model
            ends = np.cumsum([len(orbit.basis) for orbit in orbits])[:-1]
            terms, rows, wanted = weighted(
                list(zip(orbits, np.split(model.parameters, ends), strict=True))
            )
            if len(terms) < 2:
                return
        losses = np.array([_solve(np.delete(rows, i, 0), wanted)[1] for i in range(len(rows))])
        losses -= _solve(rows, wanted)[1]
        del terms[np.argmin(losses / [orbit.size for orbit, _ in terms])]
        terms, rows, wanted = weighted(terms)


def _solve(rows: Floats, wanted: Floats) -> tuple[Floats, float]:
    weights, distance = nnls(rows.T, wanted, maxiter=100 * len(rows))
    return weights, distance


def _touching(orbit: Orbit, contact: Contact, count: int, random: np.random.Generator) -> Floats:
    """The parameters of ellipsoids that touch the Wulff shape from inside, thin or round."""
    # The axes of an orbit's matrices are the directions that its symmetry leaves alone.
    mixtures = random.normal(size=(count, len(orbit.basis)))
    _, axes = np.linalg.eigh(np.tensordot(mixtures, orbit.basis, 1))
    points, bends = contact(axes[..., 0].T)
    matrices = points[:, :, None] * points[:, None] + random.uniform(0, 1, (count, 1, 1)) * bends
    values, axes = np.linalg.eigh(matrices)
    roots = axes * np.sqrt(np.abs(values))[:, None] @ axes.transpose(0, 2, 1)
    return np.tensordot(roots, orbit.basis, ((1, 2), (1, 2)))
