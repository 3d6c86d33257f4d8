"""Newton corrections by conjugate gradients on the Schur complement for w."""

from contextlib import suppress

import numpy as np

from anisophase.algebra.problem import Balance
from anisophase.base.arrays import Flags, Floats
from anisophase.native.algebra import step as loops
from anisophase.solvers.condensed import Condensed
from anisophase.solvers.failure import LinearFailure
from anisophase.solvers.frontal import FrontalInverse
from anisophase.solvers.gcr import flexible_gcr
from anisophase.solvers.inverses import Inverse, Inverses
from anisophase.solvers.packed import CoupledSystem, solve_band
from anisophase.solvers.swept import SweptInverse
from anisophase.solvers.system import TOLERANCE, System

_MAX_ITERATIONS = 400
_DRIFT = 0.15  # the preconditioner is renewed once this share of the band has changed,
_PATIENCE = 8  # or when any of it has, and a solve takes this many iterations
_NARROW = 0.5  # the band's share of the nodes, below which iterations keep to it
_REACH = 3.0  # the most that Ŝ takes for A⁻¹c, in units of sqrt(K/A) at that node
_WIDE = {False: 5.0, True: 0.9}  # the s·A⁻¹c above which screening starts, and goes on


class SchurSolver:
    """Solves [[A, −C], [−C, −K]] y = F on the inactive set, for one mesh. Collective.

    A acts on the band's free nodes only, so it is cheap to invert. The Schur complement
    S = K + C A⁻¹C is close to Ŝ = K + diag(C A⁻¹c), with which it agrees on constants. Ŝ changes
    slowly and its inverse serves many steps.

    Where the band is wide, as in spinodal decomposition, A is nearly singular and Ŝ is poor. Then
    A is screened, by adding diag(s c) with s = sqrt(A/K). That changes no eigenvalue by more than
    half, so the screened system is a good preconditioner for the true one.
    """

    def __init__(self, inverses: Inverses, nodes: int) -> None:
        self._inverses, self.band = inverses, inverses.create("band_")
        self._bulk: Inverse | None = None
        self._bulk_screening: float | None = None
        self._system: System | None = None
        self._response: Floats | None = None
        self._band = self._bulk_band = np.zeros(nodes, dtype=bool)
        self._sets: set[tuple[float, float]] = set()  # loose solves can make them cycle
        self._wide = self._screened = self._drifted = False

    def prepare(self, system: System, free: Flags) -> bool:
        """Take on an inactive set. Returns whether this step has had it before."""
        problem, balance, new_step = (
            system.problem,
            system.problem.balance,
            system is not self._system,
        )
        moved, drifted, size, fingerprint = system.total(
            np.count_nonzero(free[0] != self._band),
            np.count_nonzero(free[0] != self._bulk_band),
            np.count_nonzero(free[0]),
            np.flatnonzero(free[0]).sum() * (1 + system.comm.rank),
        )
        self._sets = set() if new_step else self._sets
        is_repeated = (size, fingerprint) in self._sets and not problem.nonlinearity
        self._sets.add((size, fingerprint))
        if not (new_step or moved or problem.nonlinearity or problem.reactions):
            self._condenses = False
            return True
        self._system, self._band, self._response = system, free[0], None
        self._drifted = drifted > 0
        # Few nodes are worth condensing to. A repeated solve mends what single precision left.
        self._condenses = 0 < size + drifted < _NARROW * system.mesh.nodes.size
        screen = bool(balance) and (self._wide or size == system.mesh.nodes.size)
        switched, self._screened = screen != self._screened, screen
        if new_step or switched or problem.reactions:
            self._shift = system.diagonal if system.is_convex else system.diagonal.clip(0)
            if balance and screen:
                self._shift = self._shift + balance.screen()
        self.band.prepare(system.symmetric, self._shift, free[0])
        if balance and (
            switched
            or (screen and self._drifted)
            or self._bulk_screening != balance.screening  # as when τ changes
            or (new_step and balance.is_degenerate)
            or drifted > (_DRIFT if new_step else 3 * _DRIFT) * size
        ):
            self._renew_bulk(system, balance)
        return is_repeated

    def solve(self, free: Flags, right: Floats, target: float) -> tuple[Floats, int]:
        """A correction that leaves residuals below `target`, and the iterations that it took."""
        system = self._system
        assert system
        if isinstance(self.band, SweptInverse) and not system.problem.nonlinearity:
            return self._solve_packed(system, self.band, right, target)
        if system.is_convex and not (self._screened or system.problem.nonlinearity):
            return self._condense(system, right, target) or self._solve_complement(
                system, right, target
            )
        y, iterations, _ = flexible_gcr(system, free, right, target, self._precondition)
        return y, iterations

    def _condense(self, system: System, right: Floats, target: float) -> tuple[Floats, int] | None:
        """None where that does not apply."""
        balance, band, bulk = system.problem.balance, self.band, self._bulk
        if not (balance and self._condenses and balance.conduction is self._bulk_conduction):
            return None
        if not (isinstance(band, FrontalInverse) and isinstance(bulk, FrontalInverse)):
            return None
        nodes = np.flatnonzero(self._band | self._bulk_band)
        with suppress(LinearFailure):
            y, iterations = Condensed(system, band, bulk, nodes, self._bulk_shift).solve(
                right, target
            )
            if self._drifted and iterations > _PATIENCE:
                self._bulk_screening = None  # which has the next `prepare` renew it
            return y, iterations
        return None

    def _solve_packed(
        self, system: System, band: SweptInverse, right: Floats, target: float
    ) -> tuple[Floats, int]:
        if not (balance := system.problem.balance):
            before = band.iterations
            return solve_band(system, band, right, target), band.iterations - before
        assert isinstance(self._bulk, SweptInverse)
        if not band.relaxation.global_size and balance.is_closed and balance.storage is None:
            raise LinearFailure("the level of w is open, which single precision cannot resolve")
        if self._bulk.operator is not balance.conduction:
            self._bulk.refresh(balance.conduction)
        coupled = CoupledSystem(system, band, self._bulk, response=self._bulk_response)
        return coupled.solve(right, target)

    def _renew_bulk(self, system: System, balance: Balance) -> None:
        self._bulk = self._bulk or self._inverses.create(
            "flux_" if balance.is_degenerate else "bulk_"
        )
        self._bulk_band, self._bulk_screening, self._drifted = self._band, None, False
        response = np.abs(self._uniform_response())
        self._wide = system.largest(response) * balance.screening > _WIDE[self._screened]
        if balance.is_degenerate:
            # Where next to nothing flows, w varies from node to node, and u answers that far less.
            stiffness = system.symmetric.diagonal + self._shift
            reach = _REACH * np.sqrt(balance.conduction.diagonal.clip(0) / stiffness)
            response = np.minimum(response, reach + np.abs(balance.coupling) / stiffness)
        self._bulk_response, self._bulk_shift = response, np.abs(balance.coupling) * response
        self._bulk.prepare(balance.conduction, self._bulk_shift + system.lift, ~balance.fixed)
        self._bulk_screening, self._bulk_conduction = balance.screening, balance.conduction

    def _uniform_response(self) -> Floats:
        """A⁻¹c: how u answers a uniform change of w."""
        assert self._system and self._system.problem.balance
        if self._response is None:
            self._response = self.band.approximate(self._system.problem.balance.coupling)
        return self._response

    def _solve_complement(self, system: System, right: Floats, target: float) -> tuple[Floats, int]:
        before = self.band.iterations
        y = np.zeros_like(right)
        y[0] = self._solve_band(right[0], target)
        if not (balance := system.problem.balance):
            return y, self.band.iterations - before

        assert self._bulk
        residual = -right[1] - balance.coupling * y[0]
        np.copyto(residual, 0, where=balance.fixed)
        size, image = system.largest(residual * system.weights[1]), np.empty_like(residual)
        curvature, last = 1.0, image
        for iteration in range(_MAX_ITERATIONS):
            if size <= target:
                return y, iteration
            if restart := self._drifted and iteration == _PATIENCE:
                self._renew_bulk(system, balance)
            direction = self._bulk.approximate(residual)
            if iteration and not restart:  # explicit, since the inner solves may be inexact
                last *= -system.total(direction @ image)[0] / curvature
                direction += last
            response = self._solve_band(balance.coupling * direction, target)
            shares = loops.schur_image(
                balance.conduction.rows,
                lift=system.lift,
                coupling=balance.coupling,
                fixed=balance.fixed,
                direction=system.mesh.with_ghosts(direction),
                response=response,
                residual=residual,
                out=image,
            )
            (curvature, slope), last = system.total(*shares), direction
            if not curvature > 0:
                raise LinearFailure("conjugate gradients broke down")
            left = loops.schur_advance(
                length=slope / curvature,
                direction=direction,
                response=response,
                image=image,
                weights=system.weights[1],
                solution=y,
                residual=residual,
            )
            size = system.largest(np.array(left))
        raise LinearFailure(f"conjugate gradients took more than {_MAX_ITERATIONS} iterations")

    def _precondition(self, right: Floats) -> Floats:
        """One pass of block elimination, with Ŝ for S and diag(A⁻¹c) for the first C A⁻¹."""
        assert self._system
        y = np.empty_like(right)
        if balance := self._system.problem.balance:
            assert self._bulk
            y[1] = self._bulk.approximate(-right[1] - self._bulk_response * right[0])
        y[0] = self.band.approximate(right[0] + balance.coupling * y[1] if balance else right[0])
        return y

    def _solve_band(self, right: Floats, target: float) -> Floats:
        assert self._system
        if self.band.exact:
            return self.band.solve(right, 0)
        size = self._system.largest(right * self._system.weights[0] * self._band)
        return self.band.solve(right, np.clip(0.3 * target / max(size, TOLERANCE), 1e-10, 0.1))

    def conserve_mass(self, y: Floats) -> None:
        """Shift w, and u with it, so that the correction restores mass or heat to round-off."""
        system = self._system
        assert system and system.problem.balance
        balance, response = system.problem.balance, self._uniform_response()
        shares = np.array([balance.coupling @ y[0], balance.coupling @ response])
        if balance.storage is not None:
            shares += balance.storage @ y[1], balance.storage.sum()
        removed, capacity = system.total(*shares)
        if capacity > 0:
            shift = (system.mass_defect - removed) / capacity
            y[0] += shift * response
            y[1] += shift * ~balance.fixed

    def close(self) -> None:
        for inverse in filter(None, (self.band, self._bulk)):
            inverse.close()
