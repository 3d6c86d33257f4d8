"""Pictures and films of a run, as files."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import LogLocator
from PIL import Image

from anisophase.base.errors import InputError
from anisophase.output import layout
from anisophase.problem.units import Unit, with_unit
from anisophase.viz.framing import digits_to_tell
from anisophase.viz.run import Run
from anisophase.viz.saving import numbered_paths, replacing, require_suffix, save_gif, save_mp4
from anisophase.viz.scene import Scene
from anisophase.viz.view import View

FILMS = {".gif": save_gif, ".mp4": save_mp4}


def render(run: Run, indices: Sequence[int], view: View, out: Path, rate: float) -> Iterator[Path]:
    """Write a film or a PNG for each frame, and yield each file's name when it is complete."""
    suffix = require_suffix(out, [".png", *FILMS])
    with Scene(run, indices, view) as scene:
        name = _field_name(run, view.field)
        images = (
            _captioned(
                scene.draw(index),
                f"t = {run.display.time.text(run.times[index])}",
                scene.colours,
                name,
                _scale_bar(run, scene),
            )
            for index in indices
        )
        if suffix in FILMS:
            FILMS[suffix](images, out, rate)
            yield out
            return
        for image, path in zip(images, numbered_paths(run, indices, out), strict=True):
            with replacing(path) as draft:
                image.save(draft)
            yield path


def render_nested(run: Run, indices: Sequence[int], view: View, out: Path) -> None:
    """Write one picture of the frames' zero contours, or in ice of their edges."""
    require_suffix(out, [".png"])
    if run.config.dim == 3 and view.section is None and not view.ice:
        raise InputError("--nested: surfaces would hide each other in 3d. Add --slice z, or --ice.")
    if view.mesh or view.field != "u" or not view.contour:
        raise InputError("--nested draws only contours. Omit --field, --mesh and --no-contour.")
    view = replace(view, follows=False)
    first, last = run.times[indices[0]], run.times[indices[-1]]
    with Scene(run, indices, view) as scene, replacing(out) as draft:
        unit = run.display.time
        title = f"u = 0, t = {first / unit.size:.6g} to {unit.text(last)}"
        image, ages = scene.draw_nested(), None if view.ice else scene.ages
        _captioned(image, title, ages, unit.label("t"), _scale_bar(run, scene)).save(draft)


def _field_name(run: Run, field: str) -> str:
    if field == "u" and run.has_grains:
        return "angle (°)"
    if shown := run.display.fields.get(field):
        return Unit(shown.unit).label(shown.symbol)
    recorded = layout.read_summary(run.folder).get("units", {}).get("xdmf", {})
    return Unit(recorded.get(field, "")).label(field)


def _scale_bar(run: Run, scene: Scene) -> tuple[float, str] | None:
    """For a material: the pixels and the label of a round length, under a third of the picture."""
    if run.config.material is None:
        return None
    most = scene.width / 3
    decade = 10.0 ** np.floor(np.log10(most))
    length = max(factor * decade for factor in (1, 2, 5) if factor * decade <= most * (1 + 1e-9))
    return length / scene.pixel, with_unit(length, "m")


def _captioned(
    image: Image.Image,
    title: str,
    colours: ScalarMappable | None,
    name: str,
    scale_bar: tuple[float, str] | None = None,
) -> Image.Image:
    """The image pixel for pixel, under a title and beside its colour bar."""
    em = max(12, max(image.size) // 40)
    width = 2 * ((max(image.width, 14 * em) + em * (8 if colours else 2)) // 2)
    foot = em * (3 if scale_bar else 1)
    height = 2 * ((max(image.height, 6 * em) + 3 * em + foot) // 2)
    # At 64 dots an inch the size in inches is exact, so no pixel is lost to rounding.
    figure = Figure(figsize=(width / 64, height / 64), dpi=64, facecolor="white")
    figure.text(em / width, 1 - 2 * em / height, title, fontsize=1.3 * em)
    if colours:
        place = (1 - 6 * em / width, foot / height, em / width, 1 - (3 * em + foot) / height)
        digits = digits_to_tell(*colours.get_clim())
        bar = figure.colorbar(colours, cax=figure.add_axes(place), format=f"%.{digits}g")
        if isinstance(colours.norm, LogNorm):
            bar.locator = LogLocator(subs=(1, 2, 3, 5))
            bar.minorticks_off()
        bar.ax.tick_params(labelsize=0.9 * em)
        bar.ax.set_title(name, fontsize=1.3 * em, pad=em)
    if scale_bar:
        pixels, label = scale_bar
        corner, size = (em / width, 1.3 * em / height), (pixels / width, 0.3 * em / height)
        figure.add_artist(Rectangle(corner, *size, color="black", linewidth=0))
        figure.text((1.6 * em + pixels) / width, 1.05 * em / height, label, fontsize=1.1 * em)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    page = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    page.paste(image, (em, 3 * em))
    return page
