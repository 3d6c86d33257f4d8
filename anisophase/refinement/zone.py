"""A mesh that is fine around a band, and the tests of whether it still serves."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from mpi4py import MPI

from anisophase.base.arrays import Floats, Ints
from anisophase.refinement.guard import UNGUARDED, MemoryGuard
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.marking import around_coarse_nodes, band_of_nodes
from anisophase.refinement.mesh import AdaptiveMesh, mesh_of
from anisophase.refinement.partition import Partition
from anisophase.refinement.ranks import on_any, sums, total

_SHRUNK = 0.6  # a band that keeps less than this share of its nodes makes the mesh wasteful
# By dimension. A wider margin makes every step dearer and rebuilds rarer; it is widened or
# narrowed to keep the life of a mesh, in steps, within these bounds.
_MARGINS = {2: (2, 6), 3: (2, 3)}
_LIFETIMES = {2: (20, 80), 3: (6, 24)}


@dataclass(frozen=True)
class ZoneHistory:
    """What the next rebuild depends on besides U. It belongs in a checkpoint."""

    margin: int
    built_at: int = 0
    largest_band: int = 0

    @classmethod
    def start(cls, dim: int) -> Self:
        return cls(_MARGINS[dim][0] + (dim == 2))


class FineZone:
    """All methods are collective, and take U on owned and ghost nodes.

    A `detail` lists further vertices that the new mesh must have. The `guard` raises before a mesh
    is made that would not fit. If it `weighs_band`, as the obstacle does, a rank with more of the
    band gets fewer nodes. Both pass on to each zone that this one builds.
    """

    def __init__(
        self,
        mesh: AdaptiveMesh,
        history: ZoneHistory,
        guard: MemoryGuard = UNGUARDED,
        *,
        weighs_band: bool,
    ) -> None:
        self.mesh, self.history, self._guard, self.weighs_band = mesh, history, guard, weighs_band
        self._comm = mesh.nodes.comm
        unresolved = np.zeros(len(mesh.keys), dtype=bool)
        unresolved[mesh.cells.compress(~mesh.fine, axis=0)] = True
        unresolved = mesh.with_ghosts(unresolved[: mesh.owned]) > 0
        near = unresolved.copy()
        near[mesh.cells.compress(mesh.union_per_cell(unresolved) & mesh.fine, axis=0)] = True
        self._unresolved = np.flatnonzero(unresolved)
        self._near_edge = np.flatnonzero(near[: mesh.owned])
        self._marks = np.empty(0, dtype=np.int64)

    @classmethod
    def around(
        cls,
        comm: MPI.Intracomm,
        lattice: Lattice,
        band: Ints,
        history: ZoneHistory,
        detail: Ints | None = None,
        guard: MemoryGuard = UNGUARDED,
        *,
        weighs_band: bool,
        coarse: Ints | None = None,
    ) -> Self:
        """`coarse` is this rank's part of the coarse vertices, if they are dealt out already."""
        vertices = lattice.closure(guard.dilate(comm, lattice, band, history.margin), detail)
        if coarse is None:
            coarse = lattice.keys(lattice.coarse_share(comm.rank, comm.size))
        keys = np.concatenate([coarse, vertices])
        guard.admit_keys(comm, keys)
        # A uniform mesh is never rebuilt, so its shares cannot follow the band.
        nodes = Partition.balanced(
            comm, keys, band=band if weighs_band and lattice.levels else None
        )
        zone = cls(mesh_of(lattice, nodes), history, guard, weighs_band=weighs_band)
        zone._marks = band
        return zone

    def on(self, mesh: AdaptiveMesh) -> Self:
        """For another mesh with the same fine cells about the band."""
        return type(self)(mesh, self.history, self._guard, weighs_band=self.weighs_band)

    def _next(self, band: Ints, history: ZoneHistory, detail: Ints | None) -> Self:
        # Each rank brings the coarse vertices that it owns, so that few change hands.
        lattice, keys = self.mesh.lattice, self.mesh.nodes.keys
        coarse = keys[lattice.is_coarse(keys)]
        return self.around(
            self._comm,
            lattice,
            band,
            history,
            detail,
            self._guard,
            weighs_band=self.weighs_band,
            coarse=coarse,
        )

    def outdated(self, u: Floats) -> bool:
        """Whether the band is within a cell of the coarse zone, or has left much of the fine."""
        if self.mesh.lattice.levels == 0:
            return False
        free = np.abs(u[: self.mesh.owned]) < 1
        counts = sums(self._comm, [np.count_nonzero(free), np.count_nonzero(free[self._near_edge])])
        if counts[0] > self.history.largest_band:
            self.history = replace(self.history, largest_band=int(counts[0]))
        return bool(counts[1] or counts[0] < _SHRUNK * self.history.largest_band)

    def joined(self, u: Floats, other: Self, detail: Ints) -> Self:
        """A zone around the band of `u`, which also has all that `other` was built for."""
        band = np.concatenate([band_of_nodes(self.mesh, u), other._marks])
        return self._next(band, self.history, np.concatenate([detail, other.mesh.nodes.keys]))

    def rebuilt(self, u: Floats, step: int, detail: Ints | None, *, adapt_margin: bool) -> Self:
        """A fresh zone around the band of `u`, for taking step number `step`."""
        dim, margin = self.mesh.lattice.dim, self.history.margin
        if adapt_margin:
            life, (short, long) = step - self.history.built_at, _LIFETIMES[dim]
            margin = int(np.clip(margin + (life < short) - (life > long), *_MARGINS[dim]))
        band = band_of_nodes(self.mesh, u)
        count = total(self._comm, np.count_nonzero(np.abs(u[: self.mesh.owned]) < 1))
        return self._next(band, ZoneHistory(margin, step, count), detail)

    def escaped(self, before: Floats, after: Floats) -> bool:
        """Whether a step changed U on a cell that is not fine."""
        changed = (before[self._unresolved] != after[self._unresolved]).any()
        return on_any(self._comm, changed)

    def widened(
        self, before: Floats, after: Floats, step: int, detail: Ints | None, *, again: bool
    ) -> Self:
        """A zone that also covers where the step escaped, and, `again`, all that this one does."""
        mesh = self.mesh
        parts = [self._marks if again else band_of_nodes(mesh, before), band_of_nodes(mesh, after)]
        band = np.concatenate([*parts, around_coarse_nodes(mesh, before != after, self._guard)])
        return self._next(band, replace(self.history, built_at=step), detail)
