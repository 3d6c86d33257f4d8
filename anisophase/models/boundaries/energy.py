"""The energy of grain boundaries, by finite differences on the fine cells.

For the fractions φ it is (4/π) Σ σ(a, b) ∫ φ_a φ_b/ε − ε∇φ_a·∇φ_b, over all pairs of grains. A flat
boundary then has the energy σ, and a sine's profile that is πε wide.
"""

from dataclasses import dataclass
from math import pi, sin
from typing import Self

from anisophase.algebra.support import Support
from anisophase.base.arrays import Floats
from anisophase.native.fractions.relaxation import pair_energies
from anisophase.problem.pairs import PairRule
from anisophase.problem.whole_cells import cells_across
from anisophase.refinement.grid import Grid

_MEAN_FOURTH_POWERS = {2: 3 / 4, 3: 3 / 5}  # of Σ n_i⁴, over all normals
# On a grid a boundary's drag is too large by this over the square of its width in cells, since
# nodes enter and leave its band with a jerk. It is measured on large balls that a force drives.
_EXCESS_DRAG = {2: 0.9, 3: 0.6}


@dataclass(frozen=True)
class Coefficients:
    """The factors of a node's whole cube in the discrete energy and in its dissipation."""

    epsilon: float
    gradient: float  # of the product of two differences
    well: float  # of the product of two fractions
    drag: float  # of the square of a fraction's rate, for a mobility of 1

    @classmethod
    def plain(cls, *, tension: float, epsilon: float, spacing: float, dim: int) -> Self:
        factor = 4 / pi * spacing**dim
        gradient, well = factor * tension * epsilon / spacing**2, factor * tension / epsilon
        return cls(epsilon, gradient, well, drag=factor * epsilon)

    @classmethod
    def fitted(cls, *, tension: float, epsilon: float, spacing: float, dim: int) -> Self:
        """Those of an isotropic boundary, whose width is rounded to a whole number of cells.

        The sampled sine then solves the discrete equations wherever it stands, so the grid holds
        no boundary back. The errors of order (h/ε)² cancel in the mean over the directions.
        """
        cells = cells_across(epsilon=epsilon, spacing=spacing)
        x, fourth = pi / (2 * cells), _MEAN_FOURTH_POWERS[dim]
        tension /= 1 - x**2 * (1 + fourth) / 6
        plain = cls.plain(tension=tension, epsilon=cells * spacing / pi, spacing=spacing, dim=dim)
        drag = plain.drag / (1 - x**2 * (1 - fourth) / 6 + _EXCESS_DRAG[dim] / cells**2)
        return cls(plain.epsilon, plain.gradient, plain.well * (sin(x) / x) ** 2, drag)


@dataclass(frozen=True, eq=False)
class Stiffness:
    """The gradient energy as a step takes it: the members of a `SimplexProblem` of these names."""

    weights: Floats
    weights_by_entry: bool = False
    tensions: Floats | None = None
    thickness: Floats | float = 1.0  # the band's, over ε, by node


class PairEnergy:
    """Isotropic boundaries on one grid, with an energy for each pair. Methods are collective."""

    def __init__(self, grid: Grid, coefficients: Coefficients, tensions: PairRule) -> None:
        self.grid, self._tensions = grid, tensions
        self.trace = float(grid.steps.shape[1])  # a typical one of B, which here is the identity
        self.weights = coefficients.gradient * grid.face_shares
        self.well = coefficients.well * grid.shares

    def by_node(
        self, support: Support, values: Floats, orientations: Floats
    ) -> tuple[Floats, Floats]:
        """Each node's part of the energy, and of the energy with the default σ for all pairs."""
        tensions = self._of_pairs(support, orientations)
        return pair_energies(
            support.padded(values),
            starts=support.starts,
            links=support.links,
            pair_starts=None if tensions is None else support.pair_starts,
            tensions=tensions,
            weights=self.weights,
            well=self.well,
        )

    def stiffness(
        self, support: Support, lagged: Floats, orientations: Floats, *, solid: Floats | None
    ) -> Stiffness:
        """The weights of the energy in which each node's part counts by its share `solid`."""
        weights = self.weights
        if solid is not None:
            own, beside = solid[:, None], self.grid.halo.extended(solid)[self.grid.neighbours]
            weights = weights * (own + beside) / 2 * ((own > 0) & (beside > 0))
        return Stiffness(weights, tensions=self._of_pairs(support, orientations))

    def _of_pairs(self, support: Support, orientations: Floats) -> Floats | None:
        if not self._tensions.varies:
            return None
        first, second = support.pairs
        return self._tensions.of(support.labels[first], support.labels[second], orientations)
