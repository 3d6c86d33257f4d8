"""The inverses of the Jacobian's two diagonal blocks: which they are, and when they are renewed."""

from contextlib import suppress
from functools import partial

import numpy as np

from anisophase.algebra.problem import Balance, StepProblem
from anisophase.base.arrays import Flags, Floats
from anisophase.refinement.ranks import largest, sums, total
from anisophase.solvers.cholesky import Cholesky, Dissection
from anisophase.solvers.inverse import BlockInverse, LinearFailure
from anisophase.solvers.multigrid import create_multigrid
from anisophase.solvers.ssor_chebyshev import FewSweeps, SsorChebyshev
from anisophase.solvers.system import System

_MAX_SHARED = 1500  # nodes between ranks, beyond which their dense matrix costs too much
_REACH = {2: 2.0, 3: 0.75}  # of the polynomials, by dimension,
_REACH_BESIDE_MULTIGRID = {2: 2.0, 3: 0.5}  # and of the band's where Ŝ's error sets the iterations
_NEGLIGIBLE = 0.6  # of the weakest coupling that the band needs
_WEAKLY_HELD = 0.2  # of the force on a pure phase; such a node may be free within the step
_DRIFT = 0.15  # Ŝ is renewed once this share of the band has changed
_STRETCH = 1.5  # the factor by which the screening, which goes with τ^-½, may change meanwhile
_RENEWAL_COST = {False: 5, True: 40}  # of new factors in iterations, by whether u is bounded
_DEGENERATE_RESPONSE = 3.0  # the most that Ŝ takes for A⁻¹c, in units of sqrt(K/A) at that node
_WIDE = {False: 5.0, True: 0.9}  # the s·A⁻¹c above which screening starts, and goes on


def create_inverses(problem: StepProblem) -> list[BlockInverse]:
    """One for each field: Cholesky factors where they pay, and else sweeps. Collective."""
    space, mesh, pattern = problem.space, problem.space.mesh, problem.space.pattern
    dim, shared = mesh.lattice.dim, np.count_nonzero(pattern.touches_lower_rank)
    is_planar = dim == 2 and total(mesh.nodes.comm, shared) <= _MAX_SHARED
    if problem.by_distance:
        inverses: list[BlockInverse] = [FewSweeps(pattern)]
        if problem.balance and is_planar:
            inverses.append(Cholesky(Dissection.of(space)))
        elif problem.balance:
            inverses.append(create_multigrid(pattern, mesh.lattice.deepened(), mesh.nodes))
        return inverses
    if is_planar:
        dissection = Dissection.of(space)
        return [Cholesky(dissection) for _ in problem.layout.components]
    weakest = problem.softest * space.mass.min(initial=np.inf) ** (1 - 2 / dim)
    band = partial(SsorChebyshev, pattern, negligible=_NEGLIGIBLE * weakest)
    if not problem.balance:
        return [band(reach=_REACH[dim])]
    if problem.balance.is_degenerate:
        return [band(reach=_REACH[dim]), SsorChebyshev(pattern, reach=_REACH[dim])]
    bulk = create_multigrid(pattern, mesh.lattice.deepened(), mesh.nodes)
    return [band(reach=_REACH_BESIDE_MULTIGRID[dim]), bulk]


