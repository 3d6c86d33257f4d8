"""The elastic energy ∫W: the equilibrium of the displacement, and the force on the phase field.

After each step the displacement D takes the least energy for the new U. The next step takes the
force from that state, and BDF2 extrapolates the force. D leaves out the applied strain, so it is
periodic where the box is.

With empty surroundings W is linear in the crystal's share h, so the least energy is concave in h.
Lagging the force then keeps the energy law for every τ.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import ufl
from ufl.core.expr import Expr

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.distance import DistanceBuilder
from anisophase.algebra.problem import Supports
from anisophase.algebra.recovery import Mirrors
from anisophase.algebra.space import Space
from anisophase.algebra.symbols import ALL_CELLS, Symbols, dx, lumped
from anisophase.algebra.weak_form import StepSymbols
from anisophase.base.arrays import Floats
from anisophase.models.coupling import FRACTIONS
from anisophase.models.driving_force import Pressure
from anisophase.models.elasticity.density import Body, EnergyDensity
from anisophase.models.term import Setup, Solution, Step, Term
from anisophase.problem.columns import ELASTIC_ENERGY, Column
from anisophase.problem.distance import distance_of, phase_slope
from anisophase.problem.fields import Field, FieldValues, tensor_components
from anisophase.problem.problem import Law
from anisophase.problem.units import Unit
from anisophase.refinement.ranks import maxima, sums

_LEAST_SLOPE = 0.15  # of the level set, times the band's thickness, that still defines a normal
_LEAST_PHASE_SLOPE = 0.05  # the du/ds beyond which a torque is too small to be worth dividing by it
# BDF2 recovers the state before the last up to round-off, and then finds its response known.
_SAME_STATE, _KEPT_STATES = 1e-12, 4
_STABILIZER_PER_SPREAD = 12  # the torque is 4 times spread·ε as stiff as the interface


@dataclass(frozen=True, eq=False)
class Elasticity(Law):
    """Linear elasticity, in units of strain and stress whose product is the solver's of energy.

    A side slides, unless it is free, clamped or periodic.
    """

    body: Body
    applied_strain: Floats
    free_sides: tuple[str, ...]
    clamped_sides: tuple[str, ...]
    inside: int  # u in the crystal
    unit: Unit  # of the displacement
    flat_energy: float  # W₀: with empty surroundings, the W of a flat film; else 0
    spread: float  # the range, over the normals, of the energy that a laminate's jump releases

    def added_fields(self) -> Iterable[Field]:
        outside = 1.0 if self.body.surroundings else 0.0  # empty space needs no mesh
        yield Field(
            "displacement",
            shape=(len(self.applied_strain),),
            unit=self.unit,
            solve="in_equilibrium",
            least_resolved_range=1.0,  # the strain times ε, roughly
            detail_weights=(1.0, outside) if self.inside < 0 else (outside, 1.0),
            omitted_gradient=tuple(map(tuple, self.applied_strain)),
        )

    def columns(self) -> Iterable[Column]:
        return [ELASTIC_ENERGY]

    def terms(self, setup: Setup) -> Iterator[Term]:
        energy = _Energy(self, setup)
        yield Equilibrium(self, energy, periodic_axes=setup.problem.domain.periodic_axes)
        yield ElasticForce(self, energy)
        band = setup.problem.band
        if band.by_distance and self.spread:
            share = min(_STABILIZER_PER_SPREAD * self.spread * band.epsilon, 1)
            yield Stabilizer(setup.symbols, coefficient=share * band.epsilon)


@dataclass(frozen=True, eq=False)
class _Response:
    """The elastic energy of one state, and its derivatives over the lumped mass."""

    energy: float  # this rank's share
    by_share: Floats  # in the crystal's share h: the jump of Eshelby's tensor across the interface
    by_level: Floats  # in the level set, whose normal the laminate has: a torque on the interface


class _Energy:
    """The elastic energy and the stress of the nodal fields."""

    def __init__(self, law: Elasticity, setup: Setup) -> None:
        self._band, symbols = setup.problem.band, setup.symbols
        self._applied = symbols.constant(law.applied_strain)
        least_slope = _LEAST_SLOPE / self._band.thickness
        self.density = EnergyDensity(symbols, law.body, least_slope=least_slope)
        self._state = ufl.Coefficient(symbols.space(2 + symbols.dim))
        share, level, *displacement = self._state
        arguments = self.strain(ufl.as_vector(displacement)), share, ufl.grad(level)
        cells, dim = dx(ALL_CELLS), symbols.dim

        test = ufl.TestFunction(symbols.space(3))
        energy = self.density.energy(*arguments)
        variation = ufl.as_vector([test[1], test[2], *[0] * dim])
        form = energy * test[0] * cells + ufl.derivative(energy * cells, self._state, variation)
        self._response_form = symbols.compile(form)

        stress, self._names = self.density.stress(*arguments), tensor_components("stress", dim)
        entries = [
            stress[place] if max(place) < dim else self.density.stress_along_z(*arguments)
            for place in self._names.values()
        ]
        test = ufl.TestFunction(symbols.space(len(entries)))
        self._stress_form = symbols.compile(ufl.dot(ufl.as_vector(entries), test) * cells)

    def strain(self, displacement: Expr) -> Expr:
        return self._applied + ufl.sym(ufl.grad(displacement))

    def share(self, u: Floats) -> Floats:
        """The crystal's share h. It is flat at u = ±1, so that the pure phases feel no force."""
        crystal = np.clip(self._band.inside * u, -1, 1)
        return np.asarray(np.clip((1 + FRACTIONS["thin_interface"].value(crystal)) / 2, 0, 1))

    def level(self, u: Floats) -> Floats:
        """The level set that gives the normals."""
        return distance_of(u) if self._band.by_distance else u

    def attach(self, space: Space) -> None:
        self._space = space
        self._known: list[tuple[Floats, _Response]] = []  # the latest first

    def _state_of(self, values: FieldValues) -> Floats:
        return np.array([values["u"], *values["displacement"]])

    def _means(self, compiled: Any, state: Floats) -> Floats:
        u, *displacement = state
        rows = np.array([self.share(u), self.level(u), *displacement])
        return self._space.nodal_means(compiled, self._state, rows)

    def response(self, values: FieldValues) -> _Response:
        """That of fields with their ghosts. Collective, so all ranks must find it known alike."""
        state, comm = self._state_of(values), self._space.mesh.nodes.comm
        gaps = [np.abs(known - state).max(initial=0) for known, _ in self._known]
        for gap, (_, response) in zip(maxima(comm, gaps) if gaps else (), self._known, strict=True):
            if gap < _SAME_STATE:
                return response
        density, by_share, by_level = self._means(self._response_form, state)
        response = _Response(self._space.integral(density), by_share, by_level)
        self._known = [(state, response), *self._known[:_KEPT_STATES]]
        return response

    def stress(self, values: FieldValues) -> dict[str, Floats]:
        """The components of the stress at the nodes, with their ghosts. Collective."""
        means = self._means(self._stress_form, self._state_of(values))
        return dict(zip(self._names, self._space.mesh.with_ghosts(means), strict=True))


