"""An equation as the sum of its terms, and the bookkeeping of its energy law."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import nan
from typing import Self

import numpy as np

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.problem import StepProblem
from anisophase.algebra.space import Space
from anisophase.algebra.symbols import Symbols
from anisophase.algebra.weak_form import BoundForms, WeakForm
from anisophase.anisotropy.orientations import GrainMap
from anisophase.base.arrays import Floats
from anisophase.models.term import NamedField, Solution, Step, Term
from anisophase.refinement.mesh import AdaptiveMesh
from anisophase.refinement.ranks import maxima, sums


@dataclass(frozen=True)
class Totals:
    """Sums and extremes over all ranks, for one step."""

    energy: float
    lyapunov: float
    flow: float  # what the terms dissipate, less what is supplied
    dissipation: float  # the part of it by which `lyapunov` is sure to fall
    mass: float
    u_min: float
    u_max: float
    u_rate: float  # max |δU|/τ
    extra: dict[str, float]  # the terms' own columns

    def after_gain(self, gain: float) -> Self:
        """For a step whose new meshes have by themselves changed `lyapunov` by `gain`."""
        return replace(self, flow=self.flow - gain, dissipation=self.dissipation - max(gain, 0))


@dataclass
class Equation:
    """Made once per run, and attached to each new mesh. Its methods are collective.

    `values` have a row for each of `fields`, and a column for each owned and ghost node.
    """

    symbols: Symbols
    terms: Sequence[Term]
    fields: Sequence[NamedField]
    is_exact_on_coarse_cells: bool  # whether a new mesh is sure not to raise the energy
    has_energy_law: bool = True
    counts_inflow: bool = False
    tolerance: float = 0.0  # of the force, in units of u, where its work counts as a defect
    outer_w: float | None = None  # w_D, where something is supplied from outside
    lyapunov_scale: float = 1.0
    _weak_forms: dict[tuple[bool, int], WeakForm] = field(default_factory=dict)  # by scheme

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.fields)

    @property
    def is_bounded(self) -> bool:
        """Whether |U| ≤ 1."""
        return self.fields[0].is_bounded

    def attach(self, mesh: AdaptiveMesh, grains: GrainMap | None = None) -> None:
        self.space = Space(self.symbols, mesh)
        self.space.grains = grains if self.is_turned else None
        for term in self.terms:
            term.attach(self.space)

    @property
    def is_turned(self) -> bool:
        return self.symbols.rotation is not None

    def reorient(self, grains: GrainMap) -> None:
        """What the terms have kept for an array of fields is outdated, so pass them a copy."""
        self.space.grains = grains
        for term in self.terms:
            term.reorient()

    def problem(self, step: Step) -> StepProblem:
        system = SystemBuilder(self.space, self.names, step.origin)
        for each in self.fields:
            if each.scale:
                system.measure_in(each.name, each.scale)
        for term in self.terms:
            term.add_to(system, step)
        return system.finish(
            partial(self._bound_forms, step),
            is_bounded=self.is_bounded,
            is_surely_convex=not step.implicit,
        )

    def _bound_forms(self, step: Step) -> BoundForms:
        """For the latest `problem`. They are compiled when the plain route first asks for them."""
        if (scheme := (step.implicit, step.order)) not in self._weak_forms:
            weak = WeakForm(self.symbols, self.names, implicit=step.implicit, order=step.order)
            parts = [(term, weak.symbols_of(term.couples)) for term in self.terms]
            self._weak_forms[scheme] = weak.compile(
                sum(term.form(symbols) for term, symbols in parts),
                stabilization=sum(term.stabilization(symbols) for term, symbols in parts),
            )
        old = self.space.owned(step.lagged)
        return self._weak_forms[scheme].bind(
            self.space, old=old, origin=step.origin, tau=step.tau, time=step.time
        )

    def totals(self, values: Floats, time: float, solution: Solution | None = None) -> Totals:
        """For the fields `values`, and for the step that led to them, if there was one."""
        terms, u = self.terms, self.space.owned(values[0])
        losses, rate = (0.0, 0.0, 0.0, 0.0), 0.0
        if solution:
            losses = (
                sum(term.dissipation(solution) for term in terms),
                sum(term.concavity_defect(solution) for term in terms),
                sum(term.supply(solution) for term in terms),
                self._unsolved_work(solution),
            )
            rate = np.abs(solution.change).max(initial=0) / solution.step.tau
        extra = {name: x for term in terms for name, x in term.columns(values).items()}
        if self.counts_inflow:  # its rate, which `Fields` adds up
            extra["inflow"] = sum(term.inflow(solution) for term in terms) if solution else 0.0
        shares = (
            sum(term.energy(values) for term in terms),
            sum(term.stored(values, time) for term in terms),
            self.space.integral(u),
            *losses,
            *extra.values(),
        )
        extremes = (-u.min(initial=np.inf), u.max(initial=-np.inf), rate)
        summed = sums(self.symbols.comm, shares).tolist()
        energy, stored, mass, flow, defect, supply, unsolved, *more = summed
        below, u_max, u_rate = maxima(self.symbols.comm, extremes).tolist()
        if solution and solution.step.order == 2:
            # BDF2 has no theorem. A step is held to half of what its final rates would dissipate.
            stretch = solution.step.length / solution.step.tau
            flow, defect, supply = stretch * flow, stretch * flow / 2, stretch * supply
            unsolved *= stretch
        scale = self.lyapunov_scale if self.has_energy_law else nan
        return Totals(
            energy=energy,
            lyapunov=scale * (energy + stored),
            flow=scale * (flow - supply),
            dissipation=scale * (max(flow - defect, 0.0) - supply - unsolved),
            mass=mass,
            u_min=-below,
            u_max=u_max,
            u_rate=u_rate,
            extra=dict(zip(extra, more, strict=True)),
        )

    def _unsolved_work(self, solution: Solution) -> float:
        """The most work that a residual within the solver's tolerance can do in the step.

        A step that moves U by less than that tolerance may keep its predicted values, which after
        a switch in the forcing go uphill. Shorter steps would do the same, so the law allows it.
        """
        if not self.tolerance:
            return 0.0
        problem = solution.problem
        work = self.tolerance * float(problem.units[0] @ abs(solution.change))
        if self.outer_w is not None and problem.balance:
            # Where U rests, what is dissipated and what is supplied cancel but for this defect.
            excess = np.abs(self.space.owned(solution.values[1]) - self.outer_w)
            work += float(np.abs(solution.balance_residual) @ (excess * ~problem.fixed[1]))
        return work
