"""The initial shapes of a config in its domain: their signed distances, and their orientations."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from anisophase.anisotropy.orientations import turned, uniform_orientations
from anisophase.base.arrays import Flags, Floats, Ints
from anisophase.base.errors import InputError
from anisophase.base.formula.evaluation import at_points
from anisophase.base.phrases import shown
from anisophase.config.mistakes import Mistake
from anisophase.config.schema.domain import DomainConfig
from anisophase.config.schema.mosaics import EbsdConfig, MosaicConfig, VoronoiConfig
from anisophase.config.schema.orientation import Orientation, angles_of
from anisophase.config.schema.root import Config
from anisophase.config.schema.shape_files import FILE_KEYS, ImageConfig, SurfaceConfig
from anisophase.config.schema.shapes import (
    BallsConfig,
    BoxConfig,
    LevelSetConfig,
    ShapeConfig,
    TracedConfig,
    WulffConfig,
    orientation_of,
)
from anisophase.geometry.mosaics import mosaic, scan_orientations
from anisophase.geometry.populations import population
from anisophase.geometry.seams import with_copies
from anisophase.shapes import Shape, Union
from anisophase.shapes.bodies import Enclosed, LevelSet, Raster
from anisophase.shapes.enclosure import Enclosure
from anisophase.shapes.fields import hashed, shares
from anisophase.shapes.fused import Fused
from anisophase.shapes.periodic import Repeated, alternating_copies
from anisophase.shapes.setting import Setting
from anisophase.shapes.traced import Traced
from anisophase.shapes.wulff import Wulff

_REACH = {"obstacle": 2, "quartic": 12}  # in ε; beyond, |u| is within 1e-7 of 1
_GRID = 32  # points along each axis, in the quick check for undefined level sets
_MARGIN_CELLS = 7  # the estimate of memory looks this far beyond the band


def initial_shape(config: Config) -> Shape:
    """The union of `initial.shapes`, as one body."""
    setting, order = _setting(config.domain, *spacing_and_reach(config)), geometric_order(config)
    parts = tuple(part for index in order for part in _parts(config, index, setting))
    return _fused(parts, setting) if len(parts) > 1 else Union(parts)


_fused = lru_cache(maxsize=4)(Fused)  # shared by the warnings, the estimate and the run


def _parts(config: Config, index: int, setting: Setting) -> list[Shape]:
    """The shape alone, or its periodic copies as separate parts if the shape meets its copies."""
    shape, given = placed(config, index), config.initial.shapes[index]
    if isinstance(given, TracedConfig | BallsConfig | MosaicConfig) or not isinstance(
        shape, Repeated
    ):
        return [shape]
    halves = (wulff(config, index) if isinstance(given, WulffConfig) else given).half_sizes
    overhangs = np.subtract(halves, setting.lengths[:, 0] / 2)
    is_met = overhangs > -setting.slack
    if isinstance(given, BoxConfig):  # the ends of a much longer box are out of sight
        is_met &= overhangs < setting.reach
    axes = [axis for axis in setting.periodic if is_met[axis]]
    return alternating_copies(shape, axes) if axes else [shape]


def geometric_order(config: Config) -> list[int]:
    """The indices of `initial.shapes`, in an order that does not depend on how they are listed."""

    def description(index: int) -> tuple[str, bytes, str]:
        shape = config.initial.shapes[index]
        geometry = shape.model_dump_json(exclude={"orientation", "stored_energy", *FILE_KEYS})
        return geometry, getattr(shape, "content", b""), repr(shape.orientation)

    return sorted(range(len(config.initial.shapes)), key=description)


def placed(config: Config, index: int) -> Shape:
    """The shape `initial.shapes[index]`, with its copies if the domain is periodic."""
    shape = config.initial.shapes[index]
    if isinstance(shape, TracedConfig):
        return traced(config, shape)
    if isinstance(shape, BallsConfig):
        return population(config, index)
    if isinstance(shape, MosaicConfig):
        return mosaic(shape, config.domain)
    if isinstance(shape, WulffConfig):
        return config.domain.wrapped(wulff(config, index))
    return config.domain.wrapped(shape.build())


def wulff(config: Config, index: int) -> Wulff:
    """The Wulff shape `initial.shapes[index]`, rotated by its grain's orientation."""
    shape = config.initial.shapes[index]
    assert isinstance(shape, WulffConfig)
    gamma = turned(config.anisotropy.build(config.dim), shape_orientations(config, index)[0])
    return Wulff(gamma, shape.center, shape.volume)


def traced(config: Config, shape: TracedConfig) -> Traced:
    return traced_in(shape, config.domain, *spacing_and_reach(config))


def spacing_and_reach(config: Config) -> tuple[float, float]:
    """The spacing at which shapes are traced, and how far their distances must be accurate."""
    model, spacing = config.model, config.fine_spacing
    if config.domain.file:  # its `fine_spacing` is that of its largest cell
        spacing = min(spacing, model.epsilon)
    return spacing, _REACH[model.potential] * model.epsilon + _MARGIN_CELLS * spacing


