"""A step's residual and Jacobian. A rank's unknowns are its nodes' u, then their w."""

from functools import cached_property

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike

from anisophase.algebra.problem import StepProblem
from anisophase.base.arrays import Floats, Singles
from anisophase.native.algebra import gcr
from anisophase.native.algebra import step as loops
from anisophase.solvers.damping import Damping

TOLERANCE = 1e-7  # on every residual, in units of u
# A bound holds on against forces below this, so that round-off frees no node of a pure phase.
_HOLD = 1e-3 * TOLERANCE
# With no free node, K leaves the level of w open. This share of its diagonal, added to the
# Jacobian and never to the residual, keeps Newton's corrections defined.
_LIFT = 1e-13
_RELAXED = 2e-5  # relaxation leaves alone the nodes that move less
_RELAXATION_BUDGET = 2  # visits per node


class System:
    """F = (A u + d∘u + g(u) − f − c∘w, −e∘(w − stored) − release∘(u − previous) − K w).

    `tangent` is the derivative of A u, `symmetric` its stand-in for factorizations, and `diagonal`
    the derivative of the nodal terms. Collective.
    """

    def __init__(self, problem: StepProblem) -> None:
        self.problem, self.mesh = problem, problem.stiffness.pattern.mesh
        self.comm, self.nodes = self.mesh.nodes.comm, self.mesh.owned
        units = [problem.unit, problem.balance.unit] if problem.balance else [problem.unit]
        self.weights = np.reciprocal(units)
        self.tangent = self.symmetric = problem.stiffness
        self.diagonal, self.is_convex = problem.diagonal, problem.convex
        self.coupling = problem.balance.coupling if problem.balance else np.empty(0)
        self._damping = Damping()
        self.error = np.inf  # the largest residual of the last evaluation, in units of u
        self.mass_defect = 0.0  # the sum of the balance's rows, where that should vanish
        self.converged = False

    @cached_property
    def lift(self) -> Floats:
        """The diagonal that joins K in the Jacobian."""
        balance = self.problem.balance
        assert balance
        lift = _LIFT * balance.conduction.diagonal
        return lift if balance.storage is None else lift + balance.storage

    def norm_weights(self) -> Floats:
        """For a norm that weighs the two equations alike, however short the step is."""
        weights = self.weights.copy()
        if balance := self.problem.balance:
            weights[1] = weights[0] * balance.screening
        return weights

    def bound(self, lower: Floats, upper: Floats) -> None:
        """Fill in the bounds. Equal ones pin an unknown."""
        for bound, sign in ((lower, -1), (upper, 1)):
            bound[0] = sign if self.problem.is_bounded else sign * np.inf
            if balance := self.problem.balance:
                bound[1] = sign * np.inf
                np.copyto(bound[0], balance.previous, where=balance.frozen)
                np.copyto(bound[1], balance.levels, where=balance.fixed)

    def relax(self, start: Floats) -> None:
        """Improve a predicted u near the nodes that reach or leave a bound, where it errs most."""
        problem, u = self.problem, self.mesh.with_ghosts(start[0])
        load, visit = problem.load_at(start[0]), np.ones(len(u), dtype=np.int8)
        if balance := problem.balance:
            load = load + balance.coupling * start[1]
            np.copyto(visit[: self.nodes], -1, where=balance.frozen)
        loops.relax(
            problem.stiffness.rows,
            diagonal=problem.stiffness.diagonal,
            shift=problem.diagonal,
            load=load,
            budget=_RELAXATION_BUDGET * self.nodes,
            threshold=_RELAXED,
            visit=visit,
            u=u,
        )
        start[0] = u[: self.nodes]

    def evaluate(self, x: Floats, residual: Floats) -> None:
        problem, balance, u = self.problem, self.problem.balance, self.mesh.with_ghosts(x[0])
        stiffness = problem.nonlinearity.secant(u) if problem.nonlinearity else problem.stiffness
        of_w = loops.BalanceRows()
        if balance:
            if balance.drive:
                self.coupling = balance.drive.force(x[0])
            of_w = loops.BalanceRows(
                conduction=balance.conduction.values,
                coupling=self.coupling,
                release=balance.release,
                previous=balance.previous,
                frozen=balance.frozen,
                fixed=balance.fixed,
                w=self.mesh.with_ghosts(x[1]),
                storage=balance.storage,
                stored=balance.stored,
                gain=balance.gain,
            )
        largest, gained = loops.residual(
            stiffness.rows,
            diagonal=problem.diagonal,
            load=problem.load_at(x[0]),
            balance=of_w,
            weights=self.weights,
            hold=_HOLD if problem.is_bounded else -np.inf,
            u=u,
            out=residual,
        )
        allowed = np.inf
        if balance and balance.is_closed:
            round_off = 1e-16 * ((balance.conduction.diagonal + 10 * self.lift) @ np.abs(x[1]))
            round_off += 0 if balance.gain is None else 1e-15 * np.abs(balance.gain).sum()
            allowed = 1e-14 * balance.unit.sum() + round_off
        everyone = np.empty((self.comm.size, 3))
        self.comm.Allgather(np.array([largest, gained, allowed]), everyone)
        self.error, (self.mass_defect, allowed) = everyone[:, 0].max(), everyone[:, 1:].sum(axis=0)
        self.converged = bool(self.error <= TOLERANCE and abs(self.mass_defect) <= allowed)

    def linearize(self, x: Floats) -> None:
        if self.problem.reactions:
            self.diagonal = self.problem.diagonal_at(x[0])
            if (balance := self.problem.balance) and balance.drive:
                self.diagonal -= balance.drive.slope(x[0]) * x[1]
            if self.problem.is_bounded:
                self.is_convex = not self.total(np.count_nonzero(self.diagonal < 0))[0]
        if nonlinearity := self.problem.nonlinearity:
            u, damping = self.mesh.with_ghosts(x[0]), self._damping.after(self.error)
            self.tangent, self.symmetric = nonlinearity.tangents(u, damping)

    def apply_jacobian(self, y: Floats, *, scale: Floats, out: Floats) -> None:
        """Fill in the Jacobian's product with `y`, times `scale`."""
        y, of_w = self.mesh.with_ghosts(y) if self.comm.size > 1 else y, gcr.BalanceBlocks()
        if balance := self.problem.balance:
            of_w = gcr.BalanceBlocks(
                conduction=balance.conduction.values,
                lift=self.lift,
                coupling=self.coupling,
                release=balance.release,
                w=y[1],
            )
        gcr.jacobian_image(
            self.tangent.rows, diagonal=self.diagonal, balance=of_w, u=y[0], scale=scale, out=out
        )

    def total(self, *shares: ArrayLike) -> Floats:
        sums = np.array(shares, dtype=np.float64)
        if self.comm.size > 1:
            self.comm.Allreduce(MPI.IN_PLACE, sums)
        return sums

    def largest(self, values: Floats | Singles) -> float:
        """The maximum norm over all ranks; infinite if there is a NaN, which MPI might drop."""
        size = np.array([max(values.max(initial=0), -values.min(initial=0))], np.float64)
        size[np.isnan(size)] = np.inf
        self.comm.Allreduce(MPI.IN_PLACE, size, MPI.MAX)
        return float(size[0])
