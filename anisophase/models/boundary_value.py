"""W prescribed on sides of the domain."""

from collections.abc import Mapping

import numpy as np

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.space import Space
from anisophase.base.arrays import Floats
from anisophase.models.term import Prescribed, Solution, Step, Term


class BoundaryValue(Term):
    """What flows in at the reference `level` w_D is in the stored energy. The rest is work."""

    def __init__(self, sides: Mapping[str, Prescribed], *, factor: float, level: float) -> None:
        self._sides, self._factor, self._level = sides, factor, level

    def attach(self, space: Space) -> None:
        super().attach(space)
        mesh = space.mesh
        self._flags, self._places = np.zeros(mesh.owned, dtype=bool), []
        for side in self._sides:
            nodes = np.flatnonzero(mesh.lattice.on_side(mesh.nodes.keys, side))
            self._places.append((nodes, space.points(nodes)))
            self._flags[nodes] = True
        self._nodes = np.flatnonzero(self._flags)

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        values = np.zeros(len(self._flags))
        for given, (nodes, points) in zip(self._sides.values(), self._places, strict=True):
            values[nodes] = given(points, step.time)
        system.prescribe(self._flags, values)

    def _reactions(self, solution: Solution) -> Floats:
        assert solution.problem.balance
        return solution.problem.balance.inflow(solution.values)[self._nodes]

    def supply(self, solution: Solution) -> float:
        """The inflow at each of these nodes, times the excess of w there over w_D."""
        excess = solution.values[1, self._nodes] - self._level
        return float(self._reactions(solution) @ excess) if excess.any() else 0.0

    def inflow(self, solution: Solution) -> float:
        return float(self._reactions(solution).sum()) / (self._factor * solution.step.tau)
