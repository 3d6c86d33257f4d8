"""The crystal {inside·U > 0} and its boundary Γ within the box, exactly for the P1 function U."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, nan

import numpy as np

from anisophase.anisotropy import SurfaceEnergy
from anisophase.anisotropy.orientations import GrainMap
from anisophase.base.arrays import Floats
from anisophase.measures.components import Components, count_components, find_components
from anisophase.measures.radii import radii_of
from anisophase.measures.tip_radius import Mirror, TipRadius
from anisophase.measures.unwrapping import unwrapped_centres
from anisophase.native.levelset import geometry
from anisophase.native.levelset.geometry import SUMS, TIPS, CutCells
from anisophase.native.levelset.topology import Reconnections
from anisophase.refinement.mesh import AdaptiveMesh
from anisophase.refinement.ranks import maxima, sum_in_place, sums


@dataclass(frozen=True)
class Measures:
    """nan stands for what is undefined, such as a mean over an empty Γ."""

    volume: float
    area: float
    surface_energy: float  # ∫ γ(n) over Γ
    isoperimetric_ratio: float  # that, over its value for the Wulff shape of the same volume
    crystals: int
    interface_w: float  # the mean of W over Γ
    tips: tuple[float, ...]  # per direction, how far from the origin the ray last meets Γ
    tip_radii: tuple[float, ...]  # the radius of curvature there
    boundary_gap: tuple[float, ...]  # from Γ to the sides x-, x+, y-, ...; nan for a seam


@dataclass(frozen=True)
class Crystal:
    """One connected component. Its centre is nan along an axis round which it joins itself."""

    volume: float
    center: tuple[float, ...]
    radius: float = nan  # of the ball with its volume and that of its mirror images


class LevelSet:
    """Measures fields on one mesh. They include the ghosts. All methods are collective."""

    def __init__(
        self,
        mesh: AdaptiveMesh,
        anisotropy: SurfaceEnergy,
        inside: int,
        origin: Sequence[float],
        directions: Sequence[Sequence[float]],
        tip_radius: TipRadius | None = None,
    ) -> None:
        self._mesh, self._inside, self._tip_radius = mesh, float(inside), tip_radius
        self._dim = dim = mesh.lattice.dim
        self._comm, self._wulff_volume = mesh.nodes.comm, anisotropy.wulff_volume()
        self._points = mesh.space.mesh.geometry.x
        self._cells = mesh.cell_points[: mesh.owned_cell_count]
        start, rays = np.zeros(3), np.zeros((len(directions), 3))
        start[:dim], rays[:, :dim] = origin, np.reshape(directions, (-1, dim))
        sides = np.column_stack([np.negative(mesh.lattice.lower), mesh.lattice.upper])
        sides[list(mesh.lattice.periodic)] = inf
        self._sides: list[float] = sides.ravel().tolist()
        self._cut = cut = CutCells(
            self._points,
            mesh.cell_points,
            owned=len(self._cells),
            inside=self._inside,
            anisotropy=anisotropy,
            origin=start,
            directions=rays / np.linalg.norm(rays, axis=1, keepdims=True),
            periods=mesh.lattice.periods,
        )
        self._fits = tip_radius.fits(cut) if tip_radius and len(rays) else None
        self._reconnections = Reconnections(cut, mesh.cells, keys=mesh.keys, owned=mesh.owned)
        self._count = 0  # of the crystals of the last field

    def measure(
        self, u: Floats, w: Floats | None = None, grains: GrainMap | None = None
    ) -> Measures:
        dim, totals = self._dim, self._totals(u, w, grains)
        if totals[-1]:
            self._count = count_components(self._mesh, self._cut.is_inside()[: len(u)])
        volume, area, energy, w_integral = totals[:SUMS]
        least = dim * (self._wulff_volume * volume ** (dim - 1)) ** (1 / dim)
        gaps = [side - extent for side, extent in zip(self._sides, totals[SUMS:], strict=False)]
        fits, tip_radius = self._fits, self._tip_radius
        return Measures(
            volume=volume,
            area=area,
            surface_energy=energy,
            isoperimetric_ratio=energy / least if area and least else nan,
            crystals=self._count,
            interface_w=w_integral / area if area else nan,
            tips=tuple([tip if tip > -inf else nan for tip in totals[TIPS:-1]]),
            tip_radii=tip_radius.at(self._comm, fits) if tip_radius and fits else (),
            boundary_gap=tuple([max(gap, 0.0) if gap < inf else nan for gap in gaps]),
        )

    def _totals(self, u: Floats, w: Floats | None, grains: GrainMap | None) -> list[float]:
        """The totals of all ranks, which end in whether to count the crystals anew."""
        at_points, comm, totals = self._mesh.at_points, self._comm, self._cut.totals
        if len(u) != len(self._mesh.keys) or (w is not None and len(w) != len(u)):
            raise ValueError("A field needs one value for each owned and ghost node.")
        self._cut.measure(
            at_points(u),
            None if w is None else at_points(w),
            grains and GrainMap(at_points(grains.numbers), grains.rotations),
        )
        totals[-1] = self._reconnections.are_possible(u)
        if comm.size > 1:
            sum_in_place(comm, totals[:SUMS])
            totals[SUMS:] = maxima(comm, totals[SUMS:])
        return list(totals.tolist())

    def crystals(self, u: Floats, mirrors: Sequence[Mirror] = ()) -> list[Crystal]:
        """In the order of their lowest nodes, which does not depend on the number of ranks."""
        components, moments, radii = self._by_component(u, mirrors)
        if self._mesh.lattice.periodic:
            centres = unwrapped_centres(self._mesh, u, self._inside, components)
        else:
            centres = moments[:, 1:] / np.where(moments[:, :1], moments[:, :1], nan)
        rows = zip(moments[:, 0].tolist(), centres.tolist(), radii.tolist(), strict=True)
        return [Crystal(volume, tuple(centre), radius) for volume, centre, radius in rows]

    def radii(self, u: Floats, mirrors: Sequence[Mirror]) -> Floats:
        """The radius of each of the `crystals`."""
        return self._by_component(u, mirrors)[2]

    def _by_component(
        self, u: Floats, mirrors: Sequence[Mirror]
    ) -> tuple[Components, Floats, Floats]:
        """The connected components, their volumes and first moments, and their radii."""
        is_inside = self._inside * u > 0
        components = find_components(self._mesh, is_inside.astype(np.int8))
        moments = geometry.moments(
            self._points,
            self._cells,
            u=self._mesh.at_points(u),
            inside=self._inside,
            groups=self._mesh.at_points(components.numbers),
            count=components.count,
        )
        moments = sums(self._mesh.nodes.comm, moments)
        radii = radii_of(
            self._mesh,
            moments[:, 0],
            numbers=components.numbers,
            is_inside=is_inside,
            mirrors=mirrors,
        )
        return components, moments, radii
