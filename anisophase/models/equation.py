"""An equation as the sum of its terms, and the bookkeeping of its energy law."""

from dataclasses import dataclass, replace
from functools import partial
from math import nan
from typing import Any, Self

import numpy as np
from dolfinx import fem, la

from anisophase.algebra.builder import BlockBuilder, SystemBuilder
from anisophase.algebra.distance import DistanceBuilder
from anisophase.algebra.problem import BlockProblem, StepProblem
from anisophase.algebra.space import Space
from anisophase.algebra.weak_form import BoundForms, StepValues, WeakForm
from anisophase.anisotropy.orientations import GrainMap
from anisophase.models.routes import Routes, keeps_account
from anisophase.models.term import Carrier, Setup, Solution, Step, Term
from anisophase.problem.columns import Column
from anisophase.problem.distance import distance_of, phase_slope
from anisophase.problem.fields import FieldValues, Layout
from anisophase.refinement.mesh import AdaptiveMesh
from anisophase.refinement.ranks import maxima, sums
from anisophase.solvers.newton import TOLERANCE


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
    integrals: dict[Column, float]  # the terms' own columns
    inflow_rate: float

    def after_gain(self, gain: float) -> Self:
        """The totals of a step whose new meshes have by themselves changed `lyapunov` by `gain`."""
        return replace(self, flow=self.flow - gain, dissipation=self.dissipation - max(gain, 0))


