"""Frames drawn by PyVista, off screen, with one camera and one colour range."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pyvista
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, LinearSegmentedColormap, LogNorm, Normalize, to_rgb
from PIL import Image

from anisophase.base.errors import InputError
from anisophase.base.phrases import either, printable
from anisophase.viz.boundaries import divided
from anisophase.viz.framing import find_framing, visible_simplices
from anisophase.viz.geometry import Simplices, cut_with_grains, mirrored, triangles_of, whole
from anisophase.viz.grains import GrainColours
from anisophase.viz.ice import ice_colours
from anisophase.viz.mirrors import Array
from anisophase.viz.opengl import require_opengl
from anisophase.viz.run import Run
from anisophase.viz.view import View

CRYSTAL, MELT, INK, NIGHT = "#5b9bd5", "#f6f1e7", "#14233c", "#0b1226"
_AGES = LinearSegmentedColormap.from_list("ages", ["#ffd166", "#ef6f9c", "#7f8cff", "#9ff0ff"])
_OVERSAMPLING = 2  # smooths edges alike on every OpenGL
_LAYERS = 12  # of translucent surface that a pixel can show
_FAINTEST = 0.03  # the least opacity that is worth drawing
# Lights from unlike directions give each facet a shade of its own.
_LIGHTS = (((-0.15, -0.25, 1.0), 0.85), ((-0.1, -1.0, 0.0), 0.36), ((1.0, 0.2, 0.0), 0.25))


def contour_colour(view: View) -> str:
    return INK if view.field == "u" else "#d62f4b"


class Scene:
    """A context manager that owns the window. The framing fits all the frames in `indices`."""

    def __init__(self, run: Run, indices: Sequence[int], view: View) -> None:
        has_w = run.config.model.equation == "cahn_hilliard"
        if view.field not in (fields := [name for name in run.fields if has_w or name != "w"]):
            cause = f"this {run.config.model.equation} run has no {printable(view.field, 100)}"
            raise InputError(f"--field: {cause}. Use {either(fields)}.")
        if view.ice and (run.config.dim == 2 or view.section or view.mesh or view.field != "u"):
            raise InputError(
                "--ice draws only the surface of a 3d run. Omit it, or --slice, --mesh and --field."
            )
        if view.ice and run.config.is_all_grains:
            raise InputError("--ice draws a free surface, and grain growth has none. Omit it.")
        require_opengl()
        self._run, self._indices, self._view = run, indices, view
        self._framing = find_framing(run, indices, view)
        self._grains = GrainColours.of_run(run) if run.has_grains and view.field == "u" else None
        self._is_flat = self._framing.box.shape[1] == 2
        # OpenGL has single precision, so everything is drawn about the origin, at a size of 1.
        box = np.pad(self._framing.box, ((0, 0), (0, int(self._is_flat))))
        self._centre, self._unit = box.mean(axis=0), np.ptp(box, axis=0).max()
        self._plotter: Any = pyvista.Plotter(off_screen=True, lighting="none")
        self._plotter.disable_anti_aliasing()
        if view.ice:
            self._plotter.enable_depth_peeling(number_of_peels=_LAYERS, occlusion_ratio=0)
        self._size = self._aim_camera()
        self._plotter.window_size = [_OVERSAMPLING * side for side in self._size]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._plotter.close()

    @property
    def colours(self) -> ScalarMappable | None:
        """The colour scale of `draw`, or None for a plain isosurface."""
        if self._grains and not self._view.ice:
            return self._grains.scale
        if not self._is_flat and self._view.field == "u":
            return None
        scale = LogNorm if self._is_logarithmic else Normalize
        return ScalarMappable(scale(*self._framing.limits), self._colour_map())

    @property
    def _is_logarithmic(self) -> bool:
        """So that the crystal's composition shows beside the melt's, which is far more."""
        low, high = self._framing.limits
        return self._view.field == "composition" and high > 3 * low > 0

    @property
    def ages(self) -> ScalarMappable:
        """The colour scale of `draw_nested`."""
        times, unit = self._run.times[list(self._indices)], self._run.clock.size
        last = max(times.max(), times.min() + self._run.config.time.step)
        return ScalarMappable(Normalize(times.min() / unit, last / unit), _AGES)

    @property
    def pixel(self) -> float:
        """The length that one pixel stands for."""
        return float(2 * self._plotter.camera.parallel_scale * self._unit / self._size[1])

    @property
    def width(self) -> float:
        return self.pixel * self._size[0]

    def draw(self, index: int) -> Image.Image:
        view = self._view
        if self._grains and self._run.config.has_boundaries and not view.ice:
            self._add_grains(visible_simplices(self._run, index, view))
        elif self._is_flat:
            self._add_field(visible_simplices(self._run, index, view, self._with_colours))
        else:
            self._add_isosurface(visible_simplices(self._run, index, view, self._with_colours))
        if not (self._is_flat or view.crop):
            outline = pyvista.Box((0, 1) * 3).outline()
            outline.points = np.where(outline.points > 0.5, *self._framing.box[::-1])
            self._add(outline, color="#aab2c0", lighting=False, line_width=_OVERSAMPLING)
        return self._photograph(NIGHT if self._view.ice else "white")

    def contour(self, index: int) -> Array:
        """The segments of a flat view's curve u = 0, in shares of the picture's two sides."""
        curve = visible_simplices(self._run, index, self._view).level_set()
        if not curve.n_points:
            return np.empty((0, 2, 2))
        curve, middle = mirrored(curve, self._framing.mirrors), self._framing.window.mean(axis=0)
        ends = np.asarray(curve.points)[:, :2][
            np.asarray(curve.lines, np.int64).reshape(-1, 3)[:, 1:]
        ]
        return np.asarray(0.5 + (ends - middle) / (self.pixel * np.array(self._size)))

    def draw_nested(self) -> Image.Image:
        """The zero contours of all the frames in one flat picture, coloured by time.

        In ice it is the last surface, with the edges of the earlier ones inside it.
        """
        if self._view.ice:
            for index in self._indices[:-1]:
                surface = self._surface(visible_simplices(self._run, index, self._view))
                self._add_ice(surface, edges_only=True)
            return self.draw(self._indices[-1])
        for index in self._indices:
            contour = visible_simplices(self._run, index, self._view).level_set()
            age = self._run.times[index] / self._run.clock.size
            colour = np.ravel(self.ages.to_rgba(np.array([age])))[:3].tolist()
            self._add_lines(contour, colour, 2.4 if index == self._indices[-1] else 1.3)
        return self._photograph(NIGHT)

    def _with_colours(self, simplices: Simplices) -> Simplices:
        """Grains get theirs at the nodes, since a number between two grains' is a third one's."""
        if not self._grains:
            return simplices
        colours = self._grains.of(simplices.fields["grain"])
        if self._is_flat:
            crystal = self._run.config.initial.inside * simplices.fields["u"][:, None]
            colours += (to_rgb(MELT) - colours) * np.clip(0.5 - crystal, 0, 1)
        return replace(simplices, fields={"u": simplices.fields["u"], "colour": colours})

    def _colour_map(self) -> Colormap:
        if self._view.field != "u":
            return colormaps["viridis"]
        phases = [MELT, CRYSTAL] if self._run.config.initial.inside > 0 else [CRYSTAL, MELT]
        return LinearSegmentedColormap.from_list("phases", phases)

    def _colouring(self) -> dict[str, Any]:
        if self._grains:
            return {"scalars": "colour", "rgb": True}
        if self.colours is None:
            return {"color": CRYSTAL}
        return {
            "scalars": self._view.field,
            "cmap": self._colour_map(),
            "clim": self._framing.limits,
            "log_scale": self._is_logarithmic,
        }

    def _add_field(self, simplices: Simplices) -> None:
        view = self._view
        sheet = simplices.sheet("colour" if self._grains else view.field)
        self._add(mirrored(sheet, self._framing.mirrors), lighting=False, **self._colouring())
        if view.mesh:
            self._add_lines(sheet.extract_all_edges(), "#6b7a93", 0.5)
        if view.contour:
            self._add_lines(simplices.level_set(), contour_colour(view), 1.6)

    def _add_grains(self, simplices: Simplices) -> None:
        """Grains with their boundaries: in a plane, on the sides of their box, or on a surface."""
        inside, sheet = self._run.config.initial.inside, simplices
        if self._run.config.is_all_grains and not self._is_flat:
            sheet = simplices.sides()
        elif not self._is_flat:
            self._add_isosurface(self._with_colours(simplices))
            if not len(simplices.crossing(simplices.fields["u"]).cells):
                return
            sheet = cut_with_grains(
                simplices,
                lambda frame: triangles_of(frame.level_set()),
                spacing=self._run.config.fine_spacing,
            )
        pieces, lines = divided(sheet, inside=inside)
        if self._is_flat:
            self._add_field(self._with_colours(pieces))
        elif self._run.config.is_all_grains:
            sides = mirrored(self._with_colours(pieces).sheet("colour"), self._framing.mirrors)
            self._add(
                sides, ambient=0.45, diffuse=0.6, show_edges=self._view.mesh, **self._colouring()
            )
        if self._view.contour:
            self._add_lines(lines, INK, 1.2, has_joints=True)

    def _surface(self, simplices: Simplices) -> pyvista.PolyData:
        return whole(simplices.level_set(self._run.config.initial.inside), self._framing.mirrors)

    def _add_ice(self, surface: pyvista.PolyData, *, edges_only: bool = False) -> None:
        if surface.n_points:
            colours = ice_colours(surface, self._framing.screen, edges_only=edges_only)
            # Every layer draws every triangle again, so those that would not show are left out.
            faces: Any = surface.regular_faces
            faces = faces[(colours[:, 3] > _FAINTEST)[faces].any(axis=1)]
            if not len(faces):
                return
            surface = pyvista.PolyData.from_regular_faces(surface.points, faces)
            surface.point_data["ice"] = np.rint(255 * colours).astype(np.uint8)
            self._add(surface, scalars="ice", rgb=True, lighting=False)

    def _add_isosurface(self, simplices: Simplices) -> None:
        if self._view.ice:
            self._add_ice(self._surface(simplices))
        else:
            self._add(
                self._surface(simplices),
                smooth_shading=True,
                ambient=0.32,
                specular=0.15,
                specular_power=20,
                show_edges=self._view.mesh,
                edge_color=INK,
                **self._colouring(),
            )

    def _add_lines(
        self, lines: pyvista.PolyData, colour: object, width: float, *, has_joints: bool = False
    ) -> None:
        """Wider lines lie nearer the camera, so that the contour covers the mesh.

        Dots at the joints fill in for the segments that are too short for OpenGL to draw.
        """
        if lines.n_points:
            eye = np.cross(*np.pad(self._framing.screen, ((0, 0), (0, int(self._is_flat)))))
            lift = (0.01 if self._is_flat else 0.002) * width * self._unit
            lines = mirrored(lines, self._framing.mirrors).translate(lift * eye)
            pixels = max(1.0, width * _OVERSAMPLING * max(self._view.size / 800, 0.7))
            self._add(lines, color=colour, line_width=pixels, lighting=False)
            if has_joints:
                self._add(lines, color=colour, style="points", point_size=pixels, lighting=False)

    def _add(self, surface: pyvista.PolyData, **style: Any) -> None:
        if surface.n_points:  # a crystal may have vanished
            surface = surface.copy()
            surface.points = (surface.points - self._centre) / self._unit
            self._plotter.add_mesh(
                surface, reset_camera=False, render=False, show_scalar_bar=False, **style
            )

    def _aim_camera(self) -> tuple[int, int]:
        """Fit the framing's window into the picture, and return the picture's size."""
        framing = self._framing
        screen = np.pad(framing.screen, ((0, 0), (0, int(self._is_flat))))
        window = (framing.window - screen @ self._centre) / self._unit
        eye, extent = np.cross(*screen), np.ptp(window, axis=0)
        width, height = np.maximum(np.rint(self._view.size * extent / extent.max()), 16)
        centre = window.mean(axis=0) @ screen
        distance = 3 * np.linalg.norm(np.ptp(framing.box, axis=0)) / self._unit
        self._plotter.enable_parallel_projection()
        self._plotter.camera_position = [centre + distance * eye, centre, screen[1]]
        self._plotter.camera.parallel_scale = max(extent[1], extent[0] * height / width) / 2
        for direction, intensity in _LIGHTS:
            self._plotter.add_light(pyvista.Light(position=direction, intensity=intensity))
        return int(width), int(height)

    def _photograph(self, background: str) -> Image.Image:
        self._plotter.set_background(background)
        self._plotter.reset_camera_clipping_range()
        self._plotter.render()
        pixels = self._plotter.screenshot(return_img=True)
        self._plotter.clear_actors()
        return Image.fromarray(pixels).resize(self._size, Image.Resampling.BICUBIC)
