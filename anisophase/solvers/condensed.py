"""Conjugate gradients for the Schur complement, on the band's nodes alone.

If Ŝ holds the present K, then S − Ŝ = C A⁻¹C − diag(s) acts only near the band. After one solve
with Ŝ, so do all residuals. The iterations then need no product with K, and only those fronts of
Ŝ's factor that lie above these nodes.
"""

import numpy as np

from anisophase.base.arrays import Floats, Ints
from anisophase.solvers.failure import LinearFailure
from anisophase.solvers.frontal import FrontalInverse
from anisophase.solvers.system import System

_MAX_ITERATIONS = 30


class Condensed:
    """`nodes` are the band's and all at which Ŝ's `shift`, s, is not zero. Collective."""

    def __init__(
        self, system: System, band: FrontalInverse, bulk: FrontalInverse, nodes: Ints, shift: Floats
    ) -> None:
        self._system, self._band, self._bulk, self._nodes = system, band, bulk, nodes
        balance = system.problem.balance
        assert balance
        is_free = ~balance.fixed[nodes]
        self._coupling, self._shift = balance.coupling[nodes] * is_free, shift[nodes]
        self._weights = system.weights[1, nodes]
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

        y = np.zeros_like(right)
        y[0, nodes] = u
        y[1] = bulk.substitute(eliminated + bulk.eliminate_in_focus(gathered))
        return y, iterations

    def _excess(self, w: Floats) -> tuple[Floats, Floats]:
        """A⁻¹Cw, and (S − Ŝ)w."""
        response = self._band.solve_in_focus(self._coupling * w)
        return response, self._coupling * response - self._shift * w
