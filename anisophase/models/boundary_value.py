"""W prescribed on sides of the domain."""

from collections.abc import Mapping

import numpy as np

from anisophase.algebra.draft import Draft
from anisophase.algebra.space import Space
from anisophase.models.term import Solution, Step, Term


class BoundaryValue(Term):
    """What flows in at the reference `level` w_D is in the stored energy. The rest is work."""

    def __init__(self, sides: Mapping[str, float], *, level: float) -> None:
        self._sides, self._level = sides, level

    def attach(self, space: Space) -> None:
        super().attach(space)
        mesh = space.mesh
        self._nodes, self._values = np.zeros(mesh.owned, dtype=bool), np.zeros(mesh.owned)
        for side, value in self._sides.items():
            on_side = mesh.lattice.on_side(mesh.nodes.keys, side)
            self._nodes[on_side], self._values[on_side] = True, value

    def add_to(self, draft: Draft, step: Step) -> None:
        draft.prescribe(self._nodes, self._values)

    def supply(self, solution: Solution) -> float:
        """The inflow at each of these nodes, times the excess of w there over w_D."""
        if set(self._sides.values()) == {self._level}:
            return 0.0
        assert solution.problem.balance
        inflow = solution.problem.balance.inflow(solution.values)
        return float(inflow[self._nodes] @ (self._values[self._nodes] - self._level))
