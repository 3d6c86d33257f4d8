"""The crystal {inside·U > 0} and its boundary Γ within the box, exactly for the P1 function U."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from math import inf, nan

import numpy as np

from anisophase.anisotropy import SurfaceEnergy
from anisophase.anisotropy.orientations import GrainMap
from anisophase.base.arrays import Floats, Indices
from anisophase.measures.components import count_components, find_components
from anisophase.measures.tip_radius import TipRadius
from anisophase.measures.unwrapping import unwrapped_centres
from anisophase.native.levelset import geometry
from anisophase.native.levelset.geometry import SUMS, TIPS
from anisophase.native.levelset.topology import may_reconnect
from anisophase.refinement.mesh import AdaptiveMesh
from anisophase.refinement.ranks import maxima, sums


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


class LevelSet:
    """Measures fields on one mesh. They include the ghosts. Both methods are collective."""

    def __init__(
        self,
        mesh: AdaptiveMesh,
        anisotropy: SurfaceEnergy,
        inside: int,
        origin: Sequence[float],
        directions: Sequence[Sequence[float]],
        tip_radius: TipRadius | None = None,
    ) -> None:
        self._tip_radius = tip_radius
        self._mesh, self._anisotropy, self._inside = mesh, anisotropy, float(inside)
        self._dim = dim = mesh.lattice.dim
        self._points = mesh.space.mesh.geometry.x
        self._cells = mesh.cell_points[: mesh.owned_cell_count]
        self._origin, self._directions = np.zeros(3), np.zeros((len(directions), 3))
        self._origin[:dim] = origin
        self._directions[:, :dim] = np.reshape(directions, (-1, dim))
        self._directions /= np.linalg.norm(self._directions, axis=1, keepdims=True)
        self._sides = np.column_stack([np.negative(mesh.lattice.lower), mesh.lattice.upper]).ravel()
        self._periods = mesh.lattice.periods
        for axis in mesh.lattice.periodic:
            self._sides[2 * axis : 2 * axis + 2] = inf
        self._sizes = np.zeros(len(self._cells))
        self._is_inside = np.empty(len(self._points), dtype=np.int8)
        self._counted: Floats | None = None  # the last field, which has `_count` crystals
        self._count = 0

    def measure(
        self, u: Floats, w: Floats | None = None, grains: GrainMap | None = None
    ) -> Measures:
        dim, comm = self._dim, self._mesh.nodes.comm
        totals, cut = self._share(u, w, grains)
        if comm.size > 1:
            totals = np.concatenate([sums(comm, totals[:SUMS]), maxima(comm, totals[SUMS:])])
        if totals[-1]:
            self._count = count_components(self._mesh, self._is_inside[: len(u)])
        self._counted = u.copy()
        volume, area, energy, w_integral = totals[:SUMS].tolist()
        least = dim * (self._anisotropy.wulff_volume() * volume ** (dim - 1)) ** (1 / dim)
        gaps = self._sides - totals[SUMS : SUMS + 2 * dim]
        tips = tuple(tip if tip > -inf else nan for tip in totals[TIPS:-1].tolist())
        return Measures(
            volume=volume,
            area=area,
            surface_energy=energy,
            isoperimetric_ratio=energy / least if area and least else nan,
            crystals=self._count,
            interface_w=w_integral / area if area else nan,
            tips=tips,
            tip_radii=self._radii(tips, cut, u),
            boundary_gap=tuple(max(gap, 0.0) if gap < inf else nan for gap in gaps.tolist()),
        )

    def _radii(self, tips: Sequence[float], cut: Indices, u: Floats) -> tuple[float, ...]:
        if not (tips and self._tip_radius):
            return ()
        corners = partial(
            geometry.corners_near,
            points=self._points,
            cells=self._cells,
            cut=cut,
            u=self._mesh.at_points(u),
            inside=self._inside,
            periods=self._periods,
        )
        places = (self._origin + np.array(tips)[:, None] * self._directions)[:, : self._dim]
        return tuple(self._tip_radius.at(self._mesh.nodes.comm, tip, corners) for tip in places)

    def _share(
        self, u: Floats, w: Floats | None, grains: GrainMap | None
    ) -> tuple[Floats, Indices]:
        """This rank's totals, which end in whether to count the crystals anew, and cut cells."""
        mesh, points, cells, inside = self._mesh, self._points, self._cells, self._inside
        if len(u) != len(mesh.keys) or (w is not None and len(w) != len(u)):
            raise ValueError("A field needs one value for each owned and ghost node.")
        totals = np.empty(TIPS + len(self._directions) + 1)
        u_at_points = mesh.at_points(u)
        cut = geometry.scan_cells(
            points,
            cells,
            u=u_at_points,
            inside=inside,
            is_inside=self._is_inside,
            sizes=self._sizes,
            totals=totals,
        )
        geometry.measure_cut_cells(
            points,
            cells,
            cut=cut,
            u=u_at_points,
            inside=inside,
            w=None if w is None else mesh.at_points(w),
            anisotropy=self._anisotropy,
            grains=grains and GrainMap(mesh.at_points(grains.numbers), grains.rotations),
            origin=self._origin,
            directions=self._directions,
            periods=self._periods,
            totals=totals,
        )
        totals[-1] = self._counted is None or may_reconnect(
            mesh.cells,
            keys=mesh.keys,
            owned=mesh.owned,
            before=self._counted,
            after=u,
            inside=inside,
        )
        return totals, cut

    def crystals(self, u: Floats) -> list[Crystal]:
        """In the order of their lowest nodes, which does not depend on the number of ranks."""
        components = find_components(self._mesh, (self._inside * u > 0).astype(np.int8))
        moments = geometry.moments(
            self._points,
            self._cells,
            u=self._mesh.at_points(u),
            inside=self._inside,
            groups=self._mesh.at_points(components.numbers),
            count=components.count,
        )
        moments = sums(self._mesh.nodes.comm, moments)
        if self._mesh.lattice.periodic:
            centres = unwrapped_centres(self._mesh, u, self._inside, components)
        else:
            centres = moments[:, 1:] / np.where(moments[:, :1], moments[:, :1], nan)
        return [
            Crystal(volume, tuple(centre))
            for volume, centre in zip(moments[:, 0].tolist(), centres.tolist(), strict=True)
        ]
