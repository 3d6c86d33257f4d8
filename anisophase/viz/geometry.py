"""From a frame's file to the surfaces that are drawn. None of this needs OpenGL."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from anisophase.base.errors import InputError
from anisophase.output.container import open_container
from anisophase.output.frames import MESH_ARRAYS
from anisophase.problem.fields import component_names, tensor_components
from anisophase.viz.mirrors import ROUNDING, Array, Fan, Mirror, Plane, fans_among

if TYPE_CHECKING:
    import pyvista


@dataclass(frozen=True)
class Simplices:
    """Triangles in the plane or tetrahedra in space, with values at their nodes."""

    points: Array
    cells: NDArray[Any]
    fields: Mapping[str, Array]

    def by_component(self) -> dict[str, Array]:
        """The scalar fields, and in place of each vector or tensor its components."""
        scalars, dim = {}, self.points.shape[1]
        for name, field in self.fields.items():
            if field.ndim == 1:
                scalars[name] = field
            elif _is_tensor(field):
                places = tensor_components(name, dim).items()
                scalars |= {x: field[:, 3 * row + column] for x, (row, column) in places}
            else:
                scalars |= zip(component_names(name, dim), field.T, strict=False)
        return scalars

    def with_magnitudes(self) -> Simplices:
        """The same simplices, with each vector or tensor replaced by its `_magnitude`."""
        fields = {name: _magnitude(field) for name, field in self.fields.items()}
        return Simplices(self.points, self.cells, fields)

    def crossing(self, values: Array) -> Simplices:
        """The cells on which nodal `values` change sign. Filters are much quicker on these few."""
        above = (values >= 0)[self.cells]
        cells = self.cells[above.any(axis=1) & ~above.all(axis=1)]
        used, renumbered = np.unique(cells, return_inverse=True)
        fields = {name: field[used] for name, field in self.fields.items()}
        return Simplices(self.points[used], renumbered.reshape(cells.shape), fields)

    def unfolded(self, lower: Sequence[float]) -> Simplices:
        """With the mirror image in the x–y diagonal through the corner `lower`."""
        x, y = (self.points[:, :2] - lower[:2]).T
        is_off = np.abs(x - y) > 1e-12 * np.abs(self.points).max()
        images = self.points[is_off]
        images[:, :2] = np.column_stack([y[is_off], x[is_off]]) + lower[:2]
        numbers = np.where(is_off, len(x) + np.cumsum(is_off) - 1, np.arange(len(x)))
        return Simplices(
            np.concatenate([self.points, images]),
            np.concatenate([self.cells, numbers[self.cells]]),
            {x: np.concatenate([y, _swapped(y[is_off])]) for x, y in self.fields.items()},
        )

    def grid(self) -> pyvista.UnstructuredGrid:
        """With every cell positively oriented, as VTK's volumes and normals assume."""
        import pyvista

        dim = self.points.shape[1]
        cells = self.cells.astype(np.int64)
        inverted = np.linalg.det(self.points[cells[:, 1:]] - self.points[cells[:, :1]]) < 0
        cells[inverted, :2] = cells[inverted, 1::-1]
        kind = pyvista.CellType.TRIANGLE if dim == 2 else pyvista.CellType.TETRA
        grid = pyvista.UnstructuredGrid({kind: cells}, self.points_in_space())
        for name, field in self.fields.items():
            grid.point_data[name] = field
        return grid

    def points_in_space(self) -> Array:
        return np.pad(self.points, ((0, 0), (0, 3 - self.points.shape[1])))

    def level_set(self, inside: float = 1) -> pyvista.PolyData:
        """The set u = 0. Triangles face away from the side where u has the sign of `inside`."""
        import pyvista

        band = self.crossing(self.fields["u"])
        if not len(band.cells):
            return pyvista.PolyData()
        surface: pyvista.PolyData = band.grid().contour([0.0], scalars="u")
        return _turned(surface) if inside < 0 else surface

    def sides(self) -> Simplices:
        """The outer faces of the tetrahedra of a box."""
        faces = []
        for along in self.points.T:
            for end in (along.min(), along.max()):
                is_on = (np.abs(along - end) < ROUNDING * np.ptp(along))[self.cells]
                has_face = is_on.sum(axis=1) == 3
                faces.append(self.cells[has_face][is_on[has_face]].reshape(-1, 3))
        return Simplices(self.points, np.concatenate(faces), self.fields)

    def sheet(self, name: str) -> pyvista.PolyData:
        """Triangles as a surface, with one of their fields."""
        import pyvista

        surface = pyvista.PolyData.from_regular_faces(self.points_in_space(), self.cells)
        surface.point_data[name] = self.fields[name]
        return surface

    def section(self, plane: Plane, fans: Sequence[Fan] = ()) -> Simplices:
        """The triangles in which a plane cuts tetrahedra and their images in `fans`.

        They are given in the two other coordinates.
        """
        copies = [self.points, *(image for fan in fans for image in fan.images(self.points))]
        along = np.array([points[:, plane.axis] for points in copies])
        # A plane of mesh faces, or a side of the box, cuts no cell. One just beside it does.
        low, high = along.min(), along.max()
        nudge = 1e-7 * (high - low) * (1 if plane.position < (low + high) / 2 else -1)
        layers = [
            Simplices(points, self.cells, {**self.fields, "height": height}).crossing(height)
            for points, height in zip(copies, along - (plane.position + nudge), strict=True)
        ]
        cut = side_by_side(layers).grid().contour([0.0], scalars="height").triangulate()
        return Simplices(
            np.delete(np.asarray(cut.points, dtype=np.float64), plane.axis, axis=1),
            cut.regular_faces.copy(),
            {name: np.array(cut.point_data[name]) for name in self.fields},
        )


