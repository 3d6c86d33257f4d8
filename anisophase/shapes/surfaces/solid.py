"""The solid that closed shells bound, however they touch or nest.

A shell that lies in a body without touching it bounds a cavity. Every other shell bounds a body.
The solid is the union of the bodies, each without the cavities that lie in it.
"""

import numpy as np
from scipy.sparse import coo_array, csr_array

from anisophase.base.arrays import Flags, Floats, Ints
from anisophase.shapes.enclosure import Enclosure, points_on
from anisophase.shapes.surfaces.shells import Shells

_TOUCHING = 1e-5  # shells this near, as a share of the whole extent, touch
_SAMPLES_ACROSS = 100  # along the whole extent, where shells are compared


class Solid:
    def __init__(self, shells: Shells) -> None:
        self._enclosure = enclosure = Enclosure(shells.corners, shells.numbers, shells.is_oriented)
        self.corners, self.lower, self.upper = shells.corners, enclosure.lower, enclosure.upper
        self._numbers, self._count = shells.numbers, len(shells.is_oriented)
        self._extent = float((self.upper - self.lower).max())
        self._is_cavity = np.zeros(self._count, dtype=bool)
        self._hollows = csr_array((self._count, self._count))  # by cavity and the body round it
        if self._count > 1:
            self._find_cavities()

    def holds(self, x: Floats) -> Flags:
        within = self._within(x)
        bodies = within.multiply(~self._is_cavity).tocsr()
        hollowed = (within @ self._hollows).astype(bool)
        return np.asarray(bodies.sum(axis=1) > bodies.multiply(hollowed).sum(axis=1))

    def _within(self, x: Floats) -> csr_array:
        """1 for each point and each shell that it lies in."""
        points, shells = self._enclosure.containing(x)
        return csr_array((np.ones(len(points)), (points, shells)), shape=(x.shape[1], self._count))

    def _find_cavities(self) -> None:
        # Nearly all of the work is spared where no shell starts in another.
        largest = np.lexsort((self._areas(), self._numbers))[
            np.bincount(self._numbers).cumsum() - 1
        ]
        starts = self._sides(self.corners[largest].mean(axis=1).T, largest)
        if not starts.nnz:
            return
        chosen = np.flatnonzero(np.isin(self._numbers, starts.nonzero()))
        corners = self.corners[chosen]
        points, owners, _ = points_on(corners, self._extent / _SAMPLES_ACROSS)
        reached, clear, totals = self._counts(points, chosen[owners])
        # A shell may also touch another with just a corner.
        inwards = corners.mean(axis=1, keepdims=True) - corners
        inwards *= _TOUCHING * self._extent / 10 / np.linalg.norm(inwards, axis=2, keepdims=True)
        tips = (corners + inwards).reshape(-1, 3).T
        tips_reached, tips_clear, tip_totals = self._counts(tips, np.repeat(chosen, 3))

        containers: dict[
            int, dict[int, bool]
        ] = {}  # of each shell, and whether it is clear of them
        for inner, outer in reached:
            is_twin = reached.get((outer, inner)) == totals[outer]
            is_pierced = (outer, inner) in clear
            if reached[inner, outer] < totals[inner] or is_pierced or (is_twin and inner < outer):
                continue
            is_clear = (
                clear.get((inner, outer)) == totals[inner]
                and tips_clear.get((inner, outer)) == tip_totals[inner]
                and (outer, inner) not in reached
                and (outer, inner) not in tips_reached
            )
            containers.setdefault(inner, {})[outer] = is_clear
        self._hollow_out(containers)

    def _hollow_out(self, containers: dict[int, dict[int, bool]]) -> None:
        def depth(shell: int) -> int:
            return len(containers.get(shell, ()))

        pairs = []
        for shell in sorted(containers, key=depth):
            parent = max(containers[shell], key=depth)
            if containers[shell][parent] and not self._is_cavity[parent]:
                self._is_cavity[shell] = True
                pairs += [(shell, outer) for outer in containers[shell]]
        places = tuple(np.array(pairs, dtype=np.int64).reshape(-1, 2).T)
        self._hollows = csr_array((np.ones(len(pairs)), places), shape=self._hollows.shape)

    def _counts(
        self, points: Floats, triangles: Ints
    ) -> tuple[dict[tuple[int, int], int], dict[tuple[int, int], int], Ints]:
        """By pair of shells, how many of the first one's points lie in or on the second, and how
        many clearly in it. Also the number of each shell's points."""
        sides = self._sides(points, triangles)
        owners = self._numbers[triangles]
        pairs = owners[sides.row] * self._count + sides.col
        tallies = []
        for kept in (pairs, pairs[sides.data == 2]):
            keys, counts = np.unique(kept, return_counts=True)
            named = (divmod(key, self._count) for key in keys.tolist())
            tallies.append(dict(zip(named, counts.tolist(), strict=True)))
        return tallies[0], tallies[1], np.bincount(owners, minlength=self._count)

    def _sides(self, points: Floats, triangles: Ints) -> coo_array:
        """For points on triangles and for each other shell: 2 within it, 1 on it, and else 0."""
        normals = self._normals(triangles)
        lengths = np.linalg.norm(normals, axis=0)
        step = _TOUCHING * self._extent * normals / np.where(lengths > 0, lengths, 1)
        sides = (self._within(points + step) + self._within(points - step)).tocoo()
        sides.data[sides.col == self._numbers[triangles[sides.row]]] = 0
        sides.eliminate_zeros()
        return sides

    def _normals(self, triangles: Ints | slice) -> Floats:
        first, second, third = self.corners[triangles].swapaxes(0, 1)
        return np.cross(second - first, third - first).T

    def _areas(self) -> Floats:
        return np.asarray(np.linalg.norm(self._normals(slice(None)), axis=0) / 2)