class Blocks:
    """For the Jacobian [[A, −C], [R, K]] on the free unknowns, on one mesh. Collective.

    A acts on the band's free nodes only, so it is cheap to invert. The Schur complement
    S = K + R A⁻¹C is close to Ŝ = K + diag(R A⁻¹c), with which it agrees on constants. Ŝ changes
    slowly and its inverse, `bulk`, serves many steps. For the quartic, so do the factors of A.

    Where the band is wide, as in spinodal decomposition, A is nearly singular and Ŝ is poor. Then
    A is screened, by adding diag(s c) with s = sqrt(A/K). That changes no eigenvalue by more than
    half, so the screened system is a good preconditioner for the true one.
    """

    _system: System  # of this step
    _response: Floats | None
    lagged_response: Floats  # the A⁻¹c that Ŝ was made of

    def __init__(self, problem: StepProblem) -> None:
        self._inverses = create_inverses(problem)
        self.band, self.bulk = self._inverses[0], self._inverses[-1]
        self._masks = list(np.zeros(problem.fixed.shape, dtype=bool))
        self._balance: Balance | None = None  # that Ŝ was made of,
        self._band_of_bulk = self._masks[0]  # and the free nodes of u then
        self._active_sets: set[tuple[float, float]] = set()  # of this step; they may cycle
        self._best_rate = self._wasted = np.inf
        self.is_wide = self.is_screened = self.is_repeated = self.is_lagged = False

    def begin_step(self, system: System) -> None:
        self._system, self._active_sets = system, set()

    def update(self, free: Flags, u: Floats) -> None:
        """Take on the system's latest linearization, at `u`, and the unknowns that are free."""
        system, problem, is_new_step = self._system, self._system.problem, not self._active_sets
        size, drift, has_moved = self._follow(free)
        if is_new_step and problem.is_bounded and not self.band.is_exact:
            self.band.reserve = system.unheld(u, share=_WEAKLY_HELD)

        was_screened, fills_domain = self.is_screened, size == system.mesh.nodes.size
        if problem.balance:
            self.is_screened = self.is_wide or fills_domain or not problem.is_bounded
        most_drift = 0 if self.is_screened else _DRIFT if is_new_step else 3 * _DRIFT
        has_drifted = problem.balance and drift > most_drift * size
        if has_drifted or self.is_screened != was_screened or self._is_stale(problem):
            self.renew()
            return

        self.is_lagged = True
        keeps_factors = self.band.is_exact and not problem.is_bounded
        is_reacting = problem.reactions and not problem.by_distance  # s hardly changes in a solve
        has_changed = is_new_step or problem.nonlinearity or is_reacting
        if has_moved or (has_changed and not keeps_factors):
            self._prepare_band()

    def _follow(self, free: Flags) -> tuple[float, float, bool]:
        """The band's nodes, those that have changed since Ŝ, and whether any has just now."""
        system, band = self._system, free[0]
        fingerprint = np.flatnonzero(band).sum() * (1 + system.comm.rank)
        counts = [np.count_nonzero(x) for x in (band, band != self._band_of_bulk)]
        changes = [np.count_nonzero(new != old) for new, old in zip(free, self._masks, strict=True)]
        fingerprint, size, drift, *moved = sums(system.comm, [fingerprint, *counts, *changes])
        # While a mask is the same object, its inverse keeps what depends on that alone.
        self._masks = [free[row] if count else self._masks[row] for row, count in enumerate(moved)]
        is_known = (size, fingerprint) in self._active_sets
        self.is_repeated = is_known and not system.problem.nonlinearity
        self._active_sets.add((size, fingerprint))
        return size, drift, bool(moved[0])

    def _is_stale(self, problem: StepProblem) -> bool:
        if (old := self._balance) and (new := problem.balance):
            if not 1 / _STRETCH < new.screening / old.screening < _STRETCH:
                return True
            is_cheap = new.is_degenerate or not self.bulk.is_exact
            if is_cheap and new.conduction is not old.conduction:
                return True
        return self._wasted > _RENEWAL_COST[problem.is_bounded]

    def count(self, iterations: int, *, decades: float) -> None:
        """Note a solve. Factors stay until the iterations that they waste would buy new ones."""
        if decades > 1:
            self._best_rate = min(self._best_rate, iterations / decades)
            self._wasted += iterations - self._best_rate * decades

    def renew(self) -> None:
        self._best_rate, self._wasted, self.is_lagged = np.inf, np.inf, False
        self._prepare_band()
        if balance := self._system.problem.balance:
            self._prepare_bulk(self._system, balance)
        self._wasted = 0.0

    def _prepare_band(self) -> None:
        system, problem, self._response = self._system, self._system.problem, None
        screening: Floats | float = 0.0
        # The few sweeps of the distance stop short of the modes that screening is for.
        if problem.balance and self.is_screened and not problem.by_distance:
            kinetics = problem.kinetics * problem.space.mass  # which screen as well
            screening = np.maximum(problem.balance.screened_coupling() - kinetics, 0)
        if self.band.is_exact and not problem.is_bounded:
            with suppress(LinearFailure):  # the quartic's A is mostly positive, if its D is not
                self.band.prepare(system.symmetric, system.diagonal + screening, self._masks[0])
                return
        shift = np.maximum(system.diagonal, 0) + screening
        self.band.prepare(system.symmetric, shift, self._masks[0])

    def _prepare_bulk(self, system: System, balance: Balance) -> None:
        response = np.abs(self.response())
        self.is_wide = largest(system.comm, response) * balance.screening > _WIDE[self.is_screened]
        if balance.is_degenerate:
            # Where next to nothing flows, w varies from node to node, and u answers that far less.
            stiffness = system.symmetric.diagonal + self.band.shift
            reach = _DEGENERATE_RESPONSE * np.sqrt(balance.conduction.diagonal.clip(0) / stiffness)
            response = np.minimum(response, reach + np.abs(balance.coupling) / stiffness)
        self._balance, self._band_of_bulk = balance, self._masks[0]
        self.lagged_response = response
        shift = np.abs(system.latent_heat) * response + system.capacity
        self.bulk.prepare(balance.conduction, shift, self._masks[1])

    def response(self) -> Floats:
        """A⁻¹c: how u answers a uniform change of w."""
        if self._response is None:
            self._response = self.band.approximate(self._system.coupling)
        return self._response

    def close(self) -> None:
        for inverse in self._inverses:
            inverse.close()
