"""Where each of many sparse fields may differ from zero: a short list of labels at each node."""

from functools import cached_property
from typing import Self

import numpy as np

from anisophase.base.arrays import Flags, Floats, Indices, Ints
from anisophase.native.fractions import support
from anisophase.refinement.grid import Grid
from anisophase.refinement.halo import Halo, offsets_of


class Support:
    """The entries of sparse fields on a grid. An entry is one field's label at one node.

    The entries go by their nodes, and at a node by their labels. The ghosts' entries follow the
    `owned` ones. Construction, `widened` and `padded` are collective.
    """

    def __init__(self, grid: Grid, counts: Indices, labels: Indices) -> None:
        self.grid, self.counts, self.owned = grid, counts, len(labels)
        all_counts, of_nodes = grid.halo.extended(counts), grid.halo
        self.starts = starts = offsets_of(all_counts)
        sent = all_counts[of_nodes.sent]
        self.halo = Halo(
            grid.comm,
            self.owned,
            of_nodes.neighbours,
            sent=_ranges(starts[of_nodes.sent], sent),
            send_offsets=offsets_of(sent)[of_nodes.send_offsets],
            receive_offsets=starts[grid.owned + of_nodes.receive_offsets] - self.owned,
        )
        self.labels, self._all_labels = labels, self.halo.extended(labels)

    @classmethod
    def of_entries(cls, grid: Grid, nodes: Ints, labels: Ints | Indices) -> tuple[Self, Ints]:
        """The support of distinct entries in any order, and the order that sorts them."""
        order = np.argsort(nodes << 32 | labels, kind="stable")
        counts = np.bincount(nodes, minlength=grid.owned).astype(np.int32)
        return cls(grid, counts, labels[order].astype(np.int32)), order

    @cached_property
    def nodes(self) -> Ints:
        """The node of each owned entry."""
        return np.repeat(np.arange(self.grid.owned), self.counts)

    @cached_property
    def _links(self) -> tuple[Indices, Flags]:
        return support.links(self.grid.neighbours, self.starts, self._all_labels)

    @property
    def links(self) -> Indices:
        """For each owned entry, the places of its label at the neighbours in a `padded` array."""
        return self._links[0]

    @cached_property
    def edge(self) -> Ints:
        """The owned entries whose label some neighbour lacks."""
        return np.flatnonzero(self._links[1])

    @cached_property
    def pair_starts(self) -> Indices:
        """For each entry, the place in `pairs` of the first pair in which it is the second."""
        return offsets_of(np.arange(self.owned) - self.starts[self.nodes])

    @cached_property
    def pairs(self) -> tuple[Indices, Ints]:
        """The first and the second entry of each pair that shares a node."""
        earlier = np.diff(self.pair_starts)
        return _ranges(self.starts[self.nodes], earlier), np.repeat(np.arange(self.owned), earlier)

    def padded(self, owned: Floats) -> Floats:
        """The entries' values, followed by the ghosts' and by a zero for all absent entries."""
        values = np.zeros((*owned.shape[:-1], len(self._all_labels) + 1))
        values[..., : self.owned] = owned
        self.halo.update(values[..., :-1])
        return values

    def by_node(self, values: Floats | Flags) -> Floats:
        """The sum over each node's entries."""
        return np.bincount(self.nodes, values, self.grid.owned)

    def widened(self, rows: Floats, *, spreading: Flags, layers: int) -> tuple["Support", Floats]:
        """The entries where `rows` are not all zero, and so many layers about the `spreading` ones.

        Returns them with the rows on them.
        """
        reach = np.where(spreading, np.int8(layers), rows.any(axis=0).view(np.int8) - np.int8(1))
        wider, places = self, np.arange(self.owned)
        for _ in range(layers):
            counts, labels, reach, sources = support.widen(
                self.grid.neighbours, wider.starts, wider._all_labels, wider.halo.extended(reach)
            )
            wider, places = Support(self.grid, counts, labels), np.append(places, -1)[sources]
        moved = rows.take(places, axis=1)
        moved *= places >= 0
        return wider, moved


def _ranges(firsts: Indices, counts: Indices) -> Indices:
    """The numbers from each of `firsts` on, so many of each."""
    before = offsets_of(counts)
    return np.repeat(firsts - before[:-1], counts) + np.arange(before[-1], dtype=np.int32)
