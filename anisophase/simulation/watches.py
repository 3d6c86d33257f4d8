"""Warnings, each given once, that a run has left what its model holds for."""

from anisophase.base.notices import SingleWarnings
from anisophase.config import Config
from anisophase.config.advice.grains import FUSED_GRAINS, boundaries_matter
from anisophase.config.advice.material import UNSTABLE_FRONT, stable_limit
from anisophase.config.material.display import Display
from anisophase.simulation.fields import Fields
from anisophase.simulation.grains import Grains
from anisophase.simulation.record import StepRecord


class Watches:
    def __init__(self, config: Config, warnings: SingleWarnings, *, has_grains: bool) -> None:
        self._config, self._warnings = config, warnings
        self._watches_grains = has_grains and boundaries_matter(config)
        self._seen: Grains | None = None

    def look_at(self, record: StepRecord, fields: Fields) -> None:
        """Collective."""
        if record.extra.get("melt_undercooling", 0) > stable_limit(self._config):
            self._warn("unstable front", UNSTABLE_FRONT, record)
        is_open = self._watches_grains and "fused grains" not in self._warnings.given
        # The numbers are spread anew whenever a front has moved by a few cells.
        if is_open and fields.grains and fields.grains is not self._seen:
            self._seen = fields.grains
            if fields.grains.have_met(fields.mesh, fields.owned[0]):
                self._warn("fused grains", FUSED_GRAINS, record)

    def _warn(self, topic: str, cause: str, record: StepRecord) -> None:
        since = Display.of(self._config).time.text(record.time, 3)
        self._warnings.warn(topic, f"At t = {since} {cause}")
