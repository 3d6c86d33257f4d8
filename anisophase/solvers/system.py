"""A step's residual and Jacobian. A rank's unknowns are its nodes' u, then their w."""

from functools import cached_property

import numpy as np
from mpi4py import MPI

from anisophase.arrays import Floats
from anisophase.models.problem import StepProblem

TOLERANCE = 1e-7  # on every residual, in units of u
# A bound holds on against forces below this, so that round-off frees no node of a pure phase.
_HOLD = 1e-3 * TOLERANCE
# With no free node, K leaves the level of w open. This share of its diagonal, added to the
# Jacobian and never to the residual, keeps Newton's corrections defined.
_LIFT = 1e-13


class System:
    """F = (A u + d∘u − f − c∘w, −c∘(u − previous) − K w). Its methods are collective."""

    def __init__(self, problem: StepProblem, start: Floats) -> None:
        self.problem, self.mesh = problem, problem.stiffness.pattern.mesh
        self.comm, self.nodes = self.mesh.nodes.comm, self.mesh.owned
        self.lower, self.upper = np.full_like(start, -np.inf), np.full_like(start, np.inf)
        self.lower[0], self.upper[0] = -1, 1
        self.weights = np.empty_like(start)
        self.weights[0] = 1 / problem.unit
        if balance := problem.balance:
            self.weights[1] = 1 / balance.coupling
            for bound in (self.lower, self.upper):
                np.copyto(bound[0], balance.previous, where=balance.frozen)
                np.copyto(bound[1], start[1], where=balance.fixed)
        self._pinned = np.flatnonzero(self.lower == self.upper)
        self.error = np.inf  # the largest residual of the last evaluation, in units of u
        self.mass_defect = 0.0  # Σ c∘(u − previous), where that should vanish
        self.converged = False

    @cached_property
    def lift(self) -> Floats:
        assert self.problem.balance
        return _LIFT * self.problem.balance.conduction.diagonal

    def evaluate(self, x: Floats, residual: Floats) -> None:
        problem, balance, u = self.problem, self.problem.balance, x[0]
        force = problem.stiffness.apply(self.mesh.with_ghosts(u))
        force += problem.diagonal * u
        np.subtract(force, problem.load, out=residual[0])
        sums = np.zeros(3)
        if balance:
            gained = balance.coupling * (u - balance.previous)
            residual[0] -= balance.coupling * x[1]
            flux = balance.conduction.apply(self.mesh.with_ghosts(x[1]))
            np.negative(np.add(flux, gained, out=flux), out=residual[1])
            if balance.conserves_mass:
                round_off = 1e-16 * (balance.conduction.diagonal @ np.abs(x[1]))
                sums[1:] = gained.sum(), 1e-14 * balance.coupling.sum() + round_off
        scaled = residual * self.weights
        held = (np.abs(u) == 1) & (scaled[0] * u < _HOLD)
        # The SNES keeps an unknown on its bound only if the residual pushes it outwards.
        np.copyto(residual[0], -u, where=held)
        np.copyto(scaled[0], 0, where=held)
        residual.ravel()[self._pinned], scaled.ravel()[self._pinned] = 1, 0
        sums[0] = max(scaled.max(initial=0), -scaled.min(initial=0))
        everyone = np.empty((self.comm.size, 3))
        self.comm.Allgather(sums, everyone)
        self.error, self.mass_defect = everyone[:, 0].max(), everyone[:, 1].sum()
        self.converged = self.error <= TOLERANCE and abs(self.mass_defect) <= everyone[:, 2].sum()

    def apply_jacobian(self, y: Floats) -> Floats:
        problem, image = self.problem, np.empty_like(y)
        image[0] = problem.stiffness.apply(self.mesh.with_ghosts(y[0])) + problem.diagonal * y[0]
        if balance := problem.balance:
            image[0] -= balance.coupling * y[1]
            flux = balance.conduction.apply(self.mesh.with_ghosts(y[1])) + self.lift * y[1]
            image[1] = -balance.coupling * y[0] - flux
        return image

    def total(self, *shares: float) -> Floats:
        sums = np.array(shares)
        self.comm.Allreduce(MPI.IN_PLACE, sums)
        return sums

    def largest(self, scaled: Floats) -> float:
        size = np.array([max(scaled.max(initial=0), -scaled.min(initial=0))])
        self.comm.Allreduce(MPI.IN_PLACE, size, MPI.MAX)
        return float(size[0])
