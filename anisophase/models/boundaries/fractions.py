"""The grains' fractions at one time, with their differences in time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from anisophase.algebra.support import Support
from anisophase.base.arrays import Flags, Floats, Indices, Ints, distinct
from anisophase.problem.carried import CarriedStep
from anisophase.refinement.grid import Grid
from anisophase.refinement.ranks import joined
from anisophase.refinement.routes import Route

_PLACES, _ROWS = "fraction_places", "fractions"  # the arrays of a checkpoint


@dataclass(frozen=True, eq=False)
class Fractions:
    """The share φ of each grain at each node. It is a `Carried` state.

    The support reaches a layer beyond every positive fraction.
    """

    support: Support
    rows: Floats  # the fractions of the owned entries, and below them their differences in time
    orientations: Floats  # by the grains' numbers
    energies: Floats  # by node: the boundaries' energy, if all of the node is crystal
    areas: Floats  # the same for their area
    last_step: CarriedStep = field(default_factory=CarriedStep)

    @property
    def values(self) -> Floats:
        return np.asarray(self.rows[0])

    @property
    def shares(self) -> tuple[Ints, Indices, Floats]:
        return self.support.nodes, self.support.labels, self.values

    @cached_property
    def numbers(self) -> Indices:
        return dominant_labels(self.support, self.values)

    @property
    def leads(self) -> Floats:
        """By how much the largest fraction of each node exceeds the next."""
        support = self.support
        is_largest = support.labels == self.numbers[support.nodes]
        others = np.zeros(support.grid.owned)
        np.maximum.at(others, support.nodes, self.values * ~is_largest)
        return support.by_node(self.values * is_largest) - others

    @cached_property
    def is_busy(self) -> Flags:
        """The nodes that several grains share, or did so a step before."""
        return self.support.by_node(self.rows[:2].any(axis=0)) > 1

    def neighbour_counts(self, is_solid: Flags) -> Ints:
        """Two grains touch if they have neighbouring nodes in the crystal."""
        grid = self.support.grid
        numbers = grid.halo.extended((self.numbers * is_solid).astype(np.int64))
        own, beside = numbers[: grid.owned], []
        for neighbours in grid.neighbours.T[: 2 * grid.steps.shape[1]]:
            other = numbers[neighbours]
            beside.append(distinct((own << 32 | other)[(own != other) & (own * other > 0)]))
        pairs = distinct(joined(grid.comm, distinct(np.concatenate(beside))))
        return np.bincount(pairs >> 32, minlength=len(self.orientations))

    def arrays(self) -> Mapping[str, NDArray[Any]]:
        """The entries of the nodes that are more than one grain's at rest."""
        support, is_used = self.support, self.rows.any(axis=0)
        kept = np.flatnonzero(is_used & (support.by_node(is_used) > 1)[support.nodes])
        keys = support.grid.mesh.nodes.keys[support.nodes[kept]]
        places = np.column_stack([keys, support.labels[kept]])
        return {_PLACES: places, _ROWS: np.ascontiguousarray(self.rows[:, kept].T)}


def dominant_labels(support: Support, values: Floats) -> Indices:
    """The label with the largest value at each node. Of equal ones, it is the lowest."""
    labels = np.zeros(support.grid.owned, dtype=np.int32)
    clear = np.flatnonzero(values > 0.5)
    labels[support.nodes[clear]] = support.labels[clear]
    rest = np.flatnonzero(labels[support.nodes] == 0)
    rest = rest[np.lexsort([-values[rest], support.nodes[rest]])]
    largest = rest[np.flatnonzero(np.diff(support.nodes[rest], prepend=-1))]
    labels[support.nodes[largest]] = support.labels[largest]
    return labels


def gathered(
    grid: Grid, nodes: Ints, labels: Ints | Indices, rows: Floats, *, numbers: Indices
) -> tuple[Support, Floats]:
    """The support and the rows of these entries. Any other node is all its grain's, at rest.

    Collective.
    """
    pure = np.flatnonzero(np.bincount(nodes, minlength=grid.owned) == 0)
    at_rest = np.zeros((len(rows), len(pure)))
    at_rest[0] = 1
    support, order = Support.of_entries(
        grid, np.append(nodes, pure), np.append(labels, numbers[pure]).astype(np.int32)
    )
    rows = np.concatenate([rows, at_rest], axis=1).take(order, axis=1)
    return support.widened(rows, spreading=rows[0] > 0, layers=1)


def from_arrays(
    grid: Grid, arrays: Mapping[str, NDArray[Any]], numbers: Indices
) -> tuple[Support, Floats]:
    """The support and the rows of `Fractions.arrays`, on any mesh and ranks. Collective."""
    nodes, (keys, labels) = grid.mesh.nodes, arrays[_PLACES].T
    found = nodes.find(keys)
    kept = np.flatnonzero(found >= 0)  # a node that the mesh has lost was inside a grain
    route = Route(grid.comm, nodes.owner(found[kept]))
    found, labels, rows = route.send(found[kept]), route.send(labels[kept]), arrays[_ROWS][kept]
    rows = route.send(rows)
    return gathered(grid, found - nodes.first, labels, rows.T, numbers=numbers)