def _is_tensor(field: Array) -> bool:
    return field.shape[1:] == (9,)


def _magnitude(field: Array) -> Array:
    """A scalar itself, a vector's length, or a tensor's equivalent value after von Mises."""
    if _is_tensor(field):
        identity = np.eye(3).ravel()
        field = np.sqrt(1.5) * (field - np.outer(field @ identity / 3, identity))
    return field if field.ndim == 1 else np.asarray(np.linalg.norm(field, axis=1))


def _swapped(field: Array) -> Array:
    """A field's values in the mirror that swaps x and y."""
    if _is_tensor(field):
        return field[:, [4, 3, 5, 1, 0, 2, 7, 6, 8]]
    return field if field.ndim == 1 else field[:, [1, 0, 2]]


def cut_with_grains(
    frame: Simplices, cut: Callable[[Simplices], Simplices], *, spacing: float
) -> Simplices:
    """A `cut` of a frame with boundaries, whose fine cells have that size.

    A mean of grains' numbers is a third one's. So the corners of the cube about each point vote for
    their grains, each with its nearness and with the lead of its grain, 1 − `boundary`.
    """
    from scipy.spatial import KDTree  # slow to import

    sheet = cut(replace(frame, fields={**frame.fields, "place": frame.points}))
    fields = dict(sheet.fields)
    places = fields.pop("place")
    corners = KDTree(frame.points, balanced_tree=False).query(places, k=8, p=np.inf)[1]
    offsets = np.abs(frame.points[corners] - places[:, None]) / spacing
    nearness = (1 - offsets).clip(min=0).prod(axis=2) + 1e-9 / (1 + offsets.sum(axis=2)) ** 8
    votes = nearness * (1 + 1e-6 - frame.fields["boundary"][corners])
    grains = frame.fields["grain"][corners]
    totals = np.einsum("nij,nj->ni", grains[:, :, None] == grains[:, None], votes)
    fields["grain"] = np.take_along_axis(grains, totals.argmax(axis=1)[:, None], axis=1)[:, 0]
    lead = totals.max(axis=1) - (totals * (grains != fields["grain"][:, None])).max(axis=1)
    fields["boundary"] = (1 - lead / nearness.sum(axis=1)).clip(0, 1)
    return replace(sheet, fields=fields)


def triangles_of(surface: pyvista.PolyData) -> Simplices:
    fields = {name: np.array(values) for name, values in surface.point_data.items()}
    return Simplices(np.array(surface.points, dtype=float), surface.regular_faces.copy(), fields)


def side_by_side(parts: Sequence[Simplices]) -> Simplices:
    """The parts as one mesh. Points that they share are doubled."""
    starts = np.cumsum([0, *(len(part.points) for part in parts[:-1])])
    return Simplices(
        np.concatenate([part.points for part in parts]),
        np.concatenate([part.cells + start for part, start in zip(parts, starts, strict=True)]),
        {name: np.concatenate([part.fields[name] for part in parts]) for name in parts[0].fields},
    )


def read_simplices(path: Path) -> Simplices:
    try:
        with open_container(path) as file:
            fields = {name: file[name][:] for name in file if name not in MESH_ARRAYS}
            return Simplices(file["points"][:], file["cells"][:], fields)
    except (OSError, KeyError) as error:
        raise InputError(
            f"{path} cannot be read ({error}). A resumed run replaces frames, so try again."
        ) from None


def mirrored(surface: pyvista.PolyData, mirrors: tuple[Mirror, ...]) -> pyvista.PolyData:
    """The surface with its mirror images. Points on a mirror are doubled."""
    for mirror in mirrors if surface.n_points else ():
        copies = [surface]
        for points in mirror.images(np.asarray(surface.points)):
            copies.append(_turned(copies[-1]))
            copies[-1].points = points
        surface = surface.append_polydata(*copies[1:])
    return surface


def whole(surface: pyvista.PolyData, mirrors: tuple[Mirror, ...]) -> pyvista.PolyData:
    """The surface with its mirror images, joined at the seams."""
    if not surface.n_points:
        return surface
    joined: pyvista.PolyData = mirrored(surface, mirrors).clean(
        tolerance=ROUNDING if fans_among(mirrors) else None,
        absolute=False,
        lines_to_points=False,
        polys_to_lines=False,
    )
    return joined


def _turned(surface: pyvista.PolyData) -> pyvista.PolyData:
    """A copy whose triangles face the other way."""
    copy = surface.copy()
    if surface.faces.size:
        copy.regular_faces = np.ascontiguousarray(surface.regular_faces[:, ::-1])
    return copy
