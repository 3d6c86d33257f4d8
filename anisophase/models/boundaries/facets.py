"""The energy of faceted grain boundaries: a sum of the paper's energies, one for each grain.

It is (2σ/π) Σ ∫ εγ_a(∇φ_a)² + φ_a(1 − φ_a)/ε, where γ_a is γ turned with the grain a. So a boundary
has σ times the root mean square of its two grains' γ(n). A step lags B(∇φ_a), as that of u does.
The gradients are one-sided differences, in each corner of each cube.
"""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from anisophase.algebra.support import Support
from anisophase.anisotropy import SurfaceEnergy, unit_vectors
from anisophase.anisotropy.orientations import rotations, upright
from anisophase.base.arrays import Floats, Ints
from anisophase.models.boundaries.energy import Coefficients, PairEnergy, Stiffness
from anisophase.problem.pairs import PairRule
from anisophase.refinement.grid import Grid

_BATCH = 50_000  # entries at a time, which bounds the memory


class FacetedEnergy(PairEnergy):
    """Boundaries with the anisotropy `gamma`, on a grid with diagonals. Methods are collective."""

    def __init__(self, grid: Grid, coefficients: Coefficients, gamma: SurfaceEnergy) -> None:
        super().__init__(grid, coefficients, PairRule())
        self._gamma, self._dim = gamma, gamma.dim
        self._per_corner = coefficients.gradient / 2**gamma.dim
        gammas = gamma.gamma(unit_vectors(gamma.dim, 4096))
        # Where a fraction is flat, B is this multiple of the identity, which lies above γ².
        self._flat, self._mean = (1.01 * float(gammas.max())) ** 2, float(gammas.mean())
        self.trace = float(np.einsum("nii->n", gamma.linearization(gamma.normals(64))).mean())
        self._places = {tuple(step): place for place, step in enumerate(grid.steps.tolist())}

    def by_node(
        self, support: Support, values: Floats, orientations: Floats
    ) -> tuple[Floats, Floats]:
        squares = np.zeros(support.owned)
        for entries, _, _, slopes in self._corners(support, values, orientations):
            squares[entries] += self._gamma.gamma(slopes) ** 2
        potential = self.well * support.by_node(values * (1 - values))
        energies = (self._per_corner * support.by_node(squares) + potential) / 2
        return energies, super().by_node(support, values, orientations)[1]

    def stiffness(
        self, support: Support, lagged: Floats, orientations: Floats, *, solid: Floats | None
    ) -> Stiffness:
        """The quadratic form of B, as a weight for the difference along each edge or diagonal."""
        assert solid is None
        dim, places, axes = self._dim, self._places, np.eye(self._dim, dtype=int)
        # What the corners at an entry add to its own edges, and to the diagonals opposite to it.
        parts = np.zeros((len(places), support.owned))
        squares, plain_squares = np.zeros((2, support.owned))
        for entries, signs, turns, slopes in self._corners(support, lagged, orientations):
            b = turns @ self._gamma.linearization(slopes) @ turns.transpose(0, 2, 1)
            excess = self._per_corner * (b - self._flat * np.eye(dim)) * np.outer(signs, signs)
            steps = signs[:, None] * axes
            for axis, step in enumerate(steps):
                parts[places[tuple(step)], entries] += excess[:, axis].sum(axis=1)
            for one, other in combinations(range(dim), 2):
                parts[places[tuple(steps[one] + steps[other])], entries] -= excess[:, one, other]
            squares[entries] += self._gamma.gamma(slopes) ** 2
            plain_squares[entries] += (slopes**2).sum(axis=0)

        weights, parts = self._flat * self.weights[support.nodes], support.padded(parts)
        is_linked = self.grid.is_linked[support.nodes]
        for step, place in places.items():
            legs = [step[axis] * axes[axis] for axis in np.flatnonzero(step)]
            for leg in legs:  # the corner at the leg's end looks back, and along the other leg
                via = places[tuple(leg)]
                of_corner = parts[places[tuple(step - 2 * leg)]]
                weights[:, place] += of_corner[support.links[:, via]] * is_linked[:, via]
            if len(legs) == 1:
                weights[:, place] += parts[place, : support.owned]

        tiny = 1e-30
        mean_square = support.by_node(squares) + tiny * self._mean**2
        thickness = np.sqrt(mean_square / (support.by_node(plain_squares) + tiny))
        return Stiffness(weights, weights_by_entry=True, thickness=thickness)

    def _corners(
        self, support: Support, values: Floats, orientations: Floats
    ) -> Iterator[tuple[Ints, Ints, Floats, Floats]]:
        """The corners with a slope: their entries, directions, rotations and upright slopes."""
        dim, padded, turns = self._dim, support.padded(values), rotations(orientations, self._dim)
        shared = np.flatnonzero(support.counts[support.nodes] > 1)
        for start in range(0, len(shared), _BATCH):
            entries = shared[start : start + _BATCH]
            differences = padded[support.links[entries, : 2 * dim]] - values[entries, None]
            is_linked = self.grid.is_linked[support.nodes[entries], : 2 * dim]
            for signs in map(np.array, product((-1, 1), repeat=dim)):
                sides = 2 * np.arange(dim) + (signs > 0)
                slopes = differences[:, sides] * signs
                is_used = slopes.any(axis=1) & is_linked[:, sides].all(axis=1)
                own = turns[support.labels[entries[is_used]]]
                yield entries[is_used], signs, own, upright(slopes[is_used].T, own)
