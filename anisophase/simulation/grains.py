"""The grain of each node. A crystal's number spreads into the melt ahead of it.

A node is *held* if a cell at it has crystal or band, and then it keeps its number. So with the
obstacle a number changes only where ∇U = 0, which leaves the energy as it is.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from anisophase.algebra.space import Space
from anisophase.algebra.spreading import nearest_numbers
from anisophase.anisotropy.orientations import GrainMap, rotations
from anisophase.base.arrays import Flags, Floats, Indices, Ints
from anisophase.problem.events import GrainTracking, Seeds
from anisophase.problem.problem import Problem
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.mesh import AdaptiveMesh
from anisophase.refinement.ranks import maxima, on_any
from anisophase.refinement.sliding import slid
from anisophase.refinement.transfer import transfer

# In layers of nodes that a front has gained since the numbers were spread: when they are spread
# again, and from when on a step may have carried it into another grain's melt.
_DUE, _OVERRUN = 2, 5


@dataclass(frozen=True, eq=False)
class Register:
    """A table with a row for each grain. Row 0 is for nodes that have none, and is not turned.

    Where a cell or an edge has several grains, the one that comes last in `precedence` counts.
    For the first grains that order goes by their places, so their numbering changes no result.
    """

    orientations: Floats
    births: Floats  # in the config's unit
    precedence: Ints  # all numbers, 0 first; seeds follow as they are born
    rotations: Floats  # in 3d, in the order of `precedence`

    @classmethod
    def of(
        cls, orientations: Floats, births: Floats | float = 0.0, precedence: Ints | None = None
    ) -> Self:
        """The register of the grains from 1 on. By default, `precedence` goes by number."""
        order = np.arange(1, len(orientations) + 1) if precedence is None else precedence
        none = cls(np.zeros((1, 3)), np.zeros(1), np.zeros(1, dtype=np.int64), np.eye(3)[None])
        register, order = none.extended(orientations, births), np.append(0, order).astype(np.int64)
        return replace(register, precedence=order, rotations=register.rotations[order])

    def __len__(self) -> int:
        return len(self.births)

    def extended(self, orientations: Floats, births: Floats | float) -> Self:
        return type(self)(
            np.concatenate([self.orientations, orientations]),
            np.append(self.births, np.broadcast_to(births, len(orientations))),
            np.append(self.precedence, len(self) + np.arange(len(orientations))),
            np.concatenate([self.rotations, rotations(orientations, 3)]),
        )

    @cached_property
    def places(self) -> Indices:
        """Each grain's place in `precedence`, by its number."""
        places = np.empty(len(self), dtype=np.int32)
        places[self.precedence] = np.arange(len(self))
        return places


