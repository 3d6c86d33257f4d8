"""Unknowns that are no nodal fields, and that a term carries from step to step by itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray

from anisophase.base.arrays import Flags, Floats, Indices, Ints


@dataclass(frozen=True)
class CarriedStep:
    """What the step to a carried state has done. All but the `error` are this rank's."""

    error: float = 0.0  # the local error, measured as that of u is
    rate: float = 0.0  # the largest change in a unit of time, on the scale of u
    dissipation: float = 0.0
    unsolved_work: float = 0.0  # the most that a residual within the tolerance can do


class Carried(Protocol):
    """One unchanging state of such unknowns on one mesh. It divides the crystal into grains.

    Flags and numbers are those of the owned nodes.
    """

    @property
    def last_step(self) -> CarriedStep: ...

    @property
    def is_busy(self) -> Flags:
        """The nodes that need fine cells about them."""

    @property
    def numbers(self) -> Indices:
        """The grain that has the largest share of each node."""

    @property
    def shares(self) -> tuple[Ints, Indices, Floats]:
        """The nodes, the grains and the sizes of all shares."""

    def neighbour_counts(self, is_solid: Flags) -> Ints:
        """For each grain, the number of grains that it touches. Collective."""

    def arrays(self) -> Mapping[str, NDArray[Any]]:
        """This rank's rows of what a checkpoint or another mesh needs, besides the `numbers`."""
