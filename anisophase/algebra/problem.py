"""One time step as algebra: all that a solver knows of an equation. ∘ multiplies node by node."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from anisophase.algebra.operators import Current, Operator
from anisophase.algebra.space import Space
from anisophase.algebra.weak_form import BoundForms
from anisophase.base.arrays import Flags, Floats, Ints
from anisophase.problem.fields import FieldValues, Layout


@dataclass(frozen=True)
class Reaction:
    """A force that depends on u node by node, and its derivative."""

    force: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Balance:
    """The conservation equation: e∘δw + (latent_heat + e′∘w)∘δu + J δu + K w = source."""

    coupling: Floats  # c, the factor of w in the force
    latent_heat: Floats  # its coefficient; the same array as c, unless the system is not symmetric
    conduction: Operator  # K
    origin: Floats  # the u and the w from which δu and δw are measured
    screening: float  # sqrt(A/K), for their coefficients of the Laplacian
    is_closed: bool  # w is nowhere prescribed, so the sum of the rows must vanish
    is_degenerate: bool  # K vanishes away from the band
    source: Floats | None = None
    storage: Floats | None = None  # e
    storage_slope: Floats | None = None  # e′, where the capacity depends on u
    drive: Reaction | None = None  # c and its derivative, where c depends on the new u
    currents: tuple[Current, ...] = ()  # J is their sum
    whole_origin: Floats | float = 0.0  # with a current: that of u, with its ghosts

    def source_at(self, u: Floats) -> Floats | None:
        """source − J δu, for u with its ghosts."""
        source = self.source
        for current in self.currents:
            brought = current.of(self.whole_origin - u)
            source = brought if source is None else brought + source
        return source

    def latent_heat_at(self, w: Floats) -> Floats:
        """The factor of δu, which is also the derivative in u."""
        return (
            self.latent_heat
            if self.storage_slope is None
            else self.latent_heat + self.storage_slope * w
        )

    def storage_at(self, u: Floats) -> Floats | None:
        """The derivative in w, without K."""
        if self.storage is None or self.storage_slope is None:
            return self.storage
        return self.storage + self.storage_slope * (u - self.origin[0])

    def screened_coupling(self) -> Floats:
        """A diagonal approximation of C K⁻¹R at the wavenumber where it is as large as A."""
        return self.screening * np.sqrt(self.coupling * self.latent_heat)

    @cached_property
    def jacobi_coupling(self) -> Floats:
        """C (K + E)⁻¹R with only the diagonal of K: its approximation at high wavenumber."""
        capacity = self.conduction.diagonal + (0 if self.storage is None else self.storage)
        drive = np.abs(self.coupling * self.latent_heat)
        return np.divide(drive, capacity, out=np.zeros_like(drive), where=capacity > 0)

    def inflow(self, u: Floats, w: Floats) -> Floats:
        """The residual for fields with their ghosts: what enters where w is prescribed."""
        owned = slice(len(self.coupling))
        inflow = self.latent_heat_at(w[owned]) * (u[owned] - self.origin[0])
        inflow += self.conduction.apply(w)
        if self.storage is not None:
            inflow += self.storage * (w[owned] - self.origin[1])
        return inflow if (source := self.source_at(u)) is None else inflow - source


class Nonlinearity(Protocol):
    """A stiffness A that depends on u, which is given with its ghosts."""

    def secant(self, u: Floats) -> Operator:
        """A(u)."""
        ...

    def tangents(self, u: Floats, damping: float) -> tuple[Operator, Operator]:
        """The derivative of A(u)u, and a symmetric positive semidefinite matrix near it.

        Both have `damping` times A(0) added, which is stiff in every direction.
        """
        ...


@dataclass(frozen=True, eq=False)
class Supports:
    """Owned nodes at which a vector in equilibrium must lie in a subspace."""

    nodes: Ints
    projections: Floats  # on the subspace: one matrix, or one for each node


@dataclass(frozen=True, eq=False)
class BlockProblem:
    """One block of a step, as the plain route takes it.

    Arrays have a row for each component of the block's fields, and hold the owned nodes.
    """

    space: Space
    layout: Layout
    units: Floats  # dividing by them puts residuals in units of u
    fixed: Flags  # a boundary value, or a node that nothing can flow into or out of
    levels: Floats  # the values there
    weak_form: Callable[[], BoundForms]  # collective
    balance: Balance | None  # if the block has w
    # They are asked for once on each mesh, and the last one at a node counts. Collective.
    supports: Callable[[], Iterable[Supports]] = field(default=tuple, kw_only=True)

    @cached_property
    def is_bounded(self) -> bool:
        """Whether the block has u, and |u| ≤ 1."""
        return "u" in self.layout.fields and self.layout.fields["u"].is_bounded

    def named(self, rows: np.ndarray) -> FieldValues:
        """A view of such an array, by the fields' names."""
        return FieldValues(self.layout, rows)

    def feasible(self, values: Floats) -> Floats:
        """A copy within the bounds, with the fixed unknowns at their values."""
        values = np.array(values, order="C")
        if self.is_bounded:
            u = self.named(values)["u"]
            np.clip(u, -1, 1, out=u)
        np.copyto(values, self.levels, where=self.fixed)
        return values


@dataclass(frozen=True, eq=False)
class StepProblem(BlockProblem):
    """The block of the phase field, with the arrays that the tuned route takes.

    Find |u| ≤ 1 with r·(χ − u) ≥ 0 for all |χ| ≤ 1, where r = A u + d∘u + g(u) − f − c∘w. Unless
    it `is_bounded`, r = 0. The tuned route has u in row 0, and any w in row 1.
    """

    stiffness: Operator  # A; with a `nonlinearity`, its value at the previous u
    softest: float  # A is at least as stiff as this times the Laplacian
    diagonal: Floats  # d
    load: Floats  # f
    kinetics: Floats | float  # the part of d that comes from time derivatives, over the mass
    convex: bool  # whether d ≥ 0
    nonlinearity: Nonlinearity | None
    reactions: tuple[Reaction, ...]  # g
    # If row 0 holds the distance s in place of u: the change of u that one of s counts as. Then A
    # is not symmetric, and only the balance is in terms of u.
    u_per_unknown: Floats | None = None

    @property
    def by_distance(self) -> bool:
        return self.u_per_unknown is not None

    def load_at(self, u: Floats) -> Floats:
        """f − g(u)."""
        load = self.load
        for reaction in self.reactions:
            load = load - reaction.force(u)
        return load

    def choose_open_w(self, values: FieldValues) -> None:
        """Choose w where nothing flows: the smallest value that satisfies the inequality.

        `values` holds the solution with its ghosts. Collective.
        """
        if not (self.balance and self.balance.is_degenerate):
            return
        u, w = self.space.owned(values["u"]), self.space.owned(values["w"])
        stiffness = self.nonlinearity.secant(values["u"]) if self.nonlinearity else self.stiffness
        force = stiffness.apply(values["u"], shift=self.diagonal) - self.load_at(u)
        limit = force / self.balance.coupling
        if self.is_bounded:
            limit = np.where(limit * u > 0, limit, 0)
        np.copyto(w, limit, where=self.fixed[0])
        self.space.mesh.update_ghosts(values["w"])
