"""A wall's energy c_Ψ(σG(V), 1)ʰ over a side, where V = ±U is 1 in the crystal.

G rises from 0 to 1, and σ = −γ(ν) cos θ for the wall's normal ν: Young's law if γ is isotropic, and
else Winterbottom's. G′ vanishes at ±1, so that the wall leaves the pure phases alone.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from math import cos, radians
from typing import Any

import numpy as np
import ufl

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.sides import Side
from anisophase.algebra.space import Space
from anisophase.algebra.symbols import lumped
from anisophase.algebra.weak_form import StepSymbols
from anisophase.anisotropy import SurfaceEnergy
from anisophase.anisotropy.orientations import upright
from anisophase.base.arrays import Floats
from anisophase.measures import Measures
from anisophase.measures.caps import apparent_angle
from anisophase.models.extrapolation import last_two
from anisophase.models.term import Setup, Solution, Step, Term
from anisophase.problem.columns import APPARENT_ANGLE, WETTED_AREA, Column
from anisophase.problem.fields import FieldValues
from anisophase.problem.problem import Law

# G′ is a multiple of 1 − Vⁿ. With c_ΨG′ = √(2Ψ), every level of U meets the wall at θ: that is
# n = 2 for the quartic. For the obstacle, n = 4 is nearest to it.
POWERS = {"obstacle": 4, "quartic": 2}
# Of a negative G″, in the linearization of `PredictedWalls`. At 2/3, solves fail on coarse meshes.
_CONCAVE_SHARE = 0.4


class Walls(Term):
    """The energy of the walls.

    G′ is taken at Uⁿ⁻¹, with a stabilizer of half the largest |G″|, which makes every τ stable.
    """

    def __init__(
        self,
        angles: Mapping[str, float],
        tensions: Mapping[str, float],
        gamma: SurfaceEnergy,
        *,
        power: int,
        c_psi: float,
        inside: int,
    ) -> None:
        self._angles, self._gamma, self._c_psi = angles, gamma, c_psi
        self._tensions = tensions
        self._power, self._inside, self._peak = power, inside, (power + 1) / (2 * power)

    def _g(self, v: Floats) -> Floats:
        return 0.5 + self._peak * (v - v ** (self._power + 1) / (self._power + 1))

    def _slope(self, v: Any) -> Any:
        return self._peak * (1 - v**self._power)

    def _bend(self, v: Floats) -> Floats:
        return -self._peak * self._power * v ** (self._power - 1) * (np.abs(v) < 1)

    def attach(self, space: Space) -> None:
        super().attach(space)
        self._sides = {
            name: Side.named(space.mesh, name) for name in (*self._angles, *self._tensions)
        }
        self.reorient()

    def reorient(self) -> None:
        tension, grains = np.zeros_like(self.space.mass), self.space.grains
        for name, side in self._sides.items():
            normals = side.normals
            normals = upright(normals, grains.of_simplices(side.facets)) if grains else normals
            nodes, shares = side.lumped(self._energies(name, normals))
            tension[nodes] += self._c_psi * shares
        self._nodes = np.flatnonzero(tension)
        self._tension = tension[self._nodes]
        self._stabilizer = np.abs(self._tension) * self._peak * self._power / 2

    def _energies(self, side: str, normals: Floats) -> Floats:
        """σ times the size of each facet, which is the length of its normal ν.

        Beyond ±γ(ν), a film of one phase would cover the wall, and lower σ to that.
        """
        gamma = self._gamma.gamma(normals)
        if side in self._angles:
            return -cos(radians(self._angles[side])) * gamma
        return np.clip(self._tensions[side] * np.linalg.norm(normals, axis=0), -gamma, gamma)

    def _v(self, u: Floats) -> Floats:
        return np.asarray(np.clip(self._inside * u[self._nodes], -1, 1))

    def _nodal(self, on_walls: Floats) -> Floats:
        values = np.zeros_like(self.space.mass)
        values[self._nodes] = on_walls
        return values

    def _force(self, u: Floats) -> Floats:
        return self._nodal(self._inside * self._tension * self._slope(self._v(u)))

    def form(self, step: StepSymbols) -> ufl.Form:
        (u,), inside = step.fields, step.symbols.constant(self._inside)
        tension = step.nodal(lambda: self.space.density(self._nodes, self._tension))
        v = ufl.max_value(-1, ufl.min_value(inside * (u.new if step.implicit else u.old), 1))
        force = inside * tension * self._slope(v)
        if not step.implicit:
            force += ufl.algebra.Abs(tension) * self._peak * self._power / 2 * (u.new - u.old)
        return force * u.test * lumped

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        if step.implicit:
            system.add_reaction(
                force=self._force,
                slope=lambda u: self._nodal(self._tension * self._bend(self._v(u))),
            )
        else:
            before, stabilizer = step.origin["u"], self._nodal(self._stabilizer) / self.space.mass
            force = self._force(before) / self.space.mass
            system.add_force(slope=stabilizer, constant=force - stabilizer * before)

    def energy(self, values: FieldValues) -> float:
        return float(self._tension @ self._g(self._v(values["u"])))

    def concavity_defect(self, solution: Solution) -> float:
        """Taken at Uⁿ, a concave G may give back as much as that stabilizer would take."""
        return float(self._stabilizer @ solution.change[self._nodes] ** 2) * solution.step.implicit

    def integrals(self, values: FieldValues) -> dict[Column, float]:
        v = self._inside * values["u"]
        return {WETTED_AREA: sum(side.size_where_positive(v) for side in self._sides.values())}

    def measures(
        self,
        values: FieldValues,
        time: float,
        interface: Measures,
        integrals: Mapping[Column, float],
    ) -> dict[Column, float]:
        wetted, dim = integrals[WETTED_AREA], self._gamma.dim
        return {APPARENT_ANGLE: apparent_angle(wetted_area=wetted, area=interface.area, dim=dim)}


class PredictedWalls(Walls):
    """Walls whose force is linearized about the predicted U in a second-order step.

    Taken wholly at Uⁿ, the concave part of G makes the obstacle's active set cycle at a contact
    line. Taken wholly at the prediction, it lets the contact line overshoot. So the linearization
    keeps a share of it. The prediction extrapolates arcsin U, which is linear across the band.
    """

    def prepare(self, step: Step) -> None:
        last, before, ratio = last_two(step)
        phase = (1 + ratio) * np.arcsin(last) - ratio * np.arcsin(before)
        predicted = np.sin(np.clip(phase, -np.pi / 2, np.pi / 2))
        slope = self._tension * self._bend(self._v(predicted))
        self._force_slope = self._nodal(np.maximum(slope, _CONCAVE_SHARE * slope)) / self.space.mass
        self._constant = self._force(predicted) / self.space.mass - self._force_slope * predicted

    def form(self, step: StepSymbols) -> ufl.Form:
        if step.order == 1:
            return super().form(step)
        (u,) = step.fields
        slope, constant = step.nodal(lambda: self._force_slope), step.nodal(lambda: self._constant)
        return (slope * u.new + constant) * u.test * lumped

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        if step.order == 1:
            super().add_to(system, step)
        else:
            system.add_force(slope=self._force_slope, constant=self._constant)


@dataclass(frozen=True)
class Wetting(Law):
    """The walls, by side."""

    angles: Mapping[str, float]  # in degrees
    tensions: Mapping[str, float]  # σ, where it is given in place of an angle
    are_grains_turned: bool

    def columns(self) -> Iterable[Column]:
        return WETTED_AREA, APPARENT_ANGLE

    def is_exact_on_coarse_cells(self) -> bool:
        return not self.are_grains_turned

    def terms(self, setup: Setup) -> Iterator[Term]:
        band = setup.problem.band
        power, c_psi = POWERS[band.potential], band.profile.c_psi
        walls = PredictedWalls if setup.problem.stepping.looks_ahead else Walls
        yield walls(
            self.angles, self.tensions, band.gamma, power=power, c_psi=c_psi, inside=band.inside
        )
