"""The search for a γ whose Wulff shape is a given polyhedron.

With r = 1 the Wulff shape is the sum of the matrices' ellipsoids, so needles along the edges give
any polygon, and the polyhedra whose faces have centres. With a large r it is nearly their convex
hull, so needles through the corners come close to any polyhedron.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.optimize import nnls

from anisophase.base.arrays import Floats
from anisophase.base.limits import MATRICES
from anisophase.fitting.model import Model
from anisophase.fitting.polyhedron import Polyhedron, enclosed
from anisophase.fitting.samples import Samples, spread_normals
from anisophase.fitting.search import Limits, candidates, choose, with_least_exponent
from anisophase.fitting.symmetry import Symmetry

VOLUME_TOLERANCE, SHARE_TOLERANCE = 0.05, 0.10
_ENOUGH = 0.5  # The search ends at this part of the tolerances.
_CLOSE, _GROWN_FOR_SHARES = 0.85, 40
_IMPORTANCE = np.array([[1.0], [0.6]])  # of the shares within each of FACET_DEGREES
_SAFE = 0.98  # The final measurement is finer.
_STEP = 1e-6
_GROWN_MATRICES = 13  # Larger models come from the edges and corners alone.
_VALUE_WEIGHT = 3.0  # 1% rms in γ weighs as much as this many points of a share.


class _Target:
    """The polyhedron's γ in all directions, and the area of each family of facets."""

    def __init__(self, polyhedron: Polyhedron, values: Samples) -> None:
        rims, axes = polyhedron.rims(36)
        # Differences along the facet's axes give the outline that its rim has on the Wulff shape.
        stencil = np.array([rims, *(rims + _STEP * axes[..., None])])
        self._shape = (len(stencil), *rims.shape[1:])
        self.normals = np.hstack([values.normals, *stencil.reshape(*stencil.shape[:2], -1)])
        self._values = values
        self._weights = (_IMPORTANCE * polyhedron.multiplicities / polyhedron.area).ravel()
        self._shares = (_IMPORTANCE * polyhedron.exact.shares[:, polyhedron.present]).ravel()

    def misfit(self, gamma: Floats, derivatives: Floats) -> tuple[Floats, Floats]:
        count = len(self._values)
        on_rims = np.vstack([gamma, derivatives])[:, count:].reshape(-1, *self._shape)
        outlines = (on_rims[:, 1:] - on_rims[:, :1]) / _STEP
        areas, by_outline = enclosed(outlines[0])
        slopes = np.einsum("pafk,afk->pf", outlines[1:], by_outline)
        of_values, value_slopes = self._values.misfit(gamma[:count], derivatives[:, :count])
        # A shape that merely grows has no larger shares.
        size, growth = 1 + of_values.mean(), value_slopes.mean(axis=1, keepdims=True)
        power = len(self.normals) - 1
        weights = self._weights / size**power
        slopes = weights * (slopes - power * areas * growth / size)
        weight = _VALUE_WEIGHT / np.sqrt(count)
        return (
            np.concatenate([weights * areas - self._shares, weight * of_values]),
            np.hstack([slopes, weight * value_slopes]),
        )