class Equilibrium(Term):
    """The balance of forces, (σ, ∇v) = 0, and the supports on the sides."""

    couples = ("displacement",)

    def __init__(self, law: Elasticity, energy: _Energy, *, periodic_axes: tuple[int, ...]) -> None:
        self._law, self._energy, self._periodic_axes = law, energy, periodic_axes

    def attach(self, space: Space) -> None:
        super().attach(space)
        self._energy.attach(space)

    def reorient(self) -> None:
        self._energy.attach(self.space)

    def prepare(self, step: Step) -> None:
        self._u = step.solved["u"]

    def form(self, step: StepSymbols) -> ufl.Form:
        (displacement,), energy = step.fields, self._energy
        share = step.nodal(lambda: energy.share(self._u))
        slope = ufl.grad(step.nodal(lambda: energy.level(self._u)))
        stress = energy.density.stress(energy.strain(displacement.new), share, slope)
        return ufl.inner(stress, ufl.grad(displacement.test)) * dx

    def supports(self) -> Iterator[Supports]:
        law, mesh = self._law, self.space.mesh
        dim, keys = mesh.lattice.dim, mesh.nodes.keys
        sliding = Mirrors(self.space, walls=law.free_sides)
        yield Supports(sliding.nodes, sliding.projections)
        for side in law.clamped_sides:
            yield Supports(np.flatnonzero(mesh.lattice.on_side(keys, side)), np.zeros((dim, dim)))
        if self._periodic_axes and not law.clamped_sides:
            # The whole body could glide along those axes. Holding one corner takes no force.
            corner = np.flatnonzero(~mesh.lattice.coordinates(keys).any(axis=0))
            is_free = [
                f"{name}-" in law.free_sides and axis not in self._periodic_axes
                for axis, name in enumerate("xyz"[:dim])
            ]
            yield Supports(corner, np.diag(np.array(is_free, dtype=float)))

    def stored(self, values: FieldValues, time: float) -> float:
        return self._energy.response(values).energy

    def integrals(self, values: FieldValues) -> dict[Column, float]:
        return {ELASTIC_ENERGY: self._energy.response(values).energy}

    def derived_fields(self, values: FieldValues, time: float) -> dict[str, Floats]:
        return self._energy.stress(values)


