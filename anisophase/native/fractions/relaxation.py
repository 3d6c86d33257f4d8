"""Projected over-relaxation on the Gibbs simplex, and the energy that it lowers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from anisophase.base.arrays import Floats, Indices
from anisophase.native.build import kernels
from anisophase.native.pointers import or_null


class Sweeper:
    """Relaxes `values` in place. The other arguments are the members of `System` in kernels.h."""

    def __init__(self, values: Floats, due: NDArray[np.uint8], **members: Any) -> None:
        self._kernels = library = kernels("fractions")
        # The structure does not keep the arrays alive, but this dictionary does.
        self._members = {
            name: library.pointers(value)[0] if isinstance(value, np.ndarray) else or_null(value)
            for name, value in members.items()
        }
        self._system = library.ffi.new("System *", self._members)
        room = np.empty(4 * np.diff(members["starts"]).max(initial=1))
        self._arrays = library.pointers(values, due, room)

    def relax(self, colour: int) -> int:
        """Relax the nodes of a colour that are due, and count those that changed."""
        return int(self._kernels.library.relax(self._system, colour, *self._arrays))


def pair_energies(
    values: Floats,
    *,
    starts: Indices,
    links: Indices,
    pair_starts: Indices | None,
    tensions: Floats | None,
    weights: Floats,
    well: Floats,
) -> tuple[Floats, Floats]:
    """Each node's part of the energy of all pairs, and of that for tensions of 1."""
    energies, areas = np.empty(len(well)), np.empty(len(well))
    pairs = or_null(pair_starts), or_null(tensions)
    kernels("fractions").pair_energies(
        *weights.shape, starts, links, *pairs, weights, well, values, energies, areas
    )
    return energies, areas
