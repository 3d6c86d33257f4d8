"""A step's residual and Jacobian. A rank's unknowns are its nodes' u, then their w."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from anisophase.algebra.problem import StepProblem
from anisophase.base.arrays import Flags, Floats, Ints, Singles
from anisophase.native.algebra import gcr
from anisophase.native.algebra import step as loops
from anisophase.refinement.ranks import maxima, sums
from anisophase.solvers.damping import Damping

TOLERANCE = 1e-7  # on every residual, in units of u
# A bound holds on against forces below this, so that round-off frees no node of a pure phase.
_HOLD = 1e-3 * TOLERANCE
# With no free node, K leaves the level of w open. This share of its diagonal, added to the
# Jacobian and never to the residual, keeps Newton's corrections defined.
_LIFT = 1e-13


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
        self.residual = np.empty_like(self.weights)
        self.strays = False  # whether it found a node that is neither `near` nor held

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

    def clipped(self, x: Floats) -> Floats:
        """A copy within the bounds, with the frozen u and the fixed w at their values."""
        x = np.array(x, order="C")
        if self.problem.is_bounded:
            np.clip(x[0], -1, 1, out=x[0])
        if balance := self.problem.balance:
            np.copyto(x[0], balance.previous, where=balance.frozen)
            np.copyto(x[1], balance.levels, where=balance.fixed)
        return x

    def bound(self, sign: int, nodes: Ints | None) -> Floats:
        """The lower (−1) or upper (+1) bound of u at `nodes`, or of all the unknowns."""
        if nodes is None:
            return self.clipped(np.full(self.weights.shape, sign * np.inf)).ravel()
        bound = np.full(len(nodes), float(sign))
        if balance := self.problem.balance:
            np.copyto(bound, balance.previous[nodes], where=balance.frozen[nodes])
        return bound

    def unheld(self, u: Floats) -> Flags:
        """The nodes that the last evaluation, at `u`, did not find held."""
        is_held = (np.abs(u) == 1) & (self.residual[0] == -u)
        return ~(is_held | self.problem.balance.frozen if self.problem.balance else is_held)

    def evaluate(self, x: Floats, *, near: Flags | None = None) -> None:
        """Find the `residual`, and all that is judged by it."""
        problem, balance = self.problem, self.problem.balance
        fields = self.mesh.with_ghosts(x) if self.comm.size > 1 else x
        u = fields[0]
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
                w=fields[1],
                storage=balance.storage,
                stored=balance.stored,
                gain=balance.gain,
            )
        largest, gained, strays = loops.residual(
            stiffness.rows,
            diagonal=problem.diagonal,
            load=problem.load_at(x[0]),
            balance=of_w,
            weights=self.weights,
            hold=_HOLD if problem.is_bounded else -np.inf,
            u=u,
            near=near,
            out=self.residual,
        )
        self.error, strays = maxima(self.comm, [_nan_as_inf(largest), strays])
        self.strays = bool(strays)
        self.converged = bool(self.error <= TOLERANCE)
        if balance and balance.is_closed:
            self.mass_defect, allowed = self.total(gained, self._allowed_defect(x[1]))
            self.converged &= bool(abs(self.mass_defect) <= allowed)

    def _allowed_defect(self, w: Floats) -> float:
        """This rank's share of the round-off in the sum of the balance's rows."""
        balance = self.problem.balance
        assert balance
        if self.error > TOLERANCE:
            return 0.0
        round_off = 1e-16 * ((balance.conduction.diagonal + 10 * self.lift) @ np.abs(w))
        round_off += 0 if balance.gain is None else 1e-15 * np.abs(balance.gain).sum()
        return float(1e-14 * balance.unit.sum() + round_off)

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
        return sums(self.comm, np.array(shares))

    def largest(self, values: Floats | Singles) -> float:
        """The maximum norm over all ranks."""
        size = float(max(values.max(initial=0), -values.min(initial=0)))
        return float(maxima(self.comm, _nan_as_inf(size)))


def _nan_as_inf(size: float) -> float:
    """MPI might drop a NaN from a maximum."""
    return size if size == size else np.inf
