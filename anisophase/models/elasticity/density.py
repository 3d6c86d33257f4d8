"""The elastic energy density of a crystal and its surroundings, in UFL. 2d is plane strain.

Each phase has W = ½(e − e₀):C(e − e₀), with the strain e and the misfit e₀. The band mixes the two
by the crystal's share h. If both had the same strain there, a band of the width ε would have an
energy of the order ε that no sharp interface has, and that depends on its direction. So the band is
a laminate: the phases' strains differ by sym(a ⊗ n), for the jump a that gives the least energy.
Then both carry the same traction, as at a sharp interface, and the error is of the order ε².
This is known as partial rank-one relaxation.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import ufl
from ufl.core.expr import Expr
from ufl.geometry import CellVertices

from anisophase.algebra.symbols import Symbols
from anisophase.base.arrays import Floats

# Empty surroundings keep this share of the crystal's stiffness, so that they have a displacement.
_EMPTY_SHARE = 1e-6


@dataclass(frozen=True, eq=False)
class Solid:
    """An elastic solid, in its own axes."""

    normal: Floats  # 3 × 3: the stress σᵢᵢ for each unit of the strain eⱼⱼ
    shear: Floats  # 3 × 3, with no diagonal: the stress σᵢⱼ for each unit of 2eᵢⱼ
    misfit: Floats  # d × d

    @property
    def is_isotropic(self) -> bool:
        """Whether no rotation within the domain changes the stiffness."""
        dim, modulus = len(self.misfit), self.shear[0, 1]
        isotropic = self.normal[0, 1] + 2 * modulus * np.eye(dim), modulus * (1 - np.eye(dim))
        own = self.normal[:dim, :dim], self.shear[:dim, :dim]
        return np.allclose(own, isotropic, rtol=1e-12, atol=0)


@dataclass(frozen=True, eq=False)
class Body:
    """The solids that fill the domain."""

    crystal: Solid
    surroundings: Solid | None  # None if they are empty
    turns_with_grains: bool  # whether a grain's rotation changes the crystal's energy
    substrate: Solid | None = None  # which replaces any solid below `substrate_top`
    substrate_top: float = 0.0  # on the last axis

    @property
    def has_one_stiffness(self) -> bool:
        """Whether the crystal and its surroundings differ in their misfit alone."""
        ours, theirs = self.crystal, self.surroundings
        return bool(
            theirs
            and np.array_equal(ours.normal, theirs.normal)
            and np.array_equal(ours.shear, theirs.shear)
        )


class _Phase:
    """Hooke's law for one solid, in the domain's axes."""

    def __init__(self, symbols: Symbols, solid: Solid, rotation: Expr | None = None) -> None:
        dim = symbols.dim
        self._rotation = None if solid.is_isotropic else rotation
        self.is_turned = self._rotation is not None
        self._normal = symbols.constant(solid.normal[:, :dim])
        self._shear = symbols.constant(solid.shear[:dim, :dim])
        self.misfit = symbols.constant(solid.misfit)
        if rotation is not None:
            self.misfit = rotation * self.misfit * rotation.T

    def _upright(self, strain: Expr) -> Expr:
        return strain if self._rotation is None else self._rotation.T * strain * self._rotation

    def response(self, strain: Expr) -> Expr:
        """Ce, the stress of an elastic strain."""
        strain, axes = self._upright(strain), range(strain.ufl_shape[0])
        normal = self._normal * ufl.diag_vector(strain)
        stress = ufl.as_matrix(
            [
                [normal[i] if i == j else 2 * self._shear[i, j] * strain[i, j] for j in axes]
                for i in axes
            ]
        )
        return stress if self._rotation is None else self._rotation * stress * self._rotation.T

    def stress_along_z(self, strain: Expr) -> Expr:
        """σ_zz, at a total strain."""
        return (self._normal * ufl.diag_vector(self._upright(strain - self.misfit)))[2]

    def energy(self, strain: Expr) -> Expr:
        """W, at a total strain."""
        return ufl.inner(self.response(strain - self.misfit), strain - self.misfit) / 2

    def acoustic_tensor(self, normal: Expr) -> Expr:
        """The matrix that gives the traction of the strain sym(a ⊗ normal), for a vector a."""
        units = ufl.unit_vectors(normal.ufl_shape[0])
        columns = [self.response(ufl.sym(ufl.outer(unit, normal))) * normal for unit in units]
        return ufl.as_matrix([list(column) for column in columns])


class EnergyDensity:
    """W as a function of the strain, of the crystal's share, and of the level set's gradient.

    Below `least_slope` that gradient defines no normal, and the laminate's jump fades out.
    """

    def __init__(self, symbols: Symbols, body: Body, *, least_slope: float) -> None:
        rotation = symbols.rotation if body.turns_with_grains else None
        self._crystal = _Phase(symbols, body.crystal, rotation)
        self._has_one_stiffness = body.has_one_stiffness and not self._crystal.is_turned
        self._surroundings = _Phase(symbols, body.surroundings) if body.surroundings else None
        self._substrate = _Phase(symbols, body.substrate) if body.substrate else None
        if body.substrate:
            self._substrate_share = _share_below(symbols, symbols.constant(body.substrate_top))
        self._least_slope = symbols.constant(least_slope)
        self._modulus = symbols.constant(body.crystal.shear.max())

    def energy(self, strain: Expr, share: Expr, slope: Expr) -> Expr:
        """W."""
        crystal, surroundings = self._crystal, self._surroundings
        if not surroundings:
            mixed = self._solid_share(share) * crystal.energy(strain)
        else:
            traction, jump = self._laminate(strain, share, slope)
            mixed = surroundings.energy(strain) + share * self._energy_difference(strain)
            mixed += share * (1 - share) * ufl.dot(traction, jump) / 2
        below = self._substrate.energy(strain) if self._substrate else None
        return self._with_substrate(mixed, below, share)

    def stress(self, strain: Expr, share: Expr, slope: Expr) -> Expr:
        """The derivative of W in the strain."""
        variable = ufl.variable(strain)
        return ufl.sym(ufl.diff(self.energy(variable, share, slope), variable))

    def stress_along_z(self, strain: Expr, share: Expr, slope: Expr) -> Expr:
        """σ_zz, which in 2d keeps the strain plane."""
        crystal, surroundings = self._crystal, self._surroundings
        if not surroundings:
            mixed = self._solid_share(share) * crystal.stress_along_z(strain)
        else:
            jump = ufl.sym(ufl.outer(self._laminate(strain, share, slope)[1], slope))
            mixed = share * crystal.stress_along_z(strain + (1 - share) * jump)
            mixed += (1 - share) * surroundings.stress_along_z(strain - share * jump)
        below = self._substrate.stress_along_z(strain) if self._substrate else None
        return self._with_substrate(mixed, below, share)

    def _solid_share(self, share: Expr) -> Expr | int:
        return 1 if self._surroundings else _EMPTY_SHARE + (1 - _EMPTY_SHARE) * share

    def _with_substrate(self, above: Expr, below: Expr | None, share: Expr) -> Expr:
        if below is None:
            return above
        return above + self._substrate_share * (self._solid_share(share) * below - above)

    # With one stiffness, these two leave out what cancels. The displacement's matrix is then seen
    # to be constant, and is assembled once for each mesh.

    def _energy_difference(self, strain: Expr) -> Expr:
        assert self._surroundings
        crystal = self._crystal
        if self._has_one_stiffness:
            return ufl.inner(crystal.response(crystal.misfit), crystal.misfit / 2 - strain)
        return crystal.energy(strain) - self._surroundings.energy(strain)

    def _laminate(self, strain: Expr, share: Expr, slope: Expr) -> tuple[Expr, Expr]:
        """The difference of the phases' tractions at one strain, and the jump that removes it."""
        assert self._surroundings
        crystal, surroundings = self._crystal, self._surroundings
        difference, acoustic = -crystal.response(crystal.misfit), crystal.acoustic_tensor(slope)
        if not self._has_one_stiffness:
            difference += crystal.response(strain) - surroundings.response(strain)
            acoustic = (1 - share) * acoustic + share * surroundings.acoustic_tensor(slope)
        flatness = ufl.max_value(1 - ufl.dot(slope, slope) / self._least_slope**2, 0)
        penalty = self._modulus * (self._least_slope * flatness) ** 2
        traction = difference * slope
        return traction, -ufl.inv(acoustic + penalty * ufl.Identity(len(slope))) * traction


def _share_below(symbols: Symbols, top: Expr) -> Expr:
    """The exact share of each cell that lies below a height, by the recurrence of B-splines."""
    corners = CellVertices(symbols.domain)
    heights = [corners[corner, symbols.dim - 1] for corner in range(symbols.dim + 1)]
    for first, second in combinations(range(len(heights)), 2):  # which sorts them
        pair = heights[first], heights[second]
        heights[first], heights[second] = ufl.min_value(*pair), ufl.max_value(*pair)

    def share(ascending: list[Expr]) -> Expr:
        span = ufl.max_value(ascending[-1] - ascending[0], 1e-100)
        reach = ufl.max_value(0, ufl.min_value((top - ascending[0]) / span, 1))
        if len(ascending) == 2:
            return reach
        return reach * share(ascending[:-1]) + (1 - reach) * share(ascending[1:])

    return share(heights)
