"""The shapes of a config as signed distances, in its domain and at its scales."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from anisophase.anisotropy.orientations import turned
from anisophase.base.arrays import Flags, Floats, Ints
from anisophase.base.errors import InputError
from anisophase.base.phrases import shown
from anisophase.config.grains import grain_count, shape_orientations
from anisophase.config.problems import Problem
from anisophase.config.schema.domain import DomainConfig
from anisophase.config.schema.formulas import at_points
from anisophase.config.schema.root import Config
from anisophase.config.schema.shape_files import ImageConfig, SurfaceConfig
from anisophase.config.schema.shapes import LevelSetConfig, TracedConfig, WulffConfig
from anisophase.config.seams import with_copies
from anisophase.shapes import Shape, Union
from anisophase.shapes.bodies import Enclosed, LevelSet, Raster
from anisophase.shapes.enclosure import Enclosure
from anisophase.shapes.setting import Setting
from anisophase.shapes.traced import Traced
from anisophase.shapes.wulff import Wulff

_REACH = {"obstacle": 2, "quartic": 12}  # in ε; beyond, |u| is within 1e-7 of 1
_GLANCE = 32  # points along each axis
_MARGIN_CELLS = 7  # the estimate of memory looks this far beyond the band


def initial_shape(config: Config) -> Union:
    """The union of `initial.shapes`."""
    return Union(tuple(placed(config, index) for index in range(len(config.initial.shapes))))


def first_grains(config: Config) -> Callable[[Floats], tuple[Floats, Ints]]:
    """Gives points (d, n) their signed distance, and the grain that they are in or nearest to."""
    union, given = initial_shape(config), config.initial.shapes
    before = np.cumsum([0, *map(grain_count, given)])
    images = {
        index: _raster(shape, _nearest_labels(labels), config.domain, _setting(config.domain, 0, 0))
        for index, shape in enumerate(given)
        if isinstance(shape, ImageConfig) and (labels := shape.picture().labels) is not None
    }

    def grains(x: Floats) -> tuple[Floats, Ints]:
        distance, shapes = union.nearest(x)
        numbers = before[shapes] + 1
        for index, image in images.items():
            numbers[shapes == index] += image.nearest_values(x[:, shapes == index]) - 1
        return distance, numbers

    return grains


def _nearest_labels(labels: Ints) -> Ints:
    from scipy.ndimage import distance_transform_edt  # slow to import

    places = distance_transform_edt(labels == 0, return_distances=False, return_indices=True)
    return np.asarray(labels[tuple(places)])


def placed(config: Config, index: int) -> Shape:
    """`initial.shapes[index]`, in the domain."""
    shape = config.initial.shapes[index]
    if isinstance(shape, TracedConfig):
        return traced(config, shape)
    if isinstance(shape, WulffConfig):
        return config.domain.wrapped(wulff(config, index))
    return config.domain.wrapped(shape.build())


def wulff(config: Config, index: int) -> Wulff:
    shape = config.initial.shapes[index]
    assert isinstance(shape, WulffConfig)
    gamma = turned(config.anisotropy.build(config.dim), shape_orientations(config, index)[0])
    return Wulff(gamma, shape.center, shape.volume)


def traced(config: Config, shape: TracedConfig) -> Traced:
    model, spacing = config.model, config.fine_spacing
    if config.domain.file:  # its `fine_spacing` is that of its largest cell
        spacing = min(spacing, model.epsilon)
    reach = _REACH[model.potential] * model.epsilon + _MARGIN_CELLS * spacing
    return traced_in(shape, config.domain, spacing, reach)


@lru_cache(maxsize=1)
def mesh_interior(domain: DomainConfig) -> Callable[[Floats], Flags] | None:
    """Tells which points lie in the mesh file, if there is one."""
    if (mesh := domain.coarse) is None:
        return None
    return Enclosure(mesh.points[mesh.outer_facets]).holds


@lru_cache(maxsize=16)
def traced_in(shape: TracedConfig, domain: DomainConfig, spacing: float, reach: float) -> Traced:
    """Kept, since the warnings, the estimate and the start all ask for it."""
    setting = _setting(domain, spacing, reach)
    if isinstance(shape, ImageConfig):
        return Traced(_raster(shape, shape.picture().values, domain, setting))
    if isinstance(shape, SurfaceConfig):
        return Traced(Enclosed(shape.solid(), shape.scale, shape.offset or (0, 0, 0), setting))

    def level(x: Floats) -> Floats:
        return with_copies(shape.formula, domain, x, _defined(shape.formula, x, domain, setting))

    return Traced(LevelSet(level, setting))


def undefined_level_sets(config: Config) -> Iterator[Problem]:
    """A quick look, for the sake of a message with the line. Tracing looks more closely."""
    for index, shape in enumerate(config.initial.shapes):
        if isinstance(shape, LevelSetConfig):
            setting = _setting(config.domain, config.fine_spacing, reach=0)
            shares = (np.indices((_GLANCE,) * config.dim).reshape(config.dim, -1) + 0.5) / _GLANCE
            points = setting.origin + shares * setting.lengths
            try:
                _defined(shape.formula, points, config.domain, setting)
            except InputError as error:
                cause = str(error).removeprefix("initial.shapes: ")
                yield Problem(("initial", "shapes", index, "formula"), cause)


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
    """The formula's values. It may be undefined outside the domain, and at single points."""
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
