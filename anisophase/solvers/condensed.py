"""Conjugate gradients for the Schur complement, on the band's nodes alone.

If Ŝ holds the present K, then S − Ŝ = C A⁻¹C − diag(s) acts only near the band. After one solve
with Ŝ, so do all residuals. The iterations then need no product with K, and only those fronts of
Ŝ's factor that lie above these nodes.
"""

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.solvers.blocks import Blocks
from anisophase.solvers.failure import LinearFailure
from anisophase.solvers.frontal import FrontalInverse
from anisophase.solvers.schur import PATIENCE

_MAX_ITERATIONS = 30
_NARROW = 0.5  # the band's share of the nodes, below which that pays


class Condensed:
    """One solve with Cholesky factors, on the nodes of the band and of Ŝ's s. Collective."""

    @staticmethod
    def suits(blocks: Blocks) -> bool:
        is_narrow = 0 < blocks.size < _NARROW * blocks.system.mesh.nodes.size - blocks.drift
        return bool(is_narrow) and blocks.has_conduction and isinstance(blocks.band, FrontalInverse)

    def __init__(self, blocks: Blocks) -> None:
        band, bulk, balance = blocks.band, blocks.bulk, blocks.system.problem.balance
        assert balance and isinstance(band, FrontalInverse) and isinstance(bulk, FrontalInverse)
        self._blocks, self._system, self._band, self._bulk = blocks, blocks.system, band, bulk
        self._nodes = nodes = np.flatnonzero(blocks.band_nodes | blocks.bulk_band_nodes)
        self._coupling = balance.coupling[nodes] * ~balance.fixed[nodes]
        self._shift, self._weights = blocks.bulk_shift[nodes], blocks.system.weights[1, nodes]
        band.focus(nodes)
        bulk.focus(nodes)

    def solve(self, right: Floats, target: float) -> tuple[Floats, int]:
        """A correction that leaves residuals below `target`, and the iterations that it took."""
        system, nodes, bulk = self._system, self._nodes, self._bulk
        u = self._band.solve_in_focus(right[0, nodes])
        flux = -right[1]
        flux[nodes] -= self._coupling * u
        eliminated = bulk.eliminate(flux)
        response, excess = self._excess(bulk.substitute_in_focus(eliminated.copy()))
        u += response

        # Beside the direction p goes `source`, Ŝp; `gathered` is Ŝ times all that w has gained.
        residual, gathered = -excess, np.zeros(len(nodes))
        direction = source = gathered
        slope, iterations = np.inf, 1
        while system.largest(residual * self._weights) > target:
            if iterations == _MAX_ITERATIONS:
                raise LinearFailure(f"conjugate gradients took over {iterations} iterations")
            preconditioned = bulk.solve_in_focus(residual)
            (slope,), last_slope = system.total(residual @ preconditioned), slope
            direction = preconditioned + slope / last_slope * direction
            source = residual + slope / last_slope * source
            response, excess = self._excess(direction)
            image = source + excess
            (curvature,) = system.total(direction @ image)
            if not curvature > 0:
                raise LinearFailure("conjugate gradients broke down")
            length, iterations = slope / curvature, iterations + 1
            u, gathered = u + length * response, gathered + length * source
            residual = residual - length * image

        self._blocks.is_overdue = bool(self._blocks.drift) and iterations > PATIENCE
        y = np.zeros_like(right)
        y[0, nodes] = u
        y[1] = bulk.substitute(eliminated + bulk.eliminate_in_focus(gathered))
        return y, iterations

    def _excess(self, w: Floats) -> tuple[Floats, Floats]:
        """A⁻¹Cw, and (S − Ŝ)w."""
        response = self._band.solve_in_focus(self._coupling * w)
        return response, self._coupling * response - self._shift * w
