"""The measures of the interface, and the optional stops that watch them."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from anisophase.anisotropy import unit_vectors
from anisophase.base.arrays import Floats
from anisophase.config import Config
from anisophase.measures import Crystal, LevelSet, Measures
from anisophase.measures.probes import Probes
from anisophase.measures.spacing import cell_spacing
from anisophase.measures.tip_radius import Mirror, TipRadius
from anisophase.refinement.mesh import AdaptiveMesh
from anisophase.shapes import PROFILES
from anisophase.simulation.fields import Fields
from anisophase.simulation.record import StepRecord


class Diagnostics:
    """`first_gaps` are the distances from the first interface to the sides. All collective."""

    def __init__(self, config: Config, first_gaps: Sequence[float] | None = None) -> None:
        self._config, self._anisotropy = config, config.anisotropy.build(config.dim)
        self._mesh: AdaptiveMesh | None = None
        self.gaps: Sequence[float] = ()
        self._tip_radius: TipRadius | None = None
        if config.measure.directions:
            profile = PROFILES[config.model.potential]
            self._tip_radius = TipRadius(config.fine_spacing, profile, tuple(self._mirrors()))
        self.first_gaps = first_gaps

    def measure(self, fields: Fields) -> Measures:
        self._enter(fields.mesh)
        by_name = dict(zip(fields.equation.names, fields.values, strict=True))
        measures = self._level_set.measure(by_name["u"], by_name.get("w"))
        self.gaps = measures.boundary_gap
        if self.first_gaps is None and measures.area:
            self.first_gaps = self.gaps
        return measures

    def probes(self, mesh: AdaptiveMesh, fields: Mapping[str, Floats]) -> dict[str, float]:
        """The columns u_1, w_1, u_2, ... The `fields` include the ghosts."""
        self._enter(mesh)
        by_probe = self._probes.values(np.array(list(fields.values()))).T.tolist()
        return {
            f"{name}_{number}": value
            for number, values in enumerate(by_probe, start=1)
            for name, value in zip(fields, values, strict=True)
        }

    def front(self, fields: Fields) -> dict[str, float]:
        """For growth along x: how far the latest measured interface has come, and its spacing."""
        config, mesh = self._config, fields.mesh
        columns = {"front": mesh.lattice.upper[0] - self.gaps[1]}
        if not config.domain.file:
            columns["spacing"] = cell_spacing(mesh, fields.values[0], epsilon=config.model.epsilon)
        return columns

    def crystals(self, fields: Fields) -> Sequence[Crystal]:
        self._enter(fields.mesh)
        return self._level_set.crystals(fields.values[0])

    def stop_reason(self, record: StepRecord) -> str | None:
        """The key under `stop` whose condition the latest measured step meets."""
        stop = self._config.stop
        if stop.steady is not None and record.step and record.u_rate <= stop.steady:
            return "steady"
        if stop.extinct and self.first_gaps is not None and record.crystals == 0:
            return "extinct"
        if stop.boundary_gap is not None and self.first_gaps is not None:
            # A side that the first interface touches is a mirror plane or a substrate.
            gaps = zip(self.gaps, self.first_gaps, strict=True)
            if any(
                first > 1e-9 * self._config.fine_spacing and gap <= stop.boundary_gap
                for gap, first in gaps
            ):
                return "boundary_gap"
        return None

    def _enter(self, mesh: AdaptiveMesh) -> None:
        if mesh is self._mesh:
            return
        config, measure, self._mesh = self._config, self._config.measure, mesh
        self._level_set = LevelSet(
            mesh,
            self._anisotropy,
            inside=config.initial.inside,
            origin=measure.origin or (0.0,) * config.dim,
            directions=measure.directions,
            tip_radius=self._tip_radius,
        )
        if measure.probes:
            self._probes = Probes(mesh, config.domain.folded(np.array(measure.probes)))

    def _mirrors(self) -> Iterator[Mirror]:
        """The planes that the interface meets at right angles. A wedge's diagonal comes first."""
        domain, boundary = self._config.domain, self._config.boundary
        angles = boundary.by_side("contact_angle") if boundary else {}
        wetted = {side for side, angle in angles.items() if angle != 90}
        axes, lower, upper = np.eye(domain.dim), np.array(domain.lower), np.array(domain.upper)
        planes = [Mirror((axes[0] - axes[1]) / np.sqrt(2), lower)] * domain.wedge
        for axis, name in zip(axes, "xyz", strict=False):
            for sign, corner in (("-", lower), ("+", upper)):
                if not (name in domain.periodic or name + sign in wetted):
                    planes.append(Mirror(axis, corner))
        normals, gamma = unit_vectors(domain.dim, 50), self._anisotropy.gamma
        for plane in () if domain.file and wetted else planes:
            if np.allclose(gamma(plane.reflected(normals.T).T), gamma(normals), rtol=1e-6, atol=0):
                yield plane
