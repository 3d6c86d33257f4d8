"""A scene's picture on a page, with its title, colour bar and scale bar."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import LogLocator
from PIL import Image

from anisophase.output import layout
from anisophase.problem.units import Unit, with_unit
from anisophase.viz.framing import digits_to_tell
from anisophase.viz.mirrors import Array
from anisophase.viz.run import Run
from anisophase.viz.scene import Scene

VECTOR_FORMATS = (".pdf", ".svg")
_DPI = 64  # at which the size in inches is exact, so that no pixel is lost to rounding


@dataclass(frozen=True)
class Page:
    """A picture under a title, beside its colour bar and above its scale bar."""

    image: Image.Image
    title: str
    colours: ScalarMappable | None
    name: str  # of what the colours show
    scale_bar: tuple[float, str] | None  # its length in pixels, and its label

    @property
    def _em(self) -> int:
        return max(12, max(self.image.size) // 40)

    def as_image(self) -> Image.Image:
        """The page, with the picture pixel for pixel."""
        canvas = FigureCanvasAgg(self._figure())
        canvas.draw()
        page = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        page.paste(self.image, (self._em, 3 * self._em))
        return page

    def save_as_vectors(self, path: Path, curves: Array | None = None, colour: str = "") -> None:
        """Write a PDF or an SVG. Its text, its bars and the `curves` stay sharp and editable.

        The curves are segments (n, 2, 2), in shares of the picture's width and height.
        """
        figure, em, size = self._figure(), self._em, np.array(self.image.size)
        page = _DPI * figure.get_size_inches()
        corner = np.array([em, page[1] - 3 * em - size[1]])
        axes = figure.add_axes((*corner / page, *size / page))
        axes.imshow(
            np.asarray(self.image), extent=(0, 1, 0, 1), aspect="auto", interpolation="none"
        )
        if curves is not None:
            lines = LineCollection(
                list(curves), colors=colour, linewidths=em / 11, capstyle="round"
            )
            axes.add_collection(lines, autolim=False)
        axes.set_axis_off()
        with rc_context({"svg.fonttype": "none", "pdf.fonttype": 42}):
            figure.savefig(path)

    def _figure(self) -> Figure:
        image, colours, em = self.image, self.colours, self._em
        width = 2 * ((max(image.width, 14 * em) + em * (8 if colours else 2)) // 2)
        foot = em * (3 if self.scale_bar else 1)
        height = 2 * ((max(image.height, 6 * em) + 3 * em + foot) // 2)
        figure = Figure(figsize=(width / _DPI, height / _DPI), dpi=_DPI, facecolor="white")
        figure.text(em / width, 1 - 2 * em / height, self.title, fontsize=1.3 * em)
        if colours:
            place = (1 - 6 * em / width, foot / height, em / width, 1 - (3 * em + foot) / height)
            digits = digits_to_tell(*colours.get_clim())
            bar = figure.colorbar(colours, cax=figure.add_axes(place), format=f"%.{digits}g")
            if isinstance(colours.norm, LogNorm):
                bar.locator = LogLocator(subs=(1, 2, 3, 5))
                bar.minorticks_off()
            bar.ax.tick_params(labelsize=0.9 * em)
            bar.ax.set_title(self.name, fontsize=1.3 * em, pad=em)
        if self.scale_bar:
            pixels, label = self.scale_bar
            corner, size = (em / width, 1.3 * em / height), (pixels / width, 0.3 * em / height)
            figure.add_artist(Rectangle(corner, *size, color="black", linewidth=0))
            figure.text((1.6 * em + pixels) / width, 1.05 * em / height, label, fontsize=1.1 * em)
        return figure


def frame_page(run: Run, scene: Scene, index: int, field: str, *, has_bar: bool = False) -> Page:
    """The page of one frame. A material's always has a scale bar."""
    title, image = f"t = {run.clock.text(run.times[index])}", scene.draw(index)
    return Page(
        image, title, scene.colours, _field_name(run, field), scale_bar(run, scene, has_bar)
    )


def _field_name(run: Run, field: str) -> str:
    if field == "u" and run.has_grains:
        return "angle (°)"
    if shown := run.display.fields.get(field):
        return Unit(shown.unit).label(shown.symbol)
    recorded = layout.read_summary(run.folder).get("units", {}).get("xdmf", {})
    return Unit(recorded.get(field, "")).label(field)


def scale_bar(run: Run, scene: Scene, is_wanted: bool) -> tuple[float, str] | None:
    """The pixels and the label of a round length, under a third of the picture."""
    if not (is_wanted or run.config.material):
        return None
    most = scene.width / 3
    decade = 10.0 ** np.floor(np.log10(most))
    length = max(factor * decade for factor in (1, 2, 5) if factor * decade <= most * (1 + 1e-9))
    return length / scene.pixel, with_unit(length, "m") if run.config.material else f"{length:g}"
