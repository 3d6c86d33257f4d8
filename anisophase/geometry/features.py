"""The geometry of the initial crystal before a mesh is chosen: its smallest feature and facets."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from anisophase.anisotropy import SurfaceEnergy
from anisophase.base.arrays import Flags, Floats
from anisophase.base.formula.evaluation import at_points
from anisophase.config import Config
from anisophase.config.schema.mosaics import EbsdConfig, MosaicConfig, VoronoiConfig
from anisophase.config.schema.shape_files import ImageConfig
from anisophase.config.schema.shapes import (
    BallsConfig,
    LevelSetConfig,
    PlainConfig,
    ShapeConfig,
    WulffConfig,
)
from anisophase.geometry.mosaics import corners, free_faces, mosaic
from anisophase.geometry.placing import grain_count
from anisophase.geometry.populations import population
from anisophase.shapes.balls import log_normal_radii
from anisophase.shapes.bodies import Enclosed, Raster
from anisophase.shapes.setting import Setting
from anisophase.shapes.wulff import Wulff

type Level = Callable[[Floats], Floats]  # positive in the crystal

_SAMPLES = {2: 192, 3: 48}  # along each axis
_LINES = {2: 64, 3: 16}  # lines that cross a front, along each of the other axes
_MANY = 20  # balls
_SHARE_OF_DOMAIN = 0.25  # the feature length if no initial interface is found
_SHALLOW_TILT = 0.2  # the tilt of a ripple whose largest slope is 0.3
_STIFFEST_SMOOTH = 2.5  # γ + γ″ over the mean of γ; above it, faces are nearly flat
_UNPINNING = 0.4  # four times the factor of the pinning force in `unpinned_spacing`
_BLUR = 2.0  # in sample spacings, to smooth the staircase of a picture
_SPECK = 1.5  # in sample spacings: the depth of a crystal too small to be judged


@dataclass(frozen=True)
class Feature:
    """The length scale of a part of the initial interface, and the spread of its normals."""

    length: float
    tilt: float = 1.0  # the mean of |n − n̄|: 1 for a closed crystal, and 0 for a plane


def feature_length(config: Config) -> float:
    """The length of the smallest feature of the initial interface and the seeds.

    It is a ball's radius, half of a plate's thickness, or a ripple's wavelength over 2π. Of many
    `balls` or grains it is the mean radius, since the smallest are about to vanish.
    """
    longest = max(config.domain.lengths)
    least = min((feature.length for feature in _features(config)), default=np.inf)
    return float(_SHARE_OF_DOMAIN * longest if least == np.inf else min(least, longest))


def is_population(config: Config) -> bool:
    """Whether the start has so many balls or grains that their statistics count, and not each."""
    counted = (x for x in config.initial.shapes if x.kind == "balls" or config.has_boundaries)
    return any(grain_count(shape) >= _MANY for shape in counted)


def is_shallow(config: Config) -> bool:
    """Whether the initial interface is nearly flat, with ripples that may be lower than a cell."""
    return max((feature.tilt for feature in _features(config)), default=1) < _SHALLOW_TILT


def has_facets(config: Config) -> bool:
    return bool(stiffnesses(config.anisotropy.build(config.dim)).max() > _STIFFEST_SMOOTH)


def unpinned_spacing(config: Config, *, epsilon: float, drive: float) -> float:
    """The largest cell size at which the mesh does not pin facets, with the obstacle potential.

    `drive` is |w|/α, or 0 for no limit. The mesh pins a facet with the force 0.1(h/εγ)², in units
    of α/ε. A facet that is driven by four times this force still loses 3% of its speed.
    """
    if not (drive and has_facets(config)):
        return np.inf
    gamma = config.anisotropy.build(config.dim).minimum()
    curvature = 0 if is_shallow(config) else gamma / feature_length(config)
    return float(epsilon * gamma * np.sqrt(epsilon * max(drive, curvature) / _UNPINNING))


def mean_gamma(config: Config) -> float:
    """The mean of the anisotropy γ over all directions."""
    return config.anisotropy.build(config.dim).mean()


def balanced_radius(config: Config, drive: float) -> float:
    """The radius of a crystal whose curvature balances a driving force, given as a curvature."""
    return (config.dim - 1) * mean_gamma(config) / drive


def stiffnesses(gamma: SurfaceEnergy) -> Floats:
    """Samples of the interface stiffness γ + γ″ along some tangents, over the mean of γ."""
    normals, turn = gamma.normals(256), 1e-4
    tangents = np.roll(normals, 1, axis=0) * np.array([-1, 1, 2][: gamma.dim])[:, None]
    tangents -= normals * np.sum(normals * tangents, axis=0)
    tangents /= np.maximum(np.linalg.norm(tangents, axis=0), 1e-300)
    change = gamma.gradient(normals + turn * tangents) - gamma.gradient(normals)
    return np.asarray(np.sum(change * tangents, axis=0) / (turn * gamma.mean()))


def in_crystal(config: Config, points: Floats) -> Flags:
    """Whether each of the points (d, n) lies in the initial crystal.

    No point does if the initial condition is a constant, noise or an earlier run.
    """
    initial = config.initial
    if initial.formula is not None:
        return initial.inside * at_points(initial.formula, points) > 0
    found = np.zeros(points.shape[1], dtype=bool)
    for shape in initial.shapes:
        found |= _level(config, shape)(points) >= 0
    return found


def front_position(config: Config) -> float:
    """The mean x of the initial front, where lines along x last leave the crystal.

    The result is nan if any line misses the crystal, or ends inside it.
    """
    domain, count = config.domain, _LINES[config.dim]
    shares = (np.indices((count,) * (config.dim - 1)).reshape(config.dim - 1, -1).T + 0.5) / count
    lines = np.insert(domain.lower[1:] + shares * domain.lengths[1:], 0, domain.lower[0], axis=1)
    length = domain.lengths[0]
    for _ in range(4):
        steps = np.linspace(0, length, 129)[:, None, None] * np.eye(config.dim)[0]
        is_solid = in_crystal(config, (lines + steps).reshape(-1, config.dim).T).reshape(129, -1)
        if length == domain.lengths[0] and (is_solid[-1] | ~is_solid.any(axis=0)).any():
            return np.nan
        length /= 128
        lines[:, 0] += length * (128 - is_solid[::-1].argmax(axis=0))
    return float(lines[:, 0].mean())


def _features(config: Config) -> list[Feature]:
    initial, box = config.initial, np.array([config.domain.lower, config.domain.upper])
    seeds = list(map(Feature, config.nucleation.radii if config.nucleation else ()))
    if (formula := initial.formula) is not None:
        return [*seeds, _sampled(lambda x: initial.inside * at_points(formula, x), box)]
    return [*seeds, *(_of_shape(config, shape, box) for shape in initial.shapes)]


def _of_shape(config: Config, shape: ShapeConfig, box: Floats) -> Feature:
    if isinstance(shape, WulffConfig):
        gamma = config.anisotropy.build(config.dim)
        return Feature((shape.volume / gamma.wulff_volume()) ** (1 / config.dim) * gamma.minimum())
    if isinstance(shape, BallsConfig):
        radii = log_normal_radii(shape.count, **dict(shape.radius))
        return Feature(float(radii.mean() if shape.count >= _MANY else radii.min()))
    if isinstance(shape, PlainConfig):
        return Feature(min(shape.half_sizes))
    if isinstance(shape, MosaicConfig):
        return Feature(_of_mosaic(config, shape))
    if isinstance(shape, ImageConfig) and shape.labels and config.is_all_grains:
        sides = np.subtract(shape.upper or box[1], shape.lower or box[0])
        labels = np.asarray(shape.picture().labels)
        return Feature(_mean_radius(sides, len(np.unique(labels[labels > 0]))))
    return _sampled(_level(config, shape), box, is_rough=not isinstance(shape, LevelSetConfig))


def _of_mosaic(config: Config, shape: MosaicConfig) -> float:
    """The depth of a mosaic's box below its surface, or its grains' mean radius if that counts."""
    sides = np.ptp(corners(shape, config.domain), axis=0)
    faces = free_faces(shape, config.domain).sum(axis=0)
    depth = float((sides[faces > 0] / faces[faces > 0]).min(initial=np.inf))
    if not config.has_boundaries:
        return depth
    if isinstance(shape, EbsdConfig):
        sides = np.array(shape.scan().grid.size)
    is_columnar = isinstance(shape, VoronoiConfig) and shape.columnar
    return min(depth, _mean_radius(sides[: len(sides) - is_columnar], grain_count(shape)))


def _mean_radius(sides: Floats, count: int) -> float:
    """The radius of so many equal balls with the volume of a box, in one to three dimensions."""
    unit_ball = (2, np.pi, 4 * np.pi / 3)[len(sides) - 1]
    return float((sides.prod() / count / unit_ball) ** (1 / len(sides)))


def _level(config: Config, shape: ShapeConfig) -> Level:
    """A level-set function of the shape, which is positive inside it."""
    domain = config.domain
    if isinstance(shape, WulffConfig):
        gamma = config.anisotropy.build(config.dim)
        return domain.wrapped(Wulff(gamma, shape.center, shape.volume)).signed_distance
    if isinstance(shape, PlainConfig):
        return domain.wrapped(shape.build()).signed_distance
    if isinstance(shape, BallsConfig):
        return population(config, config.initial.shapes.index(shape)).signed_distance
    if isinstance(shape, MosaicConfig):
        return mosaic(shape, domain).signed_distance
    if isinstance(shape, LevelSetConfig):
        return lambda x: at_points(shape.formula, x)
    spacing = min(domain.lengths) / _SAMPLES[config.dim]  # the mesh is yet to be chosen
    setting = Setting(domain.lower, domain.upper, spacing, spacing, domain.periodic_axes)
    body: Raster | Enclosed
    if isinstance(shape, ImageConfig):
        corners = shape.lower or domain.lower, shape.upper or domain.upper
        body = Raster(shape.picture().values, *corners, setting)
    else:
        body = Enclosed(shape.solid(), shape.scale, shape.offset or (0, 0, 0), setting)
    return lambda x: np.where(body.holds(setting.within(x)), 1.0, -1.0)


def _sampled(
    level: Level, box: Floats, *, may_zoom: bool = True, is_rough: bool = False
) -> Feature:
    """The smallest feature of a level set, from samples on a grid in `box`.

    Its length is the lesser of the thinnest crystal's depth and the interface's bending length.
    """
    from scipy import ndimage

    dim = box.shape[1]
    axes = np.linspace(box[0], box[1], _SAMPLES[dim]).T
    grid, spacing = np.array(np.meshgrid(*axes, indexing="ij")), axes[:, 1] - axes[:, 0]
    values = np.nan_to_num(level(grid.reshape(dim, -1))).reshape(grid.shape[1:])
    inside = values > 0
    if inside.all() or not inside.any():
        return Feature(np.inf)
    found = grid[:, inside]
    around = np.clip([found.min(axis=1) - 3 * spacing, found.max(axis=1) + 3 * spacing], *box)
    if may_zoom and (np.ptp(around, axis=0) < np.ptp(box, axis=0) / 3).any():
        return _sampled(level, around, may_zoom=False, is_rough=is_rough)
    labels, count = ndimage.label(inside)
    depth = ndimage.distance_transform_edt(inside, sampling=spacing)
    depths = ndimage.maximum(depth, labels, np.arange(1, count + 1))
    least_depth = depths[depths > _SPECK * spacing.min()].min(initial=depths.max())
    if is_rough:  # the steps of pixels would count as bending
        return Feature(float(least_depth))
    bend = _bend(ndimage.gaussian_filter(values, _BLUR), spacing)
    return Feature(float(min(least_depth, bend.length)), bend.tilt)


def _bend(values: Floats, spacing: Floats) -> Feature:
    """The bending length and the tilt of the zero level set of `values`.

    The length is ∫|n − n̄| over ∫|∇n| along the interface. Unlike the least radius of curvature,
    this ratio does not vanish at corners.
    """
    from scipy import ndimage

    inside = values > 0
    on_interface = inside & ~ndimage.binary_erosion(inside, border_value=1)
    if not on_interface.any():
        return Feature(np.inf)
    gradient = np.array(np.gradient(values, *spacing))
    normals = gradient / np.maximum(np.linalg.norm(gradient, axis=0), 1e-300)
    turning = np.array([np.gradient(component, *spacing) for component in normals])
    bending = np.linalg.norm(turning[:, :, on_interface], axis=(0, 1))
    normals = normals[:, on_interface]
    mean = normals.mean(axis=1)
    for axis in range(len(mean)):
        if on_interface.take([0, -1], axis=axis).any():  # the side is a mirror
            mean[axis] = 0
    tilt = float(np.linalg.norm(normals - mean[:, None], axis=0).mean())
    return Feature(tilt / bending.mean() if tilt > 1e-6 and bending.any() else np.inf, tilt)
