"""A picture of a config's start, before any mesh exists. In 3d it shows three cuts."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, to_rgb
from matplotlib.figure import Figure

from anisophase import shapes
from anisophase.base.arrays import Flags, Floats
from anisophase.base.errors import AnisophaseError, InputError
from anisophase.base.formula.evaluation import at_points
from anisophase.config import Config
from anisophase.config.schema.shape_files import FileShapeConfig
from anisophase.geometry.grains import first_grains, first_orientations
from anisophase.geometry.nuclei import Nuclei
from anisophase.geometry.placing import initial_shape, mesh_interior
from anisophase.materials.earlier import with_inherited_phase
from anisophase.materials.scales import display_of
from anisophase.viz.grains import GrainColours
from anisophase.viz.run import Run, frame_simplices
from anisophase.viz.saving import replacing

type Field = Callable[[Floats], Floats]

_MELT, _CRYSTAL, _INK = "#f6f1e7", "#5b9bd5", "#14233c"
_PIXELS = {2: 640, 3: 280}  # along a panel's longer side
_SEARCH = 40  # points along each axis, to find where to cut


def draw_start(config: Config, out: Path) -> None:
    if out.suffix.lower() not in (".png", ".svg", ".pdf") or out.is_dir():
        raise InputError(f"--draw: {out} must name a file that ends in .png, .svg or .pdf.")
    sources = [shape.file for shape in config.initial.shapes if isinstance(shape, FileShapeConfig)]
    if out.exists() and any(out.samefile(source) for source in sources):
        raise InputError(f"--draw: the start is read from {out}. Choose another name.")
    config = with_inherited_phase(config)
    field, inside = _within_domain(config, _field(config)), config.initial.inside
    phases = LinearSegmentedColormap.from_list("phases", [_MELT, _CRYSTAL][::inside])
    colours = phases.with_extremes(bad="0.75")
    # Each cut as the axes that it shows, and a point on it.
    point = _telling_point(config, field) if config.dim == 3 else np.zeros(2)
    cuts = [(0, 1)] if config.dim == 2 else [(0, 1), (0, 2), (1, 2)]
    views = [_sampled(config, field, shown, point) for shown in cuts]
    limit = max(float(np.abs(np.nan_to_num(u)).max()) for _, _, u in views)
    limit = limit if 0 < limit < 0.5 or limit > 1 else 1
    figure = Figure(figsize=(7, 6) if config.dim == 2 else (13, 4.3), dpi=130, layout="compressed")
    panels: Any = figure.subplots(1, len(cuts), squeeze=False)[0]
    unit = display_of(config).length
    for axes, shown, (across, up, u) in zip(panels, cuts, views, strict=True):
        across, up = across / unit.size, up / unit.size
        extent = [
            end[k] / unit.size for k in shown for end in (config.domain.lower, config.domain.upper)
        ]
        image = axes.imshow(u, origin="lower", extent=extent, cmap=colours, vmin=-limit, vmax=limit)
        if config.has_boundaries:
            colours_of_grains = _grain_map(config, shown, point, is_solid=inside * u > 0)
            axes.imshow(colours_of_grains, origin="lower", extent=extent)
        if (u > 0).any() and (u < 0).any() and not config.initial.noise:
            axes.contour(across, up, u, levels=[0], colors=_INK, linewidths=0.8)
        axes.set(xlabel=unit.label("xyz"[shown[0]]), ylabel=unit.label("xyz"[shown[1]]))
        axes.locator_params(nbins=5)
        if config.dim == 3:
            normal = 3 - sum(shown)
            axes.set_title(f"{'xyz'[normal]} = {unit.text(point[normal], 3)}")
    if not config.has_boundaries:
        figure.colorbar(image, ax=panels, label="u at the start", shrink=0.8)
    try:
        with replacing(out) as draft:
            figure.savefig(draft, bbox_inches="tight")
    except AnisophaseError as error:
        raise AnisophaseError(str(error).replace("with --out", "with --draw")) from None


def _field(config: Config) -> Field:
    initial, model = config.initial, config.model
    if config.is_all_grains:
        return lambda x: np.ones(x.shape[1])
    if initial.from_run:
        return _earlier_frame(Run(initial.from_run.folder), initial.from_run.frame)
    if (formula := initial.formula) is not None:
        return lambda x: at_points(formula, x)
    if noise := initial.noise:
        return lambda x: (
            noise.mean + noise.amplitude * shapes.noise(_nearest_nodes(config, x), noise.seed)
        )
    if (constant := initial.constant) is not None:
        return lambda x: np.full(x.shape[1], constant)
    parts = [initial_shape(config)]
    if config.nucleation:
        parts.append(Nuclei(config).between(-1, 0, ceiling=0).union(config.domain.periods))
    distance = shapes.Union(tuple(parts)).signed_distance
    return lambda x: initial.inside * shapes.profile(distance(x), model.epsilon, model.potential)


def _grain_map(config: Config, shown: tuple[int, int], point: Floats, *, is_solid: Flags) -> Floats:
    """A cut's pixels in the colours of their grains and boundaries. Those of the melt are clear."""
    grains = first_grains(config)
    numbers = _sampled(config, lambda x: grains(x).astype(float), shown, point)[2]
    colours = GrainColours(config, np.vstack([np.zeros(3), first_orientations(config)])).of(numbers)
    colours[np.any(np.gradient(numbers), axis=0)] = to_rgb(_INK)
    return np.dstack([colours, is_solid])