class ElasticForce(Pressure):
    """The derivative of the elastic energy in U: a pressure on the crystal, and a torque.

    In surface diffusion w acts on U through a linear share, and this pressure through h. Even on a
    flat film the two would not cancel, and would shift the pure phases of the quartic. So the
    film's energy W₀ acts through the linear share too, which changes no symmetric band's energy.
    """

    def __init__(self, law: Elasticity, energy: _Energy) -> None:
        super().__init__(inside=law.inside, is_linear=False)
        self._energy, self._is_laminate = energy, law.body.surroundings is not None
        self._flat_energy = law.flat_energy

    def prepare(self, step: Step) -> None:
        response = self._energy.response
        by_share = response(step.previous).by_share
        if step.carried:  # which is 0 in a step of first order
            ratio = step.carried * step.length / (step.length - step.tau)
            owned = self.space.owned(step.previous.array)
            earlier = owned - (step.origin.array - owned) / step.carried
            before = response(step.previous.like(self.space.mesh.with_ghosts(earlier))).by_share
            by_share = by_share + ratio * (by_share - before)
        self.size = (self._flat_energy - by_share) / 2
        self._load = np.full_like(by_share, self._inside * self._flat_energy / 2)
        if self._is_laminate:
            self._load += response(step.lagged).by_level
        if step.distance:
            slope = np.maximum(phase_slope(self.space.owned(step.lagged["u"])), _LEAST_PHASE_SLOPE)
            self._load = self._load * step.distance.weights / slope**2

    def form(self, step: StepSymbols) -> ufl.Form:
        unknown = step.distance or step.fields[0]
        return super().form(step) + step.nodal(lambda: self._load) * unknown.test * lumped

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        super().add_to(system, step)
        if isinstance(system, DistanceBuilder):
            system.add_force_on_distance(slope=0 * self._load, constant=self._load)
        else:
            system.add_force(constant=self._load)

    def stored(self, values: FieldValues, time: float) -> float:
        if not self._flat_energy:
            return 0.0
        u = self.space.owned(values["u"])
        excess = (1 + self._inside * u) / 2 - self._energy.share(u)
        return self._flat_energy * self.space.integral(excess)

    def concavity_defect(self, solution: Solution) -> float:
        """A laminate's energy is not concave, so it may rise by more than the force's work."""
        defect, step, energy = super().concavity_defect(solution), solution.step, self._energy
        if not self._is_laminate or step.order == 2:
            return defect
        before, after = energy.response(step.previous), energy.response(solution.values)
        grown = energy.share(step.solved["u"]) - energy.share(step.origin["u"])
        work = self.space.integral(before.by_share * grown + before.by_level * solution.change)
        comm = self.space.mesh.nodes.comm
        return defect + max(float(sums(comm, after.energy - before.energy - work)), 0) / comm.size


class Stabilizer(Term):
    """The force c(∇(S − S̃), ∇χ) on the distance S, where S̃ is its extrapolation.

    An anisotropic elastic force is about as stiff as the interface. Extrapolating it would keep the
    steps as short as the time in which a ripple of the cells' size relaxes. This term lifts that
    limit. It is of the scheme's own order in τ, and vanishes at rest.
    """

    def __init__(self, symbols: Symbols, *, coefficient: float) -> None:
        self._coefficient = symbols.constant(coefficient)
        self._form = symbols.compile(self._of(symbols.trial, symbols.test))

    def _of(self, change: Expr, test: Expr) -> ufl.Form:
        return self._coefficient * ufl.dot(ufl.grad(change), ufl.grad(test)) * dx

    def attach(self, space: Space) -> None:
        super().attach(space)
        self._operator = space.assembler(self._form).assemble(np.zeros(len(space.mesh.keys)))

    def form(self, step: StepSymbols) -> ufl.Form:
        assert step.distance
        return self._of(step.distance.new - step.distance.old, step.distance.test)

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        assert isinstance(system, DistanceBuilder)
        extrapolated = self._operator.apply(step.level_set["u"]) / self.space.mass
        system.add_stiffness(self._operator, softest=0.0)
        system.add_force_on_distance(slope=0 * extrapolated, constant=-extrapolated)
