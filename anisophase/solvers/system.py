"""The tuned route's residual and Jacobian, from the arrays of a `StepProblem`."""

import numpy as np

from anisophase.algebra.operators import Current
from anisophase.algebra.problem import StepProblem
from anisophase.base.arrays import Flags, Floats
from anisophase.native.algebra import step as loops
from anisophase.problem.distance import phase_of, phase_slope
from anisophase.refinement.ranks import maxima, on_any
from anisophase.solvers.newton import HOLD, REGULARIZATION, Damping, Verdict, judge


class System:
    """F = (A u + d∘u + g(u) − f − c∘w, e∘δw + R δu + K w − source). Collective.

    `tangent` is the derivative of A u, `symmetric` its stand-in for factorizations, and `diagonal`
    the derivative of the nodal terms.
    """

    verdict: Verdict  # on the last evaluation
    latent_heat: Floats  # the balance's derivative in u
    currents: tuple[Current, ...]  # the rest of that derivative
    phase: Floats  # if the unknown is the distance: u at the last evaluation, with its ghosts
    point: Floats  # of the last linearization
    storage: Floats | None  # the balance's derivative in w, without K
    capacity: Floats  # the same, as it joins K in the Jacobian

    def __init__(self, problem: StepProblem) -> None:
        self.problem, self.mesh = problem, problem.space.mesh
        self.comm, self.weights = self.mesh.nodes.comm, np.reciprocal(problem.units)
        self.tangent = self.symmetric = problem.stiffness
        self.diagonal, self.is_convex = problem.diagonal, problem.convex
        self.coupling = problem.balance.coupling if problem.balance else np.empty(0)
        self.residual, self._damping = np.empty_like(self.weights), Damping()
        self.strays = False  # whether a node is neither `near` nor held by its bound

    def unheld(self, u: Floats, *, share: float = 0.0) -> Flags:
        """The nodes that the last evaluation, at `u`, did not find held by their bound.

        With them go those held by less than that `share` of the usual force, a pure phase's.
        """
        force = np.where(np.abs(u) == 1, -u * self.residual[0] / self.problem.space.mass, 0)
        sample = force[::16][force[::16] > 0]
        least = share * np.median(sample) if share and len(sample) else 0
        return ~((force > least) | self.problem.fixed[0])

    def evaluate(self, x: Floats, *, near: Flags | None) -> None:
        """Find the `residual`, and all that is judged by it."""
        problem, balance = self.problem, self.problem.balance
        fields = self.mesh.halo.extended(x)
        u = fields[0]
        stiffness = problem.nonlinearity.secant(u) if problem.nonlinearity else problem.stiffness
        of_w, load = loops.BalanceRows(), problem.load_at(x[0])
        if balance:
            phase, previous = u, balance.origin[0]
            if problem.by_distance:  # the kernel takes u − previous for the change of u
                self.phase = phase = phase_of(u)
                previous = x[0] - (phase[: len(previous)] - previous)
            if balance.drive:
                self.coupling = balance.drive.force(x[0])
            of_w = loops.BalanceRows(
                conduction=balance.conduction.values,
                coupling=self.coupling,
                latent_heat=balance.latent_heat_at(x[1]),
                previous=previous,
                frozen=problem.fixed[0],
                fixed=problem.fixed[1],
                w=fields[1],
                storage=balance.storage,
                stored=balance.origin[1],
                source=balance.source_at(phase),
            )
        largest, gained, strays = loops.residual(
            stiffness.rows,
            diagonal=problem.diagonal,
            load=load,
            balance=of_w,
            weights=self.weights,
            hold=HOLD if problem.is_bounded else -np.inf,
            u=u,
            near=near,
            out=self.residual,
        )
        error, self.strays = maxima(self.comm, [largest, strays]).tolist()
        self.verdict = judge(problem, x, error=error, mass_share=gained)

    def linearize(self, x: Floats) -> None:
        """At the `x` of the last evaluation."""
        problem, self.point = self.problem, x
        if balance := problem.balance:
            u, self.currents = x[0], balance.currents
            self.latent_heat = balance.latent_heat_at(x[1])
            if problem.by_distance:
                u, slope = self.phase[: len(u)], phase_slope(self.phase)
                self.latent_heat = self.latent_heat * slope[: len(u)]
                self.currents = tuple(current.times(slope) for current in self.currents)
            self.storage = balance.storage_at(u)
            lift = REGULARIZATION * balance.conduction.diagonal
            self.capacity = lift if self.storage is None else lift + self.storage
        drive = balance and balance.drive
        if problem.reactions or drive:
            self.diagonal = sum((each.slope(x[0]) for each in problem.reactions), problem.diagonal)
            if drive:
                self.diagonal = self.diagonal - drive.slope(x[0]) * x[1]
            if problem.is_bounded:
                self.is_convex = not on_any(self.comm, (self.diagonal < 0).any())
        if problem.nonlinearity:
            u, damping = self.mesh.with_ghosts(x[0]), self._damping.after(self.verdict.error)
            self.tangent, self.symmetric = problem.nonlinearity.tangents(u, damping)

    def nonlinear_gain(self, y: Floats) -> float:
        """This rank's part of the mass that a correction of s gains beyond its linearization."""
        balance, (distance, w) = self.problem.balance, self.point
        assert balance
        change = phase_of(distance - y[0]) - self.phase[: len(w)]
        return float(balance.latent_heat_at(w - y[1]) @ change + self.latent_heat @ y[0])
