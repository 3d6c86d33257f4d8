"""Lists of labels, one for each node and sorted. An entry is one label at one node."""

import numpy as np
from numpy.typing import NDArray

from anisophase.base.arrays import Flags, Indices
from anisophase.native.build import kernels

type Reach = NDArray[np.int8]


def widen(
    neighbours: Indices, starts: Indices, labels: Indices, reach: Reach
) -> tuple[Indices, Indices, Reach, Indices]:
    """The lists with one more layer: their lengths, labels, reach, and old places or −1.

    An entry with a positive `reach` spreads to the neighbours, and one with a negative is dropped.
    """
    nodes, width = neighbours.shape
    most = (width + 1) * len(labels)  # only the pages that are written take memory
    counts, new_labels, sources = (np.empty(size, np.int32) for size in (nodes, most, most))
    new_reach = np.empty(most, np.int8)
    size = kernels("fractions").widen(
        nodes, width, neighbours, starts, labels, reach, counts, new_labels, new_reach, sources
    )
    return counts, new_labels[:size].copy(), new_reach[:size], sources[:size]


def links(neighbours: Indices, starts: Indices, labels: Indices) -> tuple[Indices, Flags]:
    """For each owned entry, those of its label at the neighbours, and whether any is absent.

    An absent entry has the place after the last.
    """
    nodes, width = neighbours.shape
    found, is_edge = np.empty((starts[nodes], width), np.int32), np.empty(starts[nodes], bool)
    kernels("fractions").link_entries(
        nodes, width, neighbours, starts, labels, len(labels), found, is_edge
    )
    return found, is_edge
