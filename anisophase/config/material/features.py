"""The length of the smallest feature of a start, which the band must be thin against."""

from collections.abc import Callable

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.config.schema.formulas import at_points
from anisophase.config.schema.root import Config
from anisophase.config.schema.shape_files import ImageConfig
from anisophase.config.schema.shapes import LevelSetConfig, PlainConfig, ShapeConfig, WulffConfig
from anisophase.shapes.bodies import Enclosed, Raster
from anisophase.shapes.setting import Setting

type Level = Callable[[Floats], Floats]  # positive in the crystal

_SAMPLES = {2: 192, 3: 48}  # along each axis
_SHARE_OF_DOMAIN = 0.25  # for a start that shows no interface
_BLUR = 2.0  # in sample spacings, against the staircase of a picture
_SPECK = 1.5  # in sample spacings: the depth of a crystal too small to be judged


def feature_length(config: Config) -> float:
    """A ball's radius, half of a plate's thickness, or a ripple's wavelength over 2π."""
    initial, domain = config.initial, config.domain
    box = np.array([domain.lower, domain.upper])
    lengths = [_of_shape(config, shape, box) for shape in initial.shapes]
    if (formula := initial.formula) is not None:
        lengths.append(_sampled(lambda x: initial.inside * at_points(formula, x), box))
    if (least := min(lengths, default=np.inf)) == np.inf:
        return _SHARE_OF_DOMAIN * max(domain.lengths)
    return float(min(least, max(domain.lengths)))


def _of_shape(config: Config, shape: ShapeConfig, box: Floats) -> float:
    if isinstance(shape, WulffConfig):
        gamma = config.anisotropy.build(config.dim)
        return float((shape.volume / gamma.wulff_volume()) ** (1 / config.dim) * gamma.minimum())
    if isinstance(shape, LevelSetConfig):
        return _sampled(lambda x: at_points(shape.formula, x), box)
    if isinstance(shape, PlainConfig):
        return min(shape.half_sizes)
    domain = config.domain
    spacing = min(domain.lengths) / _SAMPLES[config.dim]  # the mesh is yet to be chosen
    setting = Setting(domain.lower, domain.upper, spacing, spacing, domain.periodic_axes)
    body: Raster | Enclosed
    if isinstance(shape, ImageConfig):
        corners = shape.lower or domain.lower, shape.upper or domain.upper
        body = Raster(shape.picture().values, *corners, setting)
    else:
        body = Enclosed(shape.enclosure(), shape.scale, shape.offset or (0, 0, 0), setting)
    return _sampled(
        lambda x: np.where(body.holds(setting.within(x)), 1.0, -1.0), box, is_rough=True
    )


def _sampled(level: Level, box: Floats, *, may_zoom: bool = True, is_rough: bool = False) -> float:
    """The lesser of the crystals' least depth and the interface's length of bending."""
    from scipy import ndimage

    dim = box.shape[1]
    axes = np.linspace(box[0], box[1], _SAMPLES[dim]).T
    grid, spacing = np.array(np.meshgrid(*axes, indexing="ij")), axes[:, 1] - axes[:, 0]
    values = np.nan_to_num(level(grid.reshape(dim, -1))).reshape(grid.shape[1:])
    inside = values > 0
    if inside.all() or not inside.any():
        return np.inf
    found = grid[:, inside]
    around = np.clip([found.min(axis=1) - 3 * spacing, found.max(axis=1) + 3 * spacing], *box)
    if may_zoom and (np.ptp(around, axis=0) < np.ptp(box, axis=0) / 3).any():
        return _sampled(level, around, may_zoom=False, is_rough=is_rough)
    labels, count = ndimage.label(inside)
    depth = ndimage.distance_transform_edt(inside, sampling=spacing)
    depths = ndimage.maximum(depth, labels, np.arange(1, count + 1))
    least_depth = depths[depths > _SPECK * spacing.min()].min(initial=depths.max())
    if is_rough:  # the steps of pixels would count as bending
        return float(least_depth)
    return float(min(least_depth, _bending_length(ndimage.gaussian_filter(values, _BLUR), spacing)))


def _bending_length(values: Floats, spacing: Floats) -> float:
    """∫|n − n̄| over ∫|∇n| along the interface. Unlike the curvature, it is finite at corners."""
    from scipy import ndimage

    inside = values > 0
    on_interface = inside & ~ndimage.binary_erosion(inside, border_value=1)
    if not on_interface.any():
        return np.inf
    gradient = np.array(np.gradient(values, *spacing))
    normals = gradient / np.maximum(np.linalg.norm(gradient, axis=0), 1e-300)
    turning = np.array([np.gradient(component, *spacing) for component in normals])
    bending = np.linalg.norm(turning[:, :, on_interface], axis=(0, 1))
    normals = normals[:, on_interface]
    mean = normals.mean(axis=1)
    for axis in range(len(mean)):
        if on_interface.take([0, -1], axis=axis).any():  # the side is a mirror
            mean[axis] = 0
    spread = np.linalg.norm(normals - mean[:, None], axis=0).sum()
    return float(spread / bending.sum()) if spread > 1e-6 * len(bending) else np.inf
