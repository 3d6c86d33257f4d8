#!/usr/bin/env python
"""Remake the images of docs/gallery.md, and the README's picture.

Runs are read from folders named after their configs. Those that are missing are made first.
"""

import argparse
import logging
import math
import shutil
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from anisophase import AnisophaseError
from anisophase.output.layout import holds_run, read_summary
from anisophase.viz.charts import plot_curve
from anisophase.viz.run import Run, load, require_frames
from anisophase.viz.saving import replacing
from anisophase.viz.scene import Scene
from anisophase.viz.view import OBLIQUE, View, find_mirrors, find_section

IMAGES = Path(__file__).resolve().parents[2] / "docs" / "images" / "gallery"
MOST_BYTES = 5_000_000
PANEL, GAP, TITLE, CHART = 300, 16, 40, 310  # pixels
DPI = 128  # a power of two, so that pixels and inches convert exactly
NESTED_SIDE, NESTED_CONTOURS = 1200, 36
SHEET, SHEET_COLOURS = 1280, 256  # the width of a figure without a chart, and its palette


@dataclass(frozen=True)
class Experiment:
    config: str
    mirror: str | None = None
    crop: bool = False
    section: str | None = None  # adds a row of slices
    field: str = "u"
    columns: int | None = None  # asks for larger snapshots, so many in a row, and no chart
    size: int | None = None  # their longer side, if they are taller than a column is wide
    first: int = 0  # the number of the first of them
    stride: int = 1  # of those snapshots, counted from the last
    camera: tuple[float, float] = OBLIQUE
    ice: bool = False
    nested: str | None = None  # the name of a second picture, with all times in one

    def view(self, run: Run, size: int) -> View:
        mirrors = find_mirrors(run.config, self.mirror)
        return View(
            self.field, crop=self.crop, mirrors=mirrors, size=size, camera=self.camera, ice=self.ice
        )


EXPERIMENTS = {
    "fig1": Experiment("fig1_curvature_flow"),
    "fig2": Experiment("fig2_surface_diffusion"),
    "fig3": Experiment("fig3_mullins_sekerka"),
    "fig4": Experiment("fig4_boundary_layer"),
    "fig5": Experiment("fig5_dendrite_eighth", mirror="auto", nested="outlines"),
    "fig6": Experiment("fig6_curvature_flow_3d_octant", mirror="auto", crop=True),
    "fig7": Experiment("fig7_surface_diffusion_3d_octant", mirror="auto", crop=True),
    "fig8": Experiment("fig8_mullins_sekerka_3d", crop=True, section="z"),
    "snow": Experiment("snow_crystal", mirror="auto", crop=True),
    "plate": Experiment(
        "snow_plate",
        mirror="auto",
        crop=True,
        columns=4,
        stride=2,
        camera=(-72, 68),
        ice=True,
        nested="hero",
    ),
    "column": Experiment("snow_column", mirror="auto", crop=True, columns=5, size=680, ice=True),
    "thermal": Experiment("thermal_dendrite", mirror="auto", crop=True, field="w"),
    "octahedron": Experiment("octahedron", mirror="auto", crop=True),
    "channel": Experiment("channel", field="w"),
    "dewetting": Experiment("dewetting", mirror="x-,y-", crop=True, columns=3),
    "pinch": Experiment("film_pinch_off", columns=1, first=1),
    "branches": Experiment("side_branches", mirror="auto", crop=True, columns=3),
    "cells": Experiment("cellular_front", mirror="x-", crop=True, columns=4),
    "alloy": Experiment("alloy_dendrite", mirror="auto", field="composition", columns=4, first=1),
    "alloy3d": Experiment("alloy_dendrite_3d", mirror="auto", crop=True, columns=3, first=1),
    "directional": Experiment(
        "alloy_directional", mirror="y-", field="composition", columns=4, first=1
    ),
    "equiaxed": Experiment("alloy_equiaxed", columns=4, first=1),
    "film": Experiment("faceted_film", columns=1, first=1, stride=2),
    "ripening": Experiment("faceted_ripening", columns=4, first=1),
    "coherent": Experiment("coherent_ripening", columns=4),
    "islands": Experiment("strained_islands", crop=True, field="stress", columns=1, first=1),
    "grains": Experiment("grain_growth", columns=3),
    "grains3d": Experiment("grain_growth_3d", columns=3),
    "grooves": Experiment("polycrystalline_film", columns=1, first=1),
    "karma": Experiment("karma_rappel", mirror="auto", crop=True, field="w", columns=6),
    "pfhub": Experiment("pfhub_1a", columns=6),
}


def find_or_make_run(parent: Path, config: str, ranks: int) -> Run:
    folder = parent / config
    if not holds_run(folder):
        mpirun = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"
        launcher = [mpirun, "-n", str(ranks)] if ranks > 1 else []
        command = [sys.executable, "-m", "anisophase", "run", config, f"--out={folder}"]
        subprocess.run([*launcher, *command], check=True)
    if read_summary(folder).get("status") != "finished":
        logging.warning("%s has not finished, so its figure ends early. Use run --resume.", folder)
    run = load(folder)
    require_frames(run)
    return run


def snapshot_indices(run: Run) -> list[int]:
    """The start and the config's `output.times`. The last frame stands for those not reached."""
    times = [0, *run.config.output.times]
    return sorted({run.index_at(min(time, run.times[-1])) for time in times})


def time_label(time: float) -> str:
    if time >= 1000:
        return f"$t = {time:.0f}$"
    if time == 0 or time >= 0.1:
        return f"$t = {time:.4g}$"
    mantissa, exponent = f"{time:.2e}".split("e")
    factor = "" if float(mantissa) == 1 else rf"{float(mantissa):g}\times"
    return f"$t = {factor}10^{{{int(exponent)}}}$"


