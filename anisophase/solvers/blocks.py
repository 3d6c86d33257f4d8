"""The inverses of the Jacobian's two blocks on the inactive set, and when they are renewed."""

import numpy as np

from anisophase.algebra.problem import Balance
from anisophase.base.arrays import Flags, Floats
from anisophase.solvers.inverses import Inverse, Inverses
from anisophase.solvers.swept import SweptInverse
from anisophase.solvers.system import System

_DRIFT = 0.15  # Ŝ is renewed once this share of the band has changed
_REACH = 3.0  # the most that Ŝ takes for A⁻¹c, in units of sqrt(K/A) at that node
_WIDE = {False: 5.0, True: 0.9}  # the s·A⁻¹c above which screening starts, and goes on


class Blocks:
    """For [[A, −C], [−C, −K]] y = F on the inactive set, on one mesh. Collective.

    A acts on the band's free nodes only, so it is cheap to invert. The Schur complement
    S = K + C A⁻¹C is close to Ŝ = K + diag(C A⁻¹c), with which it agrees on constants. Ŝ changes
    slowly and its inverse, `bulk`, serves many steps.

    Where the band is wide, as in spinodal decomposition, A is nearly singular and Ŝ is poor. Then
    A is screened, by adding diag(s c) with s = sqrt(A/K). That changes no eigenvalue by more than
    half, so the screened system is a good preconditioner for the true one.
    """

    system: System
    bulk: Inverse
    # What Ŝ was made of:
    bulk_balance: Balance | None = None
    bulk_response: Floats  # A⁻¹c
    bulk_shift: Floats  # C A⁻¹c

    def __init__(self, inverses: Inverses, nodes: int) -> None:
        self._inverses, self.band = inverses, inverses.create("band_")
        self.bulk = self.band  # until there is a w
        self._last_system: System | None = None
        self._response: Floats | None = None
        self.band_nodes = self.bulk_band_nodes = np.zeros(nodes, dtype=bool)
        self._sets: set[tuple[float, float]] = set()  # loose solves can make them cycle
        self.is_wide = self.is_screened = self.is_overdue = False
        self.size = self.drift = 0.0  # the band's nodes, and those that have changed since Ŝ

    def prepare(self, system: System, band: Flags) -> bool:
        """Take on the nodes at which u is free. Returns whether this step has had them before."""
        problem, balance = system.problem, system.problem.balance
        is_new_step, self.system = system is not self._last_system, system
        moved, self.drift, self.size, fingerprint = system.total(
            np.count_nonzero(band != self.band_nodes),
            np.count_nonzero(band != self.bulk_band_nodes),
            np.count_nonzero(band),
            np.flatnonzero(band).sum() * (1 + system.comm.rank),
        )
        self._sets = set() if is_new_step else self._sets
        is_repeated = (self.size, fingerprint) in self._sets and not problem.nonlinearity
        self._sets.add((self.size, fingerprint))
        if not (is_new_step or moved or problem.nonlinearity or problem.reactions):
            return True

        self._last_system, self.band_nodes, self._response = system, band, None
        screen = bool(balance) and (self.is_wide or self.size == system.mesh.nodes.size)
        switched, self.is_screened = screen != self.is_screened, screen
        if is_new_step or switched or problem.reactions:
            self._shift = system.diagonal if system.is_convex else system.diagonal.clip(0)
            if balance and screen:
                self._shift = self._shift + balance.screen()
        self.band.prepare(system.symmetric, self._shift, band)
        if balance and (switched or self._is_stale(balance, is_new_step=is_new_step)):
            self.renew_bulk()
        elif balance and isinstance(self.bulk, SweptInverse) and not self.has_conduction:
            # The sweeps also give the products with K. Only their coarse level may stay as it is.
            self._estimate_complement(balance)
            self.bulk.refresh(balance.conduction, self.bulk_shift + system.lift)
        return is_repeated

    @property
    def has_conduction(self) -> bool:
        """Whether Ŝ holds the present K."""
        old, new = self.bulk_balance, self.system.problem.balance
        return bool(old and new and old.conduction is new.conduction)

    def _is_stale(self, balance: Balance, *, is_new_step: bool) -> bool:
        return bool(
            self.bulk_balance is None
            or self.is_overdue
            or self.bulk_balance.screening != balance.screening  # as when τ changes
            or (self.is_screened and self.drift)
            or (is_new_step and balance.is_degenerate)
            or self.drift > (_DRIFT if is_new_step else 3 * _DRIFT) * self.size
        )

    def renew_bulk(self) -> None:
        balance = self.system.problem.balance
        assert balance
        if self.bulk is self.band:
            self.bulk = self._inverses.create("flux_" if balance.is_degenerate else "bulk_")
        self._estimate_complement(balance)
        self.bulk.prepare(balance.conduction, self.bulk_shift + self.system.lift, ~balance.fixed)
        self.bulk_band_nodes, self.drift, self.is_overdue = self.band_nodes, 0.0, False

    def _estimate_complement(self, balance: Balance) -> None:
        response, coupling = np.abs(self._uniform_response(balance)), np.abs(balance.coupling)
        width = self.system.largest(response) * balance.screening
        self.is_wide = width > _WIDE[self.is_screened]
        if balance.is_degenerate:
            # Where next to nothing flows, w varies from node to node, and u answers that far less.
            stiffness = self.system.symmetric.diagonal + self._shift
            reach = _REACH * np.sqrt(balance.conduction.diagonal.clip(0) / stiffness)
            response = np.minimum(response, reach + coupling / stiffness)
        self.bulk_balance = balance
        self.bulk_response, self.bulk_shift = response, coupling * response

    def _uniform_response(self, balance: Balance) -> Floats:
        """A⁻¹c: how u answers a uniform change of w."""
        if self._response is None:
            self._response = self.band.approximate(balance.coupling)
        return self._response

    def precondition(self, right: Floats) -> Floats:
        """One pass of block elimination, with Ŝ for S and diag(A⁻¹c) for the first C A⁻¹."""
        y, force = np.empty_like(right), right[0]
        if balance := self.system.problem.balance:
            y[1] = self.bulk.approximate(-right[1] - self.bulk_response * force)
            force = force + balance.coupling * y[1]
        y[0] = self.band.approximate(force)
        return y

    def conserve_mass(self, y: Floats) -> None:
        """Shift w, and u with it, so that the correction restores mass or heat to round-off."""
        system, balance = self.system, self.system.problem.balance
        assert balance
        response = self._uniform_response(balance)
        shares = np.array([balance.coupling @ y[0], balance.coupling @ response])
        if balance.storage is not None:
            shares += balance.storage @ y[1], balance.storage.sum()
        removed, capacity = system.total(*shares)
        if capacity > 0:
            shift = (system.mass_defect - removed) / capacity
            y[0] += shift * response
            y[1] += shift * ~balance.fixed

    def close(self) -> None:
        self.band.close()
        if self.bulk is not self.band:
            self.bulk.close()
