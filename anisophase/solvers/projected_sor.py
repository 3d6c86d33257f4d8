"""Projected over-relaxation, which finds most of the active set for far less than a Newton step.

It only supplies the SNES with better iterates. All functions are collective, and work in place.
"""

import numpy as np
from numpy.typing import NDArray

from anisophase.algebra.problem import StepProblem
from anisophase.base.arrays import Flags, Floats
from anisophase.native.algebra.step import Drive, Visit, relax

# Nodes that move less are left alone; and the most visits per node. For a start, by dimension.
_LEAST_MOVE, _VISITS = {2: 2e-5, 3: 1e-4}, {2: 4, 3: 3}
_LEAST_EDGE_MOVE, _EDGE_VISITS = 1e-5, 3
# On several ranks, with an exchange of ghosts before each. Further rounds, of so many visits for
# each node that is sent, then mend what stale ghosts have left at the cuts between the ranks.
_ROUNDS, _CUT_ROUNDS, _CUT_VISITS = 3, 4, 2


def suits(problem: StepProblem) -> bool:
    """Without convexity, relaxation leads away from the solution."""
    return problem.is_bounded and problem.convex and not problem.nonlinearity


def improve_start(problem: StepProblem, x: Floats, *, near: Flags | None) -> None:
    """A prediction errs most by the nodes that reach or leave a bound."""
    visit = np.ones(x.shape[1], np.int8) if near is None else near.astype(np.int8)
    dim = problem.space.mesh.lattice.dim
    budget = _VISITS[dim] * int(np.count_nonzero(visit))
    _relax(problem, x, visit, threshold=_LEAST_MOVE[dim], budget=budget, moves_w=dim == 3)


def improve_edge(problem: StepProblem, x: Floats, *, near: Flags, error: float) -> None:
    """For a u that a Newton step from a residual of size `error` has left beyond its bounds."""
    excess = np.abs(x[0]) - 1
    visit = np.where(near, excess >= 0, np.int8(Visit.NEVER))
    visit[excess > 0] = Visit.MOVED
    np.clip(x[0], -1, 1, out=x[0])
    budget = _EDGE_VISITS * int(np.count_nonzero(near))
    threshold = _LEAST_EDGE_MOVE * min(error, 1)
    _relax(problem, x, visit, threshold=threshold, budget=budget, moves_w=True)


def _relax(
    problem: StepProblem,
    x: Floats,
    visit: NDArray[np.int8],
    *,
    threshold: float,
    budget: int,
    moves_w: bool,
) -> None:
    """If it `moves_w`, each visit eliminates w there. That is safer, and costs further passes."""
    stiffness, mesh = problem.stiffness, problem.space.mesh
    shift, load, u = problem.diagonal, problem.load_at(x[0]), mesh.with_ghosts(x[0])
    drive = None
    if balance := problem.balance:
        drive = Drive(balance.coupling, x[1], problem.fixed[0])
        if moves_w:
            shift, load = shift + balance.jacobi_coupling, load + balance.jacobi_coupling * x[0]
    if len(u) > len(visit):
        visit = np.concatenate([visit, np.zeros(len(u) - len(visit), np.int8)])
    budgets = [budget]
    if mesh.nodes.comm.size > 1:
        budgets = [budget // _ROUNDS] * _ROUNDS + [_CUT_VISITS * len(mesh.halo.sent)] * _CUT_ROUNDS
    for number, visits in enumerate(budgets):
        if number >= _ROUNDS:
            np.minimum(visit, Visit.RESTING, out=visit)
        if number:
            mesh.update_ghosts(u)
            visit[mesh.halo.sent] |= Visit.DUE
        relax(
            stiffness.rows,
            diagonal_places=stiffness.pattern.diagonal,
            shift=shift,
            load=load,
            drive=drive,
            budget=visits,
            threshold=threshold,
            visit=visit,
            u=u,
        )
    x[0] = u[: mesh.owned]
