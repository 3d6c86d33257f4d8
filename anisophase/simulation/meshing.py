"""A problem's meshes: their lattice, the detail that the fields ask for, and the transfer."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from anisophase.base.arrays import Floats, Ints
from anisophase.models.equation import Equation
from anisophase.models.term import Prescribed
from anisophase.problem.domain import Domain
from anisophase.problem.fields import FieldValues
from anisophase.problem.problem import Problem
from anisophase.refinement.detail import Surpluses, spread
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.mapped import MappedLattice
from anisophase.refinement.mesh import AdaptiveMesh
from anisophase.refinement.periodic import PeriodicLattice
from anisophase.refinement.transfer import absorb_removed, keep_integrals, transfer

MOST_REFINEMENTS = 200  # of the mesh for one start or one step; each goes a level further
_GROSS = 10  # times the allowed surplus, which no field that its nodes show has a level finer
# A smooth band's mesh is fine as far ahead as it moves in so many steps, by dimension,
_STEPS_AHEAD = {2: 14, 3: 4}
_LAYERS_AHEAD = (4, 7, 11, 16, 22)  # in these numbers of fine cells
# The share of the allowed surplus that a new mesh leaves, by whether the unknown is the distance.
# Its steps are long and cheap, so that its meshes need more room to last.
_LEFT_SURPLUS = {False: 0.4, True: 0.2}


class Meshing:
    """Decides which vertices the fields need beyond the band. Its methods are collective."""

    def __init__(self, problem: Problem, equation: Equation) -> None:
        self._equation, self._w_tolerance = equation, problem.w_tolerance
        self._is_second_order = problem.stepping.order == 2
        self.is_bounded = equation.is_bounded
        self.band_marker = problem.band.profile.band_marker
        self._resolution = problem.domain.fine_spacing / problem.band.epsilon
        self._u_tolerance = problem.layout.fields["u"].tail_surplus * self._resolution**2
        self._surpluses: Surpluses | None = None

    def wanted_by(self, mesh: AdaptiveMesh, values: FieldValues) -> Ints:
        """The vertices beyond the band that resolve the fields."""
        excess, left = self._excess(mesh, values), _LEFT_SURPLUS[self._equation.by_distance]
        return mesh.keys[:0] if excess is None else self._on(mesh).vertices(excess, above=left)

    def ahead(self, mesh: AdaptiveMesh, u: Floats, change: Floats) -> Ints:
        """The vertices in the path of a smooth band, whose last step made that `change` in u or s.

        A dendrite's tip crosses a cell at each step while its sides rest, so no one margin suits.
        """
        found, u = [mesh.keys[:0]], u[: mesh.owned]
        if self._equation.is_bounded or not mesh.lattice.levels:
            return found[0]
        leading = np.flatnonzero((np.abs(u) > 0.75) & (np.abs(u) < 0.92) & (u * change < 0))
        per_cell: Floats | float = self._resolution
        if not self._equation.by_distance:
            per_cell = per_cell * (1 - u[leading] ** 2) / np.sqrt(2)
        cells = _STEPS_AHEAD[mesh.lattice.dim] * np.abs(change[leading]) / per_cell
        classes = np.searchsorted(_LAYERS_AHEAD, cells) - 1
        for number, layers in enumerate(_LAYERS_AHEAD):
            found.append(mesh.lattice.dilate(mesh.keys[leading[classes == number]], layers))
        return np.concatenate(found)

    def lacks_detail(self, mesh: AdaptiveMesh, values: FieldValues) -> bool:
        excess = self._excess(mesh, values)
        return excess is not None and self._on(mesh).is_lacking(excess)

    def missed(
        self, mesh: AdaptiveMesh, values: FieldValues, formulas: Mapping[str, Prescribed]
    ) -> Ints:
        """The vertices a level finer that these components' `formulas` need at t = 0.

        A wave that vanishes at the newest nodes has no surplus there, and would go unseen.
        """
        lattice, allowed = mesh.lattice, self._allowed(mesh, values)
        found, keys = [mesh.keys[:0]], mesh.nodes.keys
        for _ in range(lattice.dim if lattice.levels and allowed.keys() & formulas.keys() else 0):
            keys = lattice.children(keys)
            points = lattice.points(lattice.coordinates(np.append(keys, lattice.edge_ends(keys).T)))
            for name in sorted(allowed.keys() & formulas.keys()):
                middle, first, second = np.split(np.asarray(formulas[name](points, 0.0)), 3)
                found.append(keys[np.abs(middle - (first + second) / 2) > _GROSS * allowed[name]])
        needed = np.concatenate(found)
        return needed[mesh.nodes.find(needed) < 0]

    def _allowed(self, mesh: AdaptiveMesh, values: FieldValues) -> dict[str, float]:
        """The surplus that each component may have, if it varies away from the band."""
        allowed = {} if self.is_bounded else {"u": self._u_tolerance}
        for name, field in values.layout.components.items():
            if (least := field.least_resolved_range) is not None:
                owned = values[name][: mesh.owned]
                if field.is_in_equilibrium:  # a uniform strain far away must not hide the band's
                    owned = owned[np.abs(self.band_marker(values["u"][: mesh.owned])) < 1]
                allowed[name] = self._w_tolerance * max(spread(mesh.nodes.comm, owned), least)
        return allowed

    def _excess(self, mesh: AdaptiveMesh, values: FieldValues) -> Floats | None:
        """Each node's surplus over what is allowed, if any field varies away from the band."""
        owned, allowed = values.like(values.array[:, : mesh.owned]), self._allowed(mesh, values)
        if not (allowed and mesh.lattice.levels):
            return None
        ratios = [self._on(mesh).of(owned[name]) / limit for name, limit in allowed.items()]
        for ratio, name in zip(ratios, allowed, strict=True):
            if (weights := values.layout.components[name].detail_weights) != (1, 1):
                np.multiply(ratio, np.where(owned["u"] < 0, *weights), ratio, where=ratio < np.inf)
        return np.asarray(np.maximum.reduce(ratios))

    def _on(self, mesh: AdaptiveMesh) -> Surpluses:
        if self._surpluses is None or self._surpluses.mesh is not mesh:
            self._surpluses = Surpluses(mesh)
        return self._surpluses

    def transfer(self, old: AdaptiveMesh, known: Floats, new: AdaptiveMesh) -> Floats:
        """Move the fields `known[0]` and their differences in time. Mass and heat are conserved."""
        equation, mass = self._equation, self._equation.space.mass
        is_kept = np.zeros(known.shape[:2], dtype=bool)  # whose integral must be kept
        keeps_u = not (equation.is_bounded or equation.by_distance)
        is_kept[:] = [
            keeps_u
            if name == "u"
            else field.least_resolved_range is not None and not field.is_in_equilibrium
            for name, field in equation.layout.components.items()
        ]
        is_kept[1 + self._is_second_order :] = False  # those only predict
        if equation.is_bounded and equation.has_energy_law:
            # Averaging cannot raise the heat's energy, so the law holds across the rebuild.
            for row in np.flatnonzero(is_kept[0]):
                known[0, row] = absorb_removed(
                    old.lattice, old.nodes, mass, known[0, row], new.nodes
                )
            is_kept[0] = False
        if is_kept.any():
            columns = keep_integrals(old.lattice, old.nodes, mass, known[is_kept].T, new.nodes)
            known[is_kept] = columns.T
        rows = known.reshape(is_kept.size, old.owned).T
        moved = transfer(old.lattice, old.nodes, rows, new.nodes).T
        self._surpluses = None
        return np.ascontiguousarray(moved).reshape(*is_kept.shape, new.owned)


def create_lattice(domain: Domain, *, unit: float = 1.0) -> Lattice:
    """The domain's lattice, with its coordinates multiplied by `unit`."""
    if mesh := domain.coarse:
        mesh = mesh if unit == 1 else replace(mesh, points=unit * mesh.points)
        return MappedLattice.over(mesh, domain.levels)
    lower, upper = (tuple(unit * x for x in corner) for corner in (domain.lower, domain.upper))
    box = (lower, upper, domain.coarse_cells, domain.levels, domain.wedge)
    return (
        PeriodicLattice(*box, axes=domain.periodic_axes) if domain.periodic_axes else Lattice(*box)
    )
