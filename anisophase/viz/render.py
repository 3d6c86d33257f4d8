"""Pictures and films of a run, as files."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from PIL import Image

from anisophase.base.errors import InputError
from anisophase.viz.run import Run
from anisophase.viz.saving import numbered_paths, replacing, require_suffix, save_gif, save_mp4
from anisophase.viz.scene import Scene
from anisophase.viz.view import View

FILMS = {".gif": save_gif, ".mp4": save_mp4}


def render(run: Run, indices: Sequence[int], view: View, out: Path, rate: float) -> Iterator[Path]:
    """Write a film or a PNG for each frame, and yield each file's name when it is complete."""
    suffix = require_suffix(out, [".png", *FILMS])
    with Scene(run, indices, view) as scene:
        images = (
            _captioned(scene.draw(index), f"t = {run.times[index]:.6g}", scene.colours, view.field)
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
    """Write one picture of the frames' zero contours."""
    require_suffix(out, [".png"])
    if run.config.dim == 3 and view.section is None:
        raise InputError("--nested: surfaces would hide each other in 3d. Add --slice z.")
    if view.mesh or view.field != "u" or not view.contour:
        raise InputError("--nested draws only contours. Omit --field, --mesh and --no-contour.")
    first, last = run.times[indices[0]], run.times[indices[-1]]
    with Scene(run, indices, view) as scene, replacing(out) as draft:
        title = f"u = 0, t = {first:.6g} to {last:.6g}"
        _captioned(scene.draw_nested(), title, scene.ages, "t").save(draft)


def _captioned(
    image: Image.Image, title: str, colours: ScalarMappable | None, name: str
) -> Image.Image:
    """The image pixel for pixel, under a title and beside its colour bar."""
    em = max(12, max(image.size) // 40)
    width = 2 * ((max(image.width, 14 * em) + em * (8 if colours else 2)) // 2)
    height = 2 * ((max(image.height, 6 * em) + 4 * em) // 2)
    # At 64 dots an inch the size in inches is exact, so no pixel is lost to rounding.
    figure = Figure(figsize=(width / 64, height / 64), dpi=64, facecolor="white")
    figure.text(em / width, 1 - 2 * em / height, title, fontsize=1.3 * em)
    if colours:
        place = (1 - 6 * em / width, em / height, em / width, 1 - 4 * em / height)
        bar = figure.colorbar(colours, cax=figure.add_axes(place), format="%.3g")
        bar.ax.tick_params(labelsize=0.9 * em)
        bar.ax.set_title(name, fontsize=1.3 * em, pad=em)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    page = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    page.paste(image, (em, 3 * em))
    return page