@lru_cache(maxsize=1)
def mesh_interior(domain: DomainConfig) -> Callable[[Floats], Flags] | None:
    """A function that tells which points lie in the mesh of `domain.file`, or None for a box."""
    if (mesh := domain.coarse) is None:
        return None
    return Enclosure(mesh.points[mesh.outer_facets]).holds


@lru_cache(maxsize=16)
def traced_in(shape: TracedConfig, domain: DomainConfig, spacing: float, reach: float) -> Traced:
    """The traced interface of an image, a surface or a level set.

    The result is cached, since the warnings, the estimate and the initial condition all need it.
    """
    setting = _setting(domain, spacing, reach)
    if isinstance(shape, ImageConfig):
        return Traced(_raster(shape, shape.picture().values, domain, setting))
    if isinstance(shape, SurfaceConfig):
        return Traced(Enclosed(shape.solid(), shape.scale, shape.offset or (0, 0, 0), setting))

    def level(x: Floats) -> Floats:
        return with_copies(shape.formula, domain, x, _defined(shape.formula, x, domain, setting))

    return Traced(LevelSet(level, setting))


def undefined_level_sets(config: Config) -> Iterator[Mistake]:
    """Find the level sets whose formulas have no value at some point of a coarse grid.

    This quick check lets the message name the config's line. Tracing checks more points later.
    """
    for index, shape in enumerate(config.initial.shapes):
        if isinstance(shape, LevelSetConfig):
            setting = _setting(config.domain, config.fine_spacing, reach=0)
            shares = (np.indices((_GRID,) * config.dim).reshape(config.dim, -1) + 0.5) / _GRID
            points = setting.origin + shares * setting.lengths
            try:
                _defined(shape.formula, points, config.domain, setting)
            except InputError as error:
                cause = str(error).removeprefix("initial.shapes: ")
                yield Mistake(("initial", "shapes", index, "formula"), cause)


def raster(shape: ImageConfig, values: np.ndarray, domain: DomainConfig) -> Raster:
    """Values on an image's pixels, in its place."""
    return _raster(shape, values, domain, _setting(domain, 0, 0))


def _raster(
    shape: ImageConfig, values: np.ndarray, domain: DomainConfig, setting: Setting
) -> Raster:
    return Raster(values, shape.lower or domain.lower, shape.upper or domain.upper, setting)


def _setting(domain: DomainConfig, spacing: float, reach: float) -> Setting:
    return Setting(
        lower=domain.lower,
        upper=domain.upper,
        spacing=spacing,
        reach=reach,
        periodic=domain.periodic_axes,
        holds=mesh_interior(domain),
    )


def _defined(formula: str, x: Floats, domain: DomainConfig, setting: Setting) -> Floats:
    """The formula's values at x. Raises InputError where it has none in the domain.

    The formula may be undefined outside the domain, and at isolated points.
    """
    values = at_points(formula, x)
    if len(gaps := np.flatnonzero(np.isnan(values))):
        beside = x[:, gaps] + setting.slack / np.array([[200], [300], [500]])[: len(x)]
        values[gaps] = at_points(formula, beside)
        gaps = np.flatnonzero(np.isnan(values))
        values[gaps] = -1
        if domain.wedge:
            offsets = x[:, gaps] - setting.origin
            gaps = gaps[offsets[1] < offsets[0]]
        if setting.holds:
            gaps = gaps[setting.holds(x[:, gaps])]
    if len(gaps):
        place = ", ".join(f"{coordinate:.4g}" for coordinate in x[:, gaps[0]])
        raise InputError(
            f"initial.shapes: the formula {shown(formula)} has no value at ({place}). Keep the "
            "arguments of roots, powers and logarithms in range, as in sqrt(max(x, 0))."
        )
    return values


def orientations_of(given: Orientation | None, names: Ints, dim: int) -> Floats:
    """The orientation's angles, with a row for each of the hash keys in `names`.

    A random orientation depends only on its key.
    """
    if given == "random":
        return uniform_orientations(shares(names, 3), dim)
    return np.tile(np.array(angles_of(given), dtype=float), (len(names), 1))


def shape_orientations(config: Config, index: int) -> Floats:
    """The orientations of the grains of `initial.shapes[index]`, with a row for each.

    A label image has a row for every label up to its largest, even for labels that it lacks.
    """
    shape = config.initial.shapes[index]
    labels = np.arange(1, grain_count(shape) + 1)
    if isinstance(shape, EbsdConfig):
        return scan_orientations(shape)
    if isinstance(shape, ImageConfig) and (table := shape.table()):
        return np.array([table.angles.get(label, (0, 0, 0)) for label in labels.tolist()], float)
    names = hashed(labels, config.initial.seed, index)
    return orientations_of(orientation_of(shape), names, config.dim)


def grain_count(shape: ShapeConfig) -> int:
    """The number of a shape's grains."""
    if isinstance(shape, BallsConfig | VoronoiConfig):
        return shape.count
    if isinstance(shape, EbsdConfig):
        return len(shape.scan().turns)
    labels = shape.picture().labels if isinstance(shape, ImageConfig) else None
    return 1 if labels is None else int(labels.max())
