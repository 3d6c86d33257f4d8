"""`domain.follow`: the box moves with the foremost tip, and books what it leaves behind."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import floor

import numpy as np

from anisophase.config import Config
from anisophase.config.schema.domain import LEAD, STRIDE
from anisophase.config.schema.physics import ModelConfig
from anisophase.refinement import sliding
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.ranks import sums
from anisophase.simulation.domain import create_lattice
from anisophase.simulation.fields import Fields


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


def slide(fields: Fields, config: Config, lattice: Lattice, *, melt: Sequence[float]) -> None:
    """Move the fields on to that box. They have the values `melt` in what enters. Collective."""
    axis, known = config.domain.followed_axis, np.array([fields.owned, *fields.history.differences])
    entering = np.append(melt, np.zeros(len(melt) * fields.order))
    rows = known.reshape(len(entering), -1).T
    mesh, rows = sliding.slid(fields.mesh, rows, lattice, axis=axis, entering=entering)
    known = np.ascontiguousarray(rows.T).reshape(len(known), len(melt), -1)
    grains = fields.grains and fields.grains.slid(fields.mesh, lattice, axis=axis)
    history = replace(fields.history, differences=known[1:])
    fields.enter(fields.zone.on(mesh), known[0], history, grains)
    fields.spread_grains()
    _close_last_step(fields, config.model)


def _close_last_step(fields: Fields, model: ModelConfig) -> None:
    """Take out of the rates what crossed the new sides, or BDF2 would go on bringing it in."""
    mass, rates = fields.equation.space.mass, fields.history.rates
    tau, now = fields.history.last_tau, fields.owned
    before = now - tau * rates
    gain = model.content(*now) - model.content(*before)
    weights = tau * model.heat_capacity_at(before[0]) * abs(rates[1])
    gained, size = sums(fields.mesh.nodes.comm, [mass @ gain, mass @ weights])
    rates[1] -= gained / (size or 1) * abs(rates[1])
