"""The domain of a problem, and the hierarchy of meshes on it."""

from collections.abc import Callable
from dataclasses import dataclass

from anisophase.base.arrays import Floats
from anisophase.meshfiles import CoarseMesh


@dataclass(frozen=True)
class Domain:
    """A box, or a coarse mesh within that box."""

    lower: tuple[float, ...]
    upper: tuple[float, ...]
    coarse: CoarseMesh | None
    coarse_cells: tuple[int, ...]  # of a box, along each axis
    levels: int  # how often a coarse cell is halved to give a fine one
    fine_spacing: float
    wedge: bool
    periodic_axes: tuple[int, ...]
    periods: tuple[float, ...]  # the box's length along each periodic axis, and 0 along the others
    outer_sides: tuple[str, ...]  # the sides that make up its boundary
    walls: tuple[str, ...]  # the sides that an interface does not meet at right angles
    find_side: Callable[[str], str]  # the side that users mean by a name; raises ValueError
    scatter: Callable[[str | None, int], Floats]  # so many points (d, n) on a side, or anywhere

    @property
    def dim(self) -> int:
        return len(self.lower)
