"""The measures of the interface, and the optional stops that watch them."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from anisophase.anisotropy import unit_vectors
from anisophase.base.arrays import Floats
from anisophase.config import Config
from anisophase.measures import Crystal, Grain, LevelSet, Measures
from anisophase.measures.grains import grain_moments
from anisophase.measures.probes import Probes
from anisophase.measures.spacing import cell_spacing
from anisophase.measures.tip_radius import Mirror, TipRadius
from anisophase.refinement.mesh import AdaptiveMesh
from anisophase.shapes import PROFILES
from anisophase.simulation.fields import Fields
from anisophase.simulation.grains import Register
from anisophase.simulation.record import StepRecord


class Diagnostics:
    """`first_gaps` are the distances from the first interface to the sides. All collective."""

    def __init__(self, config: Config, first_gaps: Sequence[float] | None = None) -> None:
        self._config, self._anisotropy = config, config.anisotropy.build(config.dim)
        self._mesh: AdaptiveMesh | None = None
        self.gaps: Sequence[float] = ()
        self._register: Register | None = None
        self._tip_radius: TipRadius | None = None
        self.first_gaps = first_gaps

    def measure(self, fields: Fields) -> Measures:
        self._enter(fields)
        by_name = dict(zip(fields.equation.names, fields.values, strict=True))
        measures = self._level_set.measure(
            by_name["u"], by_name.get("w"), fields.equation.space.grains
        )
        self.gaps = measures.boundary_gap
        if self.first_gaps is None and measures.area:
            self.first_gaps = self.gaps
        return measures

    def probes(self, fields: Fields, shown: Mapping[str, Floats]) -> dict[str, float]:
        """The columns u_1, w_1, u_2, ... of what is `shown`, which includes the ghosts."""
        self._enter(fields)
        by_probe = self._probes.values(np.array(list(shown.values()))).T.tolist()
        return {
            f"{name}_{number}": value
            for number, values in enumerate(by_probe, start=1)
            for name, value in zip(shown, values, strict=True)
        }

    def front(self, fields: Fields) -> dict[str, float]:
        """For growth along x: how far the latest measured interface has come, and its spacing."""
        config, mesh = self._config, fields.mesh
        columns = {"front": mesh.lattice.upper[0] - self.gaps[1]}
        if not config.domain.file:
            columns["spacing"] = cell_spacing(mesh, fields.values[0], epsilon=config.model.epsilon)
        return columns

    def crystals(self, fields: Fields) -> Sequence[Crystal]:
        self._enter(fields)
        return self._level_set.crystals(fields.values[0])

    def grains(self, fields: Fields) -> Sequence[Grain]:
        """Those that have any volume."""
        if (grains := fields.grains) is None:
            return []
        mesh, register, angles = fields.mesh, grains.register, 1 if self._config.dim == 2 else 3
        volumes, centres = grain_moments(
            mesh,
            fields.values[0],
            grains.on(mesh).numbers,
            inside=self._config.initial.inside,
            count=len(register),
        )
        return [
            Grain(
                number=number,
                volume=float(volumes[number]),
                center=tuple(centres[number].tolist()),
                birth=float(register.births[number]),
                orientation=tuple(register.orientations[number, :angles].tolist()),
            )
            for number in np.flatnonzero(volumes).tolist()
        ]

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

    def _enter(self, fields: Fields) -> None:
        mesh, register = fields.mesh, fields.grains.register if fields.grains else None
        if mesh is self._mesh and register is self._register:
            return
        config, measure, self._mesh = self._config, self._config.measure, mesh
        if measure.directions and not (self._tip_radius and register is self._register):
            mirrors = tuple(self._mirrors(register))
            self._tip_radius = TipRadius(
                config.fine_spacing, PROFILES[config.model.potential], mirrors
            )
        self._register = register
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

    def _mirrors(self, register: Register | None) -> Iterator[Mirror]:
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
        turns = register.rotations[domain.dim][1:] if register else [axes]
        for plane in () if domain.file and wetted else planes:
            images = plane.reflected(normals.T).T
            if all(np.allclose(gamma(r.T @ images), gamma(r.T @ normals), 1e-6, 0) for r in turns):
                yield plane
