"""The motion of grain boundaries, V = M(σκ + the difference of stored energy), and their pull on u.

The fractions follow the gradient flow of the boundaries' energy and of the stored energy. Where
there is a free surface, the boundaries' energy counts by the share g(u) of crystal, which is flat
at ±1. A step of u and then one of the fractions each lower the sum of all energies.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from math import sqrt
from typing import Any

import numpy as np
import ufl
from numpy.typing import NDArray

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.space import Space
from anisophase.algebra.support import Support
from anisophase.algebra.symbols import lumped
from anisophase.algebra.weak_form import StepSymbols
from anisophase.anisotropy import SurfaceEnergy
from anisophase.base.arrays import Floats, Indices, Ints
from anisophase.base.errors import SolverError
from anisophase.measures import Measures
from anisophase.models.boundaries.energy import Coefficients, PairEnergy
from anisophase.models.boundaries.facets import FacetedEnergy
from anisophase.models.boundaries.fractions import Fractions, from_arrays, gathered
from anisophase.models.boundaries.start import first_fractions
from anisophase.models.term import Carrier, Setup, Solution, Step, Term
from anisophase.native import compile_forms
from anisophase.problem import columns
from anisophase.problem.carried import Carried, CarriedStep
from anisophase.problem.columns import Column
from anisophase.problem.fields import FieldValues
from anisophase.problem.history import History
from anisophase.problem.pairs import PairRule
from anisophase.problem.problem import Law
from anisophase.refinement.grid import Grid
from anisophase.refinement.ranks import maxima, sums
from anisophase.solvers.newton import TOLERANCE
from anisophase.solvers.routes import Iterations
from anisophase.solvers.simplex import SimplexProblem, relax

_LAYERS_AHEAD = 2  # of the support, about the positive fractions
_MOST_SWEEPS = {False: 5_000, True: 200_000}  # by whether a shorter step has ceased to help
# The fractions reach so many layers beyond the crystal, so that a surface finds them in place as
# it advances. There they have a weight that no energy notices, and hardly any drag.
_LAYERS_BEYOND, _LEAST_WEIGHT, _LEAST_DRAG = 3, 1e-14, 0.02
# A boundary's band is this share of a free surface's, since it rounds the root of a groove.
_BESIDE_SURFACE = 0.5
# Three bands that overlap have less drag than three sharp boundaries. A factor of 1 plus this times
# φ_a φ_b φ_c makes up for that, which removes an error of the order of ε from a junction's speed.
_JUNCTION_DRAG = 15.5
_STABILIZER = 3 / 4  # half of the largest |g″|


@dataclass(frozen=True, eq=False)
class GrainBoundaries(Law):
    """Boundaries with an energy and a mobility. Without a free surface, the grains fill the box."""

    tension: float  # the default energy of a boundary, for each unit of its area
    mobility: float
    tensions: PairRule
    mobilities: PairRule
    gamma: SurfaceEnergy | None  # if they are faceted
    stored: Floats  # the energy in a unit of each first grain's volume, by its number
    has_surface: bool

    def columns(self) -> Iterable[Column]:
        return [*columns.OF_BOUNDARIES, *[columns.RECRYSTALLIZED] * bool(self.stored.any())]

    def is_exact_on_coarse_cells(self) -> bool:
        return True

    def terms(self, setup: Setup) -> Iterator[Term]:
        yield (JoinedBoundaries if self.has_surface else Boundaries)(self, setup)


class Boundaries(Carrier):
    """The boundaries of grains that fill the box. A step is implicit, but for the lag of B."""

    couples: tuple[str, ...] = ()

    def __init__(self, law: GrainBoundaries, setup: Setup) -> None:
        self._law, self._problem, domain = law, setup.problem, setup.problem.domain
        self._comm = setup.symbols.comm
        compile_forms(self._comm, [], libraries=["fractions"])
        self._coefficients = (Coefficients.plain if law.gamma else Coefficients.fitted)(
            tension=law.tension,
            epsilon=setup.problem.band.epsilon * (_BESIDE_SURFACE if law.has_surface else 1),
            spacing=domain.fine_spacing,
            dim=domain.dim,
        )

    def attach(self, space: Space) -> None:
        super().attach(space)
        law, coefficients = self._law, self._coefficients
        self._grid = grid = Grid(space.mesh, with_diagonals=law.gamma is not None)
        self._energy = (
            FacetedEnergy(grid, coefficients, law.gamma)
            if law.gamma
            else PairEnergy(grid, coefficients, law.tensions)
        )

    def _crystal(self, values: FieldValues) -> Floats | float:
        """The weight g(u) of the boundaries' energy."""
        return 1.0

    def _step_weights(self, u: Floats) -> Floats | None:
        """The weights with which a step takes the nodes, unless all are 1. It holds those of 0."""
        return None

    def _state(self, support: Support, rows: Floats, orientations: Floats) -> Fractions:
        energies, areas = self._energy.by_node(support, rows[0], orientations)
        return Fractions(support, rows, orientations, energies, areas / self._law.tension)

    def first(self, u: Floats, numbers: Indices, orientations: Floats) -> Carried:
        initial, weights = self._problem.initial, self._step_weights(u)
        assert initial and initial.grains
        support, values = first_fractions(
            self._grid,
            numbers,
            initial.grains.numbers,
            epsilon=self._coefficients.epsilon,
            is_free=np.full(len(u), True) if weights is None else weights > 0,
        )
        rows = np.zeros((1 + self._problem.stepping.order, support.owned))
        rows[0] = values
        return self._state(*support.widened(rows, spreading=values > 0, layers=1), orientations)

    def placed(
        self, arrays: Mapping[str, NDArray[Any]], numbers: Indices, orientations: Floats
    ) -> Carried:
        return self._state(*from_arrays(self._grid, arrays, numbers), orientations)

    def advanced(self, step: Step, past: History, effort: Iterations, *, persist: bool) -> Carried:
        old, weights = _fractions(step.previous), self._step_weights(step.solved["u"])
        support, rows = old.support, old.rows.copy()
        rows[1 + past.depth :] = 0
        if weights is not None:
            is_held = (weights == 0)[support.nodes]
            rows[:, is_held] = 0
            rows[0, is_held & (support.labels == old.numbers[support.nodes])] = 1
        # A first-order step descends from the old fractions, so its energy is sure to fall.
        guess, sweeps = rows[0], 0
        if step.order == 2:
            guess = guess + replace(past, differences=rows[1:]).predicted_change(step.length)
        rows = np.vstack([rows, guess])
        while True:
            spreading = (rows[0] > 0) | (rows[-1] > 0)
            support, rows = support.widened(rows, spreading=spreading, layers=_LAYERS_AHEAD)
            problem = self._simplex_problem(step, support, rows, old.orientations, weights)
            iterate = relax(problem, rows[-1], most_sweeps=_MOST_SWEEPS[persist] - sweeps)
            rows[-1], sweeps = iterate.values, sweeps + iterate.sweeps
            effort.newton_iterations += 1
            effort.linear_iterations += iterate.sweeps
            if iterate.has_converged:
                break
            if sweeps >= _MOST_SWEEPS[persist]:
                raise SolverError(
                    f"the grains' fractions have not converged in {sweeps:,} sweeps. Use a "
                    "smaller time.step, or a lower material.boundary_mobility."
                )
        new, history = rows[-1], replace(past, differences=rows[1:-1])
        outcome = self._outcome(step, problem, history, before=rows[0], after=new)
        rows = np.vstack([new, history.after(new - rows[0], step.length).differences])
        return replace(self._state(support, rows, old.orientations), last_step=outcome)

    def _simplex_problem(
        self, step: Step, support: Support, rows: Floats, orientations: Floats, solid: Floats | None
    ) -> SimplexProblem:
        values, rates = rows[:2]
        lagged = origin = values
        if step.order == 2:
            lagged, origin = values + step.length * rates, values + (step.length - step.tau) * rates
        stiffness = self._energy.stiffness(support, lagged, orientations, solid=solid)
        of_cube = self._coefficients.drag / (self._law.mobility * step.tau)
        mobilities = self._mobilities(support, lagged, orientations)
        drag, well = (
            of_cube * self._grid.shares * stiffness.thickness / mobilities,
            self._energy.well,
        )
        drag *= 1 + _JUNCTION_DRAG * _triple_products(support, lagged.clip(0, 1))
        if solid is not None:
            is_beyond, well = solid == _LEAST_WEIGHT, well * solid
            drag = np.where(is_beyond, _LEAST_DRAG * well, drag * solid)
        return SimplexProblem(
            support,
            weights=stiffness.weights,
            weights_by_entry=stiffness.weights_by_entry,
            well=well,
            drag=drag,
            origin=origin,
            push=self._stored_by_entry(support) if self._law.stored.any() else None,
            tensions=stiffness.tensions,
            relaxation=self._relaxation(of_cube),
        )

    def _relaxation(self, drag: float) -> float:
        """Young's factor for the slowest error, a boundary's shift, which only the drag resists."""
        of_neighbours = self._energy.trace * 2 * self._coefficients.gradient
        jacobi = 1 / (1 + max(drag, self._coefficients.well / 100) / of_neighbours)
        return 2 / (1 + sqrt(1 - jacobi**2))

    def _mobilities(self, support: Support, lagged: Floats, orientations: Floats) -> Floats | float:
        """Each node's mobility over the default: the mean of its pairs', weighted by φ_a φ_b.

        The fractions are smoothed first, which gives the nodes ahead of a band its mobility.
        """
        if not self._law.mobilities.varies:
            return 1.0
        (first, second), present = support.pairs, lagged.clip(min=0)
        smoothed = present + support.padded(present)[support.links].sum(axis=1) + 1e-9
        products, nodes = smoothed[first] * smoothed[second], support.nodes[first]
        of_pairs = self._law.mobilities.of(
            support.labels[first], support.labels[second], orientations
        )
        weighted, total = (
            np.bincount(nodes, each, self._grid.owned) for each in (products * of_pairs, products)
        )
        return np.divide(weighted, total, out=np.ones(len(total)), where=total > 0)

    def _stored_by_entry(self, support: Support) -> Floats:
        """The energy that each entry would store if its fraction were 1. A seed stores none."""
        stored = np.append(self._law.stored, 0.0).take(support.labels, mode="clip")
        return np.asarray(stored * self.space.mass[support.nodes])

    def _outcome(
        self,
        step: Step,
        problem: SimplexProblem,
        history: History,
        *,
        before: Floats,
        after: Floats,
    ) -> CarriedStep:
        """The step's error is the root mean square over the bands, as if φ ran from −1 to 1."""
        nodes = problem.support.nodes
        moved = np.flatnonzero((after != before) | (after != problem.origin) | (after % 1 > 0))
        at, change = nodes[moved], (after - problem.origin)[moved]
        weights = problem.well[at] / self._coefficients.well
        history = replace(history, differences=history.differences[:, moved])
        order = min(step.order, max(history.depth, 1))
        errors = history.truncation((after - before)[moved], step.length, order=order)
        squares, band = sums(self._comm, [float(weights @ errors**2), weights.sum()])
        return CarriedStep(
            error=2 * sqrt(squares / band) if band > 1e-3 else 0.0,
            rate=2 * float(np.abs(weights * change).max(initial=0)) / step.tau,
            dissipation=float(problem.drag[at] @ change**2),
            unsolved_work=TOLERANCE * float((problem.well + problem.drag)[at] @ np.abs(change)),
        )

    def melt(self, carried: Carried) -> Floats:
        """The grains that store energy are the melt of recrystallization."""
        assert isinstance(carried, Fractions)
        support = carried.support
        return support.by_node(carried.values * (self._stored_by_entry(support) > 0))

    def seeded(
        self, carried: Carried, shares: Floats, numbers: Ints, orientations: Floats
    ) -> Carried:
        assert isinstance(carried, Fractions)
        support, rows, melt = carried.support, carried.rows.copy(), self.melt(carried)
        taken, is_melt = np.minimum(shares, melt), self._stored_by_entry(support) > 0
        rows[0] *= 1 - is_melt * (taken / np.where(melt > 0, melt, 1))[support.nodes]
        rows[1:, (taken > 0)[support.nodes]] = 0
        nodes = np.flatnonzero(taken)
        added = np.zeros((len(rows), len(nodes)))
        added[0] = taken[nodes]
        support, rows = gathered(
            self._grid,
            np.append(support.nodes, nodes),
            np.append(support.labels, numbers[nodes]).astype(np.int32),
            np.hstack([rows, added]),
            numbers=carried.numbers,
        )
        return self._state(support, rows, orientations)

    def energy(self, values: FieldValues) -> float:
        return float(np.sum(self._crystal(values) * _fractions(values).energies))

    def stored(self, values: FieldValues, time: float) -> float:
        if not self._law.stored.any():
            return 0.0
        fractions = _fractions(values)
        return float(self._stored_by_entry(fractions.support) @ fractions.values)

    def dissipation(self, solution: Solution) -> float:
        return _fractions(solution.values).last_step.dissipation

    def concavity_defect(self, solution: Solution) -> float:
        """A step that lowers its functional is sure to lose half of what it dissipates."""
        return self.dissipation(solution) / 2

    def integrals(self, values: FieldValues) -> dict[Column, float]:
        fractions = _fractions(values)
        found = {
            columns.BOUNDARY_AREA: float(np.sum(self._crystal(values) * fractions.areas)),
            columns.BOUNDARY_ENERGY: self.energy(values),
        }
        if self._law.stored.any():
            domain = self._problem.domain
            volume = float(np.prod(np.subtract(domain.upper, domain.lower)))
            found[columns.RECRYSTALLIZED] = self.space.integral(1 - self.melt(fractions)) / volume
        return found

    def measures(
        self,
        values: FieldValues,
        time: float,
        interface: Measures,
        integrals: Mapping[Column, float],
    ) -> dict[Column, float]:
        fractions = _fractions(values)
        is_solid = self._problem.band.inside * self.space.owned(values["u"]) > 0
        nodes = np.bincount(fractions.numbers, is_solid, len(fractions.orientations))
        count = int(np.count_nonzero(maxima(self._comm, nodes)))
        mean = interface.volume / count if count else np.nan
        found = {columns.GRAINS: count, columns.MEAN_GRAIN_VOLUME: mean}
        if self._law.has_surface:
            return found
        # Without a free surface, the boundaries are the interface between the crystals.
        return found | {
            columns.CRYSTALS: count,
            columns.AREA: integrals[columns.BOUNDARY_AREA],
            columns.SURFACE_ENERGY: integrals[columns.BOUNDARY_ENERGY] / self._law.tension,
        }

    def derived_fields(self, values: FieldValues, time: float) -> dict[str, Floats]:
        """The field `boundary` is 0 within a grain, and 1 in the middle of a boundary."""
        closeness = (1 - _fractions(values).leads) * (self._crystal(values) > 0)
        return {"boundary": self.space.mesh.with_ghosts(closeness)}


