"""The distributions of the radii and of the grains' sides in some frames, from crystals.csv."""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from anisophase.viz.charts import line_style
from anisophase.viz.laws import column
from anisophase.viz.mirrors import Array
from anisophase.viz.run import Run

_FEWEST = 5  # crystals, that have a distribution
_SHOWN_FRAMES = 3


def has_many_crystals(run: Run) -> bool:
    """Whether the run has a population. The drops in an alloy's grooves are none."""
    is_pulled = bool(run.config.material and run.config.material.directional)
    return bool(_populous_frames(run)) and not is_pulled and len(column(run, "crystals")) > 0


def _populous_frames(run: Run) -> list[float]:
    frames, radii = (run.crystals.get(name, np.empty(0)) for name in ("frame", "radius"))
    numbers, counts = np.unique(frames[: len(radii)][np.isfinite(radii)], return_counts=True)
    return list(numbers[counts >= _FEWEST].tolist())


def sizes_svg(run: Run) -> bytes:
    """Histograms of the first, a middle and the last frame: of R, and of R over its mean.

    Grains with boundaries have a third, of their neighbours.
    """
    frames, table, display = _populous_frames(run), run.crystals, run.display
    chosen = sorted({frames[round(x)] for x in np.linspace(0, len(frames) - 1, _SHOWN_FRAMES)})
    rows = [(table["frame"] == frame) & np.isfinite(table["radius"]) for frame in chosen]
    radii = [table["radius"][each] / display.length.size for each in rows]
    figure = Figure(figsize=(9.4, 3.2), layout="constrained")
    absolute, relative, *of_sides = figure.subplots(1, 2 + ("neighbours" in table))
    noun = "grains" if of_sides else "crystals"
    for axes in of_sides:
        _draw_sides(axes, [table["neighbours"][each] for each in rows], run.config.dim)
    for axes, samples in ((absolute, radii), (relative, [each / each.mean() for each in radii])):
        bins = _bins(samples)
        for number, (sample, each) in enumerate(zip(samples, rows, strict=True)):
            label = f"t = {run.clock.text(table['time'][each][0], 3)}: {len(sample):,} {noun}"
            style = {"color": line_style(number)[0], "linewidth": 1.6, "label": label}
            axes.hist(sample, bins, density=axes is relative, histtype="step", **style)
        axes.spines[["top", "right"]].set_visible(False)
    absolute.set(xlabel=display.length.label("radius"), ylabel=noun)
    relative.set(xlabel="radius over the mean radius", ylabel="probability density")
    absolute.legend(frameon=False, fontsize="small")
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata={"Date": None})
    return buffer.getvalue()


def _draw_sides(axes: Axes, samples: list[Array], dim: int) -> None:
    for number, sample in enumerate(samples):
        counts = np.bincount(np.nan_to_num(sample).astype(int))
        axes.plot(counts / len(sample), "o-", color=line_style(number)[0], markersize=3)
    axes.set(xlabel="sides" if dim == 2 else "faces", ylabel="share of the grains")
    axes.locator_params(axis="x", integer=True)
    axes.spines[["top", "right"]].set_visible(False)


def _bins(samples: list[Array]) -> Array:
    count = int(np.clip(2 * np.sqrt(np.mean([len(sample) for sample in samples])), 6, 30))
    return np.linspace(0, 1.05 * max(sample.max() for sample in samples), count + 1)
