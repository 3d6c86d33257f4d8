"""The data beside the fit, and the fit's Wulff shape."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from anisophase.fitting.result import Fit
from anisophase.viz.saving import replacing
from anisophase.viz.wulff import draw_region, draw_solid, sample_normals

_DATA, _FIT, _SHAPE = "#d9822b", "#14233c", "#5b9bd5"
_MOST_MARKS, _MOST_BARS = 1500, 6


def draw_fit(fit: Fit, out: Path) -> None:
    anisotropy, is_3d = fit.anisotropy, fit.data.dim == 3
    figure = Figure(figsize=(9, 4.3), dpi=110)
    figure.subplots_adjust(left=0.09, right=0.95, bottom=0.13, top=0.91, wspace=0.25)
    left = figure.add_subplot(1, 2, 1)
    draw = _draw_parity if is_3d else _draw_curve
    (_draw_shares if fit.polyhedron else draw)(left, fit)
    left.set_title(f"L = {len(anisotropy.matrices)}, r = {anisotropy.exponent:g}")
    left.grid(color="0.9")
    left.legend(loc="upper left", ncols=3, frameon=False)

    right = figure.add_subplot(1, 2, 2, projection="3d" if is_3d else None)
    points = anisotropy.gradient(sample_normals(anisotropy))
    reach = 1.1 * np.abs(points).max()
    for name in "xyz"[: anisotropy.dim]:
        right.set(**{f"{name}lim": (-reach, reach), f"{name}label": name})
    right.locator_params(nbins=5)
    right.set_title("Wulff shape of the fit")
    (draw_solid if is_3d else draw_region)(right, points, _SHAPE)
    with replacing(out) as draft:
        figure.savefig(draft)


def _draw_shares(axes: Any, fit: Fit) -> None:
    assert fit.polyhedron is not None
    exact, found = fit.polyhedron.exact, fit.polyhedron.measure(fit.anisotropy)
    largest = np.argsort(-exact.shares[0], kind="stable")[:_MOST_BARS]
    places = np.arange(len(largest))
    axes.bar(places - 0.2, 100 * exact.shares[0, largest], 0.4, color=_DATA, label="exact")
    axes.bar(places + 0.2, 100 * found.shares[0, largest], 0.4, color=_FIT, label="fit")
    names = [fit.data.name(index).removeprefix("n = ").replace(", ", "\n") for index in largest]
    axes.set_xticks(places, names, fontsize="small")
    axes.set(ylabel="share of the surface, %", axisbelow=True)
    axes.margins(y=0.15)


def _draw_curve(axes: Any, fit: Fit) -> None:
    data = fit.data.thinned(_MOST_MARKS)
    degrees = np.degrees(np.arctan2(data.normals[1], data.normals[0])).round(6) % 360
    axes.plot(degrees, data.energies, "o", color=_DATA, markersize=4, label="data")
    angles = np.linspace(0, 2 * np.pi, 1441)
    gamma = fit.scale * fit.anisotropy.gamma([np.cos(angles), np.sin(angles)])
    axes.plot(np.degrees(angles), gamma, color=_FIT, linewidth=1.2, label="fit")
    axes.set(xlabel="angle of the normal, degrees", ylabel="energy", xticks=range(0, 361, 90))
    axes.margins(y=0.15)


def _draw_parity(axes: Any, fit: Fit) -> None:
    data = fit.data.thinned(_MOST_MARKS)
    fitted = fit.scale * fit.anisotropy.gamma(data.normals)
    axes.plot(data.energies, fitted, "o", color=_DATA, markersize=4, label="orientations")
    ends = [data.energies.min(), data.energies.max()]
    axes.plot(ends, ends, color=_FIT, linewidth=1.2, label="exact fit")
    axes.set(xlabel="energy in the data", ylabel="fitted energy")
    axes.locator_params(nbins=6)
    axes.margins(y=0.15)
