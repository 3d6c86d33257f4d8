"""The grains of a scan: the regions in which neighbouring points have a small misorientation."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from anisophase.anisotropy.symmetry import misorientations, nearest_equivalents, quaternions
from anisophase.base import limits
from anisophase.base.arrays import Floats, Ints
from anisophase.base.phrases import counted
from anisophase.shapes.ebsd.files import Points
from anisophase.shapes.ebsd.grid import ScanGrid, grid_of


@dataclass(frozen=True, eq=False)
class ScannedGrains:
    """The grains of a scan, numbered from 0 in the order in which its rows reach them."""

    points: Points
    grid: ScanGrid
    of_points: Ints  # the grain of each point
    turns: (
        Floats  # each grain's mean orientation, as a quaternion in the frame of the file's angles
    )
    phase_numbers: Ints  # by grain
    in_specks: int  # the points of grains that were too small to keep

    def found(self) -> str:
        """What the scan holds, and what was done to it."""
        grid, count = self.grid, len(self.of_points)
        unindexed = int(np.count_nonzero(self.points.phase_numbers == 0))
        return (
            f"{count:,} points on a {'hexagonal' if grid.is_hexagonal else 'square'} grid of "
            f"{grid.steps[0] * 1e6:.4g} µm, over {grid.size[0] * 1e6:.4g} x "
            f"{grid.size[1] * 1e6:.4g} µm, in {counted(len(self.turns), 'grain')}; "
            f"{counted(unindexed, 'unindexed point')} and {self.in_specks:,} of smaller grains "
            "have joined the nearest grain"
        )

    def phases(self) -> list[str]:
        """Each phase that has grains, with their number and their share of the area."""
        of_points, listed = self.phase_numbers[self.of_points], self.points.phases
        phases, counts = np.unique(self.phase_numbers, return_counts=True)
        return [
            f"{listed[phase].name or f'phase {phase}'} ({counted(count, 'grain')}, "
            f"{np.mean(of_points == phase):.0%} of the area)"
            for phase, count in zip(phases.tolist(), counts.tolist(), strict=True)
        ]


def segmented(
    points: Points, *, threshold: float, fewest_points: int, symmetry: str | None
) -> ScannedGrains:
    """Join the neighbours of one phase whose misorientation is below `threshold` degrees.

    A `symmetry` replaces those of the header's phases.
    """
    grid, phases, turns = grid_of(points), points.phase_numbers, quaternions(points.angles)
    symmetries = {phase: symmetry or _symmetry(points, phase) for phase in set(phases) - {0}}
    first, second = grid.neighbours
    is_joined = np.zeros(len(first), dtype=bool)
    for phase, own in symmetries.items():
        pairs = np.flatnonzero((phases[first] == phase) & (phases[second] == phase))
        angles = misorientations(turns[first[pairs]], turns[second[pairs]], own)
        is_joined[pairs] = angles < threshold
    links = (np.ones(is_joined.sum()), (first[is_joined], second[is_joined]))
    regions = connected_components(coo_array(links, shape=(len(phases),) * 2), directed=False)[1]

    by_place = np.lexsort(grid.places)
    kept = by_place[((np.bincount(regions)[regions] >= fewest_points) & (phases > 0))[by_place]]
    leaders = kept[np.sort(np.unique(regions[kept], return_index=True)[1])]
    if not 0 < len(leaders) <= limits.GRAINS:
        raise ValueError(
            f"it has {len(leaders):,} grains of {fewest_points} or more points, and a run takes 1 "
            f"to {limits.GRAINS:,}. Change the keys misorientation and fewest_points, or crop it."
        )
    numbers = np.full(regions.max() + 1, -1)
    numbers[regions[leaders]] = np.arange(len(leaders))
    grains, sums = numbers[regions], np.zeros((len(leaders), 4))
    for phase, own in symmetries.items():
        members = kept[phases[kept] == phase]
        aligned = nearest_equivalents(turns[members], turns[leaders[grains[members]]], own)
        np.add.at(sums, grains[members], aligned)

    rest = np.flatnonzero(grains < 0)
    if len(rest):
        grains[rest] = grains[kept[KDTree(grid.places.T[kept]).query(grid.places.T[rest])[1]]]
    means = sums / np.linalg.norm(sums, axis=1, keepdims=True)
    return ScannedGrains(
        points, grid, grains, means, phases[leaders], int((phases[rest] > 0).sum())
    )


def _symmetry(points: Points, phase: int) -> str:
    if (symmetry := points.phases[phase].symmetry) is None:
        raise ValueError(
            f"its header gives phase {phase} no cubic, hexagonal, tetragonal or orthorhombic "
            "symmetry. Add the key `symmetry` to this shape: one of those, or none."
        )
    return symmetry
