"""One time step as algebra: all that a solver knows of an equation. ∘ multiplies node by node."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from anisophase.algebra.operators import Current, Operator
from anisophase.algebra.space import Space
from anisophase.algebra.weak_form import BoundForms
from anisophase.base.arrays import Flags, Floats


@dataclass(frozen=True)
class Reaction:
    """A force that depends on u node by node, and its derivative."""

    force: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Balance:
    """The equation of the second field: e∘δw + (release + e′∘w)∘δu + J δu + K w = gain."""

    coupling: Floats  # c, the factor of w in the force
    release: Floats  # the same array as c, unless the system is not symmetric
    conduction: Operator  # K
    origin: Floats  # the u and the w from which δu and δw are measured
    screening: float  # sqrt(A/K), for their coefficients of the Laplacian
    is_closed: bool  # w is nowhere prescribed, so the sum of the rows must vanish
    is_degenerate: bool  # K vanishes away from the band
    gain: Floats | None = None
    storage: Floats | None = None  # e
    storage_slope: Floats | None = None  # e′, where the capacity depends on u
    drive: Reaction | None = None  # c and its derivative, where c depends on the new u
    current: Current | None = None  # J
    whole_origin: Floats | float = 0.0  # with a current: that of u, with its ghosts
    offset: Floats | float | None = None  # what is added to w in the force

    def gain_at(self, u: Floats) -> Floats | None:
        """gain − J δu, for u with its ghosts."""
        if self.current is None:
            return self.gain
        gain = self.current.of(self.whole_origin - u)
        return gain if self.gain is None else gain + self.gain

    def release_at(self, w: Floats) -> Floats:
        """The factor of δu, which is also the derivative in u."""
        return self.release if self.storage_slope is None else self.release + self.storage_slope * w

    def storage_at(self, u: Floats) -> Floats | None:
        """The derivative in w, without K."""
        if self.storage is None or self.storage_slope is None:
            return self.storage
        return self.storage + self.storage_slope * (u - self.origin[0])

    def screened_coupling(self) -> Floats:
        """A diagonal approximation of C K⁻¹R at the wavenumber where it is as large as A."""
        return self.screening * np.sqrt(self.coupling * self.release)

    @cached_property
    def jacobi_coupling(self) -> Floats:
        """C (K + E)⁻¹R with only the diagonal of K: its approximation at high wavenumber."""
        capacity = self.conduction.diagonal + (0 if self.storage is None else self.storage)
        drive = np.abs(self.coupling * self.release)
        return np.divide(drive, capacity, out=np.zeros_like(drive), where=capacity > 0)

    def inflow(self, values: Floats) -> Floats:
        """The residual for fields with their ghosts: what enters where w is prescribed."""
        owned = values[:2, : len(self.coupling)]
        change = owned - self.origin
        inflow = self.release_at(owned[1]) * change[0] + self.conduction.apply(values[1])
        if self.storage is not None:
            inflow += self.storage * change[1]
        return inflow if (gain := self.gain_at(values[0])) is None else inflow - gain


class Nonlinearity(Protocol):
    """A that depends on u, which is given with its ghosts."""

    def secant(self, u: Floats) -> Operator:
        """A(u)."""
        ...

    def tangents(self, u: Floats, damping: float) -> tuple[Operator, Operator]:
        """The derivative of A(u)u, and a symmetric positive semidefinite matrix near it.

        Both have `damping` times A(0) added, which is stiff in every direction.
        """
        ...


@dataclass(frozen=True, eq=False)
class StepProblem:
    """Find |u| ≤ 1 with r·(χ − u) ≥ 0 for all |χ| ≤ 1, where r = A u + d∘u + g(u) − f − c∘w.

    Unless it `is_bounded`, r = 0. Without a `balance` there is no w. That is the form which the
    tuned route takes; the plain route takes the `weak_form`. Arrays hold the owned nodes.
    """

    space: Space
    names: tuple[str, ...]  # of the fields, u first; the next three have a row for each
    units: Floats  # dividing by them puts residuals in units of u; see `scales`
    fixed: Flags  # a boundary value, or a node that nothing can flow into or out of
    levels: Floats  # the values there
    scales: dict[int, float]  # by row, the sizes of fields whose units the Jacobian must give
    weak_form: Callable[[], BoundForms]  # collective
    is_bounded: bool
    stiffness: Operator  # A; with a `nonlinearity`, its value at the previous u
    softest: float  # A is at least as stiff as this times the Laplacian
    diagonal: Floats  # d
    load: Floats  # f
    drag: Floats | float  # the part of d that comes from time derivatives, over the mass
    balance: Balance | None
    convex: bool  # whether d ≥ 0
    nonlinearity: Nonlinearity | None
    reactions: tuple[Reaction, ...]  # g

    def feasible(self, values: Floats) -> Floats:
        """A copy within the bounds, with the fixed unknowns at their values."""
        values = np.array(values, order="C")
        if self.is_bounded:
            np.clip(values[0], -1, 1, out=values[0])
        np.copyto(values, self.levels, where=self.fixed)
        return values

    def load_at(self, u: Floats) -> Floats:
        """f − g(u)."""
        load = self.load
        for reaction in self.reactions:
            load = load - reaction.force(u)
        return load

    def choose_open_w(self, values: Floats) -> None:
        """Where nothing flows, w is open: take the smallest that satisfies the inequality.

        `values` holds the solution with its ghosts. Collective.
        """
        if not (self.balance and self.balance.is_degenerate):
            return
        u, w = self.space.owned(values[:2])
        stiffness = self.nonlinearity.secant(values[0]) if self.nonlinearity else self.stiffness
        force = stiffness.apply(values[0], shift=self.diagonal) - self.load_at(u)
        limit = force / self.balance.coupling
        if self.is_bounded:
            limit = np.where(limit * u > 0, limit, 0)
        np.copyto(w, limit, where=self.fixed[0])
        self.space.mesh.update_ghosts(values[1])
