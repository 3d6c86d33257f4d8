"""`vinewtonrsls` on the nodes near the band, since its own work goes with all that it holds."""

import numpy as np
from petsc4py import PETSc

from anisophase.base.arrays import Floats
from anisophase.solvers.jacobians import ObstacleJacobian
from anisophase.solvers.newton import Newton
from anisophase.solvers.polishing import polish_edge

_LAYERS = 2  # of nodes about the band


class BandNewton(Newton):
    """The SNES holds u near the band, and must take whole steps. All methods are collective.

    w has no bounds, and takes its part of each correction beside the SNES. Residuals are computed
    at all nodes: if one beyond the SNES is not held by its bound, a wider SNES goes on.
    """

    jacobian: ObstacleJacobian

    def _iterate(self) -> None:
        system = self._system
        system.evaluate(self._values, near=self._near)
        while True:
            if self._near is None or system.strays:
                self._surround_band()
            self._is_evaluated = True
            self._run_snes()
            if self._snes.getConvergedReason() != PETSc.SNES.ConvergedReason.CONVERGED_ITS:
                return

    def _surround_band(self) -> None:
        system = self._system
        near = system.unheld(self._values[0])
        for _ in range(_LAYERS):
            near = system.problem.stiffness.pattern.widened(near)
        self._near, system.strays = near, False
        self._create_snes(np.flatnonzero(near))
        self._snes.setLineSearchPreCheck(self._complete_step)

    def _evaluate(self, _: PETSc.SNES, x: PETSc.Vec, residual: PETSc.Vec) -> None:
        if not self._is_evaluated:
            self._values[0, self._held] = x.array_r
            self._system.evaluate(self._values, near=self._near)
        self._is_evaluated = False
        residual.array[:] = self._system.residual[0, self._held]

    def _point(self, x: PETSc.Vec) -> Floats:
        return self._values

    def _complete_step(self, x: PETSc.Vec, correction: PETSc.Vec) -> bool:
        """Step w. While the active set moves, also relax u where it does.

        A Newton step frees one layer of nodes, and relaxation finds those behind it for far less.
        """
        values, system = self._values, self._system
        values[1:] -= self.jacobian.correction[1:]
        # Relaxation holds w nearly still. Where w answers strongly, that leads astray.
        self._polishes &= not self.jacobian.is_delicate
        if self.jacobian.is_final or not self._polishes:
            return False
        values[0, self._held] = x.array_r - correction.array_r
        assert self._near is not None
        polish_edge(system.problem, values, near=self._near, error=system.error)
        u = values[0, self._held]
        # Aiming beyond a bound lets the projection hit it exactly.
        correction.array[:] = x.array_r - np.where(np.abs(u) == 1, 2 * u, u)
        return True
