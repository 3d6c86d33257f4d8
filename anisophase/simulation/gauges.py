"""The measures of the interface, and the optional stops that watch them."""

from collections.abc import Sequence

from anisophase.config import Config
from anisophase.measures import Crystal, LevelSet, Measures
from anisophase.refinement.mesh import AdaptiveMesh
from anisophase.simulation.fields import Fields
from anisophase.simulation.record import StepRecord


class Gauges:
    """`first_gaps` are the distances from the first interface to the sides. All collective."""

    def __init__(self, config: Config, first_gaps: Sequence[float] | None = None) -> None:
        self._config, self._anisotropy = config, config.anisotropy.build(config.dim)
        self._mesh: AdaptiveMesh | None = None
        self._gaps: Sequence[float] = ()
        self.first_gaps = first_gaps

    def measure(self, fields: Fields) -> Measures:
        measures = self._level_set_on(fields.mesh).measure(*fields.values)
        self._gaps = measures.boundary_gap
        if self.first_gaps is None and measures.area:
            self.first_gaps = self._gaps
        return measures

    def crystals(self, fields: Fields) -> Sequence[Crystal]:
        return self._level_set_on(fields.mesh).crystals(fields.values[0])

    def stop_reason(self, record: StepRecord) -> str | None:
        """The key under `stop` whose condition the latest measured step meets."""
        stop = self._config.stop
        if stop.steady is not None and record.step and record.u_rate <= stop.steady:
            return "steady"
        if stop.extinct and self.first_gaps is not None and record.crystals == 0:
            return "extinct"
        if stop.boundary_gap is not None and self.first_gaps is not None:
            # A side that the first interface touches is a mirror plane or a substrate.
            gaps = zip(self._gaps, self.first_gaps, strict=True)
            if any(
                first > 1e-9 * self._config.fine_spacing and gap <= stop.boundary_gap
                for gap, first in gaps
            ):
                return "boundary_gap"
        return None

    def _level_set_on(self, mesh: AdaptiveMesh) -> LevelSet:
        if mesh is not self._mesh:
            config, self._mesh = self._config, mesh
            origin = config.measure.origin or (0.0,) * config.dim
            self._level_set = LevelSet(
                mesh, self._anisotropy, config.initial.inside, origin, config.measure.directions
            )
        return self._level_set