@dataclass(frozen=True, eq=False)
class Grains:
    """The grains' numbers on one mesh's owned nodes. Methods take u there, and are collective."""

    problem: Problem
    register: Register
    numbers: Indices
    leads: NDArray[np.int8]  # each node's layer, counted from those held at the last spreading

    @classmethod
    def of(cls, problem: Problem, register: Register, numbers: NDArray[np.number]) -> Self:
        """Grains with numbers that are yet to be spread."""
        leads = np.full(len(numbers), _OVERRUN, dtype=np.int8)
        return cls(problem, register, numbers.astype(np.int32), leads)

    @classmethod
    def as_one(cls, problem: Problem, mesh: AdaptiveMesh, u: Floats) -> Self:
        """One unrotated grain of all that is not pure melt, for a start without shapes."""
        count = int(on_any(mesh.nodes.comm, (problem.band.inside * u > -1).any()))
        return cls.of(problem, Register.of(np.zeros((count, 3))), np.full(len(u), count))

    @cached_property
    def _settings(self) -> GrainTracking:
        assert self.problem.grains
        return self.problem.grains

    def on(self, mesh: AdaptiveMesh) -> GrainMap:
        """The grains by their precedence, as the terms and the measures take them."""
        dim, register = mesh.lattice.dim, self.register
        turns = np.ascontiguousarray(register.rotations[:, :dim, :dim])
        return GrainMap(mesh.halo.extended(register.places[self.numbers]), turns)

    def in_crystal(self, u: Floats) -> Flags:
        return self.problem.band.inside * u > 0

    def _occupied(self, u: Floats) -> Flags:
        """The nodes of the crystal and of the band."""
        return self.problem.band.inside * u > -self._settings.edge

    def held(self, space: Space, u: Floats) -> Flags:
        return space.pattern.widened(self._occupied(u))

    def spread(self, space: Space, u: Floats) -> Self:
        """Spread the numbers from the band's front edge. From behind it, boundaries fray."""
        reached = held = self.held(space, u)
        nearest = nearest_numbers(space, self.numbers * self._occupied(u))
        is_kept = (held & (self.numbers > 0)) | (nearest == 0)
        leads = _OVERRUN - held.astype(np.int8)
        for _ in range(_OVERRUN - 1):
            leads -= (reached := space.pattern.widened(reached))
        return replace(self, numbers=np.where(is_kept, self.numbers, nearest), leads=leads)

    def _lead(self, space: Space, u: Floats) -> float:
        return float(maxima(space.mesh.nodes.comm, self.leads[self.held(space, u)].max(initial=0)))

    def is_outdated(self, space: Space, u: Floats) -> bool:
        return self._lead(space, u) >= _DUE

    def corrected(self, space: Space, before: Floats, after: Floats) -> Self | None:
        """The corrected numbers, if a long step has taken a front into another grain's melt."""
        if self._lead(space, after) < _OVERRUN:
            return None
        was_held, is_held = self.held(space, before), self.held(space, after)
        grown = nearest_numbers(space, self.numbers * was_held, through=is_held)
        is_wrong = (self.leads >= _OVERRUN) & (grown > 0) & (grown != self.numbers)
        if not on_any(space.mesh.nodes.comm, is_wrong.any()):
            return None
        return replace(self, numbers=nearest_numbers(space, grown))

    def moved(self, old: AdaptiveMesh, new: AdaptiveMesh) -> Self:
        places = self.register.places[self.numbers]
        moved = transfer(old.lattice, old.nodes, places, new.nodes, between=np.maximum)
        return self._from_places(moved)

    def slid(self, mesh: AdaptiveMesh, lattice: Lattice, *, axis: int) -> Self:
        column, none = self.register.places[self.numbers, None].astype(float), np.zeros(1)
        _, rows = slid(mesh, column, lattice, axis=axis, entering=none, between=np.maximum)
        return self._from_places(rows[:, 0])

    def _from_places(self, places: Floats) -> Self:
        return self.of(self.problem, self.register, self.register.precedence[places.astype(int)])

    def seeded(
        self, space: Space, before: Floats, after: Floats, seeds: Seeds, nearest: Ints
    ) -> Self:
        """Add seeds, which take the melt that they hold and any band that they raise."""
        is_raised = (after != before) & ~self.in_crystal(before)
        is_taken = self.held(space, after) & (is_raised | ~self.held(space, before))
        numbers = np.where(is_taken, len(self.register) + nearest, self.numbers)
        return self.of(
            self.problem, self.register.extended(seeds.orientations, seeds.times), numbers
        )

    def boundaries(self, mesh: AdaptiveMesh, u: Floats) -> Ints:
        """The vertices that keep the grain boundaries in place where the mesh is coarse."""
        lattice, nodes = mesh.lattice, mesh.nodes
        is_sparse = replace(lattice, levels=self._settings.boundary_level).is_coarse(nodes.keys)
        chosen = np.flatnonzero(is_sparse & self.in_crystal(u) & ~lattice.is_coarse(nodes.keys))
        ends = nodes.find(lattice.edge_ends(nodes.keys[chosen]))
        at_ends = nodes.fetch(self.numbers, ends.ravel()).reshape(ends.shape)
        return nodes.keys[chosen[(at_ends != self.numbers[chosen, None]).any(axis=1)]]

    def have_met(self, mesh: AdaptiveMesh, u: Floats) -> bool:
        """Whether a cell has crystal of two grains."""
        corners = mesh.halo.extended(self.numbers * self.in_crystal(u))[mesh.cells.T]
        is_shared = (corners > 0) & (corners != np.maximum.reduce(corners))
        return on_any(mesh.nodes.comm, is_shared.any())
