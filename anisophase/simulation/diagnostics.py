"""The measures of the interface, and the optional stops that watch them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from anisophase.anisotropy import unit_vectors
from anisophase.base.arrays import Floats, Indices, Ints
from anisophase.measures import Crystal, Grain, LevelSet, Measures
from anisophase.measures.grains import grain_moments, summed_moments
from anisophase.measures.probes import Probes
from anisophase.measures.radii import radii_of
from anisophase.measures.tip_radius import Mirror, TipRadius
from anisophase.problem import columns
from anisophase.problem.columns import Column
from anisophase.problem.distance import distance_of
from anisophase.problem.domain import Domain
from anisophase.problem.problem import Problem
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.mesh import AdaptiveMesh
from anisophase.refinement.ranks import sums
from anisophase.simulation.fields import Fields
from anisophase.simulation.grains import Grains
from anisophase.simulation.record import Row


class Diagnostics:
    """Measures the interface. All methods are collective.

    `gaps` are the distances to the sides from the latest interface, `first_gaps` from the first.
    """

    def __init__(self, problem: Problem, stored: Mapping[str, Any]) -> None:
        self._domain, self._band, self._wanted = problem.domain, problem.band, problem.observations
        self._mesh: AdaptiveMesh | None = None
        self.gaps: Sequence[float] = ()
        self._mirrors = self._planes(self._domain) if self._wanted.directions else []
        self._known_grains = 0  # those whose symmetry the mirrors have been tested for
        self._tip_radius: TipRadius | None = None
        self.first_gaps: Sequence[float] | None = stored.get("first_gaps")
        self._first_count: int | None = stored.get("first_count")  # for `stop.crystals`

    def state(self) -> dict[str, Any]:
        """The scalars for a checkpoint, from which `stored` continues."""
        counted = {"first_count": self._first_count} if self._wanted.last_count is not None else {}
        return {"first_gaps": self.first_gaps} | counted

    def measure(self, fields: Fields) -> Measures:
        self._enter(fields)
        values = fields.values
        w = values.get("w")
        measures = self._level_set.measure(self._level(fields), w, fields.equation.space.grains)
        self.gaps = measures.boundary_gap
        if self.first_gaps is None and measures.area:
            self.first_gaps = self.gaps
        return measures

    def note_first_count(self, count: int) -> None:
        if self._first_count is None:
            self._first_count = count

    def sizes(self, fields: Fields) -> dict[Column, float]:
        """The columns of the distribution of the crystals' radii."""
        self._enter(fields)
        if fields.values.carried:
            assert fields.grains
            _, numbers, parts = self._parts(fields)
            volumes = np.bincount(numbers, parts, len(fields.grains.register))
            radii = self._radii(fields, sums(fields.mesh.nodes.comm, volumes))
            radii = radii[radii > 0]
        else:
            radii = self._level_set.radii(self._level(fields), self._planes(fields.mesh.lattice))
        if not len(radii):
            return dict.fromkeys(columns.OF_SIZES, np.nan)
        return {
            columns.MEAN_RADIUS: float(radii.mean()),
            columns.RADIUS_DEVIATION: float(radii.std()),
            columns.LEAST_RADIUS: float(radii.min()),
            columns.MEDIAN_RADIUS: float(np.median(radii)),
            columns.LARGEST_RADIUS: float(radii.max()),
        }

    def probes(self, fields: Fields, shown: Mapping[str, Floats]) -> dict[str, Floats]:
        """The values at the probes of the scalars that are `shown`, which have their ghosts."""
        self._enter(fields)
        return dict(zip(shown, self._probes.values(np.array(list(shown.values()))), strict=True))

    def crystals(self, fields: Fields) -> Sequence[Crystal]:
        self._enter(fields)
        return self._level_set.crystals(self._level(fields), self._planes(fields.mesh.lattice))

    def grains(self, fields: Fields) -> Sequence[Grain]:
        """The grains that have any volume."""
        if (grains := fields.grains) is None:
            return []
        mesh, register, carried = fields.mesh, grains.register, fields.values.carried
        angles, neighbours = 1 if self._domain.dim == 2 and not carried else 3, None
        if carried:
            nodes, numbers, parts = self._parts(fields)
            points = mesh.space.mesh.geometry.x[nodes]
            moments = np.vstack([parts, parts * points.T[: self._domain.dim]])
            volumes, centres = summed_moments(mesh, points, numbers, moments, count=len(register))
            neighbours = carried.neighbour_counts(grains.in_crystal(fields.owned["u"]))
        else:
            volumes, centres = grain_moments(
                mesh,
                self._level(fields),
                mesh.halo.extended(grains.numbers),
                inside=self._band.inside,
                count=len(register),
            )
        radii = self._radii(fields, volumes)
        return [
            Grain(
                number=number,
                volume=float(volumes[number]),
                center=tuple(centres[number].tolist()),
                birth=float(register.births[number]),
                orientation=tuple(register.orientations[number, :angles].tolist()),
                radius=float(radii[number]),
                neighbours=None if neighbours is None else int(neighbours[number]),
            )
            for number in np.flatnonzero(radii).tolist()
        ]

    def _parts(self, fields: Fields) -> tuple[Ints, Indices, Floats]:
        """The nodes, the grains and the volumes of the shares that a carried state has."""
        assert fields.values.carried
        nodes, numbers, shares = fields.values.carried.shares
        crystal = fields.equation.space.mass * (1 + self._band.inside * fields.owned["u"]) / 2
        return nodes, numbers, shares * crystal[nodes]

    def _radii(self, fields: Fields, volumes: Floats) -> Floats:
        """The grains' radii. A grain with boundaries counts as gone once it leads at no node."""
        assert fields.grains
        mesh, numbers = fields.mesh, fields.grains.numbers
        is_inside = fields.grains.in_crystal(fields.owned["u"])
        if fields.values.carried:
            led = sums(mesh.nodes.comm, np.bincount(numbers, is_inside, len(volumes)))
            volumes = volumes * (led > 0)
        mirrors = self._planes(mesh.lattice)
        return radii_of(mesh, volumes, numbers=numbers, is_inside=is_inside, mirrors=mirrors)

    def stop_reason(self, row: Row) -> str | None:
        """The key under `stop` whose condition the latest measured step meets."""
        stop = self._wanted
        if (
            stop.steady_rate is not None
            and row[columns.STEP]
            and row[columns.U_RATE] <= stop.steady_rate
        ):
            return "steady"
        if stop.stops_when_extinct and self.first_gaps is not None and row[columns.CRYSTALS] == 0:
            return "extinct"
        if stop.last_count is not None and self._has_counted(
            row[columns.CRYSTALS], stop.last_count
        ):
            return "crystals"
        if stop.boundary_gap is not None and self.first_gaps is not None:
            # A side that the first interface touches is a mirror plane or a substrate.
            gaps = zip(self.gaps, self.first_gaps, strict=True)
            if any(
                first > 1e-9 * self._domain.fine_spacing and gap <= stop.boundary_gap
                for gap, first in gaps
            ):
                return "boundary_gap"
        return None

    def _has_counted(self, count: int, wanted: int) -> bool:
        """Whether the count has come to the wanted one. One step may take it past that."""
        assert self._first_count is not None
        return (count - wanted) * (self._first_count - wanted) <= 0

    def _level(self, fields: Fields) -> Floats:
        """The function whose P1 interpolant vanishes on the interface: u or s, with its ghosts."""
        return distance_of(fields.values["u"]) if self._band.by_distance else fields.values["u"]

    def _enter(self, fields: Fields) -> None:
        wanted, band, mesh = self._wanted, self._band, fields.mesh
        if wanted.directions and self._drops_mirrors(fields.grains):
            spacing = self._domain.fine_spacing
            self._tip_radius = TipRadius(spacing, band.profile, tuple(self._mirrors))
        elif mesh is self._mesh:
            return
        self._mesh = mesh
        self._level_set = LevelSet(
            mesh,
            band.gamma,
            inside=band.inside,
            origin=wanted.origin,
            directions=wanted.directions,
            tip_radius=self._tip_radius,
        )
        if len(wanted.probes):
            self._probes = Probes(mesh, wanted.probes)

    def _drops_mirrors(self, grains: Grains | None) -> bool:
        """Keep the mirrors that the new grains' γ has too. True if any go, and the first time."""
        dim, gamma, before = self._domain.dim, self._band.gamma.gamma, len(self._mirrors)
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

    def _planes(self, box: Domain | Lattice) -> list[Mirror]:
        """The planes that an isotropic interface meets at right angles, a wedge's first.

        The `box` gives the corners, which a moving frame shifts.
        """
        domain = self._domain
        axes, lower, upper = np.eye(domain.dim), np.array(box.lower), np.array(box.upper)
        planes = [Mirror((axes[0] - axes[1]) / np.sqrt(2), lower)] * domain.wedge
        for number, (axis, name) in enumerate(zip(axes, "xyz", strict=False)):
            for sign, corner in (("-", lower), ("+", upper)):
                if not (number in domain.periodic_axes or name + sign in domain.walls):
                    planes.append(Mirror(axis, corner))
        return [] if domain.coarse and domain.walls else planes
