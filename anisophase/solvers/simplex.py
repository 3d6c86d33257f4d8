"""Projected over-relaxation, for fractions that are not negative and sum to 1 at each node.

PETSc's solvers for variational inequalities know only upper and lower bounds. Each update here
lowers the step's functional, and the nodes take their turns by colour. So the iterates are the
same on any number of ranks.
"""

from dataclasses import dataclass

import numpy as np

from anisophase.algebra.support import Support
from anisophase.base.arrays import Floats
from anisophase.native.fractions.relaxation import Sweeper
from anisophase.refinement.ranks import on_any, total
from anisophase.solvers.newton import TOLERANCE

_SWEEPS_BETWEEN_LOOKS = 6  # at whether the fractions have reached the edge of their support


@dataclass(frozen=True, eq=False)
class SimplexProblem:
    """A variational inequality for the fractions φ on a support.

    With r = Σ weight·(φ − φ of the neighbour) − well·φ for each entry, the force on entry a is
    −Σ σ(a, b)·r(b) + drag·(φ − origin) + push, summed over the node's other entries b. At each node
    all positive fractions have the same force, and no other has a smaller one.
    """

    support: Support
    weights: Floats  # a row for each node, or else for each entry, with a column for each neighbour
    weights_by_entry: bool
    well: Floats  # by node; where it is 0, the node is held
    drag: Floats  # by node
    origin: Floats  # by entry
    push: Floats | None  # by entry
    tensions: Floats | None  # σ, for the support's `pairs`; left out, all are 1
    relaxation: float


@dataclass(frozen=True, eq=False)
class Iterate:
    """The fractions after some sweeps. They solve the problem if it `has_converged`."""

    values: Floats
    sweeps: int
    has_converged: bool


def relax(problem: SimplexProblem, guess: Floats, *, most_sweeps: int) -> Iterate:
    """Sweep until all forces meet the tolerance, or a fraction needs a wider support. Collective.

    Only the nodes beside one that has changed are visited again.
    """
    support, grid = problem.support, problem.support.grid
    values, due = support.padded(guess), np.append(grid.colours, np.zeros(8, np.uint8))
    sweeper = Sweeper(
        values,
        due,
        nodes=grid.owned,
        width=len(grid.steps),
        neighbours=grid.neighbours,
        colours=grid.colours,
        starts=support.starts,
        links=support.links,
        pair_starts=None if problem.tensions is None else support.pair_starts,
        tolerance=TOLERANCE,
        **{name: value for name, value in vars(problem).items() if name != "support"},
    )
    edge = support.edge[problem.well[support.nodes[support.edge]] > 0]
    of_border, sweeps, changed = grid.colours[grid.border], 0, 1
    while changed and sweeps < most_sweeps:
        sweeps, changed = sweeps + 1, 0
        for colour in grid.colour_bits:
            changed += sweeper.relax(colour)
            support.halo.update(values[:-1])
            due[grid.border] = of_border  # their neighbours on other ranks may have changed
        changed = total(grid.comm, changed)
        is_time_to_look = not changed or sweeps % _SWEEPS_BETWEEN_LOOKS == 0
        if is_time_to_look and on_any(grid.comm, values[edge].any()):
            return Iterate(values[: support.owned], sweeps, has_converged=False)
    return Iterate(values[: support.owned], sweeps, has_converged=not changed)
