"""Pictures and films of a run, as files."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from anisophase.base.errors import InputError
from anisophase.viz.caption import VECTOR_FORMATS, Page, frame_page, scale_bar
from anisophase.viz.run import Run
from anisophase.viz.saving import numbered_paths, replacing, require_suffix, save_gif, save_mp4
from anisophase.viz.scene import Scene, contour_colour
from anisophase.viz.view import View

FILMS = {".gif": save_gif, ".mp4": save_mp4}


def render(run: Run, indices: Sequence[int], view: View, out: Path, rate: float) -> Iterator[Path]:
    """Write a film, or a picture for each frame, and yield each file's name when it is complete."""
    suffix = require_suffix(out, [".png", *VECTOR_FORMATS, *FILMS])
    is_vector = suffix in VECTOR_FORMATS
    has_curves = is_vector and view.contour and (run.config.dim == 2 or bool(view.section))
    has_curves &= not run.config.has_boundaries  # those are a part of the picture
    with Scene(run, indices, replace(view, contour=False) if has_curves else view) as scene:
        pages = (frame_page(run, scene, index, view.field, has_bar=is_vector) for index in indices)
        if suffix in FILMS:
            FILMS[suffix]((page.as_image() for page in pages), out, rate)
            yield out
            return
        for index, page, path in zip(
            indices, pages, numbered_paths(run, indices, out), strict=True
        ):
            with replacing(path) as draft:
                if is_vector:
                    curves = scene.contour(index) if has_curves else None
                    page.save_as_vectors(draft, curves, contour_colour(view))
                else:
                    page.as_image().save(draft)
            yield path


def render_nested(run: Run, indices: Sequence[int], view: View, out: Path) -> None:
    """Write one picture of the frames' zero contours, or in ice of their edges."""
    is_vector = require_suffix(out, [".png", *VECTOR_FORMATS]) in VECTOR_FORMATS
    if run.config.is_all_grains:
        raise InputError("--nested draws a free surface, and grain growth has none. Omit it.")
    if run.config.dim == 3 and view.section is None and not view.ice:
        raise InputError("--nested: surfaces would hide each other in 3d. Add --slice z, or --ice.")
    if view.mesh or view.field != "u" or not view.contour:
        raise InputError("--nested draws only contours. Omit --field, --mesh and --no-contour.")
    view = replace(view, follows=False)
    first, last = run.times[indices[0]], run.times[indices[-1]]
    with Scene(run, indices, view) as scene, replacing(out) as draft:
        unit = run.clock
        title = f"u = 0, t = {first / unit.size:.6g} to {unit.text(last)}"
        image, ages = scene.draw_nested(), None if view.ice else scene.ages
        page = Page(image, title, ages, unit.label("t"), scale_bar(run, scene, is_vector))
        if is_vector:
            page.save_as_vectors(draft)
        else:
            page.as_image().save(draft)
