"""`domain.follow`: the box moves with the foremost tip, and books what it leaves behind."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import floor

from anisophase.config import Config
from anisophase.config.schema.domain import LEAD, STRIDE
from anisophase.refinement import sliding
from anisophase.refinement.lattice import Lattice
from anisophase.simulation.domain import create_lattice


@dataclass
class Window:
    """Where the box is. It belongs in a checkpoint."""

    moved: int = 0  # in fine cells
    left: dict[str, float] = field(default_factory=dict)  # by column: what left, less what entered

    def lattice(self, config: Config) -> Lattice:
        lattice, axis = create_lattice(config), config.domain.followed_axis
        return sliding.moved(lattice, axis, self.moved) if self.moved else lattice

    def lag(self, config: Config, gaps: Sequence[float], first_gaps: Sequence[float] | None) -> int:
        """The fine cells by which it must move, given the interface's gaps to the sides."""
        axis = config.domain.followed_axis
        if not (config.domain.follow and first_gaps and gaps[2 * axis + 1] >= 0):
            return 0
        lead = min(first_gaps[2 * axis + 1], LEAD * config.domain.lengths[axis])
        stride = STRIDE << config.levels
        return stride * max(floor((lead - gaps[2 * axis + 1]) / (stride * config.fine_spacing)), 0)

    def book(self, before: Mapping[str, float], after: Mapping[str, float]) -> None:
        self.left = {name: self.left.get(name, 0) + before[name] - after[name] for name in before}
