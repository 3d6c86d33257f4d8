"""Warnings, each given once, that a run has left what its model holds for."""

import logging

from anisophase.config import Config
from anisophase.config.advice.grains import FUSED_GRAINS, boundaries_matter
from anisophase.config.advice.material import UNSTABLE_FRONT, stable_limit
from anisophase.config.material.display import Display
from anisophase.simulation.fields import Fields
from anisophase.simulation.grains import Grains
from anisophase.simulation.record import StepRecord


class Watches:
    def __init__(self, config: Config, *, has_grains: bool) -> None:
        self._config, self._open = config, {UNSTABLE_FRONT}
        self._seen: Grains | None = None
        if has_grains and boundaries_matter(config):
            self._open.add(FUSED_GRAINS)

    def look_at(self, record: StepRecord, fields: Fields) -> None:
        """Collective."""
        causes, grains = [], fields.grains
        if record.extra.get("melt_undercooling", 0) > stable_limit(self._config):
            causes.append(UNSTABLE_FRONT)
        # The numbers are spread anew whenever a front has moved by a few cells.
        if FUSED_GRAINS in self._open and grains and grains is not self._seen:
            self._seen = grains
            causes += [FUSED_GRAINS] * grains.have_met(fields.mesh, fields.owned[0])
        for cause in filter(self._open.__contains__, causes):
            self._open.remove(cause)
            if fields.mesh.nodes.comm.rank == 0:
                since = Display.of(self._config).time.text(record.time, 3)
                logging.getLogger(__name__).warning("At t = %s %s", since, cause)