def draw_figure(run: Run, experiment: Experiment) -> Image.Image:
    """As in the paper: rows of snapshots, and the energy below."""
    if experiment.columns:
        return draw_sheet(run, experiment, experiment.columns)
    indices = snapshot_indices(run)
    views = [experiment.view(run, PANEL)]
    mirrors = views[0].mirrors
    if section := find_section(run.config, experiment.section, mirrors):
        views.append(replace(views[0], section=section))
    rows = []
    for view in views:
        with Scene(run, indices, view) as scene:
            rows.append([scene.draw(index) for index in indices])

    width = GAP + max(len(indices), 3) * (PANEL + GAP)
    height = TITLE + sum(row[0].height + GAP for row in rows) + CHART
    first = (width + GAP - len(indices) * (PANEL + GAP)) // 2
    lefts = range(first, first + len(indices) * (PANEL + GAP), PANEL + GAP)
    figure = Figure(figsize=(width / DPI, height / DPI), dpi=DPI)
    for left, index in zip(lefts, indices, strict=True):
        place = (left + PANEL / 2) / width, 1 - (TITLE - 12) / height
        figure.text(*place, time_label(run.times[index]), ha="center", fontsize=12)
    axes = figure.add_axes((0.3, 64 / height, 0.42, (CHART - 92) / height))
    name, symbol = ("lyapunov", "F") if run.config.has_lyapunov else ("energy", "E")
    # Each mirror halves the energy of the paper's whole domain.
    copies = 2 ** (len(mirrors) + run.config.domain.wedge)
    times, energies = run.diagnostics["time"], run.diagnostics[name] * copies
    plot_curve(axes, times, energies)
    marked = np.isin(run.diagnostics["step"], run.steps[indices])
    axes.plot(times[marked], energies[marked], "o", markersize=4)
    axes.set_ylabel(rf"$\mathcal{{{symbol}}}_\gamma^h$", rotation=0, labelpad=16, fontsize=13)

    page, top = rasterized(figure), TITLE
    for row in rows:
        for left, image in zip(lefts, row, strict=True):
            page.paste(image, (left + (PANEL - image.width) // 2, top))
        top += row[0].height + GAP
    return page


def draw_sheet(run: Run, experiment: Experiment, columns: int) -> Image.Image:
    """Snapshots alone, in as many rows as they need."""
    indices = sorted(snapshot_indices(run)[experiment.first :][:: -experiment.stride])
    pitch, clock = SHEET // columns, run.clock
    with Scene(run, indices, experiment.view(run, experiment.size or pitch - GAP)) as scene:
        images = [scene.draw(index) for index in indices]

    row_height = TITLE + images[0].height + GAP
    height = math.ceil(len(images) / columns) * row_height
    figure = Figure(figsize=(SHEET / DPI, height / DPI), dpi=DPI)
    corners = []
    for number, index in enumerate(indices):
        row, column = divmod(number, columns)
        middle, top = column * pitch + pitch // 2, row * row_height + TITLE
        place = middle / SHEET, 1 - (top - 12) / height
        label = f"{time_label(run.times[index] / clock.size)} {clock.name}".strip()
        figure.text(*place, label, ha="center", fontsize=12)
        corners.append((middle - images[0].width // 2, top))
    page = rasterized(figure)
    for image, corner in zip(images, corners, strict=True):
        page.paste(image, corner)
    if experiment.ice or experiment.field == "composition":  # a palette has too few colours
        return page
    return page.quantize(SHEET_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)


def rasterized(figure: Figure) -> Image.Image:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def draw_nested(run: Run, experiment: Experiment) -> Image.Image:
    """The crystal's outlines over time."""
    view = replace(experiment.view(run, NESTED_SIDE), crop=True)
    stride = -(-len(run) // NESTED_CONTOURS)
    indices = sorted(range(len(run) - 1, -1, -stride))
    with Scene(run, indices, view) as scene:
        return scene.draw_nested()


def save(image: Image.Image, path: Path) -> None:
    with replacing(path) as draft:
        image.save(draft, optimize=True)
    print(f"Wrote {path} ({path.stat().st_size / 1e3:.0f} kB)", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("parent", metavar="PARENT", type=Path, help="the folder that holds the run folders")
    add("figures", metavar="FIGURE", nargs="*", help="of fig1 to fig8 and the rest (default: all)")
    add("--images", metavar="DIR", type=Path, default=IMAGES, help="default: docs/images/gallery")
    add("--ranks", metavar="N", type=int, default=1, help="for the runs that are missing")
    options = parser.parse_intermixed_args()
    logging.basicConfig(format="warning: %(message)s")
    names = [figure.partition("_")[0] for figure in options.figures] or list(EXPERIMENTS)
    if unknown := set(names) - set(EXPERIMENTS):
        parser.error(f"there is no {', '.join(sorted(unknown))}. Use {', '.join(EXPERIMENTS)}.")
    failed = False
    for name in names:
        experiment = EXPERIMENTS[name]
        try:
            run = find_or_make_run(options.parent, experiment.config, options.ranks)
            save(draw_figure(run, experiment), options.images / f"{name}.png")
            if experiment.nested:
                save(draw_nested(run, experiment), options.images / f"{experiment.nested}.png")
        except (AnisophaseError, OSError, subprocess.CalledProcessError) as error:
            print(f"error: {name}: {error}", file=sys.stderr)
            failed = True
    total = sum(path.stat().st_size for path in options.images.glob("*.png"))
    print(f"The images take {total / 1e6:.2f} MB, of at most {MOST_BYTES / 1e6:g} MB.")
    return int(failed or total > MOST_BYTES)


if __name__ == "__main__":
    sys.exit(main())