def _nearest_nodes(config: Config, x: Floats) -> Floats:
    """Of a box's fine mesh. For a mesh file this gives noise of the right grain only."""
    lower, spacing = np.array(config.domain.lower)[:, None], config.fine_spacing
    return np.asarray(lower + spacing * np.round((x - lower) / spacing))


def _earlier_frame(run: Run, frame: int) -> Field:
    import pyvista

    if not -len(run) <= frame < len(run):
        raise InputError(f"initial.from_run.frame: {run.folder} has no frame {frame} to draw.")
    grid = frame_simplices(run, frame).grid()

    def values(x: Floats) -> Floats:
        points = pyvista.PolyData(np.pad(x, ((0, 3 - len(x)), (0, 0))).T)
        probed: Any = points.sample(grid, locator="static_cell")
        return np.where(probed["vtkValidPointMask"], probed["u"], np.nan)

    return values


def _within_domain(config: Config, field: Field) -> Field:
    """The same field, but NaN where the domain is not."""
    domain, interior = config.domain, mesh_interior(config.domain)

    def values(x: Floats) -> Floats:
        shown = interior(x) if interior else np.ones(x.shape[1], dtype=bool)
        if domain.wedge:
            shown &= x[1] - domain.lower[1] <= x[0] - domain.lower[0]
        u = np.full(x.shape[1], np.nan)
        u[shown] = field(x[:, shown])
        return np.where(np.isfinite(u), u, np.nan)

    return values


def _midpoints(config: Config, axis: int, count: int) -> Floats:
    domain = config.domain
    return domain.lower[axis] + domain.lengths[axis] * (np.arange(count) + 0.5) / count


def _telling_point(config: Config, field: Field) -> Floats:
    """Where to cut: through the middle of the rarer phase, unless that shows little of it."""
    if config.is_all_grains:
        return np.add(config.domain.lower, config.domain.upper) / 2
    ticks = np.array([_midpoints(config, axis, _SEARCH) for axis in range(3)])
    points = np.array(np.meshgrid(*ticks, indexing="ij")).reshape(3, -1)
    crystal = config.initial.inside * field(points).reshape((_SEARCH,) * 3)
    rarer = np.nan_to_num(1 + (-crystal if np.nansum(crystal) > 0 else crystal))
    if config.initial.shapes and rarer.max() < 1:  # a small seed has slipped between the points
        return _inner_point(config, points)
    places = []
    for axis in range(3):
        amounts = np.moveaxis(rarer, axis, 0).sum(axis=(1, 2))
        amounts = np.maximum(amounts, 1e-9)
        middle = np.average(ticks[axis], weights=amounts)
        is_telling = np.interp(middle, ticks[axis], amounts) > 0.4 * amounts.max()
        places.append(middle if is_telling else ticks[axis, amounts.argmax()])
    lengths = np.array(config.domain.lengths)
    return np.asarray(np.round(places / lengths, 6) * lengths + 0.0)  # for plain titles


def _inner_point(config: Config, points: Floats) -> Floats:
    """Climbs the signed distance from the best of `points`, in ever smaller steps."""
    domain, distance = config.domain, initial_shape(config).signed_distance
    steps = (np.indices((5, 5, 5)).reshape(3, -1).T - 2) * np.array(domain.lengths) / _SEARCH
    for halvings in range(12):
        best = points[:, distance(points).argmax()]
        points = np.clip(best + steps / 2**halvings, domain.lower, domain.upper).T
    return np.asarray(best)


def _sampled(
    config: Config, field: Field, shown: tuple[int, int], point: Floats
) -> tuple[Floats, Floats, Floats]:
    """The two coordinates of a cut's pixels, and u with a row for each of the second."""
    lengths = np.array(config.domain.lengths)[list(shown)]
    counts = np.maximum(np.round(_PIXELS[config.dim] * lengths / lengths.max()), 16).astype(int)
    across, up = (_midpoints(config, *pair) for pair in zip(shown, counts, strict=True))
    points = np.repeat(point[:, None], len(across) * len(up), axis=1)
    points[list(shown)] = np.reshape(np.meshgrid(across, up), (2, -1))
    return across, up, field(points).reshape(len(up), len(across))