class Equation:
    """The terms of a problem, made once per run and attached to each new mesh.

    Its methods are collective, and take the fields with their ghosts.
    """

    def __init__(self, setup: Setup) -> None:
        self._problem = problem = setup.problem
        self.symbols, self.layout, self.is_bounded = (
            setup.symbols,
            problem.layout,
            problem.band.is_bounded,
        )
        self.by_distance = problem.band.by_distance
        self.terms: list[Term] = [term for law in problem.laws for term in law.terms(setup)]
        self.blocks = [self.layout.of(block.names) for block in problem.blocks]
        self.phase_block = next(
            (block for block in self.blocks if "u" in block.fields), self.layout.of(["u"])
        )
        self.equilibria = [
            block
            for block in self.blocks
            if all(field.is_in_equilibrium for field in block.fields.values())
        ]
        self.carrier = next((term for term in self.terms if isinstance(term, Carrier)), None)
        self._terms_in = {
            block: [term for term in self.terms if not block.fields.keys().isdisjoint(term.couples)]
            for block in (*self.blocks, self.phase_block)
        }
        self.routes = Routes.of(
            self._terms_in[self.phase_block], partial(self._weak_form, self.phase_block)
        )
        self._energy_law = problem.energy_law if all(map(keeps_account, self.terms)) else None
        # The distance's steps may lower the functional too, but no law says that they must.
        self.has_energy_law = self._energy_law is not None and not self.by_distance
        self.counts_inflow = problem.inflow is not None
        self.is_exact_on_coarse_cells = self.is_bounded and all(
            law.is_exact_on_coarse_cells() for law in problem.laws
        )
        self._compiled: dict[tuple[Layout, bool, bool, int], WeakForm | None] = {}

    def attach(self, mesh: AdaptiveMesh, grains: GrainMap | None = None) -> None:
        self.space = Space(self.symbols, mesh)
        self.space.grains = grains if self.is_turned else None
        for term in self.terms:
            term.attach(self.space)

    @property
    def is_turned(self) -> bool:
        return self.symbols.rotation is not None

    def reorient(self, grains: GrainMap) -> None:
        """Take up new grains. What terms have cached is then outdated, so pass them a copy of U."""
        self.space.grains = grains
        for term in self.terms:
            term.reorient()

    def phase_problem(self, step: Step) -> StepProblem:
        """The phase field's block of a step."""
        block = self.phase_block
        origin = step.origin.part(block)
        system = (
            DistanceBuilder(self.space, origin, step.distance)
            if step.distance
            else SystemBuilder(self.space, origin, may_be_concave=step.implicit)
        )
        self._prepare(system, block, step)
        for term in self._terms_in[block]:
            term.add_to(system, step)
        if self.routes.loads:
            self._add_loads(system, step)
        return system.finish(partial(self._bound_forms, block, step))

    def block_problem(self, block: Layout, step: Step) -> BlockProblem:
        """Any other block of a step."""
        system = BlockBuilder(self.space, step.origin.part(block))
        self._prepare(system, block, step)
        problem, terms = (
            system.finish(partial(self._bound_forms, block, step)),
            self._terms_in[block],
        )
        return replace(problem, supports=lambda: [x for term in terms for x in term.supports()])

    def _prepare(self, system: BlockBuilder, block: Layout, step: Step) -> None:
        for term in self._terms_in[block]:
            term.prepare(step)
            for name, nodes, levels in term.prescribed(step):
                if name in block.components:
                    system.prescribe(name, nodes, levels)

    def _add_loads(self, system: SystemBuilder, step: Step) -> None:
        """Assemble the forms that are constants in the equations for u and w."""
        block, space = self.phase_block, self.space
        if (weak := self._compiled_form(block, step, of_loads=True)) is None:
            return
        forms = weak.bind(space, self._values_of(step))
        residual: la.Vector[Any] = fem.Function(forms.unknown.function_space).x
        forms.assemble_residual(residual)
        rows = FieldValues(block, space.owned(residual.array.reshape(-1, len(block)).T))
        system.add_force(constant=rows["u"] / space.mass)
        if "w" in rows:
            system.add_source(space.all_nodes, -rows["w"])

    def _weak_form(self, block: Layout, *, implicit: bool, order: int) -> WeakForm:
        return WeakForm(
            self.symbols,
            self._problem.domain,
            self.layout,
            block,
            implicit=implicit,
            order=order,
            by_distance=self.by_distance and block is self.phase_block,
        )

    def _compiled_form(self, block: Layout, step: Step, *, of_loads: bool) -> WeakForm | None:
        """A block's forms for the step's scheme, compiled on demand. None if it has none."""
        if (key := (block, of_loads, step.implicit, step.order)) not in self._compiled:
            weak = self._weak_form(block, implicit=step.implicit, order=step.order)
            terms = self.routes.loads if of_loads else self._terms_in[block]
            parts = [(term, weak.symbols_of(term.couples)) for term in terms]
            residual = weak.own_part(sum(term.form(symbols) for term, symbols in parts))
            if not residual.empty():
                extra = weak.own_part(sum(term.stabilization(symbols) for term, symbols in parts))
                weak.compile(residual, stabilization=extra, with_jacobian=not of_loads)
            self._compiled[key] = None if residual.empty() else weak
        return self._compiled[key]

    def _bound_forms(self, block: Layout, step: Step) -> BoundForms:
        if (weak := self._compiled_form(block, step, of_loads=False)) is None:
            raise TypeError(f"No term has an equation for {' or '.join(block.fields)}.")
        return weak.bind(self.space, self._values_of(step))

    def _values_of(self, step: Step) -> StepValues:
        old = step.lagged.like(self.space.owned(step.lagged.array))
        return StepValues(old, step.origin, step.solved, step.tau, step.time, step.distance)

    def totals(self, values: FieldValues, time: float, solution: Solution | None = None) -> Totals:
        """The totals of the fields `values`, and of the step that led to them, if there was one."""
        terms, u = self.terms, self.space.owned(values["u"])
        losses, inflow, rate = (0.0, 0.0, 0.0, 0.0), 0.0, 0.0
        if solution and self.by_distance:
            losses = (nan, 0.0, 0.0, 0.0)
        elif solution:
            losses = (
                sum(term.dissipation(solution) for term in terms),
                sum(term.concavity_defect(solution) for term in terms),
                sum(term.supply(solution) for term in terms),
                self._unsolved_work(solution),
            )
        if solution:
            inflow = sum(term.inflow(solution) for term in terms) if self.counts_inflow else 0.0
            change = solution.change
            if distance := solution.step.distance:  # whose rate is the more accurate
                change = phase_slope(u) * (distance_of(u) - distance.origin)
            rate = np.abs(change).max(initial=0) / solution.step.tau
            rate = max(rate, values.carried.last_step.rate) if values.carried else rate
        integrals: dict[Column, float] = {}
        for term in terms:
            for column, share in term.integrals(values).items():
                integrals[column] = integrals.get(column, 0.0) + share
        shares = (
            sum(term.energy(values) for term in terms),
            sum(term.stored(values, time) for term in terms),
            self.space.integral(u),
            *losses,
            inflow,
            *integrals.values(),
        )
        extremes = (-u.min(initial=np.inf), u.max(initial=-np.inf), rate)
        summed = sums(self.symbols.comm, shares).tolist()
        energy, stored, mass, flow, defect, supply, unsolved, inflow_rate, *more = summed
        below, u_max, u_rate = maxima(self.symbols.comm, extremes).tolist()
        if solution and solution.step.order == 2:
            # BDF2 has no theorem. A step is held to half of what its final rates would dissipate.
            stretch = solution.step.length / solution.step.tau
            flow, defect, supply = stretch * flow, stretch * flow / 2, stretch * supply
            unsolved *= stretch
        scale = self._energy_law.scale if self._energy_law else nan
        return Totals(
            energy=energy,
            lyapunov=scale * (energy + stored),
            flow=scale * (flow - supply),
            dissipation=scale * (max(flow - defect, 0.0) - supply - unsolved),
            mass=mass,
            u_min=-below,
            u_max=u_max,
            u_rate=u_rate,
            integrals=dict(zip(integrals, more, strict=True)),
            inflow_rate=inflow_rate,
        )

    def _unsolved_work(self, solution: Solution) -> float:
        """The most work that a residual within the solver's tolerance can do in the step.

        A step that moves U by less than that tolerance may keep its predicted values, which after
        a switch in the forcing go uphill. Shorter steps would do the same, so the law allows it.
        """
        if not (self._energy_law and self._problem.stepping.is_adaptive):
            return 0.0
        problem, outer_w = solution.problem, self._energy_law.outer_w
        work = carried.last_step.unsolved_work if (carried := solution.values.carried) else 0.0
        if problem is None:
            return work
        work += TOLERANCE * float(problem.named(problem.units)["u"] @ abs(solution.change))
        if outer_w is not None and problem.balance:
            # Where U rests, what is dissipated and what is supplied cancel but for this defect.
            excess = np.abs(self.space.owned(solution.values["w"]) - outer_w)
            is_free = np.logical_not(problem.named(problem.fixed)["w"])
            work += float(np.abs(solution.balance_residual) @ (excess * is_free))
        return work