def search_facets(polyhedron: Polyhedron, symmetry: Symmetry, limits: Limits) -> Model:
    """The cheapest model that is well within the tolerances, or else near the best."""
    normals = spread_normals(symmetry, max(200, 2000 // len(symmetry.operations)))
    values = Samples(normals, polyhedron.gamma(normals))
    target = _Target(polyhedron, values)

    def judged(model: Model) -> Model:
        found = polyhedron.measure(model.anisotropy(), 3000)
        worst = np.abs(_IMPORTANCE * (found.shares - polyhedron.exact.shares)).max()
        factor = (polyhedron.exact.volume / found.volume) ** (1 / polyhedron.dim)
        return replace(model, parameters=factor * model.parameters, error=worst / SHARE_TOLERANCE)

    def refined(model: Model, most_exponent: float = 1) -> Model:
        start = judged(model)
        if start.error <= _ENOUGH:
            return start
        polished = judged(model.fitted(target, most_exponent, polish=True))
        return min(start, polished, key=lambda tried: tried.error)

    most = limits.matrices or MATRICES
    starts = [(_along_edges(polyhedron, values, symmetry, limits.delta), 1.0)]
    if starts[0][0].size > most or judged(starts[0][0]).error > _ENOUGH:
        few = replace(limits, matrices=min(most, _GROWN_MATRICES))
        starts += candidates(values, values, symmetry, few)
        if limits.exponent > 1:
            hulls = _through_corners(polyhedron, symmetry, limits)
            starts += [(m.fitted(values), limits.exponent) for m in hulls if m.size <= most]
    found = []
    for model, most_exponent in sorted(
        starts, key=lambda start: limits.cost(start[0].size, start[1])
    ):
        if model.size <= most:
            found.append(refined(model, most_exponent))
            if found[-1].error <= _ENOUGH:
                break
    if min(model.error for model in found) > _CLOSE:
        # Slower: the shares themselves choose each new orbit.
        more = replace(limits, matrices=min(most, _GROWN_FOR_SHARES))
        for model, most_exponent in candidates(values, target, symmetry, more):
            found.append(refined(model, most_exponent))
            if found[-1].error <= _ENOUGH:
                break
        found.sort(key=lambda model: limits.cost(model.size, model.exponent))
    # Near the best is not good enough if it misses where the best does not.
    within = [model for model in found if model.error <= _SAFE]
    chosen, enough = choose(within or found, _ENOUGH)
    enough = min(enough, _SAFE) if within else enough
    if chosen.exponent > 1:
        chosen = with_least_exponent(chosen, refined, enough, limits.exponent)
    return chosen


def _needles(vectors: Floats, symmetry: Symmetry, exponent: float, delta: float) -> Model:
    """The terms |v·p|, for `vectors` of which no two are equivalent."""
    roots = [np.outer(vector, vector) / np.linalg.norm(vector) for vector in vectors.T]
    orbits = tuple(symmetry.orbit_of(root) for root in roots)
    parameters = [np.tensordot(o.basis, root) for o, root in zip(orbits, roots, strict=True)]
    return Model(orbits, np.concatenate(parameters), exponent, delta)


def _inequivalent(vectors: Floats, symmetry: Symmetry) -> Floats:
    kept = []
    while vectors.size:
        kept.append(vectors[:, 0])
        images = symmetry.operations @ vectors[:, 0]
        vectors = vectors[:, np.abs(vectors - images[..., None]).max(axis=1).min(axis=0) > 1e-5]
    return np.array(kept).T


def _along_edges(
    polyhedron: Polyhedron, values: Samples, symmetry: Symmetry, delta: float
) -> Model:
    edges = polyhedron.edges()
    directions = _inequivalent(edges / np.linalg.norm(edges, axis=0), symmetry)
    units = [_needles(direction[:, None], symmetry, 1, delta) for direction in directions.T]
    terms = np.array([unit.anisotropy().gamma(values.normals) for unit in units])
    lengths, _ = nnls((terms / values.energies).T, np.ones(len(values)), maxiter=100 * len(units))
    is_used = lengths > 1e-3 * lengths.max()
    return _needles((lengths * directions)[:, is_used], symmetry, 1, delta)


def _through_corners(polyhedron: Polyhedron, symmetry: Symmetry, limits: Limits) -> Iterator[Model]:
    """With all corners, and then with ever longer edges drawn together to a point."""
    corners = polyhedron.corners
    tree = linkage(corners.T, "single")
    for length in (0, *np.unique(tree[:, 2].round(4))):
        clusters = fcluster(tree, length + 1e-4, "distance") - 1
        centres = np.array([np.bincount(clusters, x) for x in corners]) / np.bincount(clusters)
        centres = centres[:, np.linalg.norm(centres, axis=0) > 1e-3]
        if centres.shape[1] < 2 * polyhedron.dim:
            return
        if centres.shape[1] <= 2 * MATRICES:
            yield _needles(
                _inequivalent(centres, symmetry), symmetry, limits.exponent, limits.delta
            )
