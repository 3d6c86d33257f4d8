"""One time step as algebra: all that a solver knows of an equation. ∘ multiplies node by node."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from anisophase.algebra.operators import Operator
from anisophase.base.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Balance:
    """e∘(w − stored) + release∘(u − previous) + K w = gain, where w is not fixed."""

    coupling: Floats  # c, the factor of w in the force
    release: Floats  # the same array as c, unless the system is not symmetric
    conduction: Operator  # K
    previous: Floats
    unit: Floats  # dividing by it puts the residual in units of u
    fixed: Flags
    levels: Floats  # w where it is fixed
    frozen: Flags  # u keeps its previous value here, since nothing can flow in or out
    screening: float  # sqrt(A/K), for their coefficients of the Laplacian
    is_closed: bool  # w is nowhere prescribed, so the sum of the rows must vanish
    is_degenerate: bool  # K vanishes away from the band
    gain: Floats | None = None
    storage: Floats | None = None  # e
    stored: Floats | None = None
    drive: "Reaction | None" = None  # c and its derivative, where c depends on the new u

    def screen(self) -> Floats:
        """The diagonal that stands for w's answer to a short wave in u."""
        if self.release is self.coupling:
            return self.screening * np.abs(self.coupling)
        return self.screening * np.sqrt(self.coupling * self.release)

    @cached_property
    def recoil(self) -> Floats:
        """The force with which w at a node answers a unit change of u at that node alone."""
        capacity = self.conduction.diagonal + (0 if self.storage is None else self.storage)
        drive = np.abs(self.coupling * self.release)
        return np.divide(drive, capacity, out=np.zeros_like(drive), where=~self.fixed)

    def inflow(self, values: Floats) -> Floats:
        """The defect at u and w, given with ghosts: what enters where w is fixed."""
        u, w = values[:, : len(self.previous)]
        inflow = self.release * (u - self.previous) + self.conduction.apply(values[1])
        if self.storage is not None and self.stored is not None:
            inflow += self.storage * (w - self.stored)
        return inflow if self.gain is None else inflow - self.gain


@dataclass(frozen=True)
class Reaction:
    """A force that depends on u node by node, and its derivative."""

    force: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]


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

    Unless it `is_bounded`, r = 0. Without a `balance` there is no w. Arrays hold the owned nodes.
    """

    stiffness: Operator  # A; with a `nonlinearity`, its value at the previous u
    diagonal: Floats  # d
    load: Floats  # f
    unit: Floats  # dividing by it puts r in units of u
    drag: Floats  # the part of d that comes from time derivatives
    balance: Balance | None = None
    convex: bool = True  # whether d ≥ 0
    nonlinearity: Nonlinearity | None = None
    reactions: tuple[Reaction, ...] = ()  # g
    is_bounded: bool = True

    def load_at(self, u: Floats) -> Floats:
        """f − g(u)."""
        load = self.load
        for reaction in self.reactions:
            load = load - reaction.force(u)
        return load

    def diagonal_at(self, u: Floats) -> Floats:
        """d + g′(u)."""
        return sum((reaction.slope(u) for reaction in self.reactions), self.diagonal)

    def choose_open_w(self, values: Floats) -> None:
        """Where nothing flows, w is open: take the smallest that satisfies the inequality.

        `values` holds the solution with its ghosts. Collective.
        """
        if not (self.balance and self.balance.is_degenerate):
            return
        u, w = values[:, : len(self.load)]
        stiffness = self.nonlinearity.secant(values[0]) if self.nonlinearity else self.stiffness
        force = stiffness.apply(values[0]) + self.diagonal * u - self.load_at(u)
        limit = force / self.balance.coupling
        if self.is_bounded:
            limit = np.where(limit * u > 0, limit, 0)
        np.copyto(w, limit, where=self.balance.frozen)
        stiffness.pattern.mesh.update_ghosts(values[1])