class JoinedBoundaries(Boundaries):
    """Boundaries that end at the free surface of u, and pull at it with the force g′(u)e.

    Here e is the density of their energy. g′ is lagged, with a stabilizer that suits every τ.
    """

    couples = ("u",)

    def _crystal(self, values: FieldValues) -> Floats:
        return _weight(self._problem.band.inside * self.space.owned(values["u"]))

    def _step_weights(self, u: Floats) -> Floats:
        weights = _weight(self._problem.band.inside * u)
        is_near = weights > 0
        for _ in range(_LAYERS_BEYOND):
            is_near = self._grid.widened(is_near)
        return np.maximum(weights, _LEAST_WEIGHT * is_near)

    def prepare(self, step: Step) -> None:
        old = _fractions(step.previous)
        energies = old.energies
        if step.order == 2:
            ahead = (old.values + step.length * old.rows[1]).clip(min=0)
            ahead /= old.support.by_node(ahead)[old.support.nodes]
            energies = self._energy.by_node(old.support, ahead, old.orientations)[0]
        lagged, density = self.space.owned(step.lagged["u"]), energies / self.space.mass
        pull = self._problem.band.inside * 3 / 4 * (1 - lagged**2).clip(min=0)
        self._slope = _STABILIZER * density
        self._constant = density * pull - self._slope * lagged

    def form(self, step: StepSymbols) -> ufl.Form:
        (u,) = step.fields
        slope, constant = step.nodal(lambda: self._slope), step.nodal(lambda: self._constant)
        return (slope * u.new + constant) * u.test * lumped

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        system.add_force(slope=self._slope, constant=self._constant)


def _triple_products(support: Support, values: Floats) -> Floats:
    """The sum of φ_a φ_b φ_c over all triples of each node's grains, by Newton's identities."""
    entries = np.flatnonzero((support.counts > 2)[support.nodes])
    nodes, shares = support.nodes[entries], values[entries]
    first, second, third = (np.bincount(nodes, shares**n, support.grid.owned) for n in (1, 2, 3))
    return np.asarray((first * (first**2 - 3 * second) + 2 * third) / 6)


def _weight(v: Floats) -> Floats:
    """g, which rises from 0 at v = −1 to 1 at v = 1."""
    return (1 + v) ** 2 * (2 - v) / 4


def _fractions(values: FieldValues) -> Fractions:
    assert isinstance(values.carried, Fractions)
    return values.carried
