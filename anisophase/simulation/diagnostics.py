"""The measures of the interface, and the optional stops that watch them."""

from collections.abc import Mapping, Sequence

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
from anisophase.simulation.grains import Grains
from anisophase.simulation.record import StepRecord


class Diagnostics:
    """`first_gaps` are the distances from the first interface to the sides. All collective."""

    def __init__(self, config: Config, first_gaps: Sequence[float] | None = None) -> None:
        self._config, self._anisotropy = config, config.anisotropy.build(config.dim)
        self._mesh: AdaptiveMesh | None = None
        self.gaps: Sequence[float] = ()
        self._mirrors = self._planes() if config.measure.directions else []
        self._known_grains = 0  # those whose symmetry the mirrors have been tested for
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
            mesh.halo.extended(grains.numbers),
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
        config, measure, mesh = self._config, self._config.measure, fields.mesh
        if measure.directions and self._drops_mirrors(fields.grains):
            profile = PROFILES[config.model.potential]
            self._tip_radius = TipRadius(config.fine_spacing, profile, tuple(self._mirrors))
        elif mesh is self._mesh:
            return
        self._mesh = mesh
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

    def _drops_mirrors(self, grains: Grains | None) -> bool:
        """Keep the mirrors that the new grains' γ has too. True if any go, and the first time."""
        dim, gamma, before = self._config.dim, self._anisotropy.gamma, len(self._mirrors)
        turns = grains.register.rotations[1:] if grains else np.eye(3)[None]
        turns, self._known_grains = turns[self._known_grains :, :dim, :dim], len(turns)

        def turned_gamma(normals: Floats) -> Floats:
            return gamma(np.einsum("gji,jn->ign", turns, normals).reshape(dim, -1))

        if len(turns) and self._mirrors:
            own = turned_gamma(normals := unit_vectors(dim, 50))
            self._mirrors = [
                plane
                for plane in self._mirrors
                if np.allclose(turned_gamma(plane.reflected(normals.T).T), own, 1e-6, 0)
            ]
        return self._tip_radius is None or len(self._mirrors) < before

    def _planes(self) -> list[Mirror]:
        """The planes that an isotropic interface meets at right angles, a wedge's first."""
        domain, boundary = self._config.domain, self._config.boundary
        angles = boundary.by_side("contact_angle") if boundary else {}
        wetted = {side for side, angle in angles.items() if angle != 90}
        axes, lower, upper = np.eye(domain.dim), np.array(domain.lower), np.array(domain.upper)
        planes = [Mirror((axes[0] - axes[1]) / np.sqrt(2), lower)] * domain.wedge
        for axis, name in zip(axes, "xyz", strict=False):
            for sign, corner in (("-", lower), ("+", upper)):
                if not (name in domain.periodic or name + sign in wetted):
                    planes.append(Mirror(axis, corner))
        return [] if domain.file and wetted else planes
