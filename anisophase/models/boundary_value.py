"""A field that is prescribed on sides of the domain."""

from collections.abc import Iterator, Mapping

import numpy as np

from anisophase.algebra.space import Space
from anisophase.base.arrays import Floats, Ints, distinct
from anisophase.models.term import Prescribed, Solution, Step, Term


class Dirichlet(Term):
    """A field's values on sides. Where two sides meet, the later one counts.

    For a vector, it is those of one `component`.
    """

    def __init__(
        self, name: str, sides: Mapping[str, Prescribed], *, component: str | None = None
    ) -> None:
        self.couples, self._component, self._sides = (name,), component or name, sides

    def attach(self, space: Space) -> None:
        super().attach(space)
        lattice, keys = space.mesh.lattice, space.mesh.nodes.keys
        by_side = [np.flatnonzero(lattice.on_side(keys, side)) for side in self._sides]
        self._places = [(nodes, space.points(nodes)) for nodes in by_side]
        self._nodes = distinct(np.concatenate(by_side))

    def prescribed(self, step: Step) -> Iterator[tuple[str, Ints, Floats | float]]:
        for given, (nodes, points) in zip(self._sides.values(), self._places, strict=True):
            yield self._component, nodes, given(points, step.time)


class BoundaryValue(Dirichlet):
    """The values of W on sides.

    What flows in at the reference `level` w_D is stored energy, and the rest is work.
    """

    def __init__(self, sides: Mapping[str, Prescribed], *, factor: float, level: float) -> None:
        super().__init__("w", sides)
        self._factor, self._level = factor, level

    def _reactions(self, solution: Solution) -> Floats:
        return solution.balance_residual[self._nodes]

    def supply(self, solution: Solution) -> float:
        """The inflow at each of these nodes, times the excess of w there over w_D."""
        excess = solution.values["w"][self._nodes] - self._level
        return float(self._reactions(solution) @ excess) if excess.any() else 0.0

    def inflow(self, solution: Solution) -> float:
        return float(self._reactions(solution).sum()) / (self._factor * solution.step.tau)
